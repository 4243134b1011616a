"""What `train`, `evaluate` and `tune` write."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.versions import METRICS_FORMAT, WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import write_json
from wristlab.data_schemas.writing.tables import write_parquet
from wristlab.reports.validation_report import write_validation_report
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.design import SET_PHRASES
from wristlab.trainer.model import ActivityModel, participant_digest
from wristlab.trainer.trust.applicability import training_signal
from wristlab.trainer.validation.assessment import HEADLINES, assess, without_figures
from wristlab.trainer.validation.held_out import HeldOut
from wristlab.trainer.validation.metrics import BOOTSTRAP_DRAWS

from .recordings import recording_entries

_MAPPED_EPOCHS = 1200


@dataclass(frozen=True)
class ValidatedModel:
    """A model with its held-out figures: `metrics` is `metrics.json` and `predictions` is `predictions.parquet`."""

    model: ActivityModel
    metrics: dict[str, Any]
    predictions: pd.DataFrame
    output_dir: Path
    why_no_model_file: str | None = None


def study_name(data: Dataset) -> str:
    return Path(data.table.name).absolute().name


def run_metrics(
    data: Dataset, recipe: Recipe, cv: str, seed: int, held_out: HeldOut, classes: list[str]
) -> dict[str, Any]:
    labels = data.behaviour.labels
    return {
        "format_version": METRICS_FORMAT,
        "wristlab": WRISTLAB_VERSION,
        "study": study_name(data),
        "simulated": data.table.simulated,
        "scheme": data.behaviour.scheme,
        "met_scheme": data.energy and data.energy.scheme,
        "cv": cv,
        "epoch_s": recipe.epoch_s,
        "classes": classes,
        **(without_figures(len(data.pids), 0) if cv == "none" else assess(held_out.predictions, classes, seed)),
        "class_epochs": dict(zip(data.behaviour.classes, np.bincount(labels[labels >= 0]).tolist(), strict=True)),
        "excluded_epochs": data.exclusions(),
        "recipe": recipe.model_dump(mode="json"),
        "fold_recipes": held_out.recipes if recipe.candidates else [],
        "seed": seed,
        "bootstrap_draws": BOOTSTRAP_DRAWS,
        "data_fingerprint": data.fingerprint(),
        "warnings": data.table.warnings,
        "recordings": {
            name: entry | {"participant": data.person_of[name]} for name, entry in recording_entries(data.table).items()
        },
        "feature_columns": data.table.custom_names if CUSTOM_SET in recipe.signal_sets else [],
    }


def with_provenance(model: ActivityModel, data: Dataset, people: Bools, metrics: dict[str, Any]) -> ActivityModel:
    names = data.recordings_of(people)
    recordings = [data.table.recordings[name] for name in names]
    # Without the study's name that pooling puts before them, so that `evaluate` knows them again.
    ids = {one.split("/", bool(data.studies))[-1] for name in names for one in (name, data.person_of[name])}
    rates_hz = [facts.rate_hz for facts in recordings if facts.rate_hz]
    training = {
        **{name: metrics[name] for name in ("study", "simulated", "data_fingerprint", "seed")},
        "participants": int(people.sum()),
        "epochs": int((data.rows_of(people) & data.is_known).sum()),
        "sample_rate_hz": round(float(np.median(rates_hz)), 2) if rates_hz else None,
        "participant_digests": sorted(map(participant_digest, ids)),
        "recording_digests": sorted(facts.fingerprint for facts in recordings if facts.fingerprint),
        "signal": training_signal(data.table, names),
    }
    validation = {name: metrics.get(name) for name in ("cv", "participants", "epochs", *HEADLINES, "intervals")}
    return replace(model, training=training, validation=_as_stored(validation))


def _as_stored(values: dict[str, Any]) -> dict[str, Any]:
    return dict(orjson.loads(json_bytes(values)))


def write_validation(
    staging: Path,
    output_dir: Path,
    data: Dataset,
    model: ActivityModel,
    metrics: dict[str, Any],
    predictions: pd.DataFrame,
) -> ValidatedModel:
    predictions = predictions.reset_index(drop=True)
    write_json(staging / "metrics.json", metrics)
    write_parquet(staging / "predictions.parquet", predictions, {"format": METRICS_FORMAT})
    write_validation_report(staging, metrics, predictions, _explained(model, data))
    return ValidatedModel(model, _as_stored(metrics), predictions, output_dir, model.why_unstorable)


def _explained(model: ActivityModel, data: Dataset) -> Analysis:
    importance = pd.DataFrame({"feature": model.feature_names, "importance": model.behaviour.importance})
    tables = {"importance": importance.sort_values("importance", ascending=False, kind="stable")}
    if model.classes and model.recipe.smoother == "hmm":
        tables["transitions"] = pd.DataFrame(model.behaviour.hmm.transitions)
    if model.classes and model.recipe.needs_emissions:
        tables["emissions"] = pd.DataFrame(model.behaviour.hmm.emissions)
    if model.codebooks and data.behaviour.classes:
        tables |= _shape_tables(model, data)
    return Analysis(
        tables, model.describe() | {"feature_phrases": [SET_PHRASES[name] for name in model.recipe.features]}
    )


def _shape_tables(model: ActivityModel, data: Dataset) -> dict[str, pd.DataFrame]:
    """The atoms, their weight by class, and a t-SNE map, from an even sample of each class."""
    from sklearn.manifold import TSNE

    target, rng = data.behaviour, np.random.default_rng(0)
    each = max(5, _MAPPED_EPOCHS // len(target.classes))
    rows = np.concatenate(
        [rng.permutation(np.flatnonzero(target.labels == k))[:each] for k in range(len(target.classes))]
    )
    labels, tables, scaled = np.array(target.classes, object)[target.labels[rows]], {}, []
    for kind, codebook in zip(model.recipe.learned_sets, model.codebooks, strict=True):
        values = pd.DataFrame(codebook.transform(data.table.features["waveform"][rows]), columns=codebook.names)
        scaled.append((values - values.mean()) / values.std().clip(lower=1e-6))
        tables[f"{kind}-atoms"] = pd.DataFrame(codebook.atoms, codebook.names)
        tables[f"{kind}-weights"] = scaled[-1].groupby(labels).mean() * (-1 if codebook.idf is None else 1)
    if len(rows) > 10 and np.hstack(scaled).any():
        tsne = TSNE(perplexity=min(30, len(rows) / 4), max_iter=500, init="random", random_state=0)
        tables["embedding"] = pd.DataFrame(tsne.fit_transform(np.hstack(scaled)), columns=["x", "y"]).assign(
            label=labels
        )
    return tables
