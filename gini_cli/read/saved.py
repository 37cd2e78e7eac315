"""Reading a result that `gini score --json` saved, in this release or in any earlier one.

Only this file knows what the earlier releases wrote. `_migrated` brings their JSON to today's form.
"""

import json
import math
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from gini_cli.addresses import with_home
from gini_cli.errors import GiniError, first_line
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag, worded
from gini_cli.read.sources import legible
from gini_cli.results.monitoring import SavedModel, SavedScore, SavedSegment, estimate_of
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
            with Path(with_home(path)).open("rb") as file:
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
    if isinstance(document.get("left_out"), dict) and "score" in document["left_out"]:
        raise GiniError(
            f"{path} is a report with no Gini score, since its response is 0 in every row.",
            "Compare two periods that have defaults or claims.",
        )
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
    settings["claims"] = document.get("claims") is not None  # each period may have its own file
    if isinstance(settings["positive"], list):  # the order of the labels means nothing
        settings["positive"] = sorted(settings["positive"], key=str)
    try:
        document = _migrated(document)
        unscored = document.get("rows_unscored", {})
        return SavedScore(
            path,
            settings,
            tuple(map(str, document["filters"])),
            _models(document, document),
            tuple(_segment(entry, document) for entry in document.get("segments", ())),
            _notices(document),
            rows=sum(document.get(key) or 0 for key in ("rows", "rows_dropped")),
            rows_unscored={name: int(rows) for name, rows in unscored.items()},
            allowed=tuple(map(str, document["allowed"])),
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


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """Adds the keys that an earlier release did not write.

    The figures of the jackknife came with 0.3.0, and cannot be made up for. Drift notes their lack.
    """
    equalities = [f"{name}={value}" for name, value in document.get("where", {}).items()]
    missing = {
        "filters": equalities,  # at first there was no other kind
        "warning_codes": [],  # 0.1.0 had none
        "allowed": [],
        # Up to 0.3.0 a doubt was saved as a warning. Now it stops the run, or is listed as allowed.
        "may_hold_doubts": "allowed" not in document,
    }
    return missing | document


def _segment(entry: Any, document: Any) -> SavedSegment:
    keys, labels = entry["by"], entry.get("by_labels", {})
    if not all(isinstance(value, str | None) for value in keys.values()):
        raise ValueError(keys)
    if not all(name in keys and isinstance(label, str) for name, label in labels.items()):
        raise ValueError(labels)
    return SavedSegment(dict(keys), _models(entry, document), labels or None)


def _models(scope: Any, document: Any) -> dict[str, SavedModel]:
    """Returns the models that have a score in `scope`, which is a segment or the document."""
    models = {}
    for entry in scope["models"]:
        if scope is not document and entry["gini"] is None:
            continue
        score, rows = _checked(entry, _ERROR_KEYS), _checked(scope, _SIZE_KEYS)
        name, gini, leverage = score["name"], score["gini"], score["leverage"]
        if not isinstance(name, str) or name in models or not _is_number_between(gini, -1, 1):
            raise ValueError(entry)
        estimate = estimate_of(score, rows, counts=bool(document.get("counts")))
        if estimate is None or score["degrees_of_freedom"] == 0:
            raise ValueError(entry)
        # Before 0.3.0 there is no leverage, and only the model's own error to go by.
        deviation = (score["se"] or 0.0) if leverage is None else math.sqrt(leverage / 3)
        settings = {key: score[key] for key in _MODEL_SETTINGS}
        models[name] = SavedModel(estimate, settings, score["distinct"] == 1, deviation)
    return models


def _checked(entry: Any, amounts: tuple[str, ...]) -> dict[str, Any]:
    """Returns the keys with None for any that is left out. The `amounts` must be from 0 up."""
    for amount in map(entry.get, amounts):
        if amount is not None and not _is_number_between(amount, 0, sys.float_info.max):
            raise ValueError(amount)
    return defaultdict(lambda: None, entry)


def _is_number_between(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and low <= value <= high


def _notices(document: Any) -> tuple[Notice, ...]:
    """Returns the saved warnings. One whose code is missing or unknown gets `saved-warning`."""
    known_codes = {code.value: code for code in Code}
    saved_codes = dict(enumerate(document["warning_codes"]))
    notices = []
    for index, text in enumerate(document.get("warnings", ())):
        code = known_codes.get(saved_codes.get(index, ""), Code.SAVED_WARNING)
        effect = code.effect
        if code in _MERE_NOTES:
            effect = Effect.NOTE
        elif effect is Effect.STOP and not document["may_hold_doubts"]:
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
