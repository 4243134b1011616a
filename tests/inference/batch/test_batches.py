import os
import shutil
import signal
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pandas as pd
import psutil
import pytest

import wristlab
from simulated.device_files import write_cwa
from support import MONDAY, WRISTLAB, files_in, free_port, is_listening, moving, postures, wait_until

COUNT = 14


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    for number in range(COUNT):
        write_cwa(folder / f"{number:03}.cwa", [moving(1800, seed=number)] * 4, MONDAY, device_id=number)
    return folder


@pytest.fixture(scope="module")
def unbroken(recordings, trained, tmp_path_factory):
    return files_in(wristlab.score_cohort(recordings, tmp_path_factory.mktemp("unbroken"), trained.model).output_dir)


def finished(folder):
    return len(list(folder.glob("*/.stamp.json")))


def started(recordings, trained, out, *options):
    command = [*WRISTLAB, "score", recordings, "--model", trained.output_dir / "model.wlm", "-o", out, *options]
    return psutil.Popen(list(map(str, command)), stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)


def all_gone(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(is_gone, processes)), 20)
    return True


def test_killed_at_several_moments_it_ends_as_an_unbroken_run(recordings, trained, unbroken, tmp_path):
    for moment, how in ((1, signal.SIGKILL), (4, signal.SIGINT), (8, signal.SIGKILL)):
        process = started(recordings, trained, tmp_path, "--jobs", 2)
        wait_until(lambda moment=moment: finished(tmp_path) >= moment)
        children = process.children(recursive=True)
        process.send_signal(how)
        assert all_gone(children) and "Traceback" not in process.communicate()[1]
        assert all(unbroken[name] == data for name, data in files_in(tmp_path).items() if not name.endswith(".part"))
    assert wristlab.score_cohort(recordings, tmp_path, trained.model).skipped >= 8
    assert files_in(tmp_path) == unbroken


def test_a_worker_that_dies_fails_one_file(recordings, trained, tmp_path):
    process = started(recordings, trained, tmp_path, "--jobs", 1)
    wait_until(lambda: finished(tmp_path) >= 1)
    max(process.children(), key=lambda child: child.memory_info().rss).kill()
    assert "died" in process.communicate()[1] and process.returncode == 1
    assert len(pd.read_csv(tmp_path / "failures.csv")) == 1 and len(pd.read_csv(tmp_path / "cohort.csv")) == COUNT


def test_dask_gives_the_local_result_though_a_worker_is_killed(recordings, trained, unbroken, tmp_path):
    port, dask, out = free_port(), [sys.executable, "-m", "dask"], tmp_path / "out"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", "--port", str(port), *local]]
    commands += [[*dask, "worker", f"tcp://127.0.0.1:{port}", "--nthreads", "1", "--no-nanny", *local]] * 2
    cluster = [subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path) for command in commands]
    try:
        from distributed import Client

        wait_until(lambda: is_listening(port))
        with Client(f"tcp://127.0.0.1:{port}") as client:
            client.wait_for_workers(2, timeout=120)
        process = started(recordings, trained, out, "--scheduler", f"tcp://127.0.0.1:{port}")
        wait_until(lambda: finished(out) >= 3 or process.poll() is not None)
        cluster[1].kill()
        errors = process.communicate(timeout=120)[1]
        assert process.returncode == 0, errors
    finally:
        for member in cluster:
            member.kill()
            member.wait()
    assert files_in(out) == unbroken


def test_shards_add_up(recordings, trained, unbroken, tmp_path):
    first, second = (
        wristlab.score_cohort(recordings, tmp_path, trained.model, shard=shard, jobs=1) for shard in ("2/2", "1/2")
    )
    assert (first.table, first.scored, second.scored) == (None, COUNT // 2, COUNT // 2) and files_in(
        tmp_path
    ) == unbroken


def test_bad_files_namesakes_and_reruns(tmp_path, cli, trained):
    data, out = tmp_path / "data", tmp_path / "data" / "out"
    for seed, name in enumerate(("a/x.cwa", "b/x.cwa")):
        (data / name).parent.mkdir(parents=True)
        write_cwa(data / name, [moving(60, amplitude_g=0.1 + seed)], MONDAY)
    (data / "=1+1.cwa").write_text("nothing")
    (data / "covariates.csv").write_text("pid,age\nx,3\n")
    assert cli("score", data, "-o", out)[0] == 1
    table = pd.read_csv(out / "cohort.csv")
    assert (
        table["name"].nunique() == 3 and table["acc-overall-avg"].nunique() == 2 and "=1+1.cwa" in table["exclusion"][0]
    )
    pd.testing.assert_series_equal(pd.read_parquet(out / "cohort.parquet")["acc-overall-avg"], table["acc-overall-avg"])

    (data / "=1+1.cwa").unlink()
    os.utime(data / "a/x.cwa", (0, 0))
    write_cwa(data / "b/x.cwa", [moving(60, seed=5)], MONDAY)
    assert (
        cli("score", data, "-o", out)[1].startswith("1 scored, 1 already done, 0 failed")
        and not (out / "failures.csv").exists()
    )

    before, with_model = files_in(out), ("score", data / "a", "-o", out, "--model", trained.output_dir / "model.wlm")
    status, _, errors = cli(*with_model)
    assert status == 1 and "--overwrite" in errors and files_in(out) == before
    status, _, errors = cli(*with_model, "--overwrite")
    assert status == 0 and "left out" in errors and len(pd.read_csv(out / "cohort.csv")) == 1


def test_a_manifest_and_borrowed_calibration(tmp_path):
    for name, day, gain, device in (
        ("1", 0, None, 7),
        ("2", 10, 1.02, 7),
        ("3", 20, None, 7),
        ("4", 30, 0.98, 7),
        ("5", 40, None, 7),
        ("6", 5, None, 8),
    ):
        xyz_g = moving(60) if gain is None else postures(40) / gain
        write_cwa(tmp_path / f"{name}.cwa", [xyz_g], MONDAY + timedelta(days=day), device_id=device)
    manifest = {
        "File": [f"{n}.cwa" for n in "123456"],
        "Participant": ["007", "007", *"../x"],
        "Visit": 1,
        "Time zone": ["Asia/Tokyo", *[""] * 5],
    }
    pd.DataFrame(manifest).to_excel(tmp_path / "manifest.xlsx", index=False)
    table = wristlab.score_cohort(tmp_path / "manifest.xlsx", tmp_path / "out", jobs=1).table
    assert table["calibration-source"].tolist() == ["borrowed", "own", "borrowed", "own", "borrowed", "none"]
    np.testing.assert_allclose(table["calibration-xSlope"], [1.02, 1.02, 1.02, 0.98, 0.98, 1], atol=0.002)
    assert table["quality-calibratedOnOwnData"].tolist() == [0, 1, 0, 1, 0, 0] and table["participant"][0] == "007"
    assert table["file-startTime"][0].endswith("+09:00")
    before = files_in(tmp_path / "out")
    shutil.rmtree(tmp_path / "out" / "3")
    assert (
        wristlab.score_cohort(tmp_path / "manifest.xlsx", tmp_path / "out").scored == 1
        and files_in(tmp_path / "out") == before
    )
