"""How a recipe travels: its kappa on held-out people whose recordings are changed as other hardware would."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.extraction import Epochs
from wristlab.preprocessing.runtime.parallel import ordered_map
from wristlab.preprocessing.studies.reopening import Change
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.trust.applicability import harmless_axes
from wristlab.trainer.validation.held_out import predicted_arrays
from wristlab.trainer.validation.metrics import agreement, confusion
from wristlab.trainer.validation.selection import fit_chosen

_SLOW_HZ = 25.0
CHANGES = {
    "other_wrist": Change("-x,y,z"),
    "upside_down": Change("-x,-y,z"),
    "other_make": Change("y,-x,z"),
    "rate_25_hz": Change(rate_hz=_SLOW_HZ),
}
# These bound the cost on a large study.
_MOST_HOURS, _FEWEST_PEOPLE, _MOST_EPOCHS_A_CLASS = 150, 3, 3000
_LARGE_DROP = 0.05


def travel_figures(
    data: Dataset, recipe: Recipe, seed: int, jobs: int, tested: tuple[ActivityModel, Bools] | None = None
) -> dict[str, Any] | None:
    """`travel` in `metrics.json`; None without recordings or classes.

    `tested` is a model with the people that it never saw. Without it, a third are held out from a model fitted here.
    """
    if len(data.pids) < 2 or len(data.behaviour.classes) < 2:
        return None
    if not all(facts.origin for facts in data.table.recordings.values()):
        return None
    log.info("Testing how the model travels.")
    order = np.random.default_rng(seed).permutation(len(data.pids))
    people = _affordable(data, order[tested[1][order]] if tested else order[: -(-len(order) // 3)])
    options = FitOptions(seed, jobs, _MOST_EPOCHS_A_CLASS, with_met=False)
    model = tested[0] if tested else fit_chosen(data, ~people, recipe, options)

    rows = data.rows_of(people)
    epochs, sets = data.table.epochs[rows], model.recipe.signal_sets
    is_slow = all((data.table.recordings[name].rate_hz or 0) < 1.2 * _SLOW_HZ for name in epochs["pid"].unique())
    names = [name for name, change in CHANGES.items() if not (change.rate_hz and is_slow)]
    # What cannot alter a feature needs no second look.
    felt = [name for name in names if CHANGES[name].rate_hz or CHANGES[name].axes not in harmless_axes(model)]
    plain = {name: data.table.features[name][rows] for name in sets}
    changed, kept = _changed_features(data, epochs, [CHANGES[name] for name in felt], sets, jobs)

    def kappa(features: dict[str, Floats]) -> float:
        shared = {name: values[kept] for name, values in features.items()}
        table = replace(data.table, epochs=epochs[kept].reset_index(drop=True), features=shared)
        return _kappa(model, Dataset(table, data.behaviour.scheme), jobs)

    if not (labelled := int((data.behaviour.labels[rows][kept] >= 0).sum())):
        return None
    as_worn = kappa(plain)
    kappas = dict.fromkeys(CHANGES) | dict.fromkeys(names, as_worn) | dict(zip(felt, map(kappa, changed), strict=True))
    drops = [name for name, value in kappas.items() if value is not None and as_worn - value > _LARGE_DROP]
    return {
        "participants": int(people.sum()),
        "epochs": labelled,
        "kappa": {"as_worn": as_worn, **kappas},
        "large_drops": drops,
    }


def _affordable(data: Dataset, candidates: Ints) -> Bools:
    hours = np.bincount(data.person[data.person >= 0])[candidates] * data.table.signal.epoch_s / 3600
    count = max(_FEWEST_PEOPLE, int(np.searchsorted(np.cumsum(hours), _MOST_HOURS)))
    return np.isin(np.arange(len(data.pids)), candidates[:count])


def _changed_features(
    data: Dataset, epochs: pd.DataFrame, changes: list[Change], sets: list[str], jobs: int
) -> tuple[list[dict[str, Floats]], Bools]:
    """Under each change, the features of these epochs; and which of them are complete under every change."""
    changed = [
        {name: np.zeros((len(epochs), data.table.features[name].shape[1]), np.float32) for name in sets}
        for _ in changes
    ]
    kept, start_ns = np.ones(len(epochs), bool), epochs["time"].to_numpy().view(np.int64)
    recordings = list(epochs["pid"].unique()) if changes else []

    def read(recording: str) -> list[Epochs]:
        return list(data.table.recordings[recording].origin.changed_epochs(changes, sets))

    for recording, versions in zip(recordings, ordered_map(read, recordings, jobs), strict=True):
        rows = np.flatnonzero(epochs["pid"] == recording)
        for features, version in zip(changed, versions, strict=True):
            at = pd.Index(version.start_ns).get_indexer(start_ns[rows])
            kept[rows] &= at >= 0
            for name in sets:
                features[name][rows[at >= 0]] = version.features[name][at[at >= 0]]
    return changed, kept


def _kappa(model: ActivityModel, data: Dataset, jobs: int) -> float:
    classes = [*data.behaviour.classes, *sorted(set(model.classes) - set(data.behaviour.classes))]
    rows = data.rows_of(data.everyone)
    true, predicted = data.behaviour.labels[rows], predicted_arrays(model, data, rows, classes, jobs)["predicted"]
    return float(agreement(confusion(true[true >= 0], predicted[true >= 0], len(classes)))["kappa"])
