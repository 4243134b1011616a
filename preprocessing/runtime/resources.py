"""The cores and memory that this process may use: the least of the machine's, its cgroups' and its SLURM job's.

A limit may stand on any cgroup between the process's own and the root. SLURM sets one a few levels up, where loky's
`cpu_count` does not look.
"""

import os
import re
import sys
from collections.abc import Iterator
from math import ceil
from pathlib import Path, PurePosixPath
from typing import NamedTuple

# Windows cannot wait for more processes than this at once.
_MOST_WINDOWS_WORKERS = 61
_MEBIBYTE = 1 << 20
# A line of /proc/self/cgroup: the controllers, which version 2 leaves empty, and the group's path.
_MEMBERSHIP = re.compile(r"^\d+:([^:]*):(.*)$", re.MULTILINE)
# A line of /proc/self/mountinfo for a cgroup: the group at its top, where it is mounted, its kind and its options.
_MOUNT = re.compile(r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$", re.MULTILINE)


class _MemoryFiles(NamedTuple):
    """A cgroup's files for a limit and its usage, and the prefix in memory.stat that counts child groups."""

    limit: str
    usage: str
    stat_prefix: str


_MEMORY_FILES = (
    _MemoryFiles("memory.max", "memory.current", ""),  # version 2
    _MemoryFiles("memory.high", "memory.current", ""),  # version 2
    _MemoryFiles("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),  # version 1
)


def usable_cores(root: Path = Path("/")) -> int:
    """The number of cores that this process may keep busy. `root` is the folder that holds `proc` and `sys`."""
    machine_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [machine_cores or 1, _slurm_cores(), _variable("LOKY_MAX_CPU_COUNT")]
    limits.extend(_cgroup_cores(group) for group in _cgroups("cpu", root))
    if sys.platform == "win32":
        limits.append(_MOST_WINDOWS_WORKERS)
    return min(limit for limit in limits if limit > 0)


def usable_memory_bytes(root: Path = Path("/")) -> int:
    """The bytes that can still be taken. Cached files count as free, since the kernel drops them before it kills."""
    import psutil

    free_bytes = [psutil.virtual_memory().available]
    job_mebibytes = _variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * (_slurm_cores() or 1)
    if job_mebibytes:
        free_bytes.append(job_mebibytes * _MEBIBYTE - psutil.Process().memory_info().rss)
    for group in _cgroups("memory", root):
        for files in _MEMORY_FILES:
            limit = _numbers(group / files.limit)
            if limit:
                free_bytes.append(limit[0] - _held_bytes(group, files))
    return max(0, int(min(free_bytes)))


def _cgroup_cores(group: Path) -> int:
    """A cgroup's quota of processor time in whole cores, rounded up. 0 if it has none."""
    numbers = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
    if len(numbers) != 2 or min(numbers) <= 0:
        return 0
    quota_us, period_us = numbers
    return ceil(quota_us / period_us)


def _held_bytes(group: Path, files: _MemoryFiles) -> int:
    """The bytes that a cgroup uses, less its cached files."""
    used_bytes = sum(_numbers(group / files.usage))
    cached = re.findall(rf"^{files.stat_prefix}(?:in)?active_file (\d+)", _text(group / "memory.stat"), re.MULTILINE)
    return max(0, used_bytes - sum(map(int, cached)))


def _slurm_cores() -> int:
    """The cores of this SLURM job, or 0 outside one. The first variable is set only by --cpus-per-task."""
    return _variable("SLURM_CPUS_PER_TASK") or _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_JOB_CPUS_PER_NODE")


def _variable(name: str) -> int:
    """The number in an environment variable, or the first in a list such as 8(x2),4.

    0 if it is not set, which is also SLURM's word for no limit.
    """
    found = re.match(r"\s*([0-9]+)", os.environ.get(name, ""))
    return int(found[1]) if found else 0


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of the process's cgroup and of each one above it, in both versions' hierarchies."""
    own_groups = {}
    for controllers, path in _MEMBERSHIP.findall(_text(root / "proc/self/cgroup")):
        if not controllers:
            own_groups["cgroup2"] = PurePosixPath(path)
        elif controller in controllers.split(","):
            own_groups["cgroup"] = PurePosixPath(path)
    for top, mounted_at, kind, options in _MOUNT.findall(_text(root / "proc/self/mountinfo")):
        has_controller = kind == "cgroup2" or controller in options.split(",")
        if kind not in own_groups or not has_controller:
            continue
        # A container sees only its own part of the tree, which is mounted as if it were the whole.
        own = own_groups[kind]
        below_top = own.relative_to(top) if own.is_relative_to(top) else PurePosixPath()
        for group in (below_top, *below_top.parents):
            yield root / mounted_at.lstrip("/") / group


def _numbers(*paths: Path) -> list[int]:
    """The whole numbers in some files, in order. None at all if a file says `max`."""
    try:
        return [int(word) for path in paths for word in _text(path).split()]
    except ValueError:
        return []


def _text(path: Path) -> str:
    """A file's text, which is empty if it cannot be read."""
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
