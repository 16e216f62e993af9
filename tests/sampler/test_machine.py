"""A container's limits on cores and memory are honoured, under both versions of cgroups."""

import os
import sys
from types import SimpleNamespace

import psutil
import pytest
from loky.backend import context

import rjmix
from rjmix.api.batch.workers import local_workers
from rjmix.sampler.driving import machine
from rjmix.sampler.driving.threads import ChainPool
from tests.support.small_fits import quick_fit

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has cgroups")

MB = 10**6
HOST = 64_000 * MB


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Put this process on a host of 8 cores and 64 GB, in control groups with the given files."""
    exists = os.path.exists

    def moved(path):
        return str(path).replace("/sys/fs/cgroup", str(tmp_path))

    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    monkeypatch.setattr(os.path, "exists", lambda path: exists(moved(path)))
    monkeypatch.setattr(context, "open", lambda path: (tmp_path / moved(path)).open(), False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=HOST))
    monkeypatch.setattr(machine, "_ALL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")

    def container(files):
        for name, contents in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{contents}\n")

    return container


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": 50_000, "cpu/cpu.cfs_period_us": 100_000}, 1),
        ({"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100_000}, 8),
        ({"cpu.max": "not known"}, 8),
    ],
)
def test_threads_and_batch_workers_keep_to_the_quota(container, files, cores, monkeypatch):
    container(files)
    threads, run = [], ChainPool.run
    monkeypatch.setattr(ChainPool, "run", lambda *given: threads.append(given[1]) or run(*given))
    quick_fit([1, 2, 9], sweeps=5, burn=5, chains=8, cores=None)
    assert threads == [cores] and local_workers(None) == local_workers(99) == cores


VERSION_2 = {
    "own": "0::/",
    "memory.max": 1000 * MB,
    "memory.current": 900 * MB,
    "memory.stat": f"anon {300 * MB}\nactive_file {100 * MB}\ninactive_file {500 * MB}",
}
VERSION_1 = {
    "own": "5:cpu,cpuacct:/docker/1f\n4:memory:/docker/1f\n0::/",
    "memory/memory.limit_in_bytes": 1000 * MB,
    "memory/memory.usage_in_bytes": 900 * MB,
    "memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {600 * MB}",
}


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, HOST),
        (VERSION_2, 700 * MB),
        (VERSION_1, 700 * MB),
        (VERSION_2 | {"memory.max": "max"}, HOST),
        (VERSION_1 | {"memory/memory.limit_in_bytes": 2**63 - 4096}, HOST),
        ({"own": "0::/job/step", "job/step/memory.max": "max", "job/memory.max": MB}, MB),
        ({"own": "nonsense"}, HOST),
    ],
)
def test_free_memory_is_the_least_that_any_limit_leaves(container, files, free):
    container(files)
    assert machine.free_memory() == free


def test_a_run_and_a_batch_keep_to_the_memory_limit(container):
    container(VERSION_2)
    with pytest.raises(rjmix.InputError, match=r"0\.7 GB is free"):
        rjmix.fit([1, 2, 9], sweeps=10**7, seed=1)
    assert (local_workers(None), local_workers(5)) == (2, 5)
