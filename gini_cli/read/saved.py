"""Reading a result that `gini score --json` saved."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gini_cli.errors import GiniError, first_line
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag, worded
from gini_cli.read.sources import legible
from gini_cli.results.saved import Estimate, Granularity, SavedModel, SavedScore, SavedSegment
from gini_cli.version import FORMAT_VERSION

_MOST_BYTES = 2**30
_SETTINGS = ("obs", "weight", "obs_total", "counts", "cap", "positive", "order", "cluster")
_MODEL_SETTINGS = ("reversed", "pred_total")
_ERROR_KEYS = ("se", "se_jackknife", "degrees_of_freedom", "leverage")
_SIZE_KEYS = ("rows", "total_weight", "lorenz_area")
# Drift looks at the ranking itself, where a model that has collapsed must fail and not stop. And
# it has no use for the level or the baseline.
_MERE_NOTES = (Code.REVERSED, Code.CONSTANT, Code.LABELS_AS_AMOUNTS, Code.BASELINE_ORDER)


def read_saved(path: str) -> SavedScore:
    """Reads a saved result from a file, or from standard input if the path is a dash."""
    try:
        if path == "-":
            content = sys.stdin.buffer.read(_MOST_BYTES)
        else:
            with Path(path).open("rb") as file:
                content = file.read(_MOST_BYTES)
    except OSError as error:
        cause = f"{legible(path)}: cannot read it ({error.strerror})."
        raise GiniError(cause, "Check the path.") from None
    return from_document(content, path)


def from_document(content: str | bytes, path: str) -> SavedScore:
    """Parses the JSON of a saved score or report. `path` names it in messages."""
    try:
        # Given bytes, the parser detects UTF-16 and byte-order marks by itself.
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise _not_a_result(path, f"it is not JSON: {first_line(error)}") from None
    _check_format_version(document, path)
    if isinstance(document.get("score"), dict):  # a report holds its score under this key
        document = document["score"]
    entries = document.get("models")
    if not isinstance(entries, list) or not entries or "baseline" not in document:
        raise _not_a_result(path, "it has no scores")
    if document.get("fold") is not None:
        raise GiniError(
            f"{path} holds the mean over cross-validation folds, and a drop is tested between the "
            "scores of one fitted model on two samples.",
            f"Score it again without {flag('--fold')}.",
        )
    settings = {key: document.get(key) for key in _SETTINGS}
    if isinstance(settings["positive"], list):  # the order of the labels means nothing
        settings["positive"] = sorted(settings["positive"], key=str)
    unscored = document.get("rows_unscored", {})
    try:
        return SavedScore(
            path,
            settings,
            _filters(document),
            _models(document, document),
            _segments(document),
            _notices(document),
            rows=sum(document.get(key) or 0 for key in ("rows", "rows_dropped")),
            rows_unscored={name: int(rows) for name, rows in unscored.items()},
            allowed=tuple(map(str, document.get("allowed", ()))),
        )
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise _not_a_result(
            path, "a model, a segment or a warning is incomplete or invalid"
        ) from None


def _check_format_version(document: Any, path: str) -> None:
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise _not_a_result(path, "it has no format_version")
    if version > FORMAT_VERSION:
        raise GiniError(
            f"{path} has format_version {version}, and this gini reads up to {FORMAT_VERSION}.",
            "Upgrade gini.",
        )


def _filters(document: Any) -> tuple[str, ...]:
    """Returns the conditions on the rows. An older result has only equalities, under `where`."""
    equalities = [f"{name}={value}" for name, value in document.get("where", {}).items()]
    return tuple(map(str, document.get("filters", equalities)))


def _segments(document: Any) -> tuple[SavedSegment, ...]:
    segments = []
    for entry in document.get("segments", ()):
        keys = entry["by"]
        if not all(isinstance(value, str | None) for value in keys.values()):
            raise ValueError(keys)
        labels = entry.get("by_labels", {})
        if not all(name in keys and isinstance(label, str) for name, label in labels.items()):
            raise ValueError(labels)
        models = _models(entry, document)
        segments.append(SavedSegment(dict(keys), models, labels or None))
    return tuple(segments)


def _models(scope: Any, document: Any) -> dict[str, SavedModel]:
    """Returns the models that have a score in `scope`, which is a segment or the document."""
    models = {}
    for entry in scope["models"]:
        if scope is not document and entry["gini"] is None:
            continue
        if not _is_model(entry) or entry["name"] in models:
            raise ValueError(entry)
        rows, total_weight, lorenz_area = _amounts(scope, _SIZE_KEYS).values()
        granularity = Granularity.of(
            rows,
            total_weight,
            lorenz_area,
            is_two_valued=entry.get("auc") is not None,
            counts=bool(document.get("counts")),
        )
        estimate = Estimate(
            gini=entry["gini"],
            interval=(entry.get("ci_low"), entry.get("ci_high")),
            granularity=granularity,
            **_amounts(entry, _ERROR_KEYS),
        )
        settings = {key: entry.get(key) for key in _MODEL_SETTINGS}
        models[entry["name"]] = SavedModel(estimate, settings, entry.get("distinct") == 1)
    return models


def _is_model(entry: object) -> bool:
    if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
        return False
    return _is_number_between(entry.get("gini"), -1, 1) and entry.get("degrees_of_freedom") != 0


def _amounts(entry: Any, keys: Sequence[str]) -> dict[str, Any]:
    """Returns the values of keys that may be absent, but otherwise hold a number from 0 up."""
    amounts = {key: entry.get(key) for key in keys}
    for amount in amounts.values():
        if amount is not None and not _is_number_between(amount, 0, sys.float_info.max):
            raise ValueError(amount)
    return amounts


def _is_number_between(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and low <= value <= high


def _notices(document: Any) -> tuple[Notice, ...]:
    """Returns the saved warnings.

    The first release saved no codes, and others may have codes that this one lacks. Such a warning
    gets the code `saved-warning`.
    """
    # A release that lists what was waived stops at a doubt, so all that it saved are notes.
    are_notes = "allowed" in document
    known_codes = {code.value: code for code in Code}
    saved_codes = dict(enumerate(document.get("warning_codes", ())))
    notices = []
    for index, text in enumerate(document.get("warnings", ())):
        code = known_codes.get(saved_codes.get(index, ""), Code.SAVED_WARNING)
        effect = code.effect
        if code in _MERE_NOTES:
            effect = Effect.NOTE
        elif are_notes and effect is Effect.STOP:
            effect = Effect.STRICT
        notices.append(Notice(code, str(text), effect))
    return tuple(notices)


def _not_a_result(path: str, reason: str) -> GiniError:
    return GiniError(
        f"{path} is not a saved result ({reason}).",
        worded(
            "Save one with gini score --ci --json.",
            python="Save one with gini_cli.score(..., ci=True).to_json().",
        ),
    )
