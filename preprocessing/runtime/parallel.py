"""Threads and progress bars."""

import logging
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.notes import log

from .resources import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")
# Where reading small files is mostly waiting, it pays to have more threads than cores.
_FILE_THREADS = 8
_FILES_A_BATCH = 16
_NEGLIGIBLE_WAIT_S = 0.05
# How often a progress bar is redrawn. In a log file each drawing is another line.
_TERMINAL_INTERVAL_S = 0.2
_LOG_FILE_INTERVAL_S = 15


def job_count(jobs: int | None) -> int:
    """The number of cores to use: all that this process may have, unless told."""
    if jobs is None or jobs == -1:
        return usable_cores()
    if jobs < 1:
        raise UsageError(f"jobs must be at least 1, not {jobs}")
    return jobs


def ordered_map(function: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """`map` on threads. It reads only a few items ahead, so a long stream stays in flat memory."""
    if threads <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
        pool.shutdown()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def map_over_files(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """`map` for small reads of many files.

    On network storage they mostly wait for the server, and many threads can wait at once. On a fast disk threads only
    hinder each other. So it starts on one thread, and takes more once it has waited for longer than it has worked.
    """

    def map_batch(batch: Sequence[Item]) -> list[Result]:
        """The results of a few files, which share the cost of handing work to a thread."""
        return [function(item) for item in batch]

    batches = (items[first : first + _FILES_A_BATCH] for first in range(0, len(items), _FILES_A_BATCH))
    elapsed_s = worked_s = 0.0
    for batch in batches:
        clock_before_s, work_before_s = time.perf_counter(), time.thread_time()
        results = map_batch(batch)
        elapsed_s += time.perf_counter() - clock_before_s
        worked_s += time.thread_time() - work_before_s
        yield from results
        if elapsed_s - worked_s > max(worked_s, _NEGLIGIBLE_WAIT_S):
            break
    for results in ordered_map(map_batch, batches, _FILE_THREADS):
        yield from results


def progress(items: Iterable[Item], total: int, what: str) -> Iterable[Item]:
    """The same items, with their progress and the time left shown on stderr if wristlab's logger is at INFO."""
    if total < 2 or not log.isEnabledFor(logging.INFO):
        return items
    from tqdm import tqdm

    class Bar(tqdm):
        """A bar with no monitor thread, which would outlive it: only a process without threads may fork."""

        monitor_interval = 0

    layout = "{desc}: {n_fmt}/{total_fmt} |{bar:20}| {elapsed} gone, {remaining} left"
    interval_s = _TERMINAL_INTERVAL_S if sys.stderr.isatty() else _LOG_FILE_INTERVAL_S
    return Bar(items, what, total, bar_format=layout, smoothing=0, miniters=1, mininterval=interval_s)
