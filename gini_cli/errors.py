"""The errors that users can mend, and helpers for wording messages."""

from collections.abc import Iterable

from gini_cli.addresses import without_secrets


class GiniError(ValueError):
    """Bad usage or bad data. The message names the cause and the remedy."""


class GiniWarning(UserWarning):
    """Advice from a Python function whose return value has no room for it."""

    def __init__(self, text: str = "", code: str = "") -> None:
        super().__init__(text)
        #: As in docs/warnings.md.
        self.code = code


def counted(number: int, noun: str) -> str:
    """'1 row' or '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str | None, longest: int = 60) -> str:
    """A user's text in quotes, short enough for a one-line message."""
    text = text or ""
    return f"'{text}'" if len(text) <= longest else f"'{text[:longest]}...'"


def listed(texts: Iterable[str | None], most: int = 12) -> str:
    """The first few texts in quotes."""
    items = list(texts)
    return ", ".join(map(quoted, items[:most])) + (" and more" if len(items) > most else "")


def first_line(error: BaseException) -> str:
    """The gist of a library's error."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return without_secrets((str(error).strip().splitlines() or [type(error).__name__])[0])[:160]
