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
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

import psutil

from wristlab.data_schemas.notes import log
from wristlab.preprocessing.runtime.resources import usable_memory_bytes

from .jobs import Job, JobResult, JobRunner, worker_died

_Message = tuple[int, str]
_WORKER_BYTES = 700 << 20
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SIGKILL = 9  # which is how the kernel and SLURM end a process that is out of memory


def run_locally(runner: JobRunner, jobs: Sequence[Job], cores: int) -> Generator[tuple[Job, JobResult], None, None]:
    """Yield each job's result as it ends. Cores that outnumber the files become threads within them."""
    if len(jobs) <= 1:
        yield from ((job, runner(job, cores)) for job in jobs)
        return
    count = max(1, min(cores, len(jobs), usable_memory_bytes() // _WORKER_BYTES))
    if count < min(cores, len(jobs)):
        log.info("There is memory for %d at a time.", count)
    workers: list[_Worker] = []
    running: dict[Any, tuple[int, Job]] = {}
    said: set[_Message] = set()
    waiting = iter(jobs)

    def start(slot: int) -> None:
        if job := next(waiting, None):
            if not workers[slot].process.is_alive():
                workers[slot].stop()
                workers[slot] = _Worker(runner)
            workers[slot].give(job, cores // count)
            running[workers[slot].pipe] = slot, job

    try:
        workers.extend(_Worker(runner) for _ in range(count))
        for slot in range(count):
            start(slot)
        while running:
            for pipe in wait(list(running)):
                slot, job = running[pipe]
                received = workers[slot].receive(job)
                if isinstance(received, JobResult):
                    del running[pipe]
                    start(slot)
                    yield job, received
                elif received not in said:
                    said.add(received)
                    log.log(received[0], "%s", received[1])
    finally:
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, runner: JobRunner) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self.process: Any
        # A fork copies no other thread, so a lock that one held would stay locked. macOS's libraries refuse one anyway.
        if sys.platform == "linux" and threading.active_count() == 1:
            self._unsent = None
            self.process = multiprocessing.get_context("fork").Process(
                target=_serve, args=(far_end, os.getpid(), runner)
            )
        else:  # loky, unlike multiprocessing, does not run the user's script again in each worker
            from loky.backend import get_context

            self._unsent = runner
            self.process = get_context("loky").Process(
                target=_serve, args=(far_end, os.getpid(), None), env=_ONE_THREAD
            )
        with warnings.catch_warnings(
            action="ignore", category=DeprecationWarning
        ):  # of Arrow's idle, fork-safe threads
            self.process.start()
        far_end.close()

    def give(self, job: Job, threads: int) -> None:
        with suppress(OSError):  # if it has died, `receive` says so
            self.pipe.send((self._unsent, job, threads, log.getEffectiveLevel()))
        self._unsent = None

    def receive(self, job: Job) -> JobResult | _Message:
        try:
            received: JobResult | _Message = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            code = self.process.exitcode
            if code == -_SIGKILL:
                return worker_died(job.path)
            return worker_died(job.path, f"of signal {-code}" if code < 0 else f"with exit status {code}")
        return received

    def kill(self) -> None:
        if self.process.is_alive():
            psutil.Process(self.process.pid).kill()  # loky's processes cannot do this for themselves

    def stop(self) -> None:
        self.process.join()
        self.pipe.close()


class _Messages(logging.Handler):
    """Sends a worker's messages to the parent, which owns the terminal."""

    def __init__(self, pipe: Any) -> None:
        super().__init__()
        self._pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        self._pipe.send((record.levelno, self.format(record)))


def _serve(pipe: Any, parent: int, runner: JobRunner | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent stops its workers
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    gc.freeze()  # the collector would go through, and so copy, all that was inherited
    if any(os.environ.get(name) != "1" for name in _ONE_THREAD):
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
    log.handlers, log.propagate = [_Messages(pipe)], False
    with suppress(EOFError, ConnectionError):
        while True:
            sent, job, threads, level = pipe.recv()
            runner = sent or runner
            assert runner
            log.setLevel(level)
            pipe.send(runner(job, threads))


def _leave_with(parent: int) -> None:
    while os.getppid() == parent and psutil.pid_exists(parent):
        time.sleep(0.25)
    os._exit(1)
