"""Logging finished runs to MLflow. It happens after the results are written, so no failure here can lose them."""

import logging
import os
import re
import shlex
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import pandas as pd

from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import home_folder
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.trainer.model import ActivityModel

from .outputs import ValidatedModel
from .own_wheel import WHEEL_NAME, write_wheel

_EXPERIMENT = "wristlab"
_OVERALL = ("kappa", "accuracy", "balanced_accuracy", "macro_f1", "mcc")
# No usage reports, and a server that is down costs seconds and not minutes.
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
# Recent versions of MLflow refuse a folder as a store without this. Whoever names one has chosen it.
_ALLOW_FOLDERS = "MLFLOW_ALLOW_FILE_STORE"


def warn_if_untracked(track: bool, with_participants: bool) -> None:
    if with_participants and not track:
        log.warning("--track-participants has no effect, as this run is not tracked")


def track_validation(command: str, result: ValidatedModel, with_participants: bool) -> None:
    metrics = result.metrics
    facts = ("study", "simulated", "scheme", "met_scheme", "cv", "participants", "epochs", "seed", "data_fingerprint")
    settings = {name: metrics[name] for name in facts} | result.model.recipe.model_dump(exclude={"name", "candidates"})
    figures = {name: metrics.get(name) for name in _OVERALL} | metrics.get("tuning", {})
    figures |= {f"forest_only_{name}": metrics["forest_only"].get(name) for name in _OVERALL}
    figures |= {f"met_{name}": (metrics["met"] or {}).get(name) for name in ("rmse", "r")}
    files = [result.output_dir / name for name in ("report.html", "metrics.json", "predictions.parquet")]
    _track(command, settings | {"recipe": metrics["recipe"]["name"]}, figures, files, result.model, with_participants)


def track_comparison(results: Analysis, recipes: Sequence[Recipe], output_dir: Path, with_participants: bool) -> None:
    settings = results.facts | {f"recipe{number}": one.model_dump_json() for number, one in enumerate(recipes, 1)}
    figures: dict[str, Any] = {}
    for row in results.tables["recipes"].to_dict("records"):
        recipe = re.sub("[^A-Za-z0-9_-]", "_", row.pop("recipe"))
        figures |= {f"{recipe}.{name}": value for name, value in row.items()}
    _track(
        "compare",
        settings,
        figures,
        [output_dir / "report.html", output_dir / "comparison.json"],
        None,
        with_participants,
    )


def _track(
    command: str,
    settings: dict[str, Any],
    figures: dict[str, Any],
    participant_files: list[Path],
    model: ActivityModel | None,
    with_participants: bool,
) -> None:
    given, home = os.environ.get("MLFLOW_TRACKING_URI"), home_folder("data")
    uri = given or str(home)
    try:
        client = _client(uri := given or _sqlite_uri(home / "mlflow.db"))
        with _run(client, uri, command, settings) as run:
            for name, value in figures.items():
                if not pd.isna(value):
                    client.log_metric(run.run_id, name, value)
            may_share = with_participants or (_is_local(uri) and _is_local(run.artifact_uri))
            for path in participant_files if may_share else ():
                client.log_artifact(run.run_id, str(path))
            if model:
                with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                    saved = _as_pyfunc(model if may_share else _anonymous(model), Path(folder))
                    client.log_artifacts(run.run_id, saved, "model")
    except Exception as error:  # MLflow raises many kinds, and none of them may cost the user their result
        shown, reason = _without_password(uri), _without_password(str(error)).strip()[:160]
        log.warning("the results are written, but tracking at %s failed (%s); --no-track turns it off", shown, reason)
        return
    _say_where(_without_password(uri), run.run_id, model is not None)
    if not may_share:
        log.info("The report and predictions hold participant-level data; --track-participants sends them too.")


def _sqlite_uri(path: Path) -> str:
    """Whichever spelling SQLAlchemy reads back as this path. Since 2.1 it decodes %41, and it always stops at a ?."""
    from sqlalchemy import make_url

    path.parent.mkdir(parents=True, exist_ok=True)
    for spelling in (path.as_posix(), quote(path.as_posix(), "/:")):
        if make_url(uri := f"sqlite:///{spelling}").database == path.as_posix():
            return uri
    raise ValueError("a path with a ? in it needs SQLAlchemy 2.1; upgrade that, or set WRISTLAB_HOME")


def _client(uri: str) -> Any:
    for name, value in (_ENVIRONMENT | ({_ALLOW_FOLDERS: "true"} if _is_folder(uri) else {})).items():
        os.environ.setdefault(name, value)
    import mlflow

    for name in ("mlflow", "alembic"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return mlflow.MlflowClient(uri)


@contextmanager
def _run(client: Any, uri: str, command: str, settings: dict[str, Any]) -> Iterator[Any]:
    """A new run with its settings logged, which ends as finished or failed."""
    from mlflow.entities import Param

    found = client.get_experiment_by_name(name := os.environ.get("MLFLOW_EXPERIMENT_NAME", _EXPERIMENT))
    artifacts = (home_folder("data") / "mlflow-artifacts").as_uri() if uri.startswith("sqlite") else None
    experiment = found.experiment_id if found else client.create_experiment(name, artifacts)
    run = client.create_run(experiment, tags={"command": command}, run_name=f"{command} {settings['study']}").info
    try:
        client.log_batch(run.run_id, params=[Param(name, str(value)) for name, value in settings.items()])
        yield run
    except BaseException:
        with suppress(Exception):
            client.set_terminated(run.run_id, "FAILED")
        raise
    client.set_terminated(run.run_id)


def _say_where(uri: str, run_id: str, has_model: bool) -> None:
    viewer = f"{_ALLOW_FOLDERS}=true " * _is_folder(uri) + f"mlflow ui --backend-store-uri {shlex.quote(uri)}"
    log.info("Tracked as MLflow run %s. To see it: %s", run_id, f"open {uri}" if uri.startswith("http") else viewer)
    if has_model:
        steps = [f"os.environ[{_ALLOW_FOLDERS!r}] = 'true'"] * _is_folder(uri)
        steps += [f"mlflow.set_tracking_uri({uri!r})", f"model = mlflow.pyfunc.load_model('runs:/{run_id}/model')"]
        log.info("To load its model in Python: %s", "; ".join(steps))


def _without_password(text: str) -> str:
    return re.sub(r"//[^/\s]*@", "//", text)


def _is_folder(uri: str) -> bool:
    return _is_local(uri) and not uri.startswith("sqlite")


def _is_local(uri: str) -> bool:
    scheme = urlsplit(uri).scheme
    return scheme in ("file", "sqlite") or (len(scheme) < 2 and not uri.startswith("databricks"))


def _anonymous(model: ActivityModel) -> ActivityModel:
    return replace(
        model, training={key: value for key, value in model.training.items() if not key.endswith("_digests")}
    )


def _as_pyfunc(model: ActivityModel, folder: Path) -> str:
    """The model file, the name of its loader, and a wheel of wristlab. Nothing is pickled.

    That wheel meets the requirement. The name alone would install whatever a public index holds under it.
    """
    from mlflow import pyfunc

    model.save(folder / "model.wlm")
    pyfunc.save_model(
        str(folder / "model"),
        loader_module="wristlab.experiments.mlflow_model",
        data_path=str(folder / "model.wlm"),
        pip_requirements=[f"wheels/{WHEEL_NAME}", f"wristlab=={WRISTLAB_VERSION}"],
    )
    write_wheel(folder / "model" / "wheels")
    return str(folder / "model")
