import os

import pytest

from gini_cli.runtime import machine, memory

_QUOTA, _PERIOD = (f"sys/fs/cgroup/cpu/cpu.cfs_{name}_us" for name in ("quota", "period"))


def fake_root(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.mark.parametrize(
    "files",
    [
        {"sys/fs/cgroup/memory.max": "800000000\n"},
        {"sys/fs/cgroup/memory/memory.limit_in_bytes": "800000000\n"},
        {
            "proc/self/cgroup": "0::/jobs/one\n",
            "sys/fs/cgroup/jobs/one/memory.max": "max\n",
            "sys/fs/cgroup/jobs/memory.max": "800000000\n",
        },
    ],
)
def test_the_default_follows_a_container(tmp_path, files):
    assert memory.default_cap(fake_root(tmp_path, files)) == 600_000_000


def test_a_folder_in_memory_is_noticed(tmp_path):
    root = fake_root(tmp_path, {"proc/mounts": "tmpfs /tmp tmpfs rw 0 0\n/dev/a /var ext4 rw 0 0"})
    assert machine.is_in_memory("/tmp", root)
    assert not machine.is_in_memory("/var", root)


@pytest.mark.parametrize(
    ("files", "processors"),
    [
        ({}, 48),
        ({"sys/fs/cgroup/cpu.max": "max 100000\n"}, 48),
        ({"sys/fs/cgroup/cpu.max": "250000 100000\n"}, 3),
        ({"proc/self/cgroup": "0::/pod/one\n", "sys/fs/cgroup/pod/cpu.max": "50000 100000\n"}, 1),
        ({_QUOTA: "400000\n", _PERIOD: "100000\n"}, 4),
        ({_QUOTA: "-1\n", _PERIOD: "100000\n"}, 48),
    ],
)
def test_processors_follow_a_container(tmp_path, monkeypatch, files, processors):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(48))
    assert machine.processors(fake_root(tmp_path, files)) == processors


def test_polars_gets_that_many_threads_unless_the_user_chose(monkeypatch):
    monkeypatch.setattr(machine, "processors", lambda: 3)
    monkeypatch.delenv("POLARS_MAX_THREADS", raising=False)
    assert memory.process_settings(10**11, "")["POLARS_MAX_THREADS"] == "3"
    monkeypatch.setenv("POLARS_MAX_THREADS", "64")
    assert memory.process_settings(10**11, "")["POLARS_MAX_THREADS"] == "64"
    assert memory.process_settings(10**9, "")["POLARS_MAX_THREADS"] == "5"
