"""The commands. Each turns flags into a job and delivers its result."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from gini_cli.cli.delivery import Delivery
from gini_cli.cli.parameters import with_flags
from gini_cli.cli.session import Session
from gini_cli.options import (
    CalibrationOptions,
    CurveOptions,
    DataOptions,
    DriftOptions,
    LiftOptions,
    PeriodOptions,
    ReportOptions,
    ScoreOptions,
    TrendDataOptions,
    TrendOptions,
)
from gini_cli.output.formats import REPORT_FORMATS, Format
from gini_cli.version import __version__

if TYPE_CHECKING:
    from gini_cli.runtime.workspace import Workspace

Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="DATA...",
        show_default=False,
        help="Files, globs, folders or URLs of CSV, Parquet, Excel and more, or a database; "
        "- is standard input.",
    ),
]


class _Command(TyperCommand):
    def get_help(self, context: Any) -> str:
        from gini_cli.cli.help import command_help  # other runs do not wait for it

        return command_help(self, is_full="--help" in context.obj)


class _Program(TyperGroup):
    def get_help(self, context: Any) -> str:
        from gini_cli.cli.help import program_help

        return program_help(self)


app = typer.Typer(
    help="Which model ranks risk best? The exact, weighted, tie-aware Gini score.",
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@contextlib.contextmanager
def _job(
    data: list[str],
    data_options: DataOptions,
    delivery: Delivery,
    session: Session,
    *,
    draws: bool,
    only: Sequence[Format] = (),
) -> Iterator[tuple[Any, "Workspace"]]:
    """Checks that a result could be delivered, and gives the module of jobs and a workspace.

    That module imports Polars, which may happen only once the session has set its environment.
    """
    inputs = [*data, *data_options.join]
    delivery.check(inputs, draws=draws, only=only)
    with session.workspace(inputs) as workspace:
        from gini_cli import jobs

        delivery.check_spares_data(data_options)
        yield jobs, workspace


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gini {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Holds the flags that come before a command."""


@app.command(cls=_Command)
@with_flags
def score(
    context: typer.Context,
    data: Inputs,
    data_options: DataOptions,
    options: ScoreOptions,
    delivery: Delivery,
    session: Session,
) -> int:
    """Score models and rank them."""
    with _job(data, data_options, delivery, session, draws=False) as (jobs, workspace):
        result = jobs.run_score(data, data_options, options, workspace, order_given=context.params)
    return delivery.send(result, data_options.allow)


@app.command(cls=_Command)
@with_flags
def curve(
    data: Inputs,
    data_options: DataOptions,
    options: CurveOptions,
    delivery: Delivery,
    session: Session,
) -> int:
    """Draw the Lorenz curve and each model's accuracy profile (CAP).

    --output FILE.png, .svg or .pdf writes a figure.
    """
    with _job(data, data_options, delivery, session, draws=True) as (jobs, workspace):
        result = jobs.run_curves(data, data_options, options, workspace)
    return delivery.send(result, data_options.allow)


@app.command(cls=_Command)
@with_flags
def lift(
    data: Inputs,
    data_options: DataOptions,
    options: LiftOptions,
    delivery: Delivery,
    session: Session,
) -> int:
    """Compare response and prediction in bins of rising risk.

    --output FILE.png, .svg or .pdf writes a figure.
    """
    with _job(data, data_options, delivery, session, draws=True) as (jobs, workspace):
        result = jobs.run_lift(data, data_options, options, workspace)
    return delivery.send(result, data_options.allow)


@app.command(cls=_Command)
@with_flags
def calibration(
    data: Inputs,
    data_options: DataOptions,
    options: CalibrationOptions,
    delivery: Delivery,
    session: Session,
) -> int:
    """Test the level of the predictions, by risk and by factor.

    --output FILE.png, .svg or .pdf writes a figure.
    """
    with _job(data, data_options, delivery, session, draws=True) as (jobs, workspace):
        result = jobs.run_calibration(data, data_options, options, workspace)
    return delivery.send(result, data_options.allow)


@app.command(cls=_Command)
@with_flags
def trend(
    data: Inputs,
    data_options: TrendDataOptions,
    options: TrendOptions,
    delivery: Delivery,
    session: Session,
) -> int:
    """Follow scores and stability (PSI) from period to period.

    --output FILE.png, .svg or .pdf writes a figure.
    """
    with _job(data, data_options, delivery, session, draws=True) as (jobs, workspace):
        result = jobs.run_trend(data, data_options, options, workspace)
    return delivery.send(result, data_options.allow)


@app.command(cls=_Command)
@with_flags
def minimax(data: Inputs, data_options: DataOptions, delivery: Delivery, session: Session) -> int:
    """Find the tariff whose customers a rival could least pick off.

    --output FILE.png, .svg or .pdf writes a figure.
    """
    with _job(data, data_options, delivery, session, draws=True) as (jobs, workspace):
        result = jobs.run_minimax(data, data_options, workspace)
    return delivery.send(result, data_options.allow)


@app.command(cls=_Command)
@with_flags
def report(
    context: typer.Context,
    data: Inputs,
    data_options: DataOptions,
    score_options: ScoreOptions,
    period_options: PeriodOptions,
    options: ReportOptions,
    delivery: Delivery,
    session: Session,
) -> int:
    """Write the whole validation as one page or as a workbook."""
    job = _job(data, data_options, delivery, session, draws=True, only=REPORT_FORMATS)
    with job as (jobs, workspace):
        result = jobs.run_report(
            data,
            data_options,
            score_options,
            period_options,
            options,
            workspace,
            order_given=context.params,
            command=delivery.command,
        )
    return delivery.send(result, data_options.allow)


@app.command(cls=_Command)
@with_flags
def drift(
    old: Annotated[str, typer.Argument(metavar="OLD.json", help="The earlier result.")],
    new: Annotated[str, typer.Argument(metavar="NEW.json", help="The later result.")],
    options: DriftOptions,
    delivery: Delivery,
) -> int:
    """Test whether scores have dropped between two saved results.
    Save each with gini score --ci --json. A significant drop exits with 1.
    """
    from gini_cli.analysis.drift import drift as compare
    from gini_cli.read.saved import read_saved

    delivery.check([old, new], draws=False)
    return delivery.send(compare(read_saved(old), read_saved(new), options))
