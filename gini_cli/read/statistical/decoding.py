"""The header and the stored values of a SAS, Stata or SPSS file, through pyreadstat."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import pyreadstat

from gini_cli.read.encoding import from_western
from gini_cli.read.table import corrupt
from gini_cli.runtime import failures

_TYPES = {
    "string": pl.String(),
    "int8": pl.Int8(),
    "int16": pl.Int16(),
    "int32": pl.Int32(),
    "float": pl.Float32(),
    "double": pl.Float64(),
}
_BYTES_AS_LETTERS = "ISO-8859-1"  # every byte is a letter, so the bytes can be had back
_RENAMING = re.compile(r"column '(?P<stored>.*)' is duplicated, renamed to '(?P<new>.*)'")
# What a value takes as a Python object in a list and then in a frame, besides a text's letters.
_NUMBER_BYTES = 50
_TEXT_BYTES = 100


class Variable(NamedTuple):
    name: str
    dtype: pl.DataType
    display_format: str
    stored_bytes: int
    value_labels: dict[str, str]  # by the code


class _UndecodableTextError(Exception):
    """Some text is not in the encoding that the file states or that its format implies."""


class StatisticalFile:
    """Reads one file. `function` names pyreadstat's reader for its format.

    `encoding` is the user's, and applies to any text that is not in the file's own encoding.
    """

    def __init__(self, path: Path, function: str, label: str, encoding: str | None) -> None:
        self._path = path
        self._function = getattr(pyreadstat, function)
        self._label = label
        self._user_encoding = encoding
        self._own_encoding = "utf-8"
        self._decodes_text_itself = False
        # The library renames a column whose name is taken, as happens when xpt cuts names short.
        self._stored_names: dict[str, str] = {}
        #: The letters that were taken from a code page by guess.
        self.guessed_letters: set[str] = set()
        try:
            _, self._header = self._call(metadataonly=True)
            self._own_encoding = self._header.file_encoding or self._own_encoding
        except _UndecodableTextError:
            self._take_over_decoding()
        self.variables = [self._variable(name) for name in self._header.column_names]

    def batches(self, positions: Sequence[int], most_bytes: int) -> Iterator[pl.DataFrame]:
        """Yields all the rows of some columns, in at least one batch.

        The library makes a Python object of every value, and `most_bytes` limits their memory.
        The batches are as large as that allows, since the library skips to each from the start.
        """
        row_bytes = 0
        for position in positions:
            variable = self.variables[position]
            if variable.dtype == pl.String:
                row_bytes += _TEXT_BYTES + 2 * variable.stored_bytes
            else:
                row_bytes += _NUMBER_BYTES
        batch_rows = max(1, most_bytes // row_bytes)
        start = 0
        while True:
            batch = self.rows(positions, start, batch_rows)
            yield batch
            start += batch.height
            if batch.height < batch_rows or start == self._header.number_rows:
                return

    def rows(self, positions: Sequence[int], start: int, most: int) -> pl.DataFrame:
        """Returns some rows of some columns. Each column is named by its position."""
        names = [self._header.column_names[position] for position in positions]
        stored_names = [self._stored_names.get(name, name) for name in names]
        try:
            values, _ = self._call(usecols=stored_names, row_offset=start, row_limit=most)
        except _UndecodableTextError:
            self._take_over_decoding()
            return self.rows(positions, start, most)
        columns = []
        for position, name in zip(positions, names, strict=True):
            column = pl.Series(str(position), values[name], self.variables[position].dtype)
            if self._decodes_text_itself and column.dtype == pl.String:
                texts = {text: self._decoded(text) for text in column.drop_nulls().unique()}
                column = column.replace(texts)
            columns.append(column)
        return pl.DataFrame(columns)

    def _variable(self, name: str) -> Variable:
        header = self._header
        dtype = _TYPES[header.readstat_variable_types[name]]
        labels = {}
        for code, label in header.variable_value_labels.get(name, {}).items():
            if dtype == pl.String:
                labels[self._decoded(str(code)).strip()] = self._decoded(label).strip()
            elif not isinstance(code, str):  # text would be a special missing value, such as .a
                labels[str(code).removesuffix(".0")] = self._decoded(label).strip()
        return Variable(
            name=self._decoded(self._stored_names.get(name, name)),
            dtype=dtype,
            display_format=header.original_variable_types[name] or "",
            stored_bytes=header.variable_storage_width[name],
            value_labels=labels,
        )

    def _take_over_decoding(self) -> None:
        """From now on the library passes text on byte for byte, where it would refuse the file."""
        self._decodes_text_itself = True
        _, self._header = self._call(metadataonly=True)

    def _decoded(self, text: str) -> str:
        if not self._decodes_text_itself:
            return text
        stored = text.encode(_BYTES_AS_LETTERS)
        for encoding in filter(None, (self._own_encoding, self._user_encoding)):
            try:
                return stored.decode(encoding)
            except (UnicodeError, LookupError):
                continue
        return from_western(stored, self.guessed_letters).decode()

    def _call(self, **arguments: Any) -> tuple[dict[str, list[Any]], Any]:
        """Returns the library's columns and header, and turns its complaints into a GiniError."""
        if self._decodes_text_itself:
            arguments["encoding"] = _BYTES_AS_LETTERS
        try:
            # Given a path, the library would make a system call for every row.
            with self._path.open("rb") as file, warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                values, header = self._function(
                    file, output_format="dict", disable_datetime_conversion=True, **arguments
                )
        except (
            pyreadstat.ReadstatError,
            pyreadstat.PyreadstatError,
            ValueError,
            OverflowError,
            OSError,
        ) as error:
            if failures.is_shortage(error):
                raise
            is_about_text = isinstance(error, UnicodeError) or _is_about_text(str(error))
            if is_about_text and not self._decodes_text_itself:
                raise _UndecodableTextError from None
            raise corrupt(self._label, error) from None
        for warning in caught:
            renaming = _RENAMING.fullmatch(str(warning.message))
            if renaming:
                self._stored_names[renaming["new"]] = renaming["stored"]
        return values, header


def _is_about_text(complaint: str) -> bool:
    return "convert string" in complaint or "character set" in complaint
