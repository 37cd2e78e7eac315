"""The words that say when a period is: names of months, and of the stages of a model's life."""

import re
import unicodedata

# In English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_SHORTEST_ABBREVIATION = 3

# From the earliest stage to the latest. Words of one stage have no order among themselves.
_STAGES = (
    "train training trn dev devel develop development build fit fitting learn learning reference "
    "ref baseline base benchmark before pre old past previous prev prior history historic "
    "historical initial original insample ins intime",
    "validation validate valid val tune tuning",
    "test testing tst holdout outofsample oos",
    "outoftime oot backtest",
    "current curr cur after post new recent latest live production prod monitoring present now",
)
_MOST_WORDS_IN_STAGE = 3  # as in "out of time"

_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|[0-9]{1,18}")


def words_and_numbers(key: str) -> list[str]:
    """Splits "Févr_2024" into "fevr" and "2024": lower case, with no accents and no separators."""
    letters = unicodedata.normalize("NFKD", key.casefold())
    without_accents = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _WORD_OR_NUMBER.findall(without_accents)


def month_of(word: str) -> int | None:
    """Returns the month from 1 to 12 that a name or its abbreviation stands for."""
    if len(word) < _SHORTEST_ABBREVIATION:
        return None
    months = []
    for month, names in enumerate(_MONTHS, start=1):
        if any(name.startswith(word) for name in names.split()):
            months.append(month)
    return months[0] if len(months) == 1 else None


def stage_of(key: str) -> int | None:
    """Returns the stage that a key such as "train" or "Out-of-time sample" names, counted from 0.

    A key with several such words has the latest of them: "OOT validation" is out of time.
    """
    words = words_and_numbers(key)
    phrases = set()
    for start in range(len(words)):
        for length in range(1, _MOST_WORDS_IN_STAGE + 1):
            phrases.add("".join(words[start : start + length]))
    for stage in reversed(range(len(_STAGES))):
        if phrases.intersection(_STAGES[stage].split()):
            return stage
    return None
