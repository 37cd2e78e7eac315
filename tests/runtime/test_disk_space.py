"""The note `disk-space`."""

import types

from gini_cli.runtime import memory

GB = 10**9


def test_both_sides_of_the_note(monkeypatch):
    def check(free):
        monkeypatch.setattr("shutil.disk_usage", lambda _: types.SimpleNamespace(free=free))
        return memory.check_disk(2 * GB, GB, "/spill")

    assert check(free=220 * GB) == []
    [notice] = check(free=220 * GB - 1)
    assert notice.code == "disk-space"
    assert all(figure in notice.text for figure in ("220,000 MB", "/spill", "219,999 MB"))
