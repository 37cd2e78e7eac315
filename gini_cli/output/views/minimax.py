"""The view of `gini minimax`."""

from collections.abc import Callable, Iterator
from typing import Any

from gini_cli.output.document import (
    DIAGONAL,
    Block,
    Chart,
    Figure,
    Grid,
    Heading,
    Line,
    Records,
    Text,
)
from gini_cli.output.views.common import (
    View,
    figure_of,
    headline,
    keys_of,
    records_of,
    score_in_short,
    summary_keys,
)
from gini_cli.output.wording import interval_name, percent, span
from gini_cli.results.charts import MINIMAX_LEVEL, MinimaxResult, Pair, line_of, safest_bases

# A wider matrix is shown in parts, so that many models fit the width.
_MOST_CHALLENGERS = 6


class MinimaxView(View[MinimaxResult]):
    title = "Minimax choice of a tariff"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield from self.tables()
        yield self.figure()

    def tables(self) -> Iterator[Block]:
        yield from self._matrix("Ordered-Lorenz index", lambda pair: percent(pair.index))
        yield from self._matrix("Standard error", lambda pair: percent(pair.se, decimals=2))
        yield from self._worst_cases_table()
        yield Text(self._finding())

    def records(self) -> Records:
        return records_of(self.result.pairs)

    def key_figures(self) -> list[str]:
        figures = [
            "no clear choice" if self.result.inconclusive else f"choice {self.result.choice}"
        ]
        for pair in self.result.worst_cases:
            figures.append(score_in_short(f"{pair.base} at worst", pair.index))
        return figures

    def own_keys(self) -> dict[str, Any]:
        keys = summary_keys(self.result) | {"pairs": [vars(pair) for pair in self.result.pairs]}
        return keys | keys_of(self.result, "choice", "inconclusive")

    def _finding(self) -> str:
        if not self.result.inconclusive:
            return f"The minimax choice is {self.result.choice}."
        *others, last = safest_bases(self.result.worst_cases)
        return (
            f"There is no clear minimax choice: the worst cases of {', '.join(others)} and {last} "
            "are within noise of each other."
        )

    def _matrix(self, title: str, cell_of: Callable[[Pair], str]) -> Iterator[Block]:
        """Yields a table with a row for each base and a column for each challenger."""
        names = [pair.base for pair in self.result.worst_cases]
        cells = {(pair.base, pair.challenger): cell_of(pair) for pair in self.result.pairs}
        for start in range(0, len(names), _MOST_CHALLENGERS):
            challengers = names[start : start + _MOST_CHALLENGERS]
            rows = [
                [base, *(cells.get((base, each), "") for each in challengers)] for base in names
            ]
            yield Heading(f"{title} of each challenger (columns) against each base (rows)")
            yield Grid(["Base", *challengers], rows, text_columns=(0,))

    def _worst_cases_table(self) -> Iterator[Block]:
        rows = []
        for pair in self._safest_first():
            interval = span(percent(pair.ci_low), percent(pair.ci_high))
            rows.append([pair.base, pair.challenger, percent(pair.index), interval])
        yield Heading("Worst case of each base (lower is safer)")
        header = ["Base", "Challenger", "Index", interval_name(MINIMAX_LEVEL)]
        yield Grid(header, rows, text_columns=(0, 1))

    def figure(self) -> Figure:
        lines = []
        for pair in self._safest_first():
            label = f"{pair.base} against {pair.challenger} ({percent(pair.index)})"
            curve = line_of(self.result.corners, pair.base, pair.challenger)
            lines.append(Line(label, curve, model=pair.base))
        lines.append(Line("Nothing to pick off", DIAGONAL, role="guide"))
        chart = Chart(
            title="Ordered Lorenz curves of the worst cases",
            x_label="Share of the base's premium, lowest challenger's price first",
            y_label="Share of losses",
            lines=lines,
        )
        return figure_of(self.result, chart)

    def _safest_first(self) -> list[Pair]:
        return sorted(self.result.worst_cases, key=lambda pair: pair.index)
