"""The errors that users can mend, and helpers for wording messages."""

import shlex
from collections.abc import Iterable, Sequence

from gini_cli.addresses import without_secrets
from gini_cli.phrasing import flag, for_command, for_python, keyword_of, worded

_LONGEST_QUOTE = 60
_LONGEST_GIST = 160


class GiniError(ValueError):
    """Bad usage or bad data. Its message is the cause and then the remedy.

    Attributes
    ----------
    cause : str
        What is wrong, and where.
    remedy : str
        The keyword or the step that mends it.
    code : str or None
        For a doubt about the input, its code, such as "obs-is-total". `allow` takes that code.
    """

    def __init__(self, cause: str = "", remedy: str = "", code: str | None = None) -> None:
        self.code = code
        self.cause = for_python(cause)
        self.remedy = for_python(remedy)
        #: The same two in every wording, for the command line and for a message that quotes one.
        self.phrases = (cause, remedy)
        super().__init__(self.message)

    @property
    def message(self) -> str:
        """The cause and the remedy."""
        return " ".join(filter(None, (self.cause, self.remedy)))

    @property
    def command_message(self) -> str:
        """The same with flags in place of keywords, as the command prints it."""
        return for_command(" ".join(filter(None, self.phrases)))


class GiniWarning(UserWarning):
    """Advice from a Python function whose return value has no room for it.

    Attributes
    ----------
    code : str
        Which warning it is, such as "obs-is-total". A code never changes.
    """

    def __init__(self, text: str = "", code: str = "") -> None:
        super().__init__(text)
        self.code = code


def counted(number: int, noun: str) -> str:
    """'1 row' or '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str | None, longest: int = _LONGEST_QUOTE) -> str:
    """A user's text in quotes, short enough for a one-line message."""
    return f"'{_shortened(text or '', longest)}'"


def flag_with_text(name: str, text: str | None) -> str:
    """A flag whose value is a user's text: `--reverse 'glm'`, or in Python `reverse='glm'`."""
    return flag(name, _shortened(text or "", _LONGEST_QUOTE), typed=quoted(text))


def repeat_advice(name: str, values: Sequence[str]) -> str:
    """The remedy for several values that were given to a repeatable flag as one."""
    repeated = " ".join(f"{name} {shlex.quote(value)}" for value in values)
    return worded(
        f"For several, repeat the flag: {repeated}.",
        python=f"For several, give a list: {keyword_of(name)}={list(values)!r}.",
        metric="Give only one.",
    )


def _shortened(text: str, longest: int) -> str:
    text = without_secrets(text)  # a column may be named as URL:column
    return text if len(text) <= longest else f"{text[:longest]}..."


def listed(texts: Iterable[str | None], most: int = 12) -> str:
    """The first few texts in quotes."""
    items = list(texts)
    shown = ", ".join(map(quoted, items[:most]))
    if len(items) > most:
        return f"{shown} and more"
    return shown


def first_line(error: BaseException) -> str:
    """The gist of another library's error, short and without secrets."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    lines = str(error).strip().splitlines()
    if not lines:
        return type(error).__name__
    return without_secrets(lines[0])[:_LONGEST_GIST]
