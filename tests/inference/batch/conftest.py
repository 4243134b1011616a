import pytest


@pytest.fixture
def no_workers(monkeypatch):
    """Starting a process takes most of a small run's time."""

    def in_this_process(runner, jobs, _cores, _need):
        return ((job, runner(job)) for job in jobs)

    monkeypatch.setattr("wristlab.inference.batch.workers.run_locally", in_this_process)
