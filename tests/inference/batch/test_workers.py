"""What becomes of a job whose worker fails, here and on Dask."""

import os
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from wristlab.data_schemas.notes import log
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.inference.batch import local
from wristlab.inference.batch.inputs import Input
from wristlab.inference.batch.jobs import JobResult, unexpected
from wristlab.inference.batch.memory import Need, expected_need
from wristlab.inference.scoring import Scorer


def stand_in(job, threads=1):
    if job.path.name == "killed":
        os.kill(os.getpid(), 9)
    if job.path.name == "exits":
        os._exit(3)
    if job.path.name == "raises":
        raise ImportError("no module named spam")
    if job.path.name == "large":
        b"x" * (120 << 20)
    log.warning("said in %s", job.path)
    return JobResult(stamp={"worker": f"{os.getpid()} {threads}"})


def jobs(*names):
    return [Input(Path(name)) for name in names]


@pytest.fixture
def forked(monkeypatch):
    """Other tests leave idle threads behind."""
    monkeypatch.setattr(threading, "active_count", lambda: 1)


@pytest.mark.usefixtures("forked")
def test_only_a_killed_worker_is_put_down_to_memory(caplog):
    killed, exits, fine = (
        result for _, result in local.run_locally(stand_in, jobs("killed", "exits", "fine"), 1, Need())
    )
    assert "out of memory" in killed.error and "exit status 3" in exits.error and "memory" not in exits.error
    assert not fine.error and "said in fine" in caplog.text


@pytest.mark.usefixtures("forked")
@pytest.mark.parametrize(("free_mb", "workers", "threads"), [(100, 1, 4), (1500, 2, 2), (50_000, 4, 1)])
def test_there_are_no_more_workers_than_memory_allows(monkeypatch, free_mb, workers, threads):
    monkeypatch.setattr(local, "usable_memory_bytes", lambda: free_mb << 20)
    seen = {result.stamp["worker"] for _, result in local.run_locally(stand_in, jobs(*"abcdef"), 4, Need())}
    assert len(seen) == workers and all(one.endswith(f" {threads}") for one in seen)


@pytest.mark.usefixtures("forked")
def test_workers_that_need_more_than_was_expected_become_fewer(monkeypatch):
    monkeypatch.setattr(local, "usable_memory_bytes", lambda: 200 << 20)
    results = local.run_locally(stand_in, jobs(*["large"] * 3, *"abcdefgh"), 3, Need(own_bytes=50 << 20))
    workers = {job.path.name: result.stamp["worker"] for job, result in results}
    assert len(workers) == 9 and len({workers[name] for name in "abcdefgh"}) == 1


def test_the_expected_need_grows_with_the_recording_and_the_model(trained, tmp_path):
    def need(days, epoch_s=None):
        with (tmp_path / "sparse.cwa").open("wb") as file:
            file.truncate(days * 36_000_000)
        runner = SimpleNamespace(scorer=Scorer.of(trained.model, ScoreSettings(epoch_s=epoch_s)))
        return expected_need(runner, [SimpleNamespace(input=Input(tmp_path / "sparse.cwa"))])

    assert need(7).own_bytes == need(70).own_bytes == 700 << 20
    assert 700 << 20 < need(200).own_bytes < need(200, epoch_s=1).own_bytes
    assert need(7).model_bytes > trained.model.behaviour.predictors[0].threshold.nbytes


def test_a_process_with_threads_is_not_forked(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    monkeypatch.setattr(os, "fork", lambda: pytest.fail("it forked"))
    # A spawned worker cannot import this module, so it gets work that wristlab itself defines.
    results = local.run_locally(unexpected, [Path("a"), Path("b")], 1, Need())
    assert ["(int: 1)" in result.error for _, result in results] == [True, True]


def test_dask_reports_a_tasks_own_exception():
    from distributed import LocalCluster

    from wristlab.inference.batch.cluster import run_on_cluster

    local_only = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **local_only) as cluster:
        results = dict(run_on_cluster(stand_in, jobs("raises", "fine"), cluster.scheduler_address))
    raised, fine = (results[job].error for job in jobs("raises", "fine"))
    assert "ImportError: no module named spam" in raised and "memory" not in raised and not fine
