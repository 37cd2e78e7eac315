"""Temporary folders."""

import os
import shutil
import tempfile

from gini_cli.runtime import machine

_DISK_TMP = "/var/tmp"  # spilling to a /tmp that is held in memory would save none
_folders: set[str] = set()


def temporary_root() -> str:
    is_chosen = tempfile.tempdir not in (None, "/tmp") or os.environ.get("TMPDIR")
    if not is_chosen and machine.is_in_memory("/tmp") and os.access(_DISK_TMP, os.W_OK):
        return _DISK_TMP
    try:
        return tempfile.gettempdir()
    except OSError:  # no folder can be written to
        return os.environ.get("TMPDIR", os.curdir)


def new_name() -> str:
    """For a temporary folder that does not exist yet.

    The caller tries it once. On Windows, `tempfile` takes a refusal for a name that is in use, and
    tries two billion others.
    """
    folder = os.path.join(temporary_root(), f"gini-{os.urandom(8).hex()}")
    _folders.add(folder)
    return folder


def remove(folder: str) -> None:
    # After Ctrl-C, Polars' threads may still be adding files.
    for _ in range(20):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            break
    _folders.discard(folder)


def remove_all() -> None:
    """For a process that must end without unwinding."""
    for folder in list(_folders):
        remove(folder)
