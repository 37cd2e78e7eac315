"""A workbook whose sheets are surveyed before they are loaded, so that none fills the memory."""

import contextlib
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import fastexcel
import polars as pl

from gini_cli.errors import GiniError
from gini_cli.read.table import Request, corrupt
from gini_cli.read.workbook import ods, xls, xlsb, xlsx
from gini_cli.read.workbook.survey import SheetSurvey

# These options keep every cell, and the sheet's own row numbers.
_ALL_ROWS: dict[str, Any] = {"header_row": None, "skip_rows": 0}
# What fastexcel says when it is asked to load a sheet that is a chart.
_CHART_ERROR = re.compile("not a worksheet|chart|fill whole buffer", re.IGNORECASE)
_ENCRYPTED_STREAM = "EncryptedPackage".encode("utf-16-le")
_SIGNS_OF_DAMAGE = (
    fastexcel.FastExcelError,
    pl.exceptions.PanicException,
    pl.exceptions.InvalidOperationError,
    ElementTree.ParseError,
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    LookupError,
    UnicodeError,
)
# fastexcel loads every sheet of these as it opens the file.
_SURVEYS_OF_ALL_SHEETS = {"xls": xls.survey_sheets, "ods": ods.survey_sheets}
_SURVEYS_OF_ONE_SHEET = {"xlsx": xlsx.survey_sheet, "xlsb": xlsb.survey_sheet}


class SheetCells(NamedTuple):
    """A sheet's cells, from its first row on."""

    name: str
    is_visible: bool
    texts: pl.DataFrame  # every cell as text, in which a number has only nine decimals
    sheet_columns: list[int]  # where each column of `texts` is in the sheet, from 0
    load_as: Callable[[list[int], str], pl.DataFrame]  # reads some columns again, as another type
    survey: SheetSurvey


class Workbook:
    """One file. `kind` is xlsx, xlsb, xls or ods."""

    def __init__(self, path: Path, kind: str, label: str, request: Request) -> None:
        self.label = label
        #: Whether a part of a sheet can be loaded without the rest.
        self.can_load_part = kind == "xlsx"
        self._path = path
        self._kind = kind
        self._request = request
        self._surveys: dict[str, SheetSurvey] = {}
        with self._reading():
            surveys = {}
            if kind in _SURVEYS_OF_ALL_SHEETS:
                surveys = _SURVEYS_OF_ALL_SHEETS[kind](path)
            for name, survey in surveys.items():
                survey.check_extent(name, label)
            # fastexcel tells the format of a path by its suffix, and of bytes by their content.
            self._reader = fastexcel.read_excel(
                path if path.suffix == f".{kind}" else path.read_bytes()
            )
        self.sheet_names: list[str] = self._reader.sheet_names
        # The order is the same, while an old file's names may have been decoded differently.
        self._surveys = dict(zip(self.sheet_names, surveys.values(), strict=False))

    def survey(self, name: str) -> SheetSurvey:
        if name not in self._surveys and self._kind in _SURVEYS_OF_ONE_SHEET:
            with self._reading():
                self._surveys[name] = _SURVEYS_OF_ONE_SHEET[self._kind](self._path, name)
        return self._surveys.get(name, SheetSurvey())

    def first_rows(self, names: list[str], rows: int) -> "Workbook":
        """Returns a workbook with only the top of these sheets. It needs `can_load_part`."""
        return self._copy(
            names, lambda blocks: xlsx.with_known_errors(xlsx.first_rows(blocks, rows))
        )

    def first_columns(self, name: str, columns: int) -> "Workbook":
        """Returns a workbook with only the left of this sheet. It needs `can_load_part`."""
        return self._copy([name], lambda blocks: xlsx.first_columns(blocks, columns))

    def load(self, name: str) -> SheetCells | None:
        """Returns a sheet with every cell as text, or None if it is empty or a chart."""
        survey = self.survey(name)
        survey.check_extent(name, self.label)
        reader = self._reader
        if survey.has_new_errors:
            reader = self._copy([name], xlsx.with_known_errors)._reader
        with self._reading():
            try:
                sheet = reader.load_sheet(name, dtypes="string", **_ALL_ROWS)
            except fastexcel.CalamineError as error:
                if survey.values or not _CHART_ERROR.search(str(error)):
                    raise
                return None
            if not sheet.width:
                return None
            texts = pl.DataFrame(sheet)
        sheet_columns = [column.absolute_index for column in sheet.available_columns()]

        def load_as(positions: list[int], dtype: Any) -> pl.DataFrame:
            chosen = {sheet_columns[position] for position in positions}
            loaded = reader.load_sheet(
                name,
                use_columns=lambda column: column.absolute_index in chosen,
                dtypes=dtype,
                **_ALL_ROWS,
            )
            return pl.DataFrame(loaded)

        return SheetCells(name, sheet.visible == "visible", texts, sheet_columns, load_as, survey)

    def _copy(self, names: list[str], edit: xlsx.SheetEdit) -> "Workbook":
        target = self._request.workspace.new_file()
        with self._reading():
            xlsx.write_copy(self._path, target, dict.fromkeys(names, edit))
        return Workbook(target, self._kind, self.label, self._request)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """Turns the complaints about a damaged or encrypted workbook into a plain error."""
        try:
            yield
        except _SIGNS_OF_DAMAGE as error:
            if "password" in str(error).lower() or _ENCRYPTED_STREAM in self._path.read_bytes():
                raise GiniError(
                    f"{self.label} is encrypted.", "Open it and save a copy with no password."
                ) from None
            raise corrupt(self.label, error) from None
