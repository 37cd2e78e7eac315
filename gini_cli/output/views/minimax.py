"""The view of `gini minimax`."""

from collections.abc import Iterator
from typing import Any

from gini_cli.output.chart import Chart, Line
from gini_cli.output.document import Block, Figure, Grid, Heading, Records, Text
from gini_cli.output.views.common import View, headline, records_of, summary_keys
from gini_cli.output.wording import percent
from gini_cli.results.charts import MinimaxResult, line_of

_WIDEST_MATRIX = 6


class MinimaxView(View[MinimaxResult]):
    title = "Minimax choice of a tariff"

    def blocks(self) -> Iterator[Block]:
        result = self.result
        names = [pair.base for pair in result.worst_cases]
        pairs = {(pair.base, pair.challenger): pair for pair in result.pairs}
        yield Text(headline(result))
        for title, key, decimals in (
            ("Ordered-Lorenz index", "index", 1),
            ("Standard error", "se", 2),
        ):
            # In parts, so that many models fit the width.
            for start in range(0, len(names), _WIDEST_MATRIX):
                rivals = names[start : start + _WIDEST_MATRIX]
                rows = [
                    [
                        base,
                        *(
                            percent(getattr(pairs[base, r], key), decimals) if r != base else ""
                            for r in rivals
                        ),
                    ]
                    for base in names
                ]
                yield Heading(f"{title}, with a challenger to a column")
                yield Grid(["Base", *rivals], rows, (0,))
        worst = sorted(result.worst_cases, key=lambda pair: pair.index)
        rows = [[p.base, p.challenger, percent(p.index), percent(p.se, 2)] for p in worst]
        yield Heading("Worst case of each base (lower is safer)")
        yield Grid(["Base", "Challenger", "Index", "Std error"], rows, (0, 1))
        yield Text(f"The minimax choice is {result.choice}.")
        lines = [
            Line(
                f"{p.base} against {p.challenger} ({percent(p.index)})",
                line_of(result.corners, p.base, p.challenger),
            )
            for p in worst
        ]
        chart = Chart(
            title="Ordered Lorenz curves of the worst cases",
            x_label="Share of the base's premium, lowest challenger's price first",
            y_label="Share of losses",
            lines=[*lines, Line("Nothing to pick off", ([0.0, 1.0], [0.0, 1.0]), "guide")],
            y_in_percent=True,
            has_markers=False,
        )
        yield Figure(chart, [chart], headline(result))

    def records(self) -> Records:
        return records_of(self.result.pairs)

    def gist(self) -> list[str]:
        worst = (f"{pair.base} at worst {pair.index:.4f}" for pair in self.result.worst_cases)
        return [f"choice {self.result.choice}", *worst]

    def tree(self) -> dict[str, Any]:
        own = {"pairs": list(map(vars, self.result.pairs)), "choice": self.result.choice}
        return self.framed(summary_keys(self.result) | own)
