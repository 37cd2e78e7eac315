"""What the results of all commands share."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, Self

from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import for_command, for_python, worded

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """What every command answers with. A notebook displays it as tables.

    Attributes:
        warnings: The text of each warning, as the command prints it.
        warning_codes: The code of each warning, in the same order.
        allowed: The codes that arose and that `allow` waived.
        python_warnings: The same warnings with keywords in place of flags, as Python displays
            them. They are not in the JSON.
        notices: The warnings as templates, for gini's own use. Read `warnings` instead.
        passed: False if a gate failed, which is when the command exits with status 1.

    Methods:
        to_frame: Returns the table that the command writes as CSV, as a Polars DataFrame.
        to_json: Returns the text that the command writes as JSON.
        to_figure: Returns the command's chart as a Matplotlib Figure.
        with_notices: Returns a copy that has other warnings.
    """

    warnings: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()
    allowed: tuple[str, ...] = ()
    python_warnings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """False if a gate failed."""
        return True

    @property
    def notices(self) -> list[Notice]:
        """The warnings, each with its code and both wordings of its text."""
        texts = zip(self.warning_codes, self.warnings, self.python_warnings, strict=True)
        return [Notice(Code(code), worded(text, python=python)) for code, text, python in texts]

    def with_notices(self, notices: Iterable[Notice]) -> Self:
        """Returns the same result with these warnings in place of its own.

        One that was waived only adds its code to `allowed`.
        """
        kept, allowed = [], list(self.allowed)
        for notice in notices:
            if notice.effect is Effect.WAIVED:
                allowed.append(notice.code.value)
            else:
                kept.append(notice)
        return replace(
            self,
            allowed=tuple(dict.fromkeys(allowed)),
            warnings=tuple(for_command(notice.text) for notice in kept),
            warning_codes=tuple(notice.code.value for notice in kept),
            python_warnings=tuple(for_python(notice.text) for notice in kept),
        )

    def to_frame(self) -> "pl.DataFrame":
        """Returns the table that the command writes as CSV. For a report, that of its scores."""
        from gini_cli.output import notebook

        return notebook.as_frame(self)

    def to_json(self) -> str:
        """Returns the text that the command writes with --json."""
        from gini_cli.output import notebook

        return notebook.as_json(self)

    def to_figure(self) -> "Figure":
        """Returns the command's chart as a Matplotlib Figure.

        Raises:
            GiniError: If the result has no chart, as a score does, or several, as a report does.
        """
        from gini_cli.output import notebook

        return notebook.as_figure(self)

    def _repr_html_(self) -> str:
        from gini_cli.output import notebook

        return notebook.as_html(self)

    def __repr__(self) -> str:
        from gini_cli.output import notebook

        return notebook.as_summary(self)


@dataclass(frozen=True, kw_only=True)
class Join:
    """One input that was joined to the data.

    Attributes:
        input: The name of the input.
        on: The key columns.
        rows: The number of rows that it has.
        rows_unused: How many of those have no partner in the data.
    """

    input: str
    on: tuple[str, ...]
    rows: int
    rows_unused: int


@dataclass(frozen=True, kw_only=True)
class ClaimsTable(Join):
    """The table of `claims`. It also has all that a `Join` has.

    Attributes:
        largest_claims: The largest claim of each of the five policies with the largest ones,
            before any cap. It is empty if the claims were only counted.
    """

    largest_claims: tuple[float, ...]


@dataclass(frozen=True)
class ValueCount:
    """One value of a response that has only a few.

    Attributes:
        value: The value.
        count: The number of rows that have it, or with `counts` their weight.
    """

    value: float
    count: float


@dataclass(frozen=True, kw_only=True, repr=False)
class DataSummary(Result):
    """What was read and how, for an audit trail. It also has all that a `Result` has.

    Below, w is a row's weight and y its response.

    Attributes:
        inputs: The inputs as they were named, without a URL's login and query.
        engine: "spark", "postgres" or "duckdb" if the rows were in that database, else None.
        table: The database's table, if one was named.
        query: The SQL query, if one was given.
        obs: The column of the response. Only a trend can have None.
        weight: The column of the weights, or None if each row counts once.
        obs_total: Whether the response was read as a total, and divided by the weight.
        counts: Whether each weight is a number of identical rows.
        positive: The label that was read as 1, a tuple if several were, or None.
        order: The grades from the lowest risk to the highest, if they were given.
        where: The columns that the filters hold to one value, with that value.
        filters: Every filter, as it was typed.
        joins: A `Join` for each joined input, and last a `ClaimsTable` if there is one.
        claims: The name of the table whose lines were added up to the response, or None.
        model_from: The column whose values name the models, if one was given.
        delta_version: The version of the first Delta Lake table, if one was read.
        delta_versions: The version of each Delta Lake table, by its name.
        rows: The number of rows that were scored.
        rows_dropped: The number of rows left out for a missing value, for zero weight or as
            totals. It does not count the rows that a filter excludes.
        rows_unscored: By a model's name, how many rows were left out for its missing prediction.
        rows_without_outcome: The number of rows that have no response, and count only in the PSI.
        scored_periods: In a report with periods, the names of those that these rows come from.
        period_labels: The Stata or SPSS value label of each period that has one, by its name.
        total_weight: Σw.
        mean_obs: Σw·y / Σw.
        total_obs: Σw·y.
        events: For a response of two values, the number of rows with the higher one, or with
            `counts` their weight. Otherwise None.
        obs_counts: For a response of three to five values, a `ValueCount` for each, lowest first.
        cap: The limit on each row's w·y, or with `claims` on each claim, if one was given. Every
            figure is then of the capped y.
        rows_capped: The number of rows that the cap lowered, or with `counts` their weight.
        share_capped: The share of the uncapped Σw·y that the cap took off, if that is positive.
    """

    inputs: tuple[str, ...]
    engine: str | None = None
    table: str | None = None
    query: str | None = None
    obs: str | None
    weight: str | None
    obs_total: bool
    counts: bool
    positive: str | tuple[str, ...] | None
    order: tuple[str, ...] | None
    where: dict[str, str]
    filters: tuple[str, ...] = ()
    joins: tuple[Join, ...] = ()
    claims: str | None = None
    model_from: str | None = None
    delta_version: int | None = None
    delta_versions: dict[str, int] | None = None
    rows: int
    rows_dropped: int
    rows_unscored: dict[str, int] | None = None
    rows_without_outcome: int = 0
    scored_periods: tuple[str, ...] = ()
    period_labels: dict[str, str] | None = None
    total_weight: float | None
    mean_obs: float | None
    total_obs: float | None = None
    events: float | None = None
    obs_counts: tuple[ValueCount, ...] = ()
    cap: float | None = None
    rows_capped: float | None = None
    share_capped: float | None = None


@dataclass(frozen=True)
class Gate:
    """One pass-or-fail check of one model.

    Attributes:
        gate: Which check it is.
        model: The name of the model.
        limit: The number that `value` is compared with.
        value: The score for "min-gini", the drop for "max-drop", the lower end of the paired
            interval for "beat-baseline", the highest target that the model would pass for "target"
            and "target-gauc", the p-value for "fail-on-drop", the PSI for "max-psi", and the
            p-value after Holm's correction for "guard-segments". For "max-bias" it is the least
            tolerance that every group with a ratio would pass.
        passed: Whether the model passed.
        period: The period that was judged, for "fail-on-drop" and "max-psi".
        segment: The `by` of the segment that was judged, for "guard-segments".
    """

    gate: Literal[
        "min-gini",
        "max-drop",
        "beat-baseline",
        "guard-segments",
        "target",
        "target-gauc",
        "fail-on-drop",
        "max-psi",
        "max-bias",
    ]
    model: str
    limit: float
    value: float
    passed: bool
    period: str | None = None
    segment: dict[str, str | None] | None = field(default=None, hash=False)
