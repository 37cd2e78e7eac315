"""The columns `file` and `sheet`: parts as models, periods and segments."""

import zipfile
from pathlib import Path

import polars as pl
import pytest

import gini_cli
from gini_cli.errors import GiniError
from gini_cli.read.sources import Source, file_names

pytestmark = pytest.mark.filterwarnings("ignore")

CASES = {"id": [1, 2, 3, 4, 5, 6], "y": [0, 0, 0, 1, 1, 1]}
# The champion ranks all 9 pairs rightly and the challenger 4, so they score 1 and 2·4/9 − 1.
CHAMPION = pl.DataFrame({**CASES, "p": [0.1, 0.2, 0.3, 0.7, 0.8, 0.9]})
CHALLENGER = pl.DataFrame({**CASES, "p": [0.5, 0.6, 0.2, 0.4, 0.3, 0.55]})
BOTH = [("old", 1), ("new", pytest.approx(-1 / 9))]
COLUMNS = {"obs": "y", "preds": "p"}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(**frames):
    for name, frame in frames.items():
        frame.write_csv(f"{name}.csv")
    return [f"{name}.csv" for name in frames]


def scores(data, **options):
    result = gini_cli.score(data, **COLUMNS, **options)
    return [(model.name, model.gini) for model in result.models]


def texts(result, *codes):
    warnings = zip(result.warning_codes, result.warnings, strict=True)
    return {code: text for code, text in warnings if code in codes}


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["out/a.csv.gz", "./out/b.csv.gz"], ["a", "b"]),
        (["runs/a/p.csv", "runs/b/p.csv"], ["a/p", "b/p"]),
        (["a.csv", "a.parquet"], ["a.csv", "a.parquet"]),
        (["a.csv", "a.CSV"], ["a.csv", "a.CSV"]),
        (["2024.01.csv", "2025.01.csv"], ["2024.01", "2025.01"]),
        (["out/a.csv", "-"], ["a", "stdin"]),
        (["https://me:secret@h/a.csv?sig=secret", "https://h/b%20c.csv"], ["a", "b c"]),
        (["https://h/a.csv?sig=1", "https://h/a.csv?sig=2"], ["a", "a (2)"]),
    ],
)
def test_a_file_is_named_by_what_sets_it_apart(paths, names):
    assert file_names([Source(path) for path in paths]) == names


@pytest.mark.parametrize("on", ["id", "row"])
def test_files_are_models_in_the_order_named(on):
    assert scores(write(old=CHAMPION, new=CHALLENGER), model_from="file", on=on) == BOTH


def test_members_of_an_archive_are_in_natural_order():
    with zipfile.ZipFile("models.zip", "w") as archive:
        archive.writestr("m10.csv", CHALLENGER.write_csv())
        archive.writestr("m2.csv", CHAMPION.write_csv())
    assert [name for name, _ in scores("models.zip", model_from="file", on="id")] == ["m2", "m10"]


def test_a_dictionary_of_frames_names_the_models_and_one_of_columns_is_a_table():
    frames = {"old": CHAMPION.lazy(), "new": CHALLENGER.to_dict(as_series=False)}
    assert scores(frames, model_from="file", on="id") == BOTH
    assert scores(CHAMPION.to_dict()) == [("p", 1)]


def test_sheets_are_models():
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook("book.xlsx") as book:
        CHALLENGER.write_excel(book, worksheet="new")
        CHAMPION.write_excel(book, worksheet="old")
        CHALLENGER.drop("y").write_excel(book, worksheet="bare")
    assert scores("book.xlsx", sheet=["old", "new"], model_from="sheet", on="id") == BOTH
    assert scores("book.xlsx", sheet=["bare", "old"], model_from="sheet", on="id")[1] == BOTH[0]


def test_two_models_sheets_are_not_scored_as_one():
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook("book.xlsx") as book:
        for name, model in (("old", CHAMPION), ("new", CHALLENGER)):
            cases = pl.concat([model] * 20).with_columns(id=pl.int_range(pl.len()))
            cases.write_excel(book, worksheet=name)
    with pytest.raises(GiniError, match="model_from='sheet'") as stop:
        scores("book.xlsx", sheet=["old", "new"])
    assert stop.value.code == "stacked-models"


def test_one_file_is_enough_to_describe_the_cases():
    # With a weight of 3 on the fifth case, 6 of 15 weighted pairs are ranked rightly.
    described = CHAMPION.with_columns(w=pl.Series([1, 1, 1, 1, 3, 1]), region=pl.lit("north"))
    files = write(new=CHALLENGER.drop("y").reverse(), old=described)
    found = scores(files, model_from="file", on="id", weight="w", by="region")
    assert found == [("new", pytest.approx(2 * 6 / 15 - 1)), ("old", 1)]


def test_the_response_may_be_joined_to_the_models():
    *files, labels = write(old=CHAMPION.drop("y"), new=CHALLENGER.drop("y"), y=CHAMPION.drop("p"))
    assert scores(files, model_from="file", on="id", join=labels) == BOTH
    assert scores(write(old=CHAMPION) + files[1:], model_from="file", on="id", join=labels) == BOTH


def test_a_missing_response_is_located_in_the_file_that_has_the_column():
    with_gap = CHAMPION.with_columns(y=pl.Series([0, None, 0, 1, 1, 1]))
    with pytest.raises(GiniError, match=r"line 3 of old\.csv"):
        scores(write(new=CHALLENGER.drop("y"), old=with_gap), model_from="file", on="id")


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (CHALLENGER.with_columns(y=1 - pl.col("y")), "two values of 'y'"),
        (CHALLENGER.clear(), r"no rows in new\.csv"),
        (CHALLENGER.with_columns(id=pl.col("id") + 10), "missing"),
    ],
)
def test_a_model_that_does_not_fit_the_others_is_an_error(new, message):
    with pytest.raises(GiniError, match=message):
        scores(write(old=CHAMPION, new=new), model_from="file", on="id", filters="id<7")


def test_file_chooses_rows_and_segments_unless_it_is_a_real_column():
    files = write(old=CHAMPION, new=CHALLENGER)
    assert scores(files, where={"file": "old"}) == [("p", 1)]
    by_file = gini_cli.score(files, **COLUMNS, by="file").segments
    assert {segment.by["file"] for segment in by_file} == {"old", "new"}
    files = write(old=CHAMPION.with_columns(File=pl.lit("x")))
    assert scores(files, where={"file": "x"}) == [("p", 1)]


def test_rows_in_another_order_are_not_mended_by_a_second_key():
    old = pl.DataFrame({"id": [1, 2], "y": [0, 1], "p": [1, 2]})
    files = {"old": old, "new": old.reverse()}
    with pytest.raises(GiniError, match=r"`on` .* in place of 'row'"):
        scores(files, model_from="file", on="row")
    assert scores(files, model_from="file", on="id") == [("old", 1), ("new", 1)]


def test_a_database_has_no_such_column():
    duckdb = pytest.importorskip("duckdb")
    with pytest.raises(GiniError, match="no column 'file'"):
        scores(duckdb.connect(), query="SELECT 1 AS y, 1 AS p", by="file")


@pytest.mark.parametrize(
    ("named", "expected", "code"),
    [
        ("b a", "b a", None),
        ("spring autumn", "spring autumn", None),
        ("oct jan apr", "oct jan apr", None),
        ("q*", "q1 q2 q10", None),
        ("q1 q10 q2", "q1 q2 q10", "parts-reordered"),
        ("q10 q1 q2", "q1 q2 q10", "parts-reordered"),
        ("train q1 q10 q2", "train q1 q2 q10", "parts-reordered"),
        ("*", "jan feb mar", "parts-reordered"),
        ("oot test train", "train test oot", "parts-reordered"),
        ("q2 q1 q3", "q2 q1 q3", "period-order"),
        ("*", "autumn spring", "period-order"),
    ],
)
def test_the_order_of_files_as_periods(named, expected, code):
    write(**dict.fromkeys(expected.split(), CHALLENGER))
    result = gini_cli.trend([f"{name}.csv" for name in named.split()], **COLUMNS, period="file")
    assert [period.period for period in result.periods] == expected.split()
    assert list(texts(result, "parts-reordered", "period-order")) == ([code] if code else [])


def test_a_part_without_the_response_is_a_period_with_no_outcomes_yet():
    files = write(q1=CHAMPION, q2=CHALLENGER, q3=CHALLENGER.drop("y"))
    periods = gini_cli.trend(files, **COLUMNS, period="file").periods
    assert [period.models[0].gini for period in periods] == [1, pytest.approx(-1 / 9), None]
    with pytest.raises(GiniError, match=r"q3\.csv has no column 'y'"):
        scores(files, by="file")


@pytest.mark.parametrize("test", ["split=test", "split!=train", "day>=5"])
@pytest.mark.parametrize("files", [("a.csv", "b.csv"), ("b.csv", "a.csv")])
@pytest.mark.parametrize("other_rows", ["", "4,9\n"])
def test_one_model_s_file_is_enough_to_choose_the_cases(gini, test, files, other_rows):
    """The training rows lack values, and number their cases anew."""
    chosen = "1,0,1,test,5\n2,1,2,test,5\n3,1,3,test,6\n"
    Path("a.csv").write_text(f"id,y,p,split,day\n{chosen}4,0,,train,1\n1,1,x,train,1\n")
    Path("b.csv").write_text(f"id,p\n1,2\n2,1\n3,3\n{other_rows}")
    flags = ["--model-from", "file", "--on", "id", "--obs", "y", "--pred", "p", "--json"]
    result = gini("score", *files, *flags, "--where", test).json
    assert {model["name"]: model["gini"] for model in result["models"]} == {"a": 1, "b": 0}
    assert (result["rows"], result["rows_dropped"]) == (3, 0)
