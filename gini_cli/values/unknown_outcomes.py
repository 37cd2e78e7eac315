"""How files say that an outcome is not known, where they do not leave the cell empty."""

import re

_CODE = re.compile(r"[789]|-[1-9]|-?(9+[5-9]|77+|88+)|-10{2,}")
_WORD = re.compile(
    r"unk(nown)?|missing|indet(erminate)?|undetermined|undefined|unlabell?ed|pending|tbd"
    r"|don.?t know|not (known|available|applicable)|\?+|unbekannt|inconnu|desconocido"
)


def is_code(number: str) -> bool:
    """Tells whether a number is a usual code beside two real outcomes, as 9, 98 and -1 are."""
    return _CODE.fullmatch(number) is not None


def is_word(label: str) -> bool:
    """Tells whether a label in lower case says that the outcome is not known."""
    return _WORD.fullmatch(label) is not None
