"""Following a message's advice, as a user would."""

import re
import shlex


def advised(message, name):
    """Each use of this flag with a value in the message, as arguments for the next run."""
    uses = re.findall(rf"{name} (?:'[^']*'|[\w=]+)", message)
    assert uses, message
    return [shlex.split(use) for use in uses]
