"""A report's last section: what it was made from, and how to make it again."""

import hashlib
from collections.abc import Sequence

from gini_cli.output.document import Block, Grid, Heading, Text
from gini_cli.output.views.common import cap_in_words
from gini_cli.output.wording import Verbatim, count
from gini_cli.results.report import InputFile, ReportResult
from gini_cli.version import __version__

_METHOD = "Alexej Brauer and Mario V. Wüthrich, Gini Score under Ties and Case Weights"
_MOST_FILES_ON_PAGE = 20
_FILES_HEADER = ("File", "Bytes", "SHA-256")


def provenance_blocks(result: ReportResult) -> list[Block]:
    blocks: list[Block] = [Grid(["What", "Used"], _facts(result), (0, 1), is_list=True)]
    if not result.files:
        return blocks
    are_many = len(result.files) > _MOST_FILES_ON_PAGE
    blocks.append(Heading("Local files"))
    if are_many:
        blocks.append(_files_table([_all_in_one(result.files)]))
        explanation = (
            "That is the SHA-256 of the files' own checksums, sorted and each on a line. "
            "The workbook, the Markdown and the JSON have each file's."
        )
        blocks.append(Text(explanation, is_note=True))
    blocks.append(_files_table(result.files, is_detail=are_many))
    return blocks


def _facts(result: ReportResult) -> list[list[str]]:
    score = result.score
    inputs = list(score.inputs)
    for join in score.joins:
        inputs.append(join.input)
    if len(inputs) > _MOST_FILES_ON_PAGE:  # the command has them all
        inputs = [inputs[0], f"and {len(inputs) - 1:,} more"]
    delta_tables = []
    for name, version in (score.delta_versions or {}).items():
        delta_tables.append(f"{name} in version {version}")
    independent = f"clusters of {score.cluster}" if score.cluster else "rows"
    unnamed_input = "A connection" if score.table or score.query else "A frame"
    facts = {
        "Inputs": ", ".join(inputs) or unnamed_input,
        "Database": score.engine,
        "Table": score.table,
        "Query": score.query,
        "Delta Lake": ", ".join(delta_tables),
        "Rows chosen by": ", ".join(score.filters),
        "Rows used": count(score.rows),
        "Rows left out": count(score.rows_dropped) if score.rows_dropped else None,
        "Cap on a row": None if score.cap is None else cap_in_words(score),
        "Command": Verbatim(result.command),
        "Version": f"gini {__version__}",
        "Method": _METHOD,
        "Assumptions": f"Predictions were made out of sample, and {independent} are independent.",
    }
    return [[name, text] for name, text in facts.items() if text]


def _files_table(files: Sequence[InputFile], *, is_detail: bool = False) -> Grid:
    rows = [[file.path, count(file.size), Verbatim(file.sha256)] for file in files]
    return Grid(_FILES_HEADER, rows, text_columns=(0, 2), is_detail=is_detail, is_list=True)


def _all_in_one(files: Sequence[InputFile]) -> InputFile:
    """Its checksum is what `sha256sum FILES | cut -c 1-64 | sort | sha256sum` prints."""
    lines = "".join(sorted(f"{file.sha256}\n" for file in files))
    digest = hashlib.sha256(lines.encode()).hexdigest()
    return InputFile(f"All {len(files):,} files", sum(file.size for file in files), digest)
