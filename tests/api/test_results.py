"""What a notebook gets from a result, and how messages read there."""

import io
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest
from matplotlib.figure import Figure
from polars.testing import assert_frame_equal

import gini_cli
from tests.support import GLMS, MOTOR

NAMES = {"obs": "Y", "weight": "Exposure", "preds": ["glm1", "glm2"]}


@pytest.mark.parametrize(
    ("name", "keywords"),
    [("score", {"by": "Fuel"}), ("trend", {"period": "Year"}), ("minimax", {})],
)
def test_json_and_frame_are_the_commands(gini, name, keywords):
    result = getattr(gini_cli, name)(MOTOR[0], **NAMES, **keywords)
    flags = [word for key, value in keywords.items() for word in (f"--{key}", value)]
    assert result.to_json() == gini(name, *GLMS, *flags, "--json").out
    frame, text = result.to_frame(), gini(name, *GLMS, *flags, "--format", "csv").out
    assert_frame_equal(frame, pl.read_csv(io.StringIO(text), schema=frame.schema))
    assert len(repr(result)) < 100
    assert "<table>" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()


def test_a_file_that_is_a_model_is_not_sought_among_the_columns():
    old, new = (pl.DataFrame({"y": [0, 1], "p": [1, high]}) for high in (2, 3))
    keywords = {"obs": "y", "preds": "p", "model_from": "file", "on": "row"}
    with pytest.raises(gini_cli.GiniError) as raised:
        gini_cli.score({"old": old, "new": new}, **keywords, baseline="runs/new.csv")
    assert str(raised.value).endswith("Did you mean 'new'?")


def test_a_guard_names_each_column_of_a_segment_with_its_value():
    data = {"y": [0, 1] * 20, "old": [1, 2] * 20, "new": [2, 1] * 20}
    data |= {"area": ["A"] * 40, "age": [30] * 40}
    keywords = {"preds": ["old", "new"], "by": ["area", "age:25,40"], "guard_segments": True}
    page = gini_cli.score(data, obs="y", **keywords)._repr_html_()
    assert "behind old where area is A and age:25,40 is [25,40) (95%" in page


def test_drift_takes_results_and_files(gini, tmp_path):
    old, new = (gini_cli.score(MOTOR[0], **NAMES, ci=True, where={"Year": y}) for y in (2024, 2025))
    (tmp_path / "old.json").write_text(old.to_json())
    (tmp_path / "new.json").write_text(new.to_json())
    printed = gini("drift", "old.json", "new.json", "--level", "0.9", "--json").json
    result = gini_cli.drift(old, tmp_path / "new.json", level=0.9)
    assert json.loads(result.to_json())["models"] == printed["models"]
    assert result.to_frame().height == 2
    with pytest.raises(gini_cli.GiniError, match="Score it again with ci=True"):
        gini_cli.drift(old, gini_cli.score(MOTOR[0], **NAMES))


def test_a_result_shows_its_advice_and_names_stay_text():
    result = gini_cli.score({"y": [0, 1, 2], "<b>": [3, 2, 1]}, obs="y", preds="<b>")
    assert repr(result).splitlines()[0] == "<ScoreResult: 3 rows, <b> -100.00%>"
    assert "give reverse='<b>'" in repr(result)
    page = result._repr_html_()
    assert "wrong way round" in page
    assert "<b>" not in page


def test_figures():
    report = gini_cli.report(MOTOR[0], **NAMES, period="Year")
    assert report.to_frame()["name"].to_list() == NAMES["preds"]
    with pytest.warns(gini_cli.GiniWarning) as caught:
        lift = gini_cli.lift_figure(MOTOR[0], **NAMES)
    assert (caught[0].message.code, caught[0].filename) == ("uneven-bins", __file__)
    figures = [lift, gini_cli.curves_figure(MOTOR[0], **NAMES), report.trend.to_figure()]
    assert all(isinstance(figure, Figure) and figure.legends for figure in figures)
    with ThreadPoolExecutor(3) as pool:
        assert {png[:4] for png in pool.map(lambda f: f._repr_png_(), figures)} == {b"\x89PNG"}
    with pytest.raises(gini_cli.GiniError, match="no one chart"):
        report.score.to_figure()
