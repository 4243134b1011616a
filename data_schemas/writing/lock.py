"""The lock on an output folder: runs with the same settings may share it, and any other is refused.

A run announces itself with an empty hidden file of its own, a *claim*, and only then looks at the others'. So of two
runs that start together, at least one sees the other. No file is shared, which is what makes this safe on a network
file system.

A run holds the operating system's lock on its claim. That ends with the process however it dies, and NFS and most
cluster file systems show it to other hosts, so a claim that is not locked is a dead run's. Where there are no such
locks, a claim is judged by its process on the same host, and by its age from any other.
"""

import os
import random
import re
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from uuid import uuid4

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError

from .files import HOST_TAG, atomic, process_is_running

_CLAIM_NAME = re.compile(r"\.(?P<purpose>[a-z]+)\.(?P<settings>\w+)\.(?P<host>\w+)-(?P<process>[0-9]+)-\w+\.part")
# Runs that see each other both step back, for a random time in this range, so that one of them gets in first.
_PAUSE_RANGE_S = (0.02, 0.3)
# How long a run tries before it is refused. This also outlasts the workers of a run that has just been killed.
_PATIENCE_S = 1.5
# Where the file system has no locks, another host's claim counts for this long after it was last renewed.
_UNLOCKED_CLAIM_LIFE_S = 600


@dataclass(frozen=True)
class Claim:
    """The hidden file by which a run says that it is using a folder."""

    path: Path

    def renew(self) -> None:
        """Show other hosts that the run is alive, in case the file system has no locks."""
        with suppress(OSError):
            os.utime(self.path)

    def now_ns(self) -> int:
        """The time on the folder's own clock, which on a network file system is the server's. 0 if it is unknown."""
        self.renew()
        try:
            return self.path.stat().st_mtime_ns
        except OSError:
            return 0


@contextmanager
def sharing(folder: Path, settings: str) -> Iterator[Claim]:
    """Hold a folder together with any other runs that give the same `settings`. Fail if a different run has it."""
    give_up_at = time.monotonic() + _PATIENCE_S
    while True:
        with _announced(folder, "running", settings) as claim:
            rival = _live_rival(claim)
            if rival is None:
                yield claim
                return
        if time.monotonic() > give_up_at:
            cause = "another run, with another model or other settings, is writing to it now"
            remedy = f"Wait for it, or choose another folder. If you are sure that it has ended, delete {rival.name}"
            raise FileError(folder, cause, remedy)
        _pause()


@contextmanager
def taking_turns(folder: Path) -> Iterator[Claim]:
    """Wait until no other run is having its turn in a folder, and keep the others waiting meanwhile."""
    unlike_any_other = uuid4().hex
    while True:
        with _announced(folder, "turn", unlike_any_other) as claim:
            rival = _live_rival(claim)
            if rival is None:
                yield claim
                return
        _pause()
        while _is_live(rival):
            _pause()


def _pause() -> None:
    """Sleep for a time that differs between runs, even if they have seeded Python's random numbers alike."""
    time.sleep(random.SystemRandom().uniform(*_PAUSE_RANGE_S))


@contextmanager
def _announced(folder: Path, purpose: str, settings: str) -> Iterator[Claim]:
    """Make a claim, and remove it afterwards. It is locked before it gets its name, so it never looks dead."""
    path = folder / f".{purpose}.{digest(settings)[:16]}.{HOST_TAG}-{os.getpid()}-{uuid4().hex[:8]}.part"
    try:
        with ExitStack() as held:
            with atomic(path) as partial:
                file = held.enter_context(partial.open("wb"))
                try:
                    _lock(file, exclusive=True)
                except OSError:
                    file.close()  # there is no lock to hold, and Windows renames no open file
            yield Claim(path)
    finally:
        with suppress(OSError):
            path.unlink()


def _lock(file: IO[bytes], exclusive: bool) -> None:
    """Lock an open file. Raises BlockingIOError if it is held already, and another OSError if there are no locks."""
    if sys.platform == "win32":
        raise OSError("no advisory locks")
    import fcntl

    mode = fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH
    fcntl.flock(file, mode | fcntl.LOCK_NB)


def _live_rival(own: Claim) -> Path | None:
    """The claim of a living run with the same purpose and other settings, if any. Dead runs' claims are removed."""
    mine = _CLAIM_NAME.fullmatch(own.path.name)
    assert mine
    for name in os.listdir(own.path.parent):  # noqa: PTH208 (a Path for each of 100,000 recordings is slow)
        theirs = _CLAIM_NAME.fullmatch(name)
        if not theirs or theirs["purpose"] != mine["purpose"] or name == own.path.name:
            continue
        path = own.path.with_name(name)
        if not _is_live(path):
            with suppress(OSError):
                path.unlink()
        elif theirs["settings"] != mine["settings"]:
            return path
    return None


def _is_live(claim_path: Path) -> bool:
    """Whether the run that made a claim is still at work."""
    try:
        with claim_path.open("rb") as file:
            _lock(file, exclusive=False)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        return False
    except OSError:
        return _seems_live(claim_path)
    return False


def _seems_live(claim_path: Path) -> bool:
    """Whether a run is still at work, as far as can be told without a lock."""
    maker = _CLAIM_NAME.fullmatch(claim_path.name)
    assert maker
    try:
        age_s = time.time() - claim_path.stat().st_mtime
    except OSError:
        return False
    if maker["host"] == HOST_TAG:
        return process_is_running(int(maker["process"]))
    return age_s < _UNLOCKED_CLAIM_LIFE_S
