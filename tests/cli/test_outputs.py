"""One run writes several files, all of them or none, and JUnit among them."""

import errno
import json
import os
import signal
import threading
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest

import gini_cli

# Of the four pairs of a good and a bad row, `best` orders all rightly and `fair` three: 1 and 0.5.
ROWS = {"y": [0, 1, 0, 1] * 20, "best": [1, 3, 2, 4] * 20, "fair": [1, 2, 3, 4] * 20}
DATA = ("a.parquet", "--obs", "y", "--pred", "best", "--pred", "fair")


@pytest.fixture(autouse=True)
def _data(gini):
    pl.DataFrame({**ROWS, "year": [1] * 40 + [2] * 40}).write_parquet("a.parquet")


def outputs(*names):
    return [f"--output={name}" for name in names]


def cases(text):
    """Whether each gate's test case passed, by its name. The counts must agree with the cases."""
    [suite] = ElementTree.fromstring(text)
    passed = {case.get("name"): case.find("failure") is None for case in suite.iter("testcase")}
    assert int(suite.get("tests")) == len(passed)
    assert int(suite.get("failures")) == list(passed.values()).count(False)
    return {name: passed[name] for name in passed if not name.startswith("note: ")}


def test_each_file_is_what_a_run_of_its_own_writes(gini):
    flags = ["score", *DATA, "--min-gini", "0.6"]
    outcome = gini(*flags, *outputs("r.json", "r.md", "r.html", "r.xml", "./r.json"))
    assert outcome == gini(*flags)
    for suffix, name in {"json": "json", "md": "markdown", "html": "html", "xml": "junit"}.items():
        assert Path(f"r.{suffix}").read_text("utf-8") == gini(*flags, "--format", name).out
    assert len(os.listdir()) == 5


def test_among_several_outputs_a_format_is_for_those_without_a_suffix(gini):
    outcome = gini("score", *DATA, "--format", "csv", *outputs("r.json", "summary", "-"))
    assert json.loads(Path("r.json").read_text())["rows"] == 80
    assert outcome.out.startswith("name,rank,")
    assert Path("summary").read_text() == outcome.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (outputs("absent/r.md"), "Create the folder"),
        (outputs("summary"), "no suffix"),
        (outputs("r.png"), "no suffix"),
        (outputs("link.md"), "are the same file"),
        ([*outputs("r.md"), "--format=csv"], "add --output -"),
        ([*outputs("a.parquet"), "--format=csv"], "overwrite an input"),
    ],
)
def test_every_destination_is_checked_before_the_work(gini, flags, message):
    Path("link.md").symlink_to("r.json")
    assert message in gini("score", *DATA, "--pred", "absent", "--output", "r.json", *flags).error
    assert sorted(os.listdir()) == ["a.parquet", "link.md"]


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failure_midway_leaves_the_earlier_files(gini, monkeypatch, step, has_links):
    for name in ("old.json", "last.md"):
        Path(name).write_text("earlier")
    real = getattr(os, step)
    calls = []

    def fail_at_the_third(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, step, fail_at_the_third)
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    assert "last.md" in gini("score", *DATA, *outputs("old.json", "new.csv", "last.md")).error
    assert sorted(os.listdir()) == ["a.parquet", "last.md", "old.json"]
    assert Path("old.json").read_text() == Path("last.md").read_text() == "earlier"


@pytest.mark.parametrize("step", ["replace", "unlink"])
def test_ctrl_c_never_leaves_old_and_new_files_mixed(gini, monkeypatch, step):
    names = ["a.json", "b.md", "c.csv"]
    for name in names:
        Path(name).write_text("earlier")
    real = getattr(os, step)
    interrupted = []

    def interrupt_once(path, *arguments, **keywords):
        real(path, *arguments, **keywords)
        if not interrupted and Path("a.json").read_text() != "earlier":
            interrupted.append(path)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    monkeypatch.setattr(os, step, interrupt_once)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert gini("score", *DATA, *outputs(*names)).status == 130
    finally:
        signal.signal(signal.SIGINT, previous)
    assert sorted(os.listdir()) == sorted(["a.parquet", *names])
    assert len({Path(name).read_text() == "earlier" for name in names}) == 1


def test_an_old_file_that_cannot_be_put_back_is_kept(gini, monkeypatch):
    Path("a.json").write_text("earlier")
    real = os.replace

    def fail_after_the_first(source, target):
        if Path("a.json").read_text() != "earlier":
            raise OSError(errno.EIO, "Input/output error")
        real(source, target)

    monkeypatch.setattr(os, "replace", fail_after_the_first)
    assert "b.md" in gini("score", *DATA, *outputs("a.json", "b.md")).error
    assert [path.read_text() for path in Path().glob(".gini-*")] == ["earlier"]


@pytest.mark.parametrize(
    "url", ["https://me:hunter2@host.invalid/r.json", "s3://bucket/r.json?token=hunter2"]
)
def test_a_url_is_refused_without_its_secret(gini, url):
    errors = [gini("score", *DATA, "--output", url).error]
    for output in (url, Path(url)):
        with pytest.raises(gini_cli.GiniError) as caught:
            gini_cli.report(ROWS, obs="y", preds="best", output=output)
        errors.append(str(caught.value))
    assert all("no local file" in error and "hunter2" not in error for error in errors)


@pytest.mark.parametrize(
    ("name", "write"), [("q1.xlsx", "write_excel"), ("q1.json", "write_ndjson")]
)
def test_python_replaces_a_report_and_never_data(name, write):
    keywords = {"obs": "y", "preds": ["best", "fair"], "by": "year", "output": name}
    for _ in range(2):
        gini_cli.report("a.parquet", **keywords)
    getattr(pl.DataFrame(ROWS), write)(name)
    before = Path(name).read_bytes()
    with pytest.raises(gini_cli.GiniError, match="overwrite data"):
        gini_cli.report("a.parquet", **keywords)
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize(
    ("suffix", "write"),
    [("csv", "write_csv"), ("parquet", "write_parquet"), ("xlsx", "write_excel")],
)
def test_the_first_file_of_a_pattern_after_output_is_not_replaced(gini, suffix, write):
    first, second = Path(f"q1.{suffix}"), Path(f"q2.{suffix}")
    getattr(pl.DataFrame(ROWS).drop("fair"), write)(first)
    getattr(pl.DataFrame(ROWS), write)(second)
    before = first.read_bytes()
    assert "overwrite data" in gini("score", *DATA[1:], "--json", "--output", first, second).error
    assert first.read_bytes() == before


def test_a_file_like_the_joined_one_is_not_replaced(gini):
    for name in ("p1.csv", "p2.csv"):
        pl.DataFrame({"new": ROWS["fair"]}).write_csv(name)
    flags = ["--obs=y", "--pred=new", "--on=row", "--join=p2.csv", "--output=p1.csv"]
    assert "overwrite data" in gini("score", "a.parquet", *flags).error


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("score", "gini rank"),
        ("score --by=year", "gini rank"),
        ("curve", "y x"),
        ("lift", "mean_obs mean_pred"),
        ("calibration", "actual expected"),
        ("minimax", "index se"),
        ("trend --period=year", "gini psi"),
    ],
)
def test_a_result_is_replaced_even_if_it_has_the_names_of_the_data(gini, command, names):
    obs, pred = names.split()
    rows = pl.read_parquet("a.parquet").with_columns(pl.col("best", "fair") / 5)
    rows.rename({"y": obs, "best": pred}).write_parquet("b.parquet")
    flags = ["b.parquet", f"--obs={obs}", f"--pred={pred}", "--pred=fair"]
    files = [f"r.{suffix}" for suffix in ("csv", "md", "txt", "json", "html", "xml", "xlsx")]
    for _ in range(2):
        outcome = gini(*command.split(), *flags, *outputs(*files))
        assert outcome.status == 0, outcome.err


def test_a_file_with_other_columns_is_replaced(gini):
    Path("r.csv").write_text("x,y\n1,2\n")
    gini("score", *DATA, "--output=r.csv")
    assert pl.read_csv("r.csv")["gini"].to_list() == [1, 0.5]


def test_python_writes_a_list_of_reports():
    keywords = {"obs": "y", "preds": ["best", "fair"], "min_gini": 0.6}
    gini_cli.report("a.parquet", output=["r.md", Path("r.xml")], **keywords)
    assert "\n## Scores\n" in Path("r.md").read_text("utf-8")
    assert cases(Path("r.xml").read_bytes()) == {"min-gini: best": True, "min-gini: fair": False}
    with pytest.raises(gini_cli.GiniError, match="Create the folder"):
        gini_cli.report("a.parquet", output=["r.json", "absent/r.md"], **keywords)
    assert not Path("r.json").exists()


@pytest.mark.parametrize(
    ("limit", "start"),
    [
        ("0.5", "**PASS**: 2 checks passed.\n\n- PASS min-gini: best"),
        ("0.51", "**FAIL**: 1 of 2 checks failed.\n\n- FAIL min-gini: fair"),
    ],
)
def test_markdown_opens_with_the_verdict(gini, limit, start):
    assert gini("score", *DATA, "--min-gini", limit, "--format=markdown").out.startswith(start)


def test_junit_has_a_case_for_each_gate_and_model(gini):
    outcome = gini("score", *DATA, "--min-gini", "0.5", "--max-drop", "0.4", "--format=junit")
    expected = {"min-gini: best": True, "min-gini: fair": True, "max-drop: fair": False}
    assert (outcome.status, cases(outcome.out)) == (1, expected)
    failure = ElementTree.fromstring(outcome.out).find(".//failure")
    assert failure.text == failure.get("message") == outcome.err.splitlines()[-1]


@pytest.mark.parametrize("command", ["trend", "report"])
def test_junit_has_the_gates_of_a_trend(gini, command):
    outcome = gini(command, *DATA, "--period", "year", "--max-psi", "0.1", "--format=junit")
    assert cases(outcome.out) == {"max-psi: best": True, "max-psi: fair": True}


def test_junit_has_each_segment_of_a_guard(gini):
    same_in_the_first_year = pl.when(year=1).then("best").otherwise("fair")
    pl.read_parquet("a.parquet").with_columns(fair=same_in_the_first_year).write_parquet(
        "a.parquet"
    )
    outcome = gini("score", *DATA, "--by=year", "--guard-segments", "--format=junit")
    expected = {"guard-segments: fair in 1": True, "guard-segments: fair in 2": False}
    assert cases(outcome.out) == expected


def test_junit_has_each_model_and_segment_of_a_drift(gini):
    worse = pl.read_parquet("a.parquet").with_columns(
        fair=pl.when(year=2).then(-pl.col("fair")).otherwise("fair")
    )
    worse.write_parquet("b.parquet")
    for name in "ab":
        flags = ["--obs=y", "--pred=fair", "--by=year", "--ci", f"--output={name}.json"]
        gini("score", f"{name}.parquet", *flags)
    found = cases(gini("drift", "a.json", "b.json", "--segments", "--format=junit").out)
    assert found == {"drift: fair": False, "drift: fair in 1": True, "drift: fair in 2": False}


def test_junit_without_a_gate_has_a_skipped_case(gini):
    case = ElementTree.fromstring(gini("lift", *DATA, "--format=junit").out).find(".//testcase")
    assert "No gate" in case.find("skipped").get("message")


def test_names_stay_text_in_junit(gini):
    names = ['<a b="c">&amp;]]>', "é\x01\uffff", r"é\x01\uffff"]
    pl.DataFrame({"y": ROWS["y"], **dict.fromkeys(names, ROWS["best"])}).write_parquet("b.parquet")
    outcome = gini("score", "b.parquet", "--obs=y", "--pred=*", "--min-gini=0", "--format=junit")
    shown = [names[0], names[2], names[2] + " (2)"]
    assert list(cases(outcome.out)) == [f"min-gini: {name}" for name in shown]


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("a" * 251 + ".json", "shorter"), ("loop.json", "circle"), ("loop.json/a.json", "circle")],
    ids=["long", "loop", "in a loop"],
)
def test_a_name_that_can_lead_to_no_file(gini, name, remedy):
    Path("loop.json").symlink_to("loop.json")
    message = gini("score", *DATA, "--output", name).error
    assert f"--output {name}" in message
    assert remedy in message
    with pytest.raises(gini_cli.GiniError, match=remedy):
        gini_cli.report("a.parquet", obs="y", preds="fair", output=name)


def test_the_longest_name(gini):
    assert gini("score", *DATA, "--output", "a" * 250 + ".json").status == 0


@pytest.mark.parametrize("name", ["r.txt", "r.md"])
def test_the_result_of_a_rating_table_is_replaced(gini, name):
    Path("grades.csv").write_text("Gini,Rank,Model\n100,3,1\n100,9,2\n100,30,3\n")
    flags = ["--obs=Rank", "--weight=Gini", "--counts", "--obs-total", "--pred=Model"]
    for _ in range(2):
        assert gini("score", "grades.csv", *flags, "--output", name).status == 0
