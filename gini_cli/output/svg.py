"""SVG whose text stays text, and whose bytes are the same in every run.

Matplotlib offers both only through `rcParams`, which belong to the whole process. This module is
a backend that gives the same result and changes no setting. If Matplotlib renames one of the two
private methods that it overrides, the pictures still look right, and test_drawing.py fails.
"""

# Matplotlib's backends have no type hints.
# mypy: allow-untyped-calls

import codecs
import hashlib
import re
from typing import Any

from matplotlib import cbook
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.font_manager import FontProperties

from gini_cli.output.fonts import with_placeholders

#: The name by which `savefig` finds this module.
BACKEND = f"module://{__name__}"

_POINTS_PER_INCH = 72
_ID_DIGITS = 10
_COMMENT = re.compile("<!--.*?-->", re.DOTALL)
_TAG = re.compile("<[^<>]*>")
_NAMESPACE = re.compile(r' xmlns(?::xlink)?="[^"]*"')
_BEFORE_AN_ID = re.compile(r' id="|href="#|url\(#')
_LONG_NUMBER = re.compile(r"(?P<two_decimals>\.\d\d)\d+(?=[\s\"])")


class _TextRenderer(RendererSVG):
    def _draw_text_as_path(self, *arguments: Any, **keywords: Any) -> None:
        """Does what the setting svg.fonttype = "none" does."""
        self._draw_text_as_text(*arguments, **keywords)

    def _make_id(self, type: str, content: object) -> str:
        """Does what the setting svg.hashsalt = "gini" does. Without it, an id is random."""
        digest = hashlib.sha256(f"gini{content!s}".encode()).hexdigest()
        return type + digest[:_ID_DIGITS]

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        # Our font only measures the text. The viewer draws it, so a missing letter does no harm.
        text, font = with_placeholders(s, prop)
        return super().get_text_width_height_descent(text, font, ismath)


class FigureCanvas(FigureCanvasSVG):
    """Matplotlib looks for a class of this name in a backend."""

    def print_svg(
        self, filename: Any, *, bbox_inches_restore: Any = None, metadata: Any = None, **_: Any
    ) -> None:
        """Follows Matplotlib's FigureCanvasSVG.print_svg, which cannot be given a renderer."""
        figure = self.figure
        image_dpi = figure.dpi
        figure.dpi = _POINTS_PER_INCH  # savefig restores it
        width, height = figure.get_size_inches()
        with cbook.open_file_cm(filename, "w", encoding="utf-8") as file:
            writer: Any = file
            if not cbook.file_requires_unicode(writer):
                writer = codecs.getwriter("utf-8")(writer)
            vector_renderer = _TextRenderer(
                width * _POINTS_PER_INCH,
                height * _POINTS_PER_INCH,
                writer,
                image_dpi=image_dpi,
                metadata=metadata,
            )
            renderer: Any = MixedModeRenderer(
                figure,
                width,
                height,
                image_dpi,
                vector_renderer,
                bbox_inches_restore=bbox_inches_restore,
            )
            figure.draw(renderer)
            renderer.finalize()


def embeddable(svg: str, id_prefix: str) -> str:
    """Returns the picture for use inside a web page.

    It loses its preamble and the addresses of its namespaces, and its ids get a prefix so that no
    other picture on the page has them.
    """

    def rewritten(match: re.Match[str]) -> str:
        tag = _NAMESPACE.sub("", match[0])
        tag = _BEFORE_AN_ID.sub(rf"\g<0>{id_prefix}", tag)
        if tag.startswith("<path"):
            # Two decimals are finer than a screen, and keep the page small.
            tag = _LONG_NUMBER.sub(r"\g<two_decimals>", tag)
        return tag

    picture = _COMMENT.sub("", svg[svg.index("<svg") :])
    # Only tags are rewritten. Between them stands the user's text, in which < is escaped.
    return _TAG.sub(rewritten, picture)
