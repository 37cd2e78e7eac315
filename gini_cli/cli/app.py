"""The commands. Each turns flags into a job and delivers its result."""

from typing import Annotated

import typer

from gini_cli.cli.delivery import Delivery
from gini_cli.cli.parameters import with_flags
from gini_cli.cli.session import Session
from gini_cli.options import CurveOptions, DataOptions, DriftOptions, LiftOptions, ScoreOptions
from gini_cli.version import __version__

_MOTOR = "sample_data/motor.parquet --obs Y --weight Exposure --pred 'glm*'"
Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="DATA...",
        show_default=False,
        help="Files, globs, folders or URLs of CSV, Parquet, Excel and more; - is standard input.",
    ),
]


def _example(arguments: str) -> str:
    return f"Example:\n\ngini {arguments}"


app = typer.Typer(
    help="Which model ranks risk best? The exact, weighted, tie-aware Gini score.",
    epilog=_example(f"score {_MOTOR}"),
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


@app.command(epilog=_example(f"score {_MOTOR}"))
@with_flags
def score(
    context: typer.Context,
    data: Inputs,
    columns: DataOptions,
    options: ScoreOptions,
    delivery: Delivery,
    session: Session,
) -> int:
    """Score models and rank them."""
    delivery.check([*data, *columns.join], draws=False)
    with session.workspace([*data, *columns.join]) as workspace:
        from gini_cli.jobs import run_score

        result = run_score(data, columns, options, workspace, typed=context.params)
    return delivery.send(result, columns.allow)


@app.command(epilog=_example(f"curve {_MOTOR}"))
@with_flags
def curve(
    data: Inputs, columns: DataOptions, options: CurveOptions, delivery: Delivery, session: Session
) -> int:
    """Draw the Lorenz curve and each model's cumulative accuracy profile.

    --output FILE.png, .svg or .pdf writes a figure.
    """
    delivery.check([*data, *columns.join], draws=True)
    with session.workspace([*data, *columns.join]) as workspace:
        from gini_cli.jobs import run_curves

        result = run_curves(data, columns, options, workspace)
    return delivery.send(result, columns.allow)


@app.command(epilog=_example(f"lift {_MOTOR}"))
@with_flags
def lift(
    data: Inputs, columns: DataOptions, options: LiftOptions, delivery: Delivery, session: Session
) -> int:
    """Compare response and prediction in bins of rising risk.

    --output FILE.png, .svg or .pdf writes a figure.
    """
    delivery.check([*data, *columns.join], draws=True)
    with session.workspace([*data, *columns.join]) as workspace:
        from gini_cli.jobs import run_lift

        result = run_lift(data, columns, options, workspace)
    return delivery.send(result, columns.allow)


@app.command(epilog=_example("drift old.json new.json"))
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
    from gini_cli.readers.saved import read_saved

    delivery.check([old, new], draws=False)
    return delivery.send(compare(read_saved(old), read_saved(new), options))
