"""Temporary folders."""

import os
import shutil
import tempfile

from gini_cli.runtime import machine

_DISK_TMP = "/var/tmp"  # spilling to a /tmp that is held in memory would save none
_REMOVAL_ATTEMPTS = 20
_folders: set[str] = set()


def temporary_root() -> str:
    """The folder that the user chose for temporary files, or else one that is on a disk."""
    is_chosen = tempfile.tempdir not in (None, "/tmp") or os.environ.get("TMPDIR")
    if not is_chosen and machine.is_in_memory("/tmp") and os.access(_DISK_TMP, os.W_OK):
        return _DISK_TMP
    try:
        return tempfile.gettempdir()
    except OSError:  # no folder can be written to
        return os.environ.get("TMPDIR", os.curdir)


def new_name() -> str:
    """The path for a new temporary folder, which the caller then makes.

    `tempfile.mkdtemp` would hang on Windows in a folder that cannot be written to: it takes each
    refusal to mean that the name is in use, and tries two billion others.
    """
    folder = os.path.join(temporary_root(), f"gini-{os.urandom(8).hex()}")
    _folders.add(folder)
    return folder


def remove(folder: str) -> None:
    # After Ctrl-C, Polars' threads may still be adding files.
    for _ in range(_REMOVAL_ATTEMPTS):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            break
    _folders.discard(folder)


def remove_all() -> None:
    """For a process that must end without unwinding."""
    for folder in list(_folders):
        remove(folder)
