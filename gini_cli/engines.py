"""Opening the data in an engine. This imports Polars, so it is imported only once a job runs."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gini_cli.analysis.doubts import weight_doubts
from gini_cli.analysis.score import bare_score
from gini_cli.columns.names import listed_columns
from gini_cli.columns.selection import Keys
from gini_cli.database import locations
from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, switch
from gini_cli.prepare.load import load, load_plain, read_header
from gini_cli.read.inputs import Data
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.engine import LocalEngine
from gini_cli.score.protocol import Engine

if TYPE_CHECKING:
    import polars as pl


@contextlib.contextmanager
def open_engine(
    data: Data, data_options: DataOptions, workspace: Workspace, keys: Keys
) -> Iterator[Engine]:
    """The one place that chooses an engine."""
    with workspace:
        if (location := _find_database(data, data_options)) is None:
            yield LocalEngine(load(data, data_options, workspace, keys))
            return
        from gini_cli.database.load import open_database

        with open_database(location, data_options, workspace, keys) as engine:
            yield engine


def _find_database(data: Data, options: DataOptions) -> locations.Location | None:
    location = locations.find(data, options)
    if options.claims is None:
        return location
    if location or locations.find(options.claims, DataOptions(obs=None)):
        raise GiniError(
            f"{flag('--claims')} is for files.",
            f"In a database, add up each policy's claims in {flag('--query')}, and give "
            f"{switch('--obs-total')}.",
        )
    return None


def run_metric(
    frame: "pl.DataFrame", data_options: DataOptions, *, advises: bool
) -> tuple[float, list[Notice]]:
    """One model's score alone, and if it `advises`, the doubts about what its columns hold."""
    with Workspace() as workspace:
        dataset = load_plain(frame, data_options, workspace)
        if dataset is None:
            dataset = load(frame, data_options, workspace, Keys())
        engine = LocalEngine(dataset)
        gini = bare_score(engine)
        if advises and data_options.weight is not None:
            return gini, weight_doubts(engine).notices
        return gini, []


def missing_columns(
    data: Data, options: DataOptions, workspace: Workspace, lacks_response: bool, lacks_model: bool
) -> GiniError:
    """The error for a response or a model that was not named. It lists the data's columns."""
    if lacks_response and lacks_model:
        cause = "No response and no model were given."
        remedy = f"Name their columns with {flag('--obs')} and {flag('--pred')}."
    elif lacks_response:
        cause = "No response was given."
        remedy = f"Name its column with {flag('--obs')}."
    else:
        cause = "No model was given."
        remedy = f"Name a column of predictions with {flag('--pred')}."
    # Without the names, a reader may not find the header or the sheet. Its error would mislead.
    with contextlib.suppress(GiniError):
        columns = listed_columns(_read_header(data, options, workspace))
        if columns:
            remedy += f" The data has the columns {columns}."
    return GiniError(cause, remedy)


def _read_header(data: Data, options: DataOptions, workspace: Workspace) -> list[str]:
    with workspace:
        location = _find_database(data, options)
        if location is None:
            return read_header(data, options, workspace)
        from gini_cli.database import load as database

        return database.read_header(location, options, workspace)
