import csv
import io
import re
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest
from markdown_it import MarkdownIt
from rich.cells import cell_len

from gini_cli.notices import Code, Notice
from gini_cli.output.document import Grid
from gini_cli.output.formats.text import render_junit, render_markdown
from gini_cli.output.views import present
from gini_cli.results import Gate
from tests.output.by_hand import score_result, segment
from tests.support import GLMS

AWKWARD = ["[red]x[/red]", "a|b", "<b>*c*</b>", "_d_ `e` &amp; \\", ":smile:", "[f](g)"]
EVERYTHING = ["--ties", "--ci", "--deviance", "poisson", "--by", "s"]


@pytest.fixture
def with_models(gini):
    def invoke(command, names, *flags):
        columns = {"y": [0, 1, 0, 3, 0, 0], "s": ["north"] * 4 + ["=south"] * 2}
        models = {name: [1, 2 + i, 3, 4, 5.5, 6] for i, name in enumerate(names)}
        pl.DataFrame(columns | models, strict=False).write_parquet("data.parquet")
        preds = [word for name in names for word in ("--pred", name)]
        return gini(command, "data.parquet", "--obs", "y", *preds, *flags)

    return invoke


def test_table(gini):
    Path("data.csv").write_text("y,old,new\n0,1,1\n0,2,2\n1,2,3\n1,2,4\n")
    assert gini("score", "data.csv", "--obs", "y", "--pred", "old", "--pred", "new").out == (
        "4 rows, total weight 4, mean y 0.5000, 2 events\n"
        "\n"
        "Rank  Model             Gini   Diff    AUC  Distinct\n"
        "────────────────────────────────────────────────────\n"
        "   1  new             100.0%  +50.0  1.000         4\n"
        "   2  old (baseline)   50.0%         0.750         2\n"
        "\n"
        "Diff is the difference from old, in points.\n"
    )


def test_table_says_in_words_which_model_is_better(gini):
    table = gini("score", *GLMS, "--pred", "gbm", "--ci").out
    assert re.search(r"^ +1  gbm .* better$", table, re.MULTILINE)
    assert re.search(r"^ +3  glm2 .* worse$", table, re.MULTILINE)


@pytest.mark.parametrize(("by", "count"), [([], 1), (["--by", "Fuel"], 2)])
def test_intervals_take_one_table_of_80_columns_and_segments_one_more(gini, by, count):
    lines = gini("score", *GLMS, "--pred", "gbm", "--ci", *by).out.splitlines()
    headers = [lines[number - 1] for number, line in enumerate(lines) if line.startswith("─")]
    assert len(headers) == count
    assert all(re.search("Gini +95% interval +Diff +Diff interval.*Verdict", h) for h in headers)
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize(
    ("letters", "kept"), [(14, "abc"), (13, "ab"), (9, "ab"), (8, "b"), (1, "b")]
)
def test_optional_columns_give_way_one_by_one(letters, kept):
    grid = Grid(["a", "b", "c"], [["123", "text", "456"]], (1,), optional_columns=(2, 0))
    narrowed = grid.fitted(letters)
    assert narrowed.header == list(kept)
    assert [narrowed.rows[0][column] for column in narrowed.text_columns] == ["text"]


def test_thirty_long_names_fit_80_columns(with_models):
    names = [f"gradient_boosting_模型_{'tuned_' * 9}{index}" for index in range(30)]
    table = with_models("score", names, *EVERYTHING).out
    assert max(map(cell_len, table.splitlines())) <= 80
    assert "…" not in table


@pytest.mark.parametrize("columns", ["20", "40"])
def test_a_narrow_terminal_cuts_no_number(gini, monkeypatch, columns):
    wide = re.findall(r"[\d.]+%", gini("score", *GLMS, "--ci").out)
    monkeypatch.setenv("COLUMNS", columns)
    assert sorted(re.findall(r"[\d.]+%", gini("score", *GLMS, "--ci").out)) == sorted(wide)


def test_names_stay_text_in_a_table(with_models):
    table = with_models("score", [*AWKWARD, "\x1b[2J"]).out
    assert all(name in table for name in AWKWARD)
    assert "\x1b" not in table


def test_names_stay_text_in_markdown(with_models):
    text = with_models("score", ["plain", *AWKWARD], "--format", "markdown").out
    cells = [t.children for t in MarkdownIt("js-default").parse(text) if t.type == "inline"]
    assert {token.type for cell in cells for token in cell} == {"text"}
    assert set(AWKWARD) <= {"".join(token.content for token in cell) for cell in cells}


@pytest.mark.parametrize(("command", "column"), [("score", "name"), ("lift", "model")])
def test_names_stay_text_in_csv(with_models, command, column):
    text = with_models(command, ["=1+1", 'a,"b"\nc'], "--format", "csv").out
    assert {row[column] for row in csv.DictReader(io.StringIO(text))} == {"'=1+1", 'a,"b"\nc'}


def test_csv_has_the_figures_of_the_json(with_models):
    result = with_models("score", ["m"], *EVERYTHING, "--json").json
    rows = pl.read_csv(with_models("score", ["m"], *EVERYTHING, "--format", "csv").out.encode())
    assert rows["s"].to_list() == [None, "'=south", "north"]
    models = []
    for group in (result, *result["segments"]):
        sizes = {key: group[key] for key in ("total_weight", "total_obs")}
        models.append(group["models"][0] | sizes)
    assert rows.drop("scope", "s", "rows", "note").to_dicts() == models


def test_json_has_a_flags_keys_only_with_it(gini):
    result = gini("score", *GLMS, "--json").json
    assert " ".join(result) == (
        "format_version version inputs obs weight obs_total counts positive order rows "
        "rows_dropped total_weight mean_obs total_obs events baseline lorenz_area models gates "
        "warnings warning_codes allowed"
    )
    assert (
        " ".join(result["models"][0]) == "name rank reversed pred_total gini area distinct auc diff"
    )


@pytest.mark.parametrize(
    ("command", "key", "header"),
    [
        ("curve", "corners", "model,curve,x,y"),
        (
            "lift",
            "bins",
            "model,bin,rows,weight,mean_pred,mean_obs,lift,cum_share,pred_low,pred_high,grade",
        ),
    ],
)
def test_chart_exports(gini, command, key, header):
    columns = gini(command, *GLMS, "--format", "csv").out.splitlines()[0]
    assert f"{columns},".startswith(f"{header},")  # newer columns go last
    assert ",".join(gini(command, *GLMS, "--json").json[key][0]) == columns
    assert "glm2" in gini(command, *GLMS, "--format", "markdown").out


FAILED = Gate("min-gini", "old", 0.4, 0.311, False)
NOTE = Notice(Code.TIES, "Mind the <ties>.")
MEBIBYTE = 1024 * 1024


@pytest.mark.parametrize("gates", [(), (FAILED,)])
def test_each_note_is_a_skipped_case_in_junit(gates):
    result = score_result(gates=gates).with_notices([NOTE, NOTE])
    [suite] = ElementTree.fromstring(render_junit(present(result), None))
    counts = [int(suite.get(name)) for name in ("tests", "failures", "skipped")]
    assert counts == [3, len(gates), 3 - len(gates)]
    assert [(case.get("name"), case.find("skipped").text) for case in suite[1:]] == [
        ("note: ties", "Warning: Mind the <ties>. [ties]"),
        ("note: ties (2)", "Warning: Mind the <ties>. [ties]"),
    ]


def markdown_of_segments(padding):
    names = ["é" * 5000] * 99 + ["x" * padding]
    result = score_result(segments=tuple(map(segment, names)), gates=(FAILED,))
    return render_markdown(present(result.with_notices([NOTE])), None)


def test_markdown_is_shortened_only_past_what_github_shows():
    room = MEBIBYTE - len(markdown_of_segments(0).encode())
    whole, short = markdown_of_segments(room), markdown_of_segments(room + 1)
    assert (len(whole.encode()), whole.count("é"), "Shortened" in whole) == (
        MEBIBYTE,
        495000,
        False,
    )
    assert len(short.encode()) < MEBIBYTE
    assert short.startswith("**Shortened**")
    assert all(
        text in short for text in ("- FAIL min-gini", "Not shown: 100 more rows", "Mind the")
    )


def test_markdown_that_is_too_long_without_tables_keeps_the_first_verdicts():
    result = score_result(gates=(FAILED,)).with_notices([Notice(Code.TIES, "é" * 5000)] * 110)
    text = render_markdown(present(result), None)
    assert len(text.encode()) <= MEBIBYTE
    assert text.startswith("**Shortened**")
    assert "- FAIL min-gini" in text
