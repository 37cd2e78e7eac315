"""Signs that a line stands for many rows, whose differences the score then cannot see."""

from collections.abc import Iterator

from gini_cli.analysis.weight_slope import slope_of
from gini_cli.columns import formulas
from gini_cli.columns.selection import RESPONSE
from gini_cli.engines.protocol import Engine, GroupedDataStats
from gini_cli.errors import quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions

_SHORT_TABLE = 30
_LONGEST_BY_OUTCOME = 2000
_MOST_DISPERSION = 30
_MOST_ROUGHNESS = 0.3
_COUNT_GROWTH = 0.3


def on_grouping(engine: Engine) -> Iterator[Notice]:
    profile, options, models = engine.sample_stats, engine.loaded.options, engine.loaded.models
    obs = profile.columns[RESPONSE]
    if options.is_rating_table or not profile.whole_weights or obs.lowest < 0:
        return
    response, weights = quoted(options.obs), quoted(options.weight)
    if profile.is_two_valued and obs.is_whole and obs.highest == 1 and not options.obs_total:
        tables = map(
            engine.grouped_data_stats, models if profile.rows <= _LONGEST_BY_OUTCOME else ()
        )
        pairs = (each.combinations == profile.rows >= 1.75 * each.predictions for each in tables)
        if not options.counts and any(pairs):
            yield Notice(
                Code.GROUPED,
                "The data looks grouped, with one line for each prediction and outcome. "
                f"If {weights} counts identical rows, give --counts.",
            )
        return
    is_number = obs.highest > 1
    if obs.positives < profile.rows / 4 or (is_number and (options.obs_total or not obs.is_whole)):
        return
    if is_number and profile.rows > _SHORT_TABLE and not slope_of(obs).power > _COUNT_GROWTH:
        return
    if any(
        _is_table(engine.grouped_data_stats(model), profile.rows, options)
        for model in models or (RESPONSE,)
    ):
        flags = ["--obs-total"] * (not options.obs_total) + ["--counts"] * (not options.counts)
        is_share = not is_number and not options.obs_total
        if is_share:
            flags.insert(0, f"--obs '{formulas.product(options.obs, str(options.weight))}'")
        yield Notice(
            Code.GROUPED,
            "The data looks grouped, so the score cannot see within a line and is flattered. If "
            f"{weights} counts rows and {response} is the {'share' if is_share else 'number'} of "
            f"bad ones, give {' '.join(flags)}.",
        )


def _is_table(lines: GroupedDataStats, rows: int, options: DataOptions) -> bool:
    # Under --counts, lines that share a prediction may well be its different outcomes.
    if not lines.events_fit or (
        options.counts and rows > lines.predictions and lines.several < 0.8
    ):
        return False
    if rows <= _SHORT_TABLE:
        return lines.several >= 0.25
    # Neighbours in a table differ by chance alone, unlike losses as shares of an amount.
    is_smooth = lines.dispersion < _MOST_DISPERSION or lines.roughness < _MOST_ROUGHNESS
    return lines.several > 0.5 and is_smooth
