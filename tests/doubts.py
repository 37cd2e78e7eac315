"""Which doubts a run has, and following their advice as a user would."""

import re
import shlex

import gini_cli
from tests.support import scored

STOP, NOTE = "stop", "note"


def effects(columns, **keywords):
    """Each code that `scored` gives, and whether it stops the run or is a note."""
    stops = []
    while True:
        try:
            notes = scored(columns, allow=stops, **keywords).warning_codes
        except gini_cli.GiniError as error:
            if error.code is None or error.code in stops:
                raise
            stops.append(error.code)
        else:
            return dict.fromkeys(stops, STOP) | dict.fromkeys(notes, NOTE)


def stop_of(outcome):
    """The code at which a command stopped."""
    return re.search(r"give --allow ([a-z-]+)\.", outcome.error)[1]


def follow(error, words):
    """The words of a command, changed as the error advises for the other reading."""
    advice = error.partition(" If it is as you mean it")[0].strip()
    if left_out := re.search(r"leave (--[a-z-]+) out\.$", advice):
        return [word for word in words if word != left_out[1]]
    if other_flag := re.search(r"give it as (.*)\.$", advice):
        flag, name = shlex.split(other_flag[1])
        place = words.index(name)
        return [*words[: place - 1], flag, *words[place:]]
    added = shlex.split(re.search(r".*(?:give|with|columns:) (--.*)\.$", advice)[1])
    for flag in {"--obs", "--pred", "--positive"}.intersection(added, words):
        place = words.index(flag)
        words = words[:place] + words[place + 2 :]
    return words + added
