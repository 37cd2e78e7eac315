"""Reading a result that `gini score --json` saved."""

import json
import sys
from pathlib import Path
from typing import Any

from gini_cli.errors import GiniError, first_line
from gini_cli.notices import Code, Notice
from gini_cli.results.monitoring import SavedModel, SavedScore, SavedSegment
from gini_cli.version import FORMAT_VERSION

_LARGEST_FILE = 2**30
_SETTINGS = ("obs", "weight", "obs_total", "counts", "positive", "order", "cluster")
_MODEL_SETTINGS = ("reversed", "pred_total")


def read_saved(path: str) -> SavedScore:
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as file:
            return from_document(file.read(_LARGEST_FILE), path)
    except OSError as error:
        raise GiniError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None


def from_document(content: str | bytes, path: str) -> SavedScore:
    try:
        # Given bytes, the parser detects UTF-16 and byte-order marks by itself.
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise _not_a_result(path, f"it is not JSON: {first_line(error)}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise _not_a_result(path, "it has no format_version")
    if version > FORMAT_VERSION:
        raise GiniError(
            f"{path} has format_version {version}, and this gini reads up to {FORMAT_VERSION}. "
            "Upgrade gini."
        )
    if isinstance(document.get("score"), dict):  # a report
        document = document["score"]
    entries = document.get("models")
    if not isinstance(entries, list) or not entries or "baseline" not in document:
        raise _not_a_result(path, "it has no scores")
    try:
        segments = tuple(
            SavedSegment(_texts(each["by"]), _models(each["models"], may_lack_score=True))
            for each in document.get("segments", ())
        )
        settings = {key: document.get(key) for key in _SETTINGS}
        equalities = (f"{name}={value}" for name, value in document.get("where", {}).items())
        filters = tuple(map(str, document.get("filters", equalities)))
        return SavedScore(path, settings, filters, _models(entries), segments, _notices(document))
    except (AttributeError, KeyError, TypeError, ValueError):
        raise _not_a_result(
            path, "a model, a segment or a warning is incomplete or invalid"
        ) from None


def _models(entries: Any, *, may_lack_score: bool = False) -> dict[str, SavedModel]:
    models = {}
    for entry in entries:
        if may_lack_score and entry["gini"] is None:
            continue
        if not _is_model(entry) or entry["name"] in models:
            raise ValueError(entry)
        is_judgeable = (entry.get("ci_low"), entry.get("ci_high")) != (-1, 1)
        settings = {key: entry.get(key) for key in _MODEL_SETTINGS}
        models[entry["name"]] = SavedModel(entry["gini"], entry.get("se"), is_judgeable, settings)
    return models


def _texts(keys: Any) -> dict[str, str | None]:
    if not all(isinstance(value, str | None) for value in keys.values()):
        raise ValueError(keys)
    return dict(keys)


def _notices(document: Any) -> tuple[Notice, ...]:
    """The first release saved no codes, and a later one may have more than this one."""
    known = {code.value: code for code in Code}
    codes = dict(enumerate(document.get("warning_codes", ())))
    return tuple(
        Notice(known.get(codes.get(index, ""), Code.SAVED_WARNING), str(text))
        for index, text in enumerate(document.get("warnings", ()))
    )


def _is_model(entry: object) -> bool:
    def within(value: Any, low: float, high: float) -> bool:
        return type(value) in (int, float) and low <= value <= high

    return (
        isinstance(entry, dict)
        and isinstance(entry.get("name"), str)
        and within(entry.get("gini"), -1, 1)
        and (entry.get("se") is None or within(entry["se"], 0, sys.float_info.max))
    )


def _not_a_result(path: str, reason: str) -> GiniError:
    return GiniError(
        f"{path} is not a saved result ({reason}). Save one with gini score --ci --json."
    )
