"""Stand-ins for /proc and /sys, laid out as the kernel's cgroup documentation describes them."""

import os
import threading
import time
from types import SimpleNamespace

import psutil
import pytest

from wristlab.preprocessing.runtime.parallel import job_count, map_over_files
from wristlab.preprocessing.runtime.resources import usable_cores, usable_memory_bytes

GB = 1 << 30
V2 = "42 32 0:39 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "35 32 0:32 {0} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
)


@pytest.fixture(autouse=True)
def large_node(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("SLURM_", "LOKY_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500 * GB))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=GB))


def limits(root, mounts="", own="", files=()):
    files = {f"sys/fs/cgroup/{name}": text for name, text in dict(files).items()}
    for name, text in (files | {"proc/self/mountinfo": mounts, "proc/self/cgroup": own}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return usable_cores(root), usable_memory_bytes(root) / GB


def test_a_version_2_limit_above_the_processes_own_group_counts(tmp_path):
    files = {
        "job/cpu.max": "250000 100000",
        "job/memory.max": 8 * GB,
        "job/memory.current": 7 * GB,
        "job/memory.stat": f"anon {2 * GB}\nfile {5 * GB}\ninactive_file {4 * GB}\nactive_file {GB}",
        "job/step/cpu.max": "max 100000",
        "job/step/memory.max": "max",
        "job/step/task/cpu.max": "900000 100000",
        "other/cpu.max": "100000 100000",
    }
    assert limits(tmp_path, V2, "0::/job/step/task", files) == (3, 6)


@pytest.mark.parametrize(("top", "folder"), [("/", "slurm/job_7/"), ("/slurm/job_7", "")], ids=["host", "container"])
def test_version_1_limits(tmp_path, top, folder):
    files = {
        f"cpu,cpuacct/{folder}cpu.cfs_quota_us": 400000,
        f"cpu,cpuacct/{folder}cpu.cfs_period_us": 100000,
        f"cpu,cpuacct/{folder}step/cpu.cfs_quota_us": -1,
        f"cpu,cpuacct/{folder}step/cpu.cfs_period_us": 100000,
        f"memory/{folder}memory.limit_in_bytes": 4 * GB,
        f"memory/{folder}memory.usage_in_bytes": 3 * GB,
        f"memory/{folder}memory.stat": f"inactive_file 0\ntotal_inactive_file {2 * GB}",
        f"memory/{folder}step/memory.limit_in_bytes": 9223372036854771712,
    }
    own = "4:memory:/slurm/job_7/step\n3:cpu,cpuacct:/slurm/job_7/step\n2:cpuset:/"
    assert limits(tmp_path, V1.format(top), own, files) == (4, 3)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, (64, 500)),
        ({"CPUS_PER_TASK": "4", "CPUS_ON_NODE": "16", "MEM_PER_CPU": "2048"}, (4, 7)),
        ({"CPUS_ON_NODE": "16", "MEM_PER_NODE": "3072"}, (16, 2)),
        ({"JOB_CPUS_PER_NODE": "8(x2),4", "MEM_PER_NODE": "0"}, (8, 500)),
        ({"CPUS_PER_TASK": "128", "MEM_PER_NODE": "lots"}, (64, 500)),
    ],
)
def test_slurm_limits(tmp_path, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert limits(tmp_path) == expected


def test_the_default_number_of_jobs_follows_the_limits_and_a_given_one_stands(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert (job_count(None), job_count(3)) == (1, 3)


def test_many_small_reads_keep_their_order():
    assert list(map_over_files(str, range(1000))) == list(map(str, range(1000)))


def test_reads_that_wait_move_to_other_threads_in_order():
    def slow_read(number):
        time.sleep(0.004)
        return number, threading.get_ident()

    numbers, threads = zip(*map_over_files(slow_read, range(100)), strict=True)
    assert numbers == tuple(range(100))
    assert threads[0] == threading.get_ident() != threads[-1]
