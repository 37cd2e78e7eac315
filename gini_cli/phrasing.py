"""Messages that name an option, worded for each kind of user who may read them.

On the command line an option is a flag, and in Python it is a keyword. So a message is a template
that names its options:

    f"Correct the data, or give {flag('--missing', 'drop')} to leave such rows out."

It is ordinary text with every wording in it, until `for_command` or `for_python` picks one.
"""

import re

# Every other keyword is its flag with underscores.
_KEYWORDS = {"--pred": "preds", "--where": "filters"}
# The arguments of gini_score that stand for a flag.
_METRIC_ARGUMENTS = {"--positive": "pos_label", "--weight": "sample_weight"}

# Unicode keeps these characters for a program's own use, so no user's text has them.
_START, _OR, _END = "\ufdd0", "\ufdd1", "\ufdd2"
_WORDINGS = re.compile(
    f"{_START}(?P<command>.*?){_OR}(?P<python>.*?){_OR}(?P<metric>.*?){_END}", re.DOTALL
)


def worded(command: str, python: str | None = None, metric: str | None = None) -> str:
    """The part of a message that differs between its readers.

    `python` is for the functions that take keywords. `metric` is for `gini_score`, which takes
    arrays and has almost no options. Each is needed only where it differs from the one before.
    """
    python = command if python is None else python
    metric = python if metric is None else metric
    wordings = (for_command(command), for_python(python), for_metric(metric))
    return _START + _OR.join(wordings) + _END


def for_command(message: str) -> str:
    return _WORDINGS.sub(r"\g<command>", message)


def for_python(message: str) -> str:
    return _WORDINGS.sub(r"\g<python>", message)


def for_metric(message: str) -> str:
    return _WORDINGS.sub(r"\g<metric>", message)


def together(*options: str) -> str:
    """Several options, as they are typed in one command or one call."""
    return worded(" ", python=", ").join(options)


def flag(name: str, value: object = None, *, typed: str | None = None) -> str:
    """An option that takes a value, with or without one.

    `typed` is how the command line shows the value, where that is not simply `str(value)`: in
    quotes, as a user's text should be, or as a placeholder.
    """
    if typed is None and value is not None:
        typed = str(value)
    command = name if typed is None else f"{name} {typed}"
    argument = _METRIC_ARGUMENTS.get(name)
    if value is None:
        return worded(command, python=f"`{keyword_of(name)}`", metric=argument)
    metric = None if argument is None else f"{argument}={value!r}"
    return worded(command, python=f"{keyword_of(name)}={value!r}", metric=metric)


def switch(name: str) -> str:
    """An option that is on or off: `--obs-total`, or in Python `obs_total=True`."""
    if name.startswith("--no-"):
        return worded(name, python=f"{keyword_of(name.removeprefix('--no-'))}=False")
    return worded(name, python=f"{keyword_of(name)}=True")


def command_flag(text: str) -> str:
    """A flag that Python has no keyword for, such as --max-memory."""
    return worded(text, python=f"the command's {text}")


def keyword_of(name: str) -> str:
    return _KEYWORDS.get(name, name.removeprefix("--").replace("-", "_"))


def flag_of(keyword: str) -> str:
    for name, own_keyword in _KEYWORDS.items():
        if own_keyword == keyword:
            return name
    return "--" + keyword.replace("_", "-")
