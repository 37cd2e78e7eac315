"""Results built by hand, with a different number in every field, and ways to read a view.

The numbers need not agree with each other: a view must show each one where it belongs.
"""

from dataclasses import replace

import polars as pl

from gini_cli.output.document import Figure, Grid, Heading, Text
from gini_cli.output.views import present
from gini_cli.results import ModelScore, ScoreResult, Segment
from gini_cli.results.charts import CurveResult, LiftBin, LiftResult, MinimaxResult, Pair
from gini_cli.results.monitoring import ModelTrend, Period, TrendResult
from gini_cli.results.report import ReportResult

SUMMARY = {
    "inputs": ("book.csv",),
    "obs": "claims",
    "weight": "years",
    "obs_total": False,
    "counts": False,
    "positive": None,
    "order": None,
    "where": {},
    "rows": 1200,
    "rows_dropped": 0,
    "total_weight": 950.5,
    "mean_obs": 0.25,
    "total_obs": 237.0,
}
HEADLINE = "1,200 rows, total weight 950.5, mean claims 0.2500, total 237"

OLD = ModelScore(
    name="old",
    rank=2,
    gini=0.311,
    area=0.121,
    distinct=1013,
    auc=0.654,
    diff=0.0,
    gini_worst=0.302,
    gini_best=0.323,
    se=0.0141,
    ci_low=0.284,
    ci_high=0.339,
    diff_se=0.0,
    diff_ci_low=0.0,
    diff_ci_high=0.0,
    p_value=1.0,
    deviance=0.5812,
    actual_to_expected=1.043,
    se_delong=0.0152,
    target_z=2.57,
    target_p=0.005,
    ks=0.226,
)
NEW = ModelScore(
    name="new",
    rank=1,
    gini=0.417,
    area=0.162,
    distinct=1187,
    auc=0.708,
    diff=0.106,
    gini_worst=0.405,
    gini_best=0.428,
    se=0.0163,
    ci_low=0.385,
    ci_high=0.449,
    diff_se=0.0372,
    diff_ci_low=0.033,
    diff_ci_high=0.179,
    p_value=0.004,
    deviance=0.5634,
    actual_to_expected=0.9871,
    se_delong=0.0174,
    target_z=-3.85,
    target_p=0.998,
    ks=0.297,
    se_jackknife=0.0185,
    degrees_of_freedom=81.5,
    leverage=0.0046,
)
#: The fields of a score that was run with every option.
EVERY_OPTION = {"ties": True, "level": 0.9, "deviance_family": "poisson", "target": 0.35}


def plain(model):
    """The model without the figures that add a column whatever the options."""
    return replace(model, auc=None, ks=None)


def score_result(**changes):
    fields = {
        "baseline": "old",
        "lorenz_area": 0.389,
        "ties": False,
        "deviance_family": None,
        "level": None,
        "models": (OLD, NEW),
        "segments": (),
        "gates": (),
    }
    return ScoreResult(**SUMMARY | fields | changes)


def segment(name, **changes):
    fields = {
        "by": {"area": name},
        "rows": 1100,
        "total_weight": 870.5,
        "mean_obs": 0.27,
        "total_obs": 235.0,
        "lorenz_area": 0.377,
        "models": (OLD, NEW),
        "note": None,
    }
    return Segment(**fields | changes)


def corners(curves):
    """The frame of these curves, each a list of points under its model and name."""
    rows = []
    for (model, curve), points in curves.items():
        rows += [(model, curve, x, y) for x, y in points]
    schema = {"model": pl.String, "curve": pl.String, "x": pl.Float64, "y": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def through(x, y):
    """A curve from corner to corner through one point."""
    return [(0.0, 0.0), (x, y), (1.0, 1.0)]


def curve_result(**changes):
    curves = {
        (None, "lorenz"): through(0.1, 0.9),
        ("old", "worst"): through(0.45, 0.55),
        ("old", "mid"): through(0.4, 0.6),
        ("old", "best"): through(0.35, 0.65),
        ("new", "worst"): through(0.2, 0.8),
        ("new", "mid"): through(0.2, 0.8),
        ("new", "best"): through(0.2, 0.8),
    }
    fields = {
        "lorenz_area": 0.3891,
        "kind": "paper",
        "ginis": {"old": 0.312, "new": 0.418},
        "corners": corners(curves),
    }
    return CurveResult(**SUMMARY | fields | changes)


def _lift_bin(model, number, rows, weight, low, mean_pred, high, mean_obs, lift, cum_share):
    return LiftBin(
        model=model,
        bin=number,
        rows=rows,
        weight=weight,
        mean_pred=mean_pred,
        mean_obs=mean_obs,
        lift=lift,
        cum_share=cum_share,
        pred_low=low,
        pred_high=high,
        grade=None,
    )


OLD_BINS = (
    _lift_bin("old", 1, 1150, 200.0, 0.011, 0.15, 0.19, 0.1, 0.41, 0.083),
    _lift_bin("old", 2, 50, 600.0, 0.21, 0.35, 0.93, 0.3, 1.22, 0.999),
)
NEW_BINS = (
    _lift_bin("new", 1, 700, 480.0, 0.022, 0.075, 0.17, 0.05, 0.23, 0.124),
    _lift_bin("new", 2, 500, 320.0, 0.18, 0.45, 0.86, 0.55, 2.24, 0.998),
)


def lift_result(**changes):
    fields = {"double": False, "rebase": False, "mere_scores": (), "bins": OLD_BINS + NEW_BINS}
    return LiftResult(**SUMMARY | fields | changes)


def _period(name, rows, total_weight, mean_obs, old, new, note=None):
    return Period(
        period=name,
        rows=rows,
        total_weight=total_weight,
        mean_obs=mean_obs,
        note=note,
        models=(ModelTrend("old", *old), ModelTrend("new", *new)),
    )


# gini, se, ci_low, ci_high, change, p_value, psi
PERIODS = (
    _period(
        "2023",
        1001,
        801.5,
        0.21,
        old=(0.31, 0.011, 0.28, 0.34, 0.0, None, 0.0),
        new=(0.42, 0.012, 0.39, 0.45, 0.0, None, 0.0),
    ),
    _period(
        "2024",
        3,
        2.5,
        0.0,
        old=(None, None, None, None, None, None, 1.234),
        new=(None, None, None, None, None, None, 2.345),
        note="no score: no claim",
    ),
    _period(
        "2025",
        196,
        146.5,
        0.23,
        old=(0.22, 0.013, 0.17, 0.27, -0.09, 0.021, 0.056),
        new=(0.47, 0.014, 0.41, 0.53, 0.05, 0.876, 0.067),
    ),
)


def trend_result(**changes):
    fields = {
        "period": "year",
        "reference": "2023",
        "reference_periods": ("2023",),
        "current": "2025",
        "level": 0.9,
        "cluster": None,
        "periods": PERIODS,
        "gates": (),
    }
    return TrendResult(**SUMMARY | fields | changes)


def minimax_result():
    pairs = (
        Pair("a", "b", 0.241, 0.0111, 0.221, 0.271),
        Pair("a", "c", 0.052, 0.0122, 0.032, 0.082),
        Pair("b", "a", 0.013, 0.0133, -0.007, 0.043),
        Pair("b", "c", 0.074, 0.0144, 0.054, 0.104),
        Pair("c", "a", 0.165, 0.0155, 0.145, 0.195),
        Pair("c", "b", -0.026, 0.0166, -0.046, 0.004),
    )
    curves = {
        ("a", "b"): through(0.6, 0.3),
        ("b", "c"): through(0.5, 0.45),
        ("c", "a"): through(0.4, 0.2),
    }
    worst_cases = (pairs[0], pairs[3], pairs[4])
    return MinimaxResult(
        **SUMMARY, pairs=pairs, worst_cases=worst_cases, choice="b", corners=corners(curves)
    )


def report_result(**changes):
    """A report with only the parts that every report has."""
    fields = {
        "command": "gini report book.csv",
        "score": score_result(level=0.9),
        "against_best": (replace(OLD, diff=-0.106, diff_ci_low=-0.179, diff_ci_high=-0.033), NEW),
        "curve": None,
        "lift": lift_result(),
        "double_lift": None,
        "trend": None,
        "left_out": {"curve": "No total.", "double_lift": "No ratio.", "calibration": "No mean."},
    }
    return ReportResult(**fields | changes)


def tables(result):
    """Each table's lines, under the heading just before it or else under "".

    Cells are parted by |. In the header, < marks a column of text.
    """
    found = {}
    heading = ""
    for block in present(result).blocks():
        if isinstance(block, Grid):
            assert heading not in found
            found[heading] = lines_of(block)
        heading = block.text if isinstance(block, Heading) else ""
    return found


def lines_of(grid):
    header = list(grid.header)
    for column in grid.text_columns:
        header[column] = "<" + header[column]
    return ["|".join(row) for row in (header, *grid.rows)]


def paragraphs(result):
    return [block.text for block in present(result).blocks() if isinstance(block, Text)]


def figure_of(result):
    [figure] = [block for block in present(result).blocks() if isinstance(block, Figure)]
    return figure


def records(result):
    """The lines of the flat table, with its cells parted by commas."""
    header, rows = present(result).records()
    return [",".join(map(str, row)) for row in (header, *rows)]


def own_keys(result):
    """The JSON keys between those that describe the data and the warnings, in their order."""
    items = list(present(result).json_keys().items())
    names = [name for name, _ in items]
    return dict(items[names.index("events") + 1 : names.index("warnings")])
