import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata

import pandas as pd
import psutil
import pytest

import wristlab
from support import ROOT, free_port, is_listening, noisy_table, wait_until
from wristlab.experiments.runs import tracking

QUICK = {"epoch_s": 10, "trees": 5, "cv": 2, "track": True}


def last_run(uri):
    import mlflow

    client = mlflow.MlflowClient(uri)
    found = client.search_runs([client.get_experiment_by_name("wristlab").experiment_id], max_results=1)[0]
    return found, {artifact.path for artifact in client.list_artifacts(found.info.run_id)}


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    """Tracking and MLflow both keep settings in the environment, and MLflow's default store is the working folder."""
    import mlflow

    (tmp_path / "desk").mkdir()
    monkeypatch.chdir(tmp_path / "desk")
    before = dict(os.environ)
    yield
    mlflow.set_tracking_uri(None)
    os.environ.clear()
    os.environ.update(before)


def follow_the_hint(messages):
    import mlflow

    os.environ.pop("MLFLOW_TRACKING_URI", None)
    os.environ.pop("MLFLOW_ALLOW_FILE_STORE", None)
    exec(re.search("in Python: (.*)", messages)[1], names := {"mlflow": mlflow, "os": os})
    return names["model"], mlflow.get_tracking_uri()


def test_the_embedded_store_gets_everything_in_a_home_of_any_name(study, tmp_path, cli):
    from sqlalchemy import make_url

    can_escape = make_url("sqlite:///%3F").database == "?"
    os.environ["WRISTLAB_HOME"] = str(home := tmp_path / "homes" / ("é %41#" + "?" * can_escape))
    status, _, messages = cli("train", study, "-o", tmp_path / "out", "--epoch", 10, "--trees", 5, "--cv", 2)
    model, uri = follow_the_hint(messages)
    assert status == 0 and re.search(f"mlflow ui --backend-store-uri '?{re.escape(uri)}", messages)
    # MLflow 3.9 also makes an empty folder under the escaped name.
    assert all(home in path.parents for path in home.parent.rglob("*") if path.is_file())
    assert (home / "data" / "mlflow.db").exists()
    assert last_run(uri)[1] == {"report.html", "metrics.json", "predictions.parquet", "model"}
    assert len(model.predict(pd.read_csv(study / "P00.csv"))) == 36


def test_a_folder_serves_as_a_store_and_the_model_brings_its_own_wristlab(trained, tmp_path, caplog):
    caplog.set_level("INFO", "wristlab")
    os.environ["MLFLOW_TRACKING_URI"] = (tmp_path / "runs").as_uri()
    tracking.track_validation("train", trained, False)
    found, artifacts = last_run(follow_the_hint(caplog.text)[1])
    assert found.info.status == "FINISHED" and "report.html" in artifacts

    requirements = next(tmp_path.rglob("requirements.txt"))
    path, pin = (line for line in requirements.read_text().splitlines() if "wristlab" in line)
    with zipfile.ZipFile(requirements.parent / path) as wheel:
        wheel.extractall(tmp_path / "site")
    packed = metadata.Distribution.at(next((tmp_path / "site").glob("*.dist-info")))
    assert pin == f"wristlab=={packed.version}" and any(one.startswith("numba") for one in packed.requires)
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert {".".join(file.parts[:-1]) for file in packed.files if file.name == "__init__.py"} >= set(packages)
    assert {"auto.toml", "page.html", "mlflow_model.py"} <= {file.name for file in packed.files}


def test_tracking_leaves_nothing_in_the_working_folder(trained, tmp_path, monkeypatch):
    """MLflow 3.9 opens its default store while it saves a model. This one stands in for it under later versions."""
    import mlflow

    default_stores = []

    def opens_the_default_store(*_):
        mlflow.MlflowClient().search_experiments()
        default_stores.append(mlflow.get_tracking_uri())

    monkeypatch.setattr(tracking, "write_wheel", opens_the_default_store)
    tracking.track_validation("train", trained, False)
    assert not any((tmp_path / "desk").iterdir()) and "MLFLOW_TRACKING_URI" not in os.environ
    assert last_run(*default_stores)[0].info.status == "FINISHED"


def test_a_run_that_breaks_off_is_marked_as_failed(trained, tmp_path, monkeypatch, caplog):
    os.environ["MLFLOW_TRACKING_URI"] = uri = str(tmp_path / "runs")
    monkeypatch.setattr(tracking, "write_wheel", lambda _: 1 / 0)
    tracking.track_validation("train", trained, False)
    assert last_run(uri)[0].info.status == "FAILED" and "division by zero" in caplog.text


def test_a_model_logged_by_the_first_release_loads(study, tmp_path):
    import mlflow

    (tmp_path / "data").mkdir()
    model = shutil.copy(ROOT / "tests/fixtures/version-1/forest.wlm", tmp_path / "data" / "model.wlm")
    (tmp_path / "MLmodel").write_text(
        "flavors: {python_function: {data: data/model.wlm, loader_module: wristlab.experiments.mlflow_model}}"
    )
    samples = pd.read_csv(study / "P00.csv")
    predicted = mlflow.pyfunc.load_model(str(tmp_path)).predict(samples)
    pd.testing.assert_frame_equal(predicted, wristlab.score(samples, model).time_series)


def test_a_real_server_gets_participants_only_when_asked(study, tmp_path, monkeypatch):
    import mlflow

    uri = f"http://127.0.0.1:{(port := free_port())}"
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = psutil.Popen(
        [*command, "--backend-store-uri", "sqlite:///server.db"],
        cwd=tmp_path,
        env=environment,
        stderr=subprocess.DEVNULL,
    )
    try:
        wait_until(lambda: is_listening(port))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
        result = wristlab.train(study, tmp_path / "out", **QUICK)
        found, artifacts = last_run(uri)
        assert artifacts == {"model"} and found.data.metrics["kappa"] == result.metrics["kappa"]
        assert found.data.params["data_fingerprint"] == result.metrics["data_fingerprint"] and "P00" not in str(
            found.data
        )
        samples = pd.read_csv(study / "P00.csv")
        loaded = mlflow.pyfunc.load_model(f"runs:/{found.info.run_id}/model")
        pd.testing.assert_frame_equal(loaded.predict(samples), wristlab.score(samples, result.model).time_series)
        wristlab.compare(
            study, tmp_path / "compared", recipes=["wrist7"], protocol="none", track_participants=True, **QUICK
        )
        assert "report.html" in last_run(uri)[1]
    finally:
        for process in (*server.children(recursive=True), server):
            process.kill()


@pytest.mark.usefixtures("no_report")
def test_a_tracking_failure_loses_nothing(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://user:secret@127.0.0.1:{free_port()}")
    wristlab.train(noisy_table(2), tmp_path, trees=2, track=True)
    assert (tmp_path / "model.wlm").exists() and "tracking at" in caplog.text and "secret" not in caplog.text
