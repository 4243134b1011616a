"""What `train`, `evaluate` and `tune` write and return."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from wristlab.data_schemas.accounts import Procedure
from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.metrics import Assessment, RunMetrics, as_stored
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.suspects import SUSPECTS_FILE, Screening
from wristlab.data_schemas.versions import METRICS_FORMAT, WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import write_json
from wristlab.data_schemas.writing.tables import write_csv, write_parquet
from wristlab.reports.validation_report import write_validation_report
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.model import ActivityModel, participant_digest
from wristlab.trainer.trust.applicability import training_signal
from wristlab.trainer.trust.scripts import follows_script
from wristlab.trainer.validation.assessment import assess
from wristlab.trainer.validation.held_out import HeldOut
from wristlab.trainer.validation.metrics import BOOTSTRAP_DRAWS

from .accounts import account_of
from .class_intensity import class_order
from .label_needs import short_classes
from .recordings import recording_entries
from .time_use import time_use_for_model
from .validated import ValidatedModel

# The names in `metrics.json` that a model file carries as its `validation`.
_CARRIED_BY_MODEL = ("cv", "participants", "epochs", "kappa", "accuracy", "macro_f1", "intervals")


def study_name(data: Dataset) -> str:
    """The study's name without its folders, which have no place in a result that gets shared."""
    return Path(data.table.name).absolute().name


def run_metrics(
    data: Dataset, recipe: Recipe, cv: str, seed: int, held_out: HeldOut, classes: list[str], notes: Notes
) -> RunMetrics:
    """The figures of the held-out predictions, with the facts of the run. Each command then adds its own parts."""
    if cv == "none":
        assessment = Assessment(participants=len(data.pids), epochs=0)
    else:
        assessment = assess(held_out.predictions, classes, seed)
    labels = data.behaviour.labels
    class_epochs = np.bincount(labels[labels >= 0]).tolist()
    return RunMetrics(
        format_version=METRICS_FORMAT,
        wristlab=WRISTLAB_VERSION,
        study=study_name(data),
        simulated=data.table.simulated,
        scheme=data.behaviour.scheme,
        met_scheme=data.energy.scheme if data.energy else None,
        cv=cv,
        epoch_s=recipe.epoch_s,
        classes=classes,
        assessment=assessment,
        class_epochs=dict(zip(data.behaviour.classes, class_epochs, strict=True)),
        excluded_epochs=data.exclusions(),
        recipe=recipe,
        fold_recipes=held_out.recipes if recipe.candidates else [],
        seed=seed,
        bootstrap_draws=BOOTSTRAP_DRAWS,
        data_fingerprint=data.fingerprint(),
        warnings=notes,
        recordings=recording_entries(data),
        feature_columns=data.table.custom_names if CUSTOM_SET in recipe.signal_sets else [],
        class_order=class_order(data, classes),
        short_classes=short_classes(data),
    )


def with_provenance(model: ActivityModel, data: Dataset, people: Bools, metrics: RunMetrics) -> ActivityModel:
    """The model, carrying a description of the `people` that it was fitted to and its main held-out figures."""
    names = data.recordings_of(people)
    recordings = [data.table.recordings[name] for name in names]
    rates_hz = [facts.rate_hz for facts in recordings if facts.rate_hz]
    training = {
        "study": metrics.study,
        "simulated": metrics.simulated,
        "data_fingerprint": metrics.data_fingerprint,
        "seed": metrics.seed,
        "participants": int(people.sum()),
        "epochs": int((data.rows_of(people) & data.is_known).sum()),
        "sample_rate_hz": round(float(np.median(rates_hz)), 2) if rates_hz else None,
        "participant_digests": sorted(map(participant_digest, _own_ids(data, names))),
        "recording_digests": sorted(facts.fingerprint for facts in recordings if facts.fingerprint),
        "signal": training_signal(data.table, names),
        "scripted": follows_script(data, people),
    }
    if data.is_ignored.any():
        training["ignored_epochs"] = int(data.is_ignored.sum())
    stored = _as_read_back(metrics)
    validation = {name: stored.get(name) for name in _CARRIED_BY_MODEL} | time_use_for_model(stored)
    return replace(model, training=training, validation=validation)


def _own_ids(data: Dataset, recordings: list[str]) -> set[str]:
    """The IDs of these recordings and their people as their own study has them, so that `evaluate` knows them again."""
    ids = {*recordings, *(data.person_of[name] for name in recordings)}
    if data.studies:  # pooling named them STUDY/ID
        return {one.split("/", maxsplit=1)[-1] for one in ids}
    return ids


def _as_read_back(metrics: RunMetrics) -> dict[str, Any]:
    """The metrics just as one who reads `metrics.json` gets them, with None for NaN."""
    return dict(orjson.loads(json_bytes(as_stored(metrics))))


def write_validation(
    staging: Path,
    output_dir: Path,
    data: Dataset,
    model: ActivityModel,
    metrics: RunMetrics,
    predictions: pd.DataFrame,
    procedure: Procedure,
    screening: Screening | None = None,
) -> ValidatedModel:
    """Write the metrics, predictions and report into `staging`, and return the result that `output_dir` will hold."""
    predictions = predictions.reset_index(drop=True)
    write_json(staging / "metrics.json", as_stored(metrics))
    write_parquet(staging / "predictions.parquet", predictions, {"format": METRICS_FORMAT})
    if screening:
        write_csv(staging / SUSPECTS_FILE, screening.table_as_text())
    write_validation_report(staging, metrics, predictions, account_of(model, data), procedure, screening)
    return replace(validated_model(model, metrics, predictions, screening), output_dir=output_dir)


def validated_model(
    model: ActivityModel, metrics: RunMetrics, predictions: pd.DataFrame, screening: Screening | None = None
) -> ValidatedModel:
    """The result of a run, with no folder."""
    predictions = predictions.reset_index(drop=True)
    suspects = screening.table() if screening else None
    return ValidatedModel(
        model, _as_read_back(metrics), predictions, None, model.why_unstorable, suspects=suspects, typed_metrics=metrics
    )
