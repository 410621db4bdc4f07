"""A container's CPU quota limits the cores, on a made-up machine that has sixteen."""

import os

import pytest

from eqmbayes.studies import run, running
from eqmbayes.support import cores


@pytest.fixture
def machine(tmp_path, monkeypatch):
    monkeypatch.delenv("EQMBAYES_CORES", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(cores, "_SYSTEM_ROOT", tmp_path)

    def make(membership, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (files | {"proc/self/cgroup": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    return make


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": str(quota), f"{folder}/cpu.cfs_period_us": "1000"}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "2500 1000"}, 3),
        ("0::/", {"cpu.max": "100 1000"}, 1),
        ("0::/", {"cpu.max": "99000 1000"}, 16),
        ("0::/", {"cpu.max": "max 1000"}, 16),
        ("0::/pod/job", {"pod/cpu.max": "2000 1000", "pod/job/cpu.max": "max 1000"}, 2),
        ("0::/pod/job", {"pod/cpu.max": "8000 1000", "pod/job/cpu.max": "4000 1000"}, 4),
        ("0::/ours", {"theirs/cpu.max": "1000 1000", "ours/cpu.max": "max 1000"}, 16),
        ("2:cpuset:/\n1:cpu:/\n0::/", version_1("cpu", -1), 16),
        ("1:cpu:/a/b", version_1("cpu/a", 5000) | version_1("cpu/a/b", -1), 5),
        ("1:cpu,cpuacct:/docker/id", version_1("cpu,cpuacct", 2000), 2),
        ("1:cpu,cpuacct:/docker/id/job", version_1("cpu", 9000) | version_1("cpu/job", 3000), 3),
        ("nonsense", {}, 16),
    ],
)
def test_the_tightest_quota_around_the_process_holds(machine, membership, files, expected):
    machine(membership, files)
    assert cores.core_count() == expected


def test_a_study_s_workers_follow_the_quota_unless_told(machine, small, monkeypatch):
    machine("0::/", {"cpu.max": "3000 1000"})
    monkeypatch.setattr(running, "run_plan", lambda plan, client, workers, out: workers)
    assert run(small()) == 3
    monkeypatch.setenv("EQMBAYES_CORES", "5")
    assert run(small()) == 5
