"""Threads and progress bars."""

import logging
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.output import log

Item = TypeVar("Item")
Result = TypeVar("Result")


def job_count(jobs: int | None) -> int:
    """The number of cores to use: all that this process may have, unless told."""
    if jobs is None or jobs == -1:
        from loky import cpu_count

        return int(cpu_count())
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
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def progress(items: Iterable[Item], total: int, what: str) -> Iterable[Item]:
    """Show progress and time left on stderr, when wristlab's logger is at INFO."""
    if total < 2 or not log.isEnabledFor(logging.INFO):
        return items
    from tqdm import tqdm

    layout = "{desc}: {n_fmt}/{total_fmt} |{bar:20}| {elapsed} gone, {remaining} left"
    return tqdm(items, what, total, bar_format=layout, smoothing=0, mininterval=0.2 if sys.stderr.isatty() else 15)
