"""Logging finished runs to MLflow. It happens after the results are written, so no failure here can lose them."""

import logging
import os
import re
import shlex
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import pandas as pd

from wristlab.data_schemas.metrics import RunMetrics, as_stored
from wristlab.data_schemas.notes import log, warn
from wristlab.data_schemas.paths import PathLike, home_folder
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.trainer.model import ActivityModel

from .own_wheel import WHEEL_NAME, write_wheel
from .validated import ValidatedModel

_EXPERIMENT = "wristlab"
_STORE_VARIABLE = "MLFLOW_TRACKING_URI"
# No usage reports, and a server that is down costs seconds and not minutes.
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
# Recent versions of MLflow refuse a folder as a store without this. Whoever names one has chosen it.
_ALLOW_FOLDERS = "MLFLOW_ALLOW_FILE_STORE"
_MOST_REASON_LETTERS = 160


@dataclass(frozen=True)
class Entry:
    """What is logged of one run. `participant_files` hold participant-level data, so they may have to stay local."""

    command: str
    settings: dict[str, Any]
    figures: dict[str, float]
    participant_files: list[Path]
    model: ActivityModel | None = None


def warn_if_untracked(track: bool, with_participants: bool) -> None:
    """Say so if `--track-participants` was given to a run that is not tracked."""
    if with_participants and not track:
        warn("idle-option", "--track-participants has no effect, as this run is not tracked")


def track_validation(command: str, result: ValidatedModel, with_participants: bool) -> None:
    """Log a run of `train` or `tune`, with its model."""
    metrics = result.typed_metrics
    settings = {
        "study": metrics.study,
        "simulated": metrics.simulated,
        "scheme": metrics.scheme,
        "met_scheme": metrics.met_scheme,
        "cv": metrics.cv,
        "participants": metrics.assessment.participants,
        "epochs": metrics.assessment.epochs,
        "seed": metrics.seed,
        "data_fingerprint": metrics.data_fingerprint,
        **result.model.recipe.model_dump(exclude={"name", "candidates"}),
        "recipe": metrics.recipe.name,
    }
    files = _files_in(result.output_dir, "report.html", "metrics.json", "predictions.parquet")
    _track(Entry(command, settings, _pooled_figures(metrics), files, result.model), with_participants)


def _files_in(output_dir: PathLike | None, *names: str) -> list[Path]:
    """The paths of some of a run's files; none if the run was given no folder."""
    if output_dir is None:
        return []
    return [Path(output_dir) / name for name in names]


def _pooled_figures(metrics: RunMetrics) -> dict[str, float]:
    """The figures that say nothing of any one participant, by their names in MLflow."""
    behaviours, met = metrics.assessment.behaviours, metrics.assessment.met
    figures: dict[str, float] = {}
    if behaviours:
        figures |= behaviours.final.overall.by_name()
        for name, value in behaviours.before_smoothing.overall.by_name().items():
            figures[f"forest_only_{name}"] = value
    if met:
        errors = met.model.by_epoch.errors
        figures |= {"met_rmse": errors.rmse, "met_r": errors.r}
    if metrics.tuning:
        figures |= as_stored(metrics.tuning)
    return figures


def track_comparison(
    results: Analysis, recipes: Sequence[Recipe], output_dir: PathLike | None, with_participants: bool
) -> None:
    """Log a run of `compare`. Each figure is named RECIPE.FIGURE."""
    settings = results.facts | {f"recipe{number}": one.model_dump_json() for number, one in enumerate(recipes, 1)}
    figures: dict[str, float] = {}
    for row in results.tables["recipes"].to_dict("records"):
        recipe = re.sub("[^A-Za-z0-9_-]", "_", row.pop("recipe"))
        figures |= {f"{recipe}.{name}": value for name, value in row.items()}
    files = _files_in(output_dir, "report.html", "comparison.json")
    _track(Entry("compare", settings, figures, files), with_participants)


def _track(entry: Entry, with_participants: bool) -> None:
    """Log an entry in the user's store, or else in wristlab's own, and say where. A failure is only a warning."""
    users_uri, home = os.environ.get(_STORE_VARIABLE), home_folder("data")
    uri = users_uri or str(home)  # for the message, should not even a URI be made
    try:
        uri = users_uri or _sqlite_uri(home / "mlflow.db")
        client = _client(uri)
        with _as_default_store(uri), _new_run(client, uri, entry) as run:
            may_share = with_participants or (_is_local(uri) and _is_local(run.artifact_uri))
            _log_results(client, run.run_id, entry, may_share)
    except Exception as error:  # MLflow raises many kinds, and none of them may cost the user their result
        reason = _without_password(str(error)).strip()[:_MOST_REASON_LETTERS]
        cause = f"the results are written, but tracking at {_without_password(uri)} failed ({reason})"
        warn("tracking-failed", cause, "--no-track turns it off")
        return
    _say_where(_without_password(uri), run.run_id, has_model=entry.model is not None)
    if not may_share:
        log.info("The report and predictions hold participant-level data; --track-participants sends them too.")


def _log_results(client: Any, run_id: str, entry: Entry, may_share: bool) -> None:
    """Log the figures and the model, and what concerns single participants only if that may be shared."""
    for name, value in entry.figures.items():
        if not pd.isna(value):
            client.log_metric(run_id, name, value)
    if may_share:
        for path in entry.participant_files:
            client.log_artifact(run_id, str(path))
    if entry.model:
        model = entry.model if may_share else _anonymous(entry.model)
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            client.log_artifacts(run_id, _as_pyfunc(model, Path(folder)), "model")


def _sqlite_uri(path: Path) -> str:
    """Whichever spelling SQLAlchemy reads back as this path. Since 2.1 it decodes %41, and it always stops at a ?."""
    from sqlalchemy import make_url

    path.parent.mkdir(parents=True, exist_ok=True)
    for spelling in (path.as_posix(), quote(path.as_posix(), "/:")):
        uri = f"sqlite:///{spelling}"
        if make_url(uri).database == path.as_posix():
            return uri
    raise ValueError("a path with a ? in it needs SQLAlchemy 2.1; upgrade that, or set WRISTLAB_HOME")


def _client(uri: str) -> Any:
    """A quiet MLflow client for the store. The user's own settings in the environment are left as they are."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    if _is_folder(uri):
        os.environ.setdefault(_ALLOW_FOLDERS, "true")
    import mlflow

    for name in ("mlflow", "alembic"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return mlflow.MlflowClient(uri)


@contextmanager
def _as_default_store(uri: str) -> Iterator[None]:
    """Make this store MLflow's default meanwhile, if the user has named none.

    Parts of MLflow ignore the client and open the default store, which makes an `mlflow.db` in the working folder.
    """
    if os.environ.get(_STORE_VARIABLE):
        yield
        return
    os.environ[_STORE_VARIABLE] = uri
    try:
        yield
    finally:
        os.environ.pop(_STORE_VARIABLE, None)


@contextmanager
def _new_run(client: Any, uri: str, entry: Entry) -> Iterator[Any]:
    """Yield the `RunInfo` of a new run with its settings logged. It ends as finished, or as failed on any error."""
    from mlflow.entities import Param

    name = f"{entry.command} {entry.settings['study']}"
    run = client.create_run(_experiment_id(client, uri), tags={"command": entry.command}, run_name=name).info
    try:
        client.log_batch(run.run_id, params=[Param(key, str(value)) for key, value in entry.settings.items()])
        yield run
    except BaseException:
        with suppress(Exception):
            client.set_terminated(run.run_id, "FAILED")
        raise
    client.set_terminated(run.run_id)


def _experiment_id(client: Any, uri: str) -> str:
    """The ID of the experiment to log under, which is made if need be."""
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME", _EXPERIMENT)
    found = client.get_experiment_by_name(name)
    if found:
        return str(found.experiment_id)
    # A database would otherwise keep its files in the working folder.
    artifacts = (home_folder("data") / "mlflow-artifacts").as_uri() if uri.startswith("sqlite") else None
    return str(client.create_experiment(name, artifacts))


def _say_where(uri: str, run_id: str, has_model: bool) -> None:
    """Print the command that shows the run, and the Python that loads its model."""
    viewer = f"mlflow ui --backend-store-uri {shlex.quote(uri)}"
    loading = f"mlflow.set_tracking_uri({uri!r}); model = mlflow.pyfunc.load_model('runs:/{run_id}/model')"
    if uri.startswith("http"):
        viewer = f"open {uri}"
    elif _is_folder(uri):
        viewer = f"{_ALLOW_FOLDERS}=true {viewer}"
        loading = f"os.environ[{_ALLOW_FOLDERS!r}] = 'true'; {loading}"
    log.info("Tracked as MLflow run %s. To see it: %s", run_id, viewer)
    if has_model:
        log.info("To load its model in Python: %s", loading)


def _without_password(text: str) -> str:
    """The text without the user and password of any URL in it."""
    return re.sub(r"//[^/\s]*@", "//", text)


def _is_folder(uri: str) -> bool:
    """Whether the store is a plain folder on this machine."""
    return _is_local(uri) and not uri.startswith("sqlite")


def _is_local(uri: str) -> bool:
    """Whether a URI is a file or folder on this machine."""
    scheme = urlsplit(uri).scheme
    is_plain_path = len(scheme) < 2 and not uri.startswith("databricks")  # a Windows drive reads as a scheme
    return scheme in ("file", "sqlite") or is_plain_path


def _anonymous(model: ActivityModel) -> ActivityModel:
    """The model without the digests by which its training participants and recordings could be recognised."""
    training = {key: value for key, value in model.training.items() if not key.endswith("_digests")}
    return replace(model, training=training)


def _as_pyfunc(model: ActivityModel, folder: Path) -> str:
    """Write an MLflow model within the folder, and return its path. Nothing is pickled.

    It holds the model file, the name of its loader, and a wheel of wristlab. That wheel meets the requirement: the name
    alone would install whatever a public index holds under it.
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
