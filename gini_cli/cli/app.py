"""The Typer program. Each declared command gets its flags, and a run turns those into a job."""

import functools
import shlex
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

from gini_cli.addresses import name_without_secrets, sql_without_secrets, without_secrets
from gini_cli.cli.delivery import Delivery
from gini_cli.cli.session import Session, options_with_flags
from gini_cli.commands import COMMANDS, DATA, Command, Job
from gini_cli.errors import GiniError
from gini_cli.options import Option, options_from
from gini_cli.phrasing import for_command
from gini_cli.read.sources import escaped
from gini_cli.version import __version__

# What other programs and other fields call each flag. Typer itself answers a mere misspelling.
_OTHER_NAMES = {
    "--obs": "actual actuals label labels obs-col observed outcome response target target-col "
    "truth y y-true",
    "--weight": "case-weight expo exposure exposures sample-weight sample-weights w weights",
    "--pred": "challenger model models p predicted prediction predictions preds prob proba score "
    "scores y-hat y-pred y-score",
    "--pred-total": "premium",
    "--positive": "pos-label positive-label",
    "--baseline": "benchmark champion",
    "--by": "factor group group-by groupby segment segment-by segments",
    "--period": "date month time vintage year",
    "--bins": "buckets n-bins quantiles",
    "--level": "ci-level conf-level confidence",
    "--min-gini": "fail-under min-score",
    "--where": "filter filters subset",
    "--output": "o out outfile output-file save",
    "--separator": "delim delimiter sep",
}


class _TyperCommand(TyperCommand):
    """A declared command as Typer runs it. The context's `obj` has the command line's words."""

    def __init__(self, command: Command[Any]) -> None:
        self.command = command
        self.options = {option.name: option for option in options_with_flags(command)}
        parameters: list[Any] = [
            TyperArgument(
                param_decls=[argument.name],
                metavar=argument.metavar,
                nargs=-1 if argument is DATA else 1,
                required=True,
            )
            for argument in command.arguments
        ]
        parameters += map(_typer_option, self.options.values())
        super().__init__(command.name, params=parameters, help=command.summary)

    def invoke(self, context: Any) -> int:
        """Runs the command, delivers its result, and returns the exit status."""
        command = self.command
        inputs = self._inputs(context)
        flags = self.flags_in_force(context)
        given = {option.name: _value_of(option, typed) for option, typed in flags.items()}
        options = command.options(given)
        delivery = options_from(Delivery, given)
        job = Job(inputs, given, self.recorded_command(context))

        paths = [*inputs, *options[0].other_inputs] if command.reads_data else inputs
        delivery.check(command, paths)
        if command.reads_data:
            with options_from(Session, given).workspace(paths) as workspace:
                delivery.check_spares_data(options[0])
                result = command.function(job._replace(workspace=workspace), *options)
        else:
            result = command.function(job, *options)
        return delivery.send(result, job.call, given.get("allow", ()))

    def flags_in_force(self, context: Any) -> dict[Option, Any]:
        """The file's settings and then the typed flags. Their order decides the baseline."""
        return {
            self.options[name]: context.params[name]
            for name in (*(context.default_map or ()), *context.params)
            if name in self.options and context.params[name] not in (None, ())
        }

    def recorded_command(self, context: Any) -> str:
        """The command line that repeats the run, without the file of --config or any secret."""
        settings = context.default_map or {}
        from_file: list[str] = []
        typed: list[str] = []
        for option, value in self.flags_in_force(context).items():
            if option.name not in ("output", "config"):
                (from_file if option.name in settings else typed).extend(_words(option, value))
        inputs = [name_without_secrets(name) for name in self._inputs(context)]
        if any(name.startswith("-") and name != "-" for name in inputs):  # it looks like a flag
            words = [*from_file, *typed, "--", *inputs]
        elif DATA.name in settings:
            words = [*inputs, *from_file, *typed]
        else:
            words = [*from_file, *inputs, *typed]
        return shlex.join(["gini", self.command.name, *map(escaped, words)])

    def _inputs(self, context: Any) -> list[str]:
        if self.command.reads_data:
            return list(context.params[DATA.name])
        return [context.params[argument.name] for argument in self.command.arguments]

    def parse_args(self, context: Any, words: list[str]) -> list[str]:
        """Looks at the typed flags first, since --config gives the defaults of all the others."""
        try:
            typed, _, _ = self.make_parser(context).parse_args(list(words))
        except typer.TyperException as error:
            self._refuse_other_name(getattr(error, "option_name", ""))
            raise
        if "config" in typed and "help" not in typed and not context.resilient_parsing:
            from gini_cli.cli.config import defaults  # other runs do not wait for tomllib

            context.default_map = defaults(typed["config"][-1], self.command, typed)
        return super().parse_args(context, words)

    def make_parser(self, context: Any) -> Any:
        """With --config, each flag has a twin --no-FLAG. It drops the file's setting."""
        parser = super().make_parser(context)
        if any(word.partition("=")[0] == "--config" for word in context.obj or ()):
            for option in self.options.values():
                if not option.is_detected:
                    flags = [option.negated_flag]
                    twin = TyperOption(param_decls=flags, is_flag=True)
                    parser.add_option(twin, flags, "dropped", "append_const", const=option.name)
        return parser

    def get_help(self, context: Any) -> str:
        from gini_cli.cli.help import command_help  # other runs do not wait for it

        return command_help(self.command, is_full="--help" in context.obj)

    def _refuse_other_name(self, typed: str) -> None:
        name = typed.lstrip("-").replace("_", "-").lower()
        flags = [option.flag for option in self.options.values()]
        for flag in flags:
            if typed not in flags and name in _OTHER_NAMES.get(flag, "").split():
                cause = f"gini {self.name} has no flag {typed}."
                raise GiniError(cause, f"Give {flag} in its place.")


@functools.cache  # most commands share most of their flags
def _typer_option(option: Option) -> TyperOption:
    """Typer only gathers the texts. It would keep the last of two, and quote a wrong one whole."""
    flags = f"{option.flag}/{option.negated_flag}" if option.is_detected else option.flag
    return TyperOption(
        param_decls=[option.name, flags],
        is_flag=option.is_switch,
        multiple=not option.is_switch,
        help=for_command(option.help),  # some shells show it when they complete a flag
        autocompletion=(lambda *_: option.choices) if option.choices else None,
    )


def _value_of(option: Option, typed: Any) -> Any:
    """Returns the option's value, from a switch's state or from all the texts given for a flag."""
    if option.is_switch:
        return typed
    if option.is_list:
        return (option.parse or list)(typed)
    values = set(map(option.from_text, typed))
    if len(values) > 1:  # none is quoted, since one may hold a secret
        cause = f"{option.flag} takes one value and was given {len(typed)}."
        raise GiniError(cause, "Give it once.")
    return values.pop()


def _words(option: Option, typed: Any) -> list[str]:
    """Returns a flag as it would be typed, but without secrets."""
    if typed is True:
        return [option.flag]
    if typed is False:
        return [option.negated_flag] if option.is_detected else []
    # Only in a file's name is all of the text an address: a filter such as token=1 is no secret.
    hiders: dict[str, Any] = dict.fromkeys(("join", "claims"), name_without_secrets)
    hiders["query"] = sql_without_secrets
    hide = hiders.get(option.name, without_secrets)
    return [word for text in typed for word in (option.flag, hide(text))]


class _Program(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        settings["commands"] = {name: _TyperCommand(each) for name, each in COMMANDS.items()}
        super().__init__(**settings)

    def get_help(self, context: Any) -> str:
        from gini_cli.cli.help import program_help

        return program_help()


app = typer.Typer(cls=_Program, context_settings={"help_option_names": ["-h", "--help"]})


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
