"""A document's figure as PNG, SVG or PDF."""

from gini_cli.notices import Code, Notice
from gini_cli.output import drawing
from gini_cli.output.document import Document, Figure
from gini_cli.output.formats import Rendered, Target

_FONT_NOTICE = Notice(
    Code.FONT, "The font lacks some letters of a name. An .svg file leaves the font to its viewer."
)


def render(document: Document, target: Target) -> Rendered:
    [figure] = [block for block in document.blocks() if isinstance(block, Figure)]
    picture = drawing.as_file(figure.panels, figure.caption, target.suffix)
    if picture.lacks_letters:
        return Rendered(picture.content, [_FONT_NOTICE])
    return Rendered(picture.content)
