"""The cores and memory that this process may use: the least of the machine's, its cgroups' and its SLURM job's.

A limit may stand on any cgroup between the process's own and the root. SLURM sets one a few levels up, where loky's
`cpu_count` does not look.
"""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from pathlib import Path, PurePosixPath

_MOST_WINDOWS_WORKERS = 61
# The files of the limit and the usage, and the prefix in memory.stat that includes child groups: cgroup v2, then v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.high", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def usable_cores(root: Path = Path("/")) -> int:
    machine = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [machine or 1, _slurm_cores(), _variable("LOKY_MAX_CPU_COUNT")]
    for group in _cgroups("cpu", root):
        share = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(share) == 2 and min(share) > 0:
            limits.append(ceil(share[0] / share[1]))
    if sys.platform == "win32":
        limits.append(_MOST_WINDOWS_WORKERS)
    return min(filter(None, limits))


def usable_memory_bytes(root: Path = Path("/")) -> int:
    """What can still be taken. Cached files count as free, since the kernel drops them before it kills."""
    import psutil

    free = [psutil.virtual_memory().available]
    if job_mb := _variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * (_slurm_cores() or 1):
        free.append((job_mb << 20) - psutil.Process().memory_info().rss)
    for group in _cgroups("memory", root):
        for limit_file, usage_file, prefix in _MEMORY_FILES:
            if limit := _numbers(group / limit_file):
                cached = re.findall(rf"^{prefix}(?:in)?active_file (\d+)", _text(group / "memory.stat"), re.MULTILINE)
                free.append(limit[0] - max(0, sum(_numbers(group / usage_file)) - sum(map(int, cached))))
    return max(0, int(min(free)))


def _slurm_cores() -> int:
    """The first variable is set only if the job asked for --cpus-per-task."""
    return _variable("SLURM_CPUS_PER_TASK") or _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_JOB_CPUS_PER_NODE")


def _variable(name: str) -> int:
    """0 if it is not set, which is also SLURM's word for no limit. A list such as 8(x2),4 gives its first."""
    found = re.match(r"\s*([0-9]+)", os.environ.get(name, ""))
    return int(found[1]) if found else 0


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of the process's cgroup and of each one above it, in both versions' hierarchies."""
    own = {}
    for controllers, path in re.findall(r"^\d+:([^:]*):(.*)$", _text(root / "proc/self/cgroup"), re.MULTILINE):
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    mounts = re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$", _text(root / "proc/self/mountinfo"), re.MULTILINE
    )
    for top, mounted_at, kind, options in mounts:
        if kind in own and (kind == "cgroup2" or controller in options.split(",")):
            # A container sees only its own part of the tree, which is mounted as if it were the whole.
            below = own[kind].relative_to(top) if own[kind].is_relative_to(top) else PurePosixPath()
            yield from (root / mounted_at.lstrip("/") / part for part in (below, *below.parents))


def _numbers(*paths: Path) -> list[int]:
    """Nothing if a file says `max`."""
    with suppress(ValueError):
        return [int(word) for path in paths for word in _text(path).split()]
    return []


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""
