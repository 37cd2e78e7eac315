"""Which input each column is read from: DATA or a joined file."""

from collections.abc import Sequence

from gini_cli.columns import names
from gini_cli.columns.selection import MODEL, Selection
from gini_cli.errors import GiniError, flag_with_text, quoted
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.prepare.scanning import has_column
from gini_cli.read.inputs import Input


def columns_by_input(
    inputs: Sequence[Input], selection: Selection, options: DataOptions
) -> list[dict[str, str]]:
    """Returns, for each input, the names of the columns to read from it by their aliases.

    A column that several inputs have is read from all of them, so that they can be compared.
    """
    if len(inputs) == 1:
        return [selection.columns]
    columns: list[dict[str, str]] = [{} for _ in inputs]
    key_names = [selection.keys[alias] for alias in selection.on if alias != selection.position]
    for alias, name in selection.columns.items():
        if alias in selection.on or names.matching(name, key_names):
            columns[0][alias] = name
            continue
        name_by_input = _inputs_with_column(inputs, name)
        if alias == MODEL and 0 not in name_by_input:
            raise _long_table_is_joined(name)
        for input_number, own_name in name_by_input.items():
            columns[input_number][alias] = own_name
    _add_join_keys(inputs[1:], columns[1:], selection, options)
    return columns


def _inputs_with_column(inputs: Sequence[Input], name: str) -> dict[int, str]:
    """Returns the column's name in each input that has it. labels.csv:y is y in that file."""
    found = {}
    for input_number, source in enumerate(inputs):
        if has_column(source.header, name):
            found[input_number] = name
    if found:
        return found
    all_names = []
    for input_number, source in enumerate(inputs):
        all_names += source.header
        for file_name in source.names:
            if name.startswith(f"{file_name}:"):
                found[input_number] = name.removeprefix(f"{file_name}:")
    if not found:
        label = " with ".join(source.label for source in inputs)
        raise names.unknown_column(name, all_names, label)
    return found


def _add_join_keys(
    files: Sequence[Input],
    columns_by_file: Sequence[dict[str, str]],
    selection: Selection,
    options: DataOptions,
) -> None:
    """Adds to each joined file's columns those keys of --on that it has."""
    for alias, name_in_file in selection.on.items():
        if alias == selection.position:
            continue
        name_in_data = selection.keys[alias]
        for file, columns in zip(files, columns_by_file, strict=True):
            if has_column(file.header, name_in_file):
                columns[alias] = name_in_file
            elif has_column(file.header, name_in_data):
                columns[alias] = name_in_data
        is_in_a_file = any(alias in columns for columns in columns_by_file)
        # A long table may have a key only to tell its own cases apart.
        if not is_in_a_file and options.model_from is None:
            raise names.unknown_column(name_in_file, files[0].header, files[0].label)
    for file, columns in zip(files, columns_by_file, strict=True):
        if selection.position is None and columns.keys().isdisjoint(selection.on):
            first_key = selection.keys[next(iter(selection.on))]
            raise GiniError(
                f"{file.label} has none of the keys of {flag('--on')}.",
                "If its key has another name, give "
                + flag_with_text("--on", f"{first_key}=NAME")
                + ".",
            )


def _long_table_is_joined(name: str) -> GiniError:
    return GiniError(
        worded(
            f"--model-from {quoted(name)} is in a joined file.",
            python=f"The column {quoted(name)} of `model_from` is in a joined table.",
        ),
        worded(
            "Give the long table as DATA, and the labels with --join.",
            python="Pass the long table as the data, and the labels in `join`.",
        ),
    )
