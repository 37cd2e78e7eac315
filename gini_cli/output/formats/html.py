"""One self-contained page, with no script and no request to any address."""

import math
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from gini_cli.output.document import Document, Figure, Finding, Grid, IntervalPlot
from gini_cli.output.formats import Rendered, Target, as_bytes
from gini_cli.output.wording import percent, printable


def render(document: Document, target: Target) -> Rendered:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    environment.filters["percent"] = percent
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    blocks = [block for block in document.blocks() if not getattr(block, "is_detail", False)]
    # Gates and warnings belong on the first screen: under the finding, or else the headline.
    lead = 2 if any(isinstance(block, Finding) for block in blocks) else 1
    parts = [(type(block).__name__, block, _extras(block, n)) for n, block in enumerate(blocks)]
    page = environment.from_string(template).render(
        title=document.title,
        lead=parts[:lead],
        rest=parts[lead:],
        verdicts=document.verdicts(),
        remarks=document.warning_lines(),
    )
    return as_bytes(page + "\n")


def _extras(block: object, number: int) -> Any:
    if isinstance(block, Figure):
        from gini_cli.output.drawing import inline_svgs  # a page with no chart needs no Matplotlib

        # Matplotlib has escaped the text in these.
        return list(map(Markup, inline_svgs(block.panels, f"f{number}")))
    if isinstance(block, Grid):
        return ["text" if i in block.text_columns else "number" for i in range(len(block.header))]
    return _scale(block) if isinstance(block, IntervalPlot) else None


def _scale(block: IntervalPlot) -> dict[str, Any]:
    """Places along an axis that takes in zero, as percentages of its width."""
    low = min(0, *(row[1] for row in block.rows))
    high = max(0.05, *(row[3] for row in block.rows))
    step = next(each for each in (0.05, 0.1, 0.2, 0.25, 0.5) if (high - low) / each <= 4)
    first, last = math.floor(low / step), math.ceil(high / step)

    def place(value: float) -> str:
        return f"{7 + 86 * (value / step - first) / (last - first):.2f}%"

    return {"place": place, "ticks": [step * index for index in range(first, last + 1)]}
