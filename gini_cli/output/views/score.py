"""The view of `gini score`: its tables, its records, and the sentences of its gates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from gini_cli.errors import counted
from gini_cli.output.document import Block, GateCheck, Grid, Heading, Records, Text
from gini_cli.output.views.common import (
    View,
    best_first,
    decimals_to_differ,
    gates_json,
    headings,
    headline,
    keys_if_set,
    keys_of,
    over_periods,
    p_in_words,
    score_in_short,
    segment_column_names,
    segment_name,
    summary_keys,
)
from gini_cli.output.wording import (
    UNDEFINED,
    amount,
    count,
    decimal,
    ditto,
    interval_name,
    level,
    p_value,
    percent,
    points,
    span,
    weight,
)
from gini_cli.results import Gate, ModelScore, ScoreResult, Segment, are_tiny

_BASIC_KEYS = ("name", "rank", "reversed", "pred_total", "gini", "area", "distinct", "auc", "diff")
_CI_KEYS = ("se", "ci_low", "ci_high", "diff_se", "diff_ci_low", "diff_ci_high", "p_value")
_FOLD_KEYS = ("fold_sd", "folds_won")
_SIZE_KEYS = ("total_weight", "total_obs")  # of the portfolio, a segment or a fold


class ScoreView(View[ScoreResult]):
    title = "Gini scores"

    def blocks(self) -> Iterator[Block]:
        result, tables = self.result, ScoreTables(self.result)
        yield Text(headline(result))
        if result.folds:
            folds, columns = counted(len(result.folds), "fold"), " and ".join(result.folds[0].by)
            yield Text(f"Each figure is the mean over {folds} of {columns}.")
        yield from tables.ranking()
        if result.deviance_family is not None:
            yield from tables.deviance()
            pointer = "To test the level, by risk and by factor, run gini calibration."
            yield Text(pointer, is_note=True)
        if result.segments:
            yield from tables.segments()
        if result.folds:
            yield from tables.folds()

    def records(self) -> Records:
        """Returns a row for each model on the portfolio, and then in each segment or fold."""
        result = self.result
        before_note, after_note, last = self._model_keys()
        model_keys = [*before_note, *after_note, *last]
        parts = result.segments or result.folds
        if not parts:
            figures = [list(keys_of(model, *model_keys).values()) for model in result.models]
            return Records(model_keys, figures)
        keys = ["rows", *before_note, "note", *after_note, *_SIZE_KEYS, *last]
        by = segment_column_names(parts[0].by, taken=["scope", *keys])

        def rows_of(part: ScoreResult | Segment, note: str | None, *scope: object) -> Iterator[Any]:
            shared = keys_of(part, "rows", *_SIZE_KEYS) | {"note": note}
            for model in part.models:
                values = shared | keys_of(model, *model_keys)
                yield [*scope, *(values[key] for key in keys)]

        whole_scope, part_scope = ("portfolio", "segment") if result.segments else ("mean", "fold")
        rows = list(rows_of(result, None, whole_scope, *[None] * len(by)))
        for part in parts:
            rows += rows_of(part, part.note, part_scope, *part.by.values())
        return Records(["scope", *by, *keys], rows)

    def key_figures(self) -> list[str]:
        figures = [counted(self.result.rows, "row")]
        if self.result.folds:
            figures.append(f"mean of {counted(len(self.result.folds), 'fold')}")
        return figures + [score_in_short(model.name, model.gini) for model in self.result.models]

    def own_keys(self) -> dict[str, Any]:
        result = self.result
        model_keys = [key for keys in self._model_keys() for key in keys]
        keys = summary_keys(result) | keys_of(result, "baseline", "lorenz_area")
        keys |= keys_if_set(
            result, "deviance_family", "level", "cluster", "clusters", "target", "fold"
        )
        keys |= keys_if_set(result, "target_gauc", "target_gauc_level")
        if result.rebase:
            keys["rebase"] = True
        keys["models"] = [keys_of(model, *model_keys) for model in result.models]
        keys_in_parts = [key for key in model_keys if key not in _FOLD_KEYS]
        for name, parts in (("segments", result.segments), ("folds", result.folds)):
            if parts:
                keys[name] = [_segment_json(part, keys_in_parts) for part in parts]
        return keys | {"gates": gates_json(result.gates)}

    def _model_keys(self) -> tuple[list[str], list[str], list[str]]:
        """Returns each model's figures: those before a segment's note, after it, and at the end."""
        result = self.result
        before: list[str] = list(_BASIC_KEYS)
        after: list[str] = []
        last: list[str] = []
        if result.ties:
            before += ["gini_worst", "gini_best"]
        if result.target is not None:
            after += ["se_delong", "target_z", "target_p"]
        if result.models[0].ks is not None:
            after.append("ks")
        if result.level is not None:
            before += _CI_KEYS
            after += ["se_jackknife", "degrees_of_freedom", "leverage"]
        if result.deviance_family is not None:
            before += ["deviance", "actual_to_expected"]
            if result.rebase:
                last.append("rebased_by")
        if result.folds:
            after += _FOLD_KEYS
        if result.gauc:
            last += ["gauc", "gauc_se"]
        if result.target_gauc is not None:
            last += ["target_gauc_z", "target_gauc_p"]
        return before, after, last

    def gate_checks(self) -> list[GateCheck]:
        """Returns a check for each gate and model, and for each segment that a guard judged."""
        result, decimals = self.result, decimals_in_tables(self.result)
        segments = {tuple(segment.by.values()): segment for segment in result.segments}
        checks = []
        for gate in result.gates:
            segment = None if gate.segment is None else segments[tuple(gate.segment.values())]
            checks.append(_GateWords(gate, result, segment, decimals).check())
        return checks

    def verdicts(self) -> list[str]:
        """Of the segments, only those that failed get a line, or one line says that none did."""
        checks = []
        guards_by_model: dict[str, list[GateCheck]] = {}
        for gate, check in zip(self.result.gates, self.gate_checks(), strict=True):
            if gate.segment is None:
                checks.append(check)
            else:
                guards_by_model.setdefault(gate.model, []).append(check)
        for name, guards in guards_by_model.items():
            failures = [guard for guard in guards if not guard.passed]
            checks += failures or [_all_guards_passed(name, len(guards), self.result)]
        return [check.line for check in checks]


def _segment_json(segment: Segment, model_keys: Sequence[str]) -> dict[str, Any]:
    keys = vars(segment) | {"models": [keys_of(model, *model_keys) for model in segment.models]}
    for key in ("clusters", "by_labels"):
        if keys[key] is None:
            del keys[key]
    return keys


# Tables

_MOST_DECIMALS = 4
_MOST_TINY_SEGMENTS = 10
_SIZE_DIGITS = 4
_GAUC_DECIMALS = 4
# Where there is no room for all columns, these go first to last.
_OPTIONAL = (
    *("Distinct", "Std error", "Rank", "AUC", "Weight", "Obligors", "Count", "p", "Rows"),
    *("Events", "Defaults", "Total"),
)


class _Topic(NamedTuple):
    """One table, which answers one question."""

    title: str
    cells: Callable[[ModelScore], dict[str, str]]  # a model's, by the headers of their columns
    #: False for figures that exist even where the response is constant and there is no score.
    needs_score: bool = True


class ScoreTables:
    """The tables of one result. All show a score with the same number of decimals."""

    def __init__(self, result: ScoreResult) -> None:
        self._result = result
        self._decimals = decimals_in_tables(result)
        self._is_plain = not (result.level or result.segments or result.folds)
        self._scores = _Topic("Scores", self._score_cells)
        loss = "Loss after rebasing" if result.rebase else "Loss"
        loss += f" ({result.deviance_family} deviance, lower is better)"
        self._loss = _Topic(loss, _loss_cells, needs_score=False)
        self._details = []
        if result.ties:
            self._details.append(_Topic("Ties in their worst and best order", self._tie_cells))
        if result.target is not None:
            title = f"One-sided test against the target {level(result.target)}"
            self._details.append(_Topic(title, self._target_cells))
        if result.gauc:
            title = "Generalised AUC"
            if result.target_gauc is not None:
                title += f" against the target {result.target_gauc:.12g}"
            self._details.append(_Topic(title, self._gauc_cells))

    def ranking(self) -> list[Block]:
        """Returns the portfolio's table of scores, and those on ties, a target and the gAUC."""
        result = self._result
        rows = []
        for model in best_first(result.models):
            has_rank = self._is_plain or len(result.models) > 1
            rank = {"Rank": count(model.rank or 0)} if has_rank else {}
            rows.append(rank | self._labelled(model, self._scores))
        blocks: list[Block] = [_grid(rows, may_shrink=not self._is_plain)]
        notes = []
        if len(result.models) > 1:
            notes.append(f"Diff is the difference from {result.baseline}, in points.")
        if result.clusters is not None:
            clusters = counted(result.clusters, "cluster")
            notes.append(f"The intervals rest on {clusters} of {result.cluster}.")
        if notes:
            blocks.append(Text(" ".join(notes), is_note=True))
        for topic in self._details:
            blocks += self._of_portfolio(topic)
        if result.gauc:
            blocks.append(Text(_gauc_note(result), is_note=True))
        return blocks

    def against_best(self, models: Sequence[ModelScore]) -> list[Block]:
        """Returns the differences from the best model, if the table of scores lacks its lead."""
        best, *others = best_first(models)
        if not others or self._result.baseline in (best.name, others[0].name):
            return []
        rows = [{"Model": model.name} | self._difference_cells(model) for model in others]
        return [Heading(f"Difference from {best.name}, in points"), _grid(rows)]

    def deviance(self) -> list[Block]:
        if self._result.rebase:  # Actual over expected is then 1, and the factor says more.
            return self._of_portfolio(self._loss._replace(cells=_rebased_loss_cells))
        return self._of_portfolio(self._loss)

    def segments(self, most: int | None = None) -> list[Block]:
        """Returns each of the portfolio's tables by segment."""
        segments = self._result.segments
        shown = segments[: _MOST_TINY_SEGMENTS if are_tiny(segments) else most]
        topics = [self._scores, *self._details]
        if self._result.deviance_family is not None:
            topics.append(self._loss)
        blocks = [block for topic in topics for block in self._by_segment(shown, topic)]
        if len(segments) > len(shown):
            more = counted(len(segments) - len(shown), "more segment")
            blocks.append(Text(f"Not shown: {more}. JSON and CSV have them all."))
        return blocks

    def folds(self) -> list[Block]:
        """Returns the spread of the folds' scores, and then each of them."""
        spread = self._of_portfolio(_Topic("Spread over the folds", self._spread_cells))
        return spread + self._by_segment(self._result.folds, self._scores)

    def _of_portfolio(self, topic: _Topic) -> list[Block]:
        rows = [self._labelled(model, topic) for model in best_first(self._result.models)]
        return [Heading(topic.title), _grid(rows)]

    def _labelled(self, model: ModelScore, topic: _Topic) -> dict[str, str]:
        """Returns a model's cells, after its name and how it was read: "glm (reversed, total)"."""
        cells = topic.cells(model)
        is_baseline = model.name == self._result.baseline and len(self._result.models) > 1
        applies = {
            "baseline": is_baseline and "Verdict" not in cells,
            "reversed": model.reversed,
            "total": model.pred_total,
        }
        notes = ", ".join(note for note in applies if applies[note])
        return {"Model": f"{model.name} ({notes})" if notes else model.name} | cells

    def _by_segment(self, segments: Sequence[Segment], topic: _Topic) -> list[Block]:
        has_sizes = topic is self._scores
        no_figures = dict.fromkeys(topic.cells(self._result.models[0]), UNDEFINED)
        rows = []
        for segment in segments:
            first = {"Segment": segment_name(segment.by, segment.by_labels)}
            if has_sizes:
                first |= self._size_cells(segment)
            if segment.note and topic.needs_score:
                rows.append(first | {"Model": f"({segment.note})"} | no_figures)
                continue
            for model in best_first(segment.models):
                rows.append(first | {"Model": model.name} | topic.cells(model))
                first = {title: ditto(cell) for title, cell in first.items()}
        # The user's name goes in last, since a column of segments may itself be called Weight.
        by, grid = ", ".join(segments[0].by), _grid(rows, may_shrink=has_sizes)
        return [Heading(f"{topic.title} by {by}"), replace(grid, header=[by, *grid.header[1:]])]

    def _size_cells(self, segment: Segment) -> dict[str, str]:
        titles = headings(self._result)
        cells = {"Rows": count(segment.rows)}
        if self._result.weight is not None:  # else it is the number of rows
            cells[titles.weight] = weight(segment.total_weight, _SIZE_DIGITS)
        return cells | {titles.total: weight(segment.total_obs, _SIZE_DIGITS)}

    def _score_cells(self, model: ModelScore) -> dict[str, str]:
        result = self._result
        cells = {"Gini": self._percent(model.gini)}
        if result.level is not None:
            low, high = self._percent(model.ci_low), self._percent(model.ci_high)
            cells[interval_name(result.level)] = span(low, high)
            cells["Std error"] = percent(model.se, self._decimals + 1)
        if len(result.models) > 1:
            differences = self._difference_cells(model)
            if model.name == result.baseline:
                differences = {key: "baseline" if key == "Verdict" else "" for key in differences}
            cells |= differences
        if result.models[0].auc is not None:
            # A fraction needs two more decimals than a percentage to be as precise.
            cells["AUC"] = decimal(model.auc, self._decimals + 2)
        if result.models[0].ks is not None:
            cells["KS"] = self._percent(model.ks)
        return cells | {"Distinct": count(model.distinct)}

    def _difference_cells(self, model: ModelScore) -> dict[str, str]:
        decimals = self._decimals
        cells = {"Diff": points(model.diff, decimals)}
        if self._result.level is None:
            return cells
        low, high = points(model.diff_ci_low, decimals), points(model.diff_ci_high, decimals)
        verdict = "within noise" if model.verdict == "not distinguishable" else model.verdict
        cells |= {"Diff interval": span(low, high), "p": p_value(model.p_value)}
        return cells | {"Verdict": verdict or UNDEFINED}

    def _tie_cells(self, model: ModelScore) -> dict[str, str]:
        scores = {"Worst": model.gini_worst, "Gini": model.gini, "Best": model.gini_best}
        return {title: self._percent(score) for title, score in scores.items()}

    def _target_cells(self, model: ModelScore) -> dict[str, str]:
        return {
            "Gini": self._percent(model.gini),
            "DeLong error": percent(model.se_delong, self._decimals + 1),
            "z": decimal(model.target_z, 2),
            "p": p_value(model.target_p),
        }

    def _gauc_cells(self, model: ModelScore) -> dict[str, str]:
        cells = {"gAUC": decimal(model.gauc, _GAUC_DECIMALS)}
        if self._result.cluster is None:
            cells["Std error"] = decimal(model.gauc_se, _GAUC_DECIMALS)
        if self._result.target_gauc is not None:
            cells |= {"z": decimal(model.target_gauc_z, 2), "p": p_value(model.target_gauc_p)}
        return cells

    def _spread_cells(self, model: ModelScore) -> dict[str, str]:
        in_folds = [each for fold in self._result.folds for each in fold.models]
        ginis = [each.gini or 0 for each in in_folds if each.name == model.name]
        cells = {
            "Mean": self._percent(model.gini),
            "Std dev": percent(model.fold_sd, self._decimals + 1),
            "Lowest": self._percent(min(ginis)),
            "Highest": self._percent(max(ginis)),
        }
        if len(self._result.models) > 1:
            cells["Folds won"] = count(model.folds_won or 0)
        return cells

    def _percent(self, value: float | None) -> str:
        return percent(value, self._decimals)


def _gauc_note(result: ScoreResult) -> str:
    note = "A random ranking has a gAUC of 0.5."
    if result.rebase:
        note += " Its classes are those of the estimates as given, not rebased."
    if any(model.gauc is None for model in result.models):
        note += " A model has none if all its estimates are in one class."
    if result.cluster is not None:
        note += " There is no standard error, since the ECB's formula needs independent rows."
    return note


def _loss_cells(model: ModelScore) -> dict[str, str]:
    return {"Deviance": amount(model.deviance), "Actual/expected": amount(model.actual_to_expected)}


def _rebased_loss_cells(model: ModelScore) -> dict[str, str]:
    return {"Deviance": amount(model.deviance), "Multiplied by": amount(model.rebased_by)}


def _grid(rows: Sequence[dict[str, str]], *, may_shrink: bool = False) -> Grid:
    header = list(rows[0])

    def places(titles: Sequence[str]) -> tuple[int, ...]:
        return tuple(header.index(title) for title in titles if title in header)

    grid = Grid(
        header, [list(row.values()) for row in rows], places(("Segment", "Model", "Verdict"))
    )
    return replace(grid, optional_columns=places(_OPTIONAL)) if may_shrink else grid


def decimals_in_tables(result: ScoreResult) -> int:
    """Returns 1, or more where that would show different scores, or a near miss, as equal."""

    def different_texts(decimals: int) -> int:
        return len({percent(model.gini, decimals) for model in result.models})

    # Among equals, `max` returns the first, which has the fewest decimals.
    decimals = max(range(1, _MOST_DECIMALS + 1), key=different_texts)
    for gate in result.gates:
        decimals = _decimals_to_show_miss(gate, decimals)
    return min(decimals, _MOST_DECIMALS)


def _decimals_to_show_miss(gate: Gate, fewest: int) -> int:
    if gate.gate not in ("min-gini", "max-drop", "beat-baseline"):  # the others go by a p-value
        return fewest
    return decimals_to_differ(100 * gate.value, 100 * gate.limit, fewest)


# Gates


class _GateWords:
    """Words one gate: the model's own figure, the limit, and what follows from the two."""

    def __init__(self, gate: Gate, result: ScoreResult, segment: Segment | None, decimals: int):
        self._gate, self._result, self._segment = gate, result, segment
        [self._model] = [each for each in (segment or result).models if each.name == gate.model]
        # It has the decimals of the tables, or still more for a miss that they are too few for.
        self._decimals = _decimals_to_show_miss(gate, decimals)

    def check(self) -> GateCheck:
        gate, segment = self._gate, self._segment
        if segment is None:
            return GateCheck(gate.gate, gate.model, gate.passed, self._on_portfolio())
        values = segment.by | (segment.by_labels or {})
        where = " and ".join(f"{by} is {segment_name({by: key})}" for by, key in values.items())
        verdict = "not significantly worse" if gate.passed else "significantly worse"
        finding = (
            f"{self._standing()} where {where}{over_periods(self._result)} "
            f"({self._interval()}), which is {verdict} after Holm's correction"
        )
        return GateCheck(gate.gate, f"{gate.model} in {segment_name(values)}", gate.passed, finding)

    def _on_portfolio(self) -> str:
        gate, model, limit = self._gate, self._model, self._gate.limit
        score = f"{model.name} scores {percent(model.gini, self._decimals)}{self._scope()}"
        if gate.gate == "min-gini":
            verdict = "reaches" if gate.passed else "is below"
            return f"{score}, which {verdict} the minimum of {level(limit)}"
        if gate.gate == "target":
            return self._against_target(score, level(limit), model.target_p)
        if gate.gate == "target-gauc":
            gauc = decimal(model.gauc, _GAUC_DECIMALS)
            standing = f"{model.name} has a generalised AUC of {gauc}{self._scope()}"
            return self._against_target(standing, f"{limit:.12g}", model.target_gauc_p)

        number = f"{100 * abs(limit):.10g}"  # only the digits that the user gave
        margin = "1 point" if number == "1" else f"{number} points"
        standing = f"{self._standing()}{self._scope()}"
        if gate.gate == "max-drop":
            rule = f"may be at most {margin} behind" if limit else "may not be behind"
            return f"{standing}, and {rule}"
        aim = "clearly ahead"
        if limit > 0:
            aim = f"clearly more than {margin} ahead"
        elif limit < 0:
            aim = f"clearly less than {margin} behind"
        verdict = f"so it is {aim}" if gate.passed else f"but must be {aim}"
        if gate.passed and limit < 0 <= gate.value:
            verdict = f"and may be up to {margin} behind"
        return f"{standing} ({self._interval()}), {verdict}"

    def _against_target(self, standing: str, target: str, p: float | None) -> str:
        verdict = "is not significantly below" if self._gate.passed else "is significantly below"
        finding = f"{standing}, which {verdict} {target}"
        confidence = self._result.level or self._result.target_gauc_level
        if p is None or confidence is None:
            return finding
        return f"{finding} ({p_in_words(p, confidence)})"

    def _standing(self) -> str:
        """Returns, for example, "new is 8.6 points behind old"."""
        model, baseline = self._model, self._result.baseline
        if not model.diff:
            return f"{model.name} is level with {baseline}"
        side = "ahead of" if model.diff > 0 else "behind"
        return f"{model.name} is {self._distance(model.diff)} points {side} {baseline}"

    def _interval(self) -> str:
        """Returns the interval of the lead, or for a model that is behind, that of its lag."""
        low, high = self._model.diff_ci_low, self._model.diff_ci_high
        if low is None or high is None:
            return "no interval"
        name = interval_name(self._result.level)
        if low < 0 < high:
            return f"{name} {self._distance(low)} behind to {self._distance(high)} ahead"
        nearer, further = sorted((low, high), key=abs)
        return f"{name} {self._distance(nearer)} to {self._distance(further)}"

    def _distance(self, difference: float) -> str:
        return points(abs(difference), self._decimals, sign="")

    def _scope(self) -> str:
        """Says which rows were judged, where the result has figures for other rows too."""
        result = self._result
        if result.folds:
            return f" on average over {counted(len(result.folds), 'fold')}"
        return over_periods(result) or (" on the whole portfolio" if result.segments else "")


def _all_guards_passed(name: str, segments_judged: int, result: ScoreResult) -> GateCheck:
    judged = "the one segment" if segments_judged == 1 else f"any of {segments_judged:,} segments"
    finding = f"{name} is not significantly worse than {result.baseline} in {judged}"
    finding += over_periods(result)
    if unjudged := len(result.segments) - segments_judged:
        finding += f" ({unjudged:,} more could not be judged)"
    return GateCheck("guard-segments", name, True, finding)
