"""The entry point: the one place where errors become messages and exit codes."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from gini_cli.addresses import name_without_secrets, sql_without_secrets
from gini_cli.cli.process import Interruption, check_room_to_start
from gini_cli.errors import GiniError, first_line
from gini_cli.runtime import machine

BAD_INPUT = 2
UNEXPECTED = 3
INTERRUPTED = 130
CLOSED_PIPE = 141
# About its conversions to pandas, which are not used, and a lost server, which gets our own error.
_PYSPARK_WARNINGS = "PySpark does not yet|Release.* failed|.RETRIES_EXCEEDED"


def main() -> NoReturn:
    # A run is short and makes few reference cycles, and looking for them slows every import.
    gc.disable()
    try:
        check_room_to_start()
    except GiniError as error:
        # There is no room to import the code that prints other messages.
        print(f"Error: {error.command_message}", file=sys.stderr, flush=True)
        os._exit(BAD_INPUT)
    warnings.filterwarnings("ignore", _PYSPARK_WARNINGS)
    # Matplotlib says so of a name of many hundred letters, and still draws the chart.
    warnings.filterwarnings("ignore", "constrained_layout not applied")
    interruption = Interruption()
    status = run(sys.argv[1:])
    if status == INTERRUPTED and interruption.signal:
        status = 128 + interruption.signal
    # All is written and removed by now. An orderly shutdown would only free memory, slowly,
    # and after Ctrl-C it would wait for Polars' threads.
    os._exit(status)


def run(arguments: Sequence[str]) -> int:
    """Runs one command line and returns its exit status."""
    try:
        status = _dispatch(machine.unquoted(arguments))
        if sys.stdout is not None:
            sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return INTERRUPTED
    except BaseException as error:  # a panic in Polars is no Exception
        return _report(error)


def _dispatch(arguments: Sequence[str]) -> int:
    import typer

    from gini_cli.cli.app import app
    from gini_cli.commands import COMMANDS

    program = typer.main.get_command(app)
    try:
        status = program.main(arguments or ["--help"], "gini", standalone_mode=False, obj=arguments)
    except SystemExit as stop:
        # Typer and Rich answer a closed pipe with exit status 1, which here means a failed gate.
        if machine.is_closed_pipe(stop.__context__):
            return CLOSED_PIPE
        return int(stop.code or 0)  # shell completion
    except typer.TyperException as error:
        usage = f"gini {arguments[0]}" if arguments and arguments[0] in COMMANDS else "gini"
        message = _without_secrets_of_arguments(error.format_message(), arguments)
        raise GiniError(" ".join(message.split()), f"(see {usage} --help)") from None
    if not arguments:  # the help was shown, but a script that gave no command must not pass
        return BAD_INPUT
    return int(status or 0)


def _without_secrets_of_arguments(message: str, arguments: Sequence[str]) -> str:
    """Typer repeats a word that it cannot use, which may be a connection string or a query."""
    for argument in arguments:
        value = argument.partition("=")[2] if argument.startswith("--") else argument
        shown = sql_without_secrets(name_without_secrets(value))
        if shown != value:
            as_repr = repr(value)[1:-1]
            message = message.replace(value, shown).replace(as_repr, shown)
    return message


def _report(error: BaseException) -> int:
    """Tells the user of an error, and returns the exit status for it."""
    from gini_cli.cli.messages import say

    if machine.is_closed_pipe(error):
        return CLOSED_PIPE
    if isinstance(error, GiniError):
        say(f"Error: {error.command_message}")
        return BAD_INPUT
    if machine.is_disk_full(error):  # every other place that is written to names itself
        say("Error: The disk that standard output goes to is full. Free some space there.")
        return BAD_INPUT
    if machine.is_out_of_memory(error):
        say(
            "Error: Memory is short. Allow the process more (see ulimit -v), or lower --max-memory."
        )
        return BAD_INPUT
    if os.environ.get("GINI_DEBUG"):
        sys.excepthook(type(error), error, error.__traceback__)
    say(
        f"Unexpected error: {type(error).__name__}: {first_line(error)}. "
        "Run it again with GINI_DEBUG=1, and report what that prints."
    )
    return UNEXPECTED
