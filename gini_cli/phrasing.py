"""Text that names an option, worded for each kind of user who may read it.

On the command line an option is a flag, and in Python it is a keyword. A message says so where it
is made, by adding `flag` or `switch` to its other words:

    "Correct the data, or give " + flag("--missing", "drop") + " to leave such rows out."

Join a Phrase with `+` or `joined`. An f-string would keep only the command line's wording.
"""

from collections.abc import Iterable
from typing import Self

# Every other keyword is its flag with underscores.
_KEYWORDS = {"--pred": "preds", "--where": "filters"}
# The arguments of gini_score that stand for a flag.
_METRIC_ARGUMENTS = {"--positive": "pos_label", "--weight": "sample_weight"}


class Phrase(str):
    """The command line's wording, which also knows how the same thing is said in Python.

    `python` is for the functions that take keywords. `metric` is for `gini_score`, which takes
    arrays and has almost no options. It is needed only where it differs from `python`.
    """

    python: str
    metric: str

    def __new__(cls, command: str, python: str | None = None, metric: str | None = None) -> Self:
        phrase = super().__new__(cls, command)
        phrase.python = command if python is None else for_python(python)
        phrase.metric = for_metric(python or phrase.python) if metric is None else metric
        return phrase

    def __add__(self, other: str) -> "Phrase":
        return joined([self, other], "")

    def __radd__(self, other: str) -> "Phrase":
        return joined([other, self], "")


def for_command(text: str) -> str:
    return str(text)


def for_python(text: str) -> str:
    return text.python if isinstance(text, Phrase) else text


def for_metric(text: str) -> str:
    return text.metric if isinstance(text, Phrase) else text


def joined(texts: Iterable[str], separator: str = " ") -> Phrase:
    """Like `separator.join(texts)`, but it keeps every wording."""
    parts = list(texts)
    return Phrase(
        separator.join(parts),
        python=separator.join(map(for_python, parts)),
        metric=separator.join(map(for_metric, parts)),
    )


def flag(name: str, value: object = None, *, typed: str | None = None) -> Phrase:
    """An option that takes a value, with or without one.

    `typed` is how the command line shows the value, where that is not simply `str(value)`: in
    quotes, as a user's text should be, or as a placeholder.

    >>> flag("--missing", "drop"), flag("--missing", "drop").python
    ('--missing drop', "missing='drop'")
    >>> flag("--reverse", "my model", typed="'my model'").python
    "reverse='my model'"
    >>> flag("--positive", typed="LABEL"), flag("--positive", typed="LABEL").python
    ('--positive LABEL', '`positive`')
    """
    if typed is None and value is not None:
        typed = str(value)
    command = name if typed is None else f"{name} {typed}"
    argument = _METRIC_ARGUMENTS.get(name)
    if value is None:
        return Phrase(command, python=f"`{keyword_of(name)}`", metric=argument)
    metric = None if argument is None else f"{argument}={value!r}"
    return Phrase(command, python=f"{keyword_of(name)}={value!r}", metric=metric)


def switch(name: str) -> Phrase:
    """An option that is on or off: `--obs-total`, or in Python `obs_total=True`."""
    if name.startswith("--no-"):
        return Phrase(name, python=f"{keyword_of(name.removeprefix('--no-'))}=False")
    return Phrase(name, python=f"{keyword_of(name)}=True")


def command_flag(text: str) -> Phrase:
    """A flag that Python has no keyword for, such as --max-memory."""
    return Phrase(text, python=f"the command's {text}")


def keyword_of(name: str) -> str:
    return _KEYWORDS.get(name, name.removeprefix("--").replace("-", "_"))


def flag_of(keyword: str) -> str:
    for name, own_keyword in _KEYWORDS.items():
        if own_keyword == keyword:
            return name
    return "--" + keyword.replace("_", "-")
