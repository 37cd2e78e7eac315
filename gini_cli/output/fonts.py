"""Letters that Matplotlib's font lacks, found before they are drawn.

Matplotlib warns of each such letter. To silence that would change the warnings filter of the whole
process, so these functions give it no cause to warn.
"""

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties

# Matplotlib 3.11 draws a missing letter as a box from this font, and is silent if it is named.
_LAST_RESORT_FONT = "Last Resort High-Efficiency"


def missing_letters(text: str, font: FontProperties) -> set[str]:
    """Returns the letters of a text that none of the font's families has."""
    missing = {letter for letter in text if not letter.isascii()}
    for family in font.get_family():
        if not missing:
            break
        one_family = font.copy()
        one_family.set_family(family)
        codes = font_manager.get_font(font_manager.findfont(one_family)).get_charmap()
        missing = {letter for letter in missing if ord(letter) not in codes}
    return missing


def with_placeholders(text: str, font: FontProperties) -> tuple[str, FontProperties]:
    """Returns a text and a font that draw each missing letter as a placeholder, with no warning."""
    missing = missing_letters(text, font)
    if not missing:
        return text, font
    if _LAST_RESORT_FONT in font_manager.get_font_names():
        with_fallback = font.copy()
        with_fallback.set_family([*font.get_family(), _LAST_RESORT_FONT])
        return text, with_fallback
    for letter in missing:
        text = text.replace(letter, "?")
    return text, font
