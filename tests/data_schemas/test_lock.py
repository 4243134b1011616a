"""The lock on an output folder."""

import errno
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from wristlab import FileError
from wristlab.data_schemas.writing import lock
from wristlab.data_schemas.writing.lock import sharing, taking_turns

HOLDER = """
import sys
from pathlib import Path
from wristlab.data_schemas.writing import lock
lock.HOST_TAG = sys.argv[2]
with lock.sharing(Path(sys.argv[1]), "theirs"):
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(lock, "_PATIENCE_S", 0)


def without_locks(monkeypatch):
    def refuse(file, exclusive):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(lock, "_lock", refuse)


def is_admitted(folder, settings):
    try:
        with sharing(folder, settings):
            return True
    except FileError:
        return False


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(("host", "has_locks"), [("elsewhere", True), (lock.HOST_TAG, False)], ids=["other", "same"])
def test_a_run_admits_only_its_like_until_it_is_killed(tmp_path, monkeypatch, host, has_locks):
    if not has_locks:
        without_locks(monkeypatch)
    command = [sys.executable, "-c", HOLDER, str(tmp_path), host]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline().strip() == b"held"
        assert is_admitted(tmp_path, "theirs") and not is_admitted(tmp_path, "ours")
        holder.kill()
    assert is_admitted(tmp_path, "ours") and not list(tmp_path.iterdir())


@pytest.mark.usefixtures("impatient")
def test_without_locks_another_hosts_claim_lapses_unless_it_is_renewed(tmp_path, monkeypatch):
    without_locks(monkeypatch)
    monkeypatch.setattr(lock, "HOST_TAG", "elsewhere")
    with sharing(tmp_path, "theirs") as claim:
        monkeypatch.setattr(lock, "HOST_TAG", "here")
        os.utime(claim.path, (0, 0))
        claim.renew()
        assert not is_admitted(tmp_path, "ours")
        os.utime(claim.path, (0, 0))
        assert is_admitted(tmp_path, "ours")


def test_of_unlike_runs_that_see_each_other_just_one_gets_in(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_PAUSE_RANGE_S", (0.001, 0.03))
    monkeypatch.setattr(lock, "_PATIENCE_S", 0.5)
    both_announced, refused, live_rival = threading.Barrier(2), threading.Event(), lock._live_rival
    looked = set()

    def look_together_the_first_time(claim):
        if threading.get_ident() in looked:
            return live_rival(claim)
        looked.add(threading.get_ident())
        both_announced.wait(30)
        rival = live_rival(claim)
        both_announced.wait(30)
        return rival

    def run(settings):
        try:
            with sharing(tmp_path, settings):
                return refused.wait(30)
        except FileError:
            refused.set()
            return "refused"

    monkeypatch.setattr(lock, "_live_rival", look_together_the_first_time)
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(run, "ab")) == {True, "refused"}


def test_turns_never_overlap(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_PAUSE_RANGE_S", (0.001, 0.02))
    events = []

    def take_turn(_):
        with taking_turns(tmp_path):
            events.append("in")
            time.sleep(0.01)
            events.append("out")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(take_turn, range(4)))
    assert events == ["in", "out"] * 4
