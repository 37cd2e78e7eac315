"""The Python functions' keywords: their help, what they accept, and how errors name them."""

import dataclasses
import doctest
import inspect
import pickle
import pydoc
import re

import numpy as np
import pytest

import gini_cli
from gini_cli import api, options, scorers
from gini_cli.phrasing import flag, for_command, for_python, switch

LOANS = {
    "year": [2024] * 40 + [2025] * 40,
    "bad": [0, 1, 0, 1] * 20,
    "pd": [0.1, 0.2, 0.3, 0.4] * 20,
    "other": [0.2, 0.1, 0.3, 0.4] * 20,
}
COLUMNS = {"obs": "bad", "preds": ["pd", "other"]}
OPTIONS = {
    "score": [options.DataOptions, options.ScoreOptions],
    "trend": [options.TrendDataOptions, options.TrendOptions],
    "calibration": [options.DataOptions, options.CalibrationOptions],
    "minimax": [options.DataOptions],
    "drift": [options.DriftOptions],
    "report": [options.DataOptions, options.ScoreOptions, options.PeriodOptions],
    "curves": [options.DataOptions, options.CurveOptions],
    "curves_figure": [options.DataOptions, options.CurveOptions],
    "lift": [options.DataOptions, options.LiftOptions],
    "lift_figure": [options.DataOptions, options.LiftOptions],
}
FUNCTIONS = [
    *(getattr(gini_cli, name) for name in [*OPTIONS, "gini_score"]),
    *(getattr(scorers, name) for name in scorers.__all__),
]


def test_dir_lists_the_public_names_and_no_others():
    listed = {name for name in dir(gini_cli) if not name.startswith("_")}
    classes = {name for name in listed if name[0].isupper()}
    assert listed - classes == {*OPTIONS, "gini_score", "scorers"}
    assert {"GiniError", "GiniWarning", "ScoreResult", "TrendResult"} <= classes
    assert all(getattr(gini_cli, name) for name in listed)
    assert set(api.PUBLIC) <= listed


@pytest.mark.parametrize("name", OPTIONS)
def test_help_shows_each_option_with_its_type_default_and_meaning(name):
    function = getattr(gini_cli, name)
    lines = [line.strip() for line in pydoc.plain(pydoc.render_doc(function)).splitlines()]
    parameters = inspect.signature(function).parameters
    for field in (field for each in OPTIONS[name] for field in dataclasses.fields(each)):
        parameter = parameters[field.name]
        default = "required"
        if parameter.default is not parameter.empty:
            default = f"default {parameter.default!r}"
        [place] = [i for i, line in enumerate(lines) if line.startswith(f"{field.name} : ")]
        assert lines[place].endswith(f", {default}")
        assert len(lines[place + 1].split()) > 2
    assert not re.search(r"--[a-z]", function.__doc__)


@pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_each_function_describes_its_parameters_and_has_an_example_that_runs(function):
    described = set()
    for line in inspect.getdoc(function).splitlines():
        if " : " in line and not line.startswith(" "):
            described.update(line.partition(" : ")[0].split(", "))
    assert described == set(inspect.signature(function).parameters)
    examples = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert (failed, attempted > 1) == (0, True)


@pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")
@pytest.mark.parametrize(
    "name", ["score", "trend", "minimax", "report", "curves", "lift", "drift", "calibration"]
)
def test_none_means_not_given(name):
    function = getattr(gini_cli, name)
    arguments, given = [LOANS], dict(COLUMNS)
    if name == "trend":
        given["period"] = "year"
    if name == "drift":
        arguments, given = [gini_cli.score(LOANS, **COLUMNS, ci=True)] * 2, {"allow": "same-result"}
    parameters = inspect.signature(function).parameters.values()
    nones = {each.name: None for each in parameters if each.kind is each.KEYWORD_ONLY}
    plain, spelled_out = function(*arguments, **given), function(*arguments, **nones | given)
    if name in ("curves", "lift"):
        assert spelled_out.equals(plain)
    else:
        assert spelled_out.to_json() == plain.to_json()


@pytest.mark.parametrize("value", ["False", "True", "", "0", 2, [True], 0.5])
def test_a_switch_refuses_what_is_not_true_or_false(value):
    with pytest.raises(gini_cli.GiniError, match=r"`ci`.*True or False"):
        gini_cli.score(LOANS, **COLUMNS, ci=value)
    with pytest.raises(gini_cli.GiniError, match="`warn` is a switch"):
        gini_cli.gini_score([0, 1], [1, 2], warn=value)


@pytest.mark.parametrize(
    ("value", "is_on"), [(np.True_, True), (np.False_, False), (1, True), (0, False)]
)
def test_a_switch_takes_a_numpy_bool(value, is_on):
    result = gini_cli.score(LOANS, **COLUMNS, ci=value)
    assert (result.models[0].se is not None) is is_on


def test_a_function_can_be_sent_to_another_process():
    for function in (gini_cli.score, gini_cli.report, gini_cli.gini_score):
        assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize("column", ["k", "k>1", "a=b"])
@pytest.mark.parametrize("value", ["x", "=", "<5", "a=b"])
def test_where_is_an_equality_whatever_it_holds(column, value):
    data = LOANS | {column: [value] * 20 + ["other"] * 60}
    assert gini_cli.score(data, **COLUMNS, where={column: value}).rows == 20


def test_numpy_numbers_can_be_saved():
    result = gini_cli.score(LOANS, **COLUMNS, level=np.float32(0.5), min_gini=np.int64(0))
    assert '"level": 0.5' in result.to_json()


def test_a_misspelt_or_missing_keyword_is_a_type_error():
    with pytest.raises(TypeError, match=r"argument 'pred'\. Did you mean 'preds'\?"):
        gini_cli.score(LOANS, obs="bad", pred="pd")
    with pytest.raises(TypeError, match="needs the keyword argument 'obs'"):
        gini_cli.score(LOANS, obs=None, preds="pd")


def test_a_column_in_place_of_its_name_is_refused():
    with pytest.raises(gini_cli.GiniError, match="`weight` takes one name or value"):
        gini_cli.score(LOANS, **COLUMNS, weight=np.ones(80))


def test_an_error_has_its_cause_and_remedy_worded_for_python(gini):
    with pytest.raises(gini_cli.GiniError) as caught:
        gini_cli.score(LOANS, **COLUMNS, obs_total=True)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert "obs_total=True" in error.cause
        assert "`weight`" in error.remedy
        assert str(error) == f"{error.cause} {error.remedy}"
    printed = gini("score", "any.csv", "--obs", "y", "--pred", "p", "--obs-total").error
    assert re.findall("--[a-z-]+", printed) == ["--obs-total", "--weight"]


def test_two_models_are_asked_for_in_pythons_own_words():
    with pytest.raises(gini_cli.GiniError) as caught:
        gini_cli.minimax(LOANS, obs="bad", preds="pd")
    assert "`preds`" in caught.value.remedy
    assert "twice" not in caught.value.remedy


def test_a_name_that_looks_like_a_flag_stays_as_it_is():
    with pytest.raises(gini_cli.GiniError, match="'--weight x'"):
        gini_cli.score(LOANS, obs="--weight x", preds="pd")


@pytest.mark.parametrize(
    ("phrase", "command", "python"),
    [
        (switch("--obs-total"), "--obs-total", "obs_total=True"),
        (switch("--no-multiline"), "--no-multiline", "multiline=False"),
        (flag("--skip-footer", 0), "--skip-footer 0", "skip_footer=0"),
        (flag("--where", "k=typo"), "--where k=typo", "filters='k=typo'"),
        (flag("--positive", typed="LABEL"), "--positive LABEL", "`positive`"),
        ("Give " + flag("--pred") + ".", "Give --pred.", "Give `preds`."),
    ],
)
def test_an_option_is_worded_for_each_reader(phrase, command, python):
    assert (for_command(phrase), for_python(phrase)) == (command, python)
