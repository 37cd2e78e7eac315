"""The flags, in the groups that --help shows."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from gini_cli.cli.delivery import Delivery, Format
from gini_cli.cli.session import Session
from gini_cli.errors import GiniError, quoted
from gini_cli.options import DataOptions, ScoreOptions
from gini_cli.runtime import memory

Text = str | None
Texts = list[str] | None

_CSV = "CSV (detected unless given)"
_GATES = "Gates (exit 1 on failure)"


class Missing(StrEnum):
    ERROR = "error"
    DROP = "drop"


def flag(panel: str, name: str, value: str | None, text: str) -> Any:
    return typer.Option(name, metavar=value, help=text, rich_help_panel=panel, show_default=False)


# fmt: off
Inputs = Annotated[list[str], typer.Argument(metavar="DATA...", show_default=False,
    help="CSV, Parquet or Arrow files, globs or folders; - is standard input.")]


def data_flags(
    obs: Annotated[str, flag("Columns", "--obs", "NAME",
        "The response: a rate, per unit of weight.")],
    weight: Annotated[Text, flag("Columns", "--weight", "NAME",
        "The case weight, such as exposure. Without it every row counts 1.")] = None,
    pred: Annotated[Texts, flag("Columns", "--pred", "NAME",
        "A model's predictions, or a pattern such as 'glm*'. Repeatable.")] = None,
    pred_total: Annotated[Texts, flag("Columns", "--pred-total", "NAME",
        "A model whose column holds weight x prediction, such as a premium. Repeatable. Totals "
        "rounded to cents or stored as Float32 have lost their ties: prefer the rate.")] = None,
    obs_total: Annotated[bool, flag("Meaning", "--obs-total", None,
        "The response holds weight x rate, such as claim counts or losses.")] = False,
    counts: Annotated[bool, flag("Meaning", "--counts", None,
        "The weight is a number of identical rows. With --obs-total, reads a rating table of "
        "obligors and defaults.")] = False,
    positive: Annotated[Text, flag("Meaning", "--positive", "LABEL",
        "The label of a text response that counts as 1.")] = None,
    reverse: Annotated[Texts, flag("Meaning", "--reverse", "NAME",
        "A model whose high values mean low risk. Repeatable.")] = None,
    order: Annotated[Text, flag("Meaning", "--order", "A,B,...",
        "Ranks predictions that are text grades, lowest risk first.")] = None,
    where: Annotated[Texts, flag("Rows", "--where", "NAME=VALUE",
        "Keep only these rows. Repeatable.")] = None,
    missing: Annotated[Missing, flag("Rows", "--missing", "error|drop",
        "Stop at a missing value (the default), or drop its row for all models.")] = Missing.ERROR,
    separator: Annotated[Text, flag(_CSV, "--separator", "CHAR",
        "One character, 'tab' or 'space'.")] = None,
    decimal: Annotated[Text, flag(_CSV, "--decimal", "MARK",
        "The decimal mark, '.' or ','.")] = None,
    encoding: Annotated[Text, flag(_CSV, "--encoding", "NAME",
        "Such as utf-8, utf-16 or cp1250.")] = None,
    skip_rows: Annotated[int | None, flag(_CSV, "--skip-rows", "N",
        "Lines above the header.")] = None,
    skip_footer: Annotated[int | None, flag(_CSV, "--skip-footer", "N",
        "Lines to drop at the end; 0 keeps a row labelled as a total.")] = None,
    multiline: Annotated[bool | None, flag(_CSV,
        "--multiline/--no-multiline", None, "Whether quotes can span lines.")] = None,
) -> DataOptions:
    return DataOptions(
        obs=obs, weight=weight, preds=pred or (), pred_total=pred_total or (),
        obs_total=obs_total, counts=counts, positive=positive, reverse=reverse or (),
        order=None if order is None else [grade.strip() for grade in order.split(",")],
        where=_conditions(where or []), missing="drop" if missing is Missing.DROP else "error",
        separator=separator, decimal=decimal, encoding=encoding,
        skip_rows=skip_rows, skip_footer=skip_footer, multiline=multiline,
    )


def score_flags(
    baseline: Annotated[Text, flag("Analysis", "--baseline", "NAME",
        "The model that differences are taken from. Default: the first.")] = None,
    ties: Annotated[bool, flag("Analysis", "--ties", None,
        "Add the scores with ties in their worst and best order.")] = False,
    ci: Annotated[bool, flag("Analysis", "--ci", None,
        "Add standard errors, intervals and paired tests.")] = False,
    level: Annotated[float | None, flag("Analysis", "--level", "P",
        "The confidence level. Default: 0.95. Implies --ci.")] = None,
    by: Annotated[Texts, flag("Analysis", "--by", "NAME",
        "Also score each segment of this column. Repeatable.")] = None,
    deviance: Annotated[Text, flag("Analysis", "--deviance", "FAMILY",
        "Add deviance and actual over expected: poisson, gamma, gaussian, bernoulli or "
        "tweedie:POWER.")] = None,
    min_gini: Annotated[float | None, flag(_GATES, "--min-gini", "X",
        "Every model must score at least X on the whole portfolio.")] = None,
    max_drop: Annotated[float | None, flag(_GATES, "--max-drop", "X",
        "No model may be more than X below the baseline.")] = None,
    beat_baseline: Annotated[bool, flag(_GATES, "--beat-baseline", None,
        "Every other model's paired interval must lie above 0. Implies --ci.")] = False,
) -> ScoreOptions:
    return ScoreOptions(
        baseline=baseline, ties=ties, ci=ci, level=level, by=by or (), deviance=deviance,
        min_gini=min_gini, max_drop=max_drop, beat_baseline=beat_baseline,
    )


def output_flags(
    output_format: Annotated[Format | None, flag("Output", "--format", "FORMAT",
        "table (the default), json, csv or markdown.")] = None,
    json: Annotated[bool, flag("Output", "--json", None, "Short for --format json.")] = False,
    output: Annotated[Path | None, flag("Output", "--output", "FILE",
        "Write the result here, in the format of the suffix unless one is given.")] = None,
) -> Delivery:
    if json and output_format not in (None, Format.JSON):
        raise GiniError(f"--json and --format {output_format} disagree. Give one of them.")
    return Delivery(Format.JSON if json else output_format, None if output == Path("-") else output)


def run_flags(
    max_memory: Annotated[Text, flag("Running", "--max-memory", "SIZE",
        "Spill to disk to stay near this size, such as 2GB. Default: three quarters of the "
        "machine's or container's memory.")] = None,
    verbose: Annotated[bool, flag("Running", "--verbose", None,
        "Say what was detected about the input.")] = False,
    quiet: Annotated[bool, flag("Running", "--quiet", None, "Show no progress.")] = False,
) -> Session:
    cap = None if max_memory is None else memory.parse_size(max_memory)
    return Session(cap=cap, verbose=verbose, quiet=quiet)
# fmt: on


def _conditions(texts: list[str]) -> dict[str, str]:
    conditions: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not name or not equals or name[-1] in "!<>" or value.startswith("="):
            raise GiniError(
                f"--where {quoted(text)} is not COLUMN=VALUE. Write it like split=test."
            )
        if conditions.setdefault(name, value) != value:
            raise GiniError(
                f"--where gives {quoted(name)} two values, and no row can have both. "
                "Use --by to score each."
            )
    return conditions
