"""Running jobs in worker processes on this machine.

Each worker has a pipe of its own, so a death breaks nothing else and points at the one file to blame. Where it is safe
a worker is forked, and so starts with the libraries and the models already loaded.
"""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, NamedTuple

import psutil

from wristlab.data_schemas.notes import log
from wristlab.preprocessing.runtime.resources import usable_memory_bytes

from .jobs import Job, JobResult, JobRunner, worker_died
from .memory import Need, peak_bytes

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SIGKILL = 9  # which is how the kernel and SLURM end a process that is out of memory
_PARENT_CHECK_S = 0.25


class _Order(NamedTuple):
    """What a worker is sent. The runner comes only once, and only to a worker that was not forked with it."""

    job: Job
    threads: int
    log_level: int
    runner: JobRunner | None


class _Message(NamedTuple):
    """A line that a worker logged."""

    level: int
    text: str


class _Done(NamedTuple):
    """A job's result, and the most memory of its own that the worker has held so far."""

    result: JobResult
    peak_bytes: int = 0


def run_locally(
    runner: JobRunner, jobs: Sequence[Job], cores: int, need: Need
) -> Generator[tuple[Job, JobResult], None, None]:
    """Yield each job with its result, as it ends. Cores that outnumber the files become threads within them."""
    if len(jobs) <= 1:
        for job in jobs:
            yield job, runner(job, cores)
        return
    free_bytes = usable_memory_bytes()
    worker_bytes = need.own_bytes if _can_fork() else need.own_bytes + need.model_bytes
    worker_count = _worker_count(min(cores, len(jobs)), free_bytes, worker_bytes)
    pool = _Pool(runner, iter(jobs), cores // worker_count, free_bytes)
    try:
        pool.start(worker_count)
        yield from pool.results()
    finally:
        pool.stop()


def _can_fork() -> bool:
    """Whether it is safe to. A fork copies no other thread, so a lock that one held would stay locked."""
    return sys.platform == "linux" and threading.active_count() == 1  # macOS's libraries refuse one anyway


def _worker_count(wanted: int, free_bytes: int, worker_bytes: int) -> int:
    """As many workers as are wanted, or as the free memory allows, but at least one."""
    count = max(1, min(wanted, free_bytes // max(worker_bytes, 1)))
    if count < wanted:
        log.info("There is memory for %d at a time.", count)
    return count


class _Pool:
    """Workers that take a job at a time. One that dies is replaced. If they outgrow `free_bytes`, some are ended."""

    def __init__(self, runner: JobRunner, waiting: Iterator[Job], threads: int, free_bytes: int) -> None:
        self._free_bytes = free_bytes
        self._most_workers = 0
        self._runner = runner
        self._waiting = waiting
        self._threads = threads
        self._workers: list[_Worker] = []
        self._running: dict[_Worker, Job] = {}

    def start(self, worker_count: int) -> None:
        """Start the workers, and give each its first job."""
        self._most_workers = worker_count
        for _ in range(worker_count):
            self._workers.append(_Worker(self._runner))
        for worker in list(self._workers):
            self._give_next_job(worker)

    def results(self) -> Iterator[tuple[Job, JobResult]]:
        """Yield each job with its result, as it ends. What the workers log is passed on, each line once."""
        said: set[_Message] = set()
        while self._running:
            worker_at = {worker.pipe: worker for worker in self._running}
            ready: list[Any] = wait(list(worker_at))
            for pipe in ready:
                worker = worker_at[pipe]
                job = self._running[worker]
                received = worker.receive(job)
                if isinstance(received, _Done):
                    del self._running[worker]
                    self._most_workers = _worker_count(self._most_workers, self._free_bytes, received.peak_bytes)
                    if len(self._workers) > self._most_workers:
                        self._dismiss(worker)
                    else:
                        self._give_next_job(worker)
                    yield job, received.result
                elif received not in said:
                    said.add(received)
                    log.log(received.level, "%s", received.text)

    def _give_next_job(self, worker: "_Worker") -> None:
        """Set an idle worker, or its replacement, to work, if any job is left."""
        job = next(self._waiting, None)
        if job is None:
            return
        if not worker.process.is_alive():
            self._dismiss(worker)
            worker = _Worker(self._runner)
            self._workers.append(worker)
        worker.give(job, self._threads)
        self._running[worker] = job

    def _dismiss(self, worker: "_Worker") -> None:
        """End an idle worker, and forget it."""
        worker.kill()
        worker.wait_for_end()
        self._workers.remove(worker)

    def stop(self) -> None:
        """End every worker, whatever it is doing."""
        for worker in self._workers:
            worker.kill()
        for worker in self._workers:
            worker.wait_for_end()


class _Worker:
    """One worker process, as its parent sees it."""

    def __init__(self, runner: JobRunner) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self.process: Any
        if _can_fork():
            self._unsent_runner = None
            forking = multiprocessing.get_context("fork")
            self.process = forking.Process(target=_serve, args=(far_end, os.getpid(), runner))
        else:  # loky, unlike multiprocessing, does not run the user's script again in each worker
            from loky.backend import get_context

            self._unsent_runner = runner
            spawning = get_context("loky")
            self.process = spawning.Process(target=_serve, args=(far_end, os.getpid(), None), env=_ONE_THREAD)
        # Python warns of forking beside Arrow's threads, which are idle and safe to fork.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self.process.start()
        far_end.close()

    def give(self, job: Job, threads: int) -> None:
        """Send it a job."""
        with suppress(OSError):  # if it has died, `receive` says so
            self.pipe.send(_Order(job, threads, log.getEffectiveLevel(), self._unsent_runner))
        self._unsent_runner = None

    def receive(self, job: Job) -> _Done | _Message:
        """The next thing that it sends while doing `job`. If it has died, a result that says how."""
        try:
            received: _Done | _Message = self.pipe.recv()
        except (EOFError, OSError):
            return _Done(self._death(job))
        return received

    def _death(self, job: Job) -> JobResult:
        """The result of the job that it died in. A negative exit code is the number of the signal that ended it."""
        self.process.join()
        exit_code = self.process.exitcode
        if exit_code == -_SIGKILL:
            return worker_died(job.path)
        if exit_code < 0:
            return worker_died(job.path, f"of signal {-exit_code}")
        return worker_died(job.path, f"with exit status {exit_code}")

    def kill(self) -> None:
        """End it at once."""
        if self.process.is_alive():
            psutil.Process(self.process.pid).kill()  # loky's processes cannot do this for themselves

    def wait_for_end(self) -> None:
        """Wait until it has ended, and close its pipe."""
        self.process.join()
        self.pipe.close()


class _ToParent(logging.Handler):
    """Sends a worker's messages to the parent, which owns the terminal."""

    def __init__(self, pipe: Any) -> None:
        super().__init__()
        self._pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        """Send one message."""
        self._pipe.send(_Message(record.levelno, self.format(record)))


def _serve(pipe: Any, parent_id: int, runner: JobRunner | None) -> None:
    """A worker's life: do each job that comes down the pipe, and send back its result."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent stops its workers
    threading.Thread(target=_leave_with, args=(parent_id,), daemon=True).start()
    gc.freeze()  # the collector would go through, and so copy, all that was inherited
    if any(os.environ.get(name) != "1" for name in _ONE_THREAD):
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
    log.handlers = [_ToParent(pipe)]
    log.propagate = False
    inherited_bytes = peak_bytes() if runner else 0
    with suppress(EOFError, ConnectionError):
        while True:
            order = pipe.recv()
            runner = order.runner or runner
            assert runner
            log.setLevel(order.log_level)
            result = runner(order.job, order.threads)
            pipe.send(_Done(result, peak_bytes() - inherited_bytes))


def _leave_with(parent_id: int) -> None:
    """End this process once its parent has gone, so that a killed run leaves no workers behind."""
    while os.getppid() == parent_id and psutil.pid_exists(parent_id):
        time.sleep(_PARENT_CHECK_S)
    os._exit(1)
