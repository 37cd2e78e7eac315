import re
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest

from tests.support import GLMS, MOTOR


def test_terminal_curve_fits_80_by_24_and_needs_no_colour(gini):
    lines = gini("curve", *GLMS).out.splitlines()
    assert len(lines) < 24
    assert max(map(len, lines)) <= 80
    canvas = "".join(line[5:] for line in lines if line.endswith("│"))
    assert set("#*o.") <= set(canvas)
    assert any("* glm1 (Gini " in line for line in lines)


def test_terminal_lift_is_under_its_table(gini):
    text = gini("lift", *GLMS, "--double").out
    assert text.index("Cum share") < text.index("┌") < text.index("# Observed")


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
@pytest.mark.parametrize("arguments", [["curve", *MOTOR], ["lift", *GLMS]])
def test_picture_files(gini, arguments, suffix, magic):
    assert gini(*arguments, "--output", f"chart.{suffix}").status == 0
    assert Path(f"chart.{suffix}").read_bytes().startswith(magic)


@pytest.mark.parametrize("command", [["curve"], ["lift"], ["lift", "--double"]])
def test_figures_show_names_as_typed_and_axes_in_percent(gini, command):
    names = ["_hidden", "$a_b$ <c>"]
    columns = {"y": [0, 1, 3], names[0]: [1, 3, 2], names[1]: [1, 1, 2]}
    pl.DataFrame(columns).write_parquet("data.parquet")
    gini(*command, "data.parquet", "--obs", "y", "--pred", "*", "--output", "chart.svg")
    texts = [node.text for node in ElementTree.parse("chart.svg").findall(".//{*}text")]
    assert all(any(text.startswith(name) for text in texts) for name in [*names, "100%"])


@pytest.mark.parametrize(("term", "has_dots"), [("xterm", True), ("linux", False)])
def test_two_close_curves_are_told_apart_at_80_by_24(gini, monkeypatch, term, has_dots):
    monkeypatch.setenv("TERM", term)
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    frame = pl.read_parquet(MOTOR[0]).with_columns(twin=pl.col("glm1") * pl.col("gbm") ** 0.1)
    frame.write_parquet("data")
    text = gini("curve", "data", *MOTOR[1:], "--pred", "glm1", "--pred", "twin").out
    lines = re.sub("\x1b.*?m", "", text).splitlines()
    assert (len(lines) < 24, max(map(len, lines)) <= 80) == (True, True)
    assert bool(re.search("[\u2801-\u28ff]", text)) == has_dots
    enlarged = lines[next(i for i, line in enumerate(lines) if "Enlarged" in line) + 1 :][:5]
    assert any("o" in line and "*" not in line for line in enlarged)
