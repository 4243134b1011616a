"""How a recipe travels: its kappa on held-out people whose recordings are changed as other hardware would."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array, Bools, Floats, Ints
from wristlab.data_schemas.metrics import Travel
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
from wristlab.trainer.validation.metrics import interval, overall, person_margins, resampled
from wristlab.trainer.validation.selection import fit_chosen

_SLOW_HZ = 25.0
# Recordings under this rate are about that slow already.
_NEARLY_SLOW_HZ = 1.2 * _SLOW_HZ
_AS_WORN = "as_worn"
CHANGES = {
    "other_wrist": Change("-x,y,z"),
    "upside_down": Change("-x,-y,z"),
    "other_make": Change("y,-x,z"),
    "rate_25_hz": Change(rate_hz=_SLOW_HZ),
}
_TEST_ONE_IN = 3
# These three bound the cost on a large study.
_MOST_HOURS = 150
_FEWEST_PEOPLE = 3
_MOST_EPOCHS_A_CLASS = 3000
# A fall in kappa of more than this is worth advice in the report.
_LARGE_DROP = 0.05

# A matrix for each feature set, by its name.
Features = dict[str, Floats]


@dataclass(frozen=True)
class HeldOutModel:
    """A model, and people that it never saw."""

    model: ActivityModel
    people: Bools


def travel_figures(
    data: Dataset, recipe: Recipe, seed: int, jobs: int, tested: HeldOutModel | None = None
) -> Travel | None:
    """Kappa as worn and under each of `CHANGES`; None for a study without recordings, classes or a second person.

    Without a `tested` model, a third of the people are held out from one that is fitted here.
    """
    has_recordings = all(facts.origin for facts in data.table.recordings.values())
    if len(data.pids) < 2 or len(data.behaviour.classes) < 2 or not has_recordings:
        return None
    log.info("Testing how the model travels.")
    shuffled = np.random.default_rng(seed).permutation(len(data.pids))
    if tested:
        model = tested.model
        people = _affordable(data, shuffled[tested.people[shuffled]])
    else:
        people = _affordable(data, shuffled[: ceil(len(shuffled) / _TEST_ONE_IN)])
        cheaply = FitOptions(seed, jobs, most_epochs_a_class=_MOST_EPOCHS_A_CLASS, with_met=False)
        model = fit_chosen(data, ~people, recipe, cheaply)
    return _under_changes(model, data, people, seed, jobs)


def _affordable(data: Dataset, candidates: Ints) -> Bools:
    """A mask of as many of the first candidates, who are numbers of people, as fit in the budget of hours."""
    epochs_by_person = np.bincount(data.person[data.person >= 0])
    hours = epochs_by_person[candidates] * data.table.signal.epoch_s / 3600
    count = max(_FEWEST_PEOPLE, int(np.searchsorted(np.cumsum(hours), _MOST_HOURS)))
    return np.isin(np.arange(len(data.pids)), candidates[:count])


def _under_changes(model: ActivityModel, data: Dataset, people: Bools, seed: int, jobs: int) -> Travel | None:
    """The model's kappas on those epochs of these people that survive every change; None if none has a label."""
    rows = data.rows_of(people)
    epochs, sets = data.table.epochs[rows], model.recipe.signal_sets
    is_slow = all((data.table.recordings[name].rate_hz or 0) < _NEARLY_SLOW_HZ for name in epochs["pid"].unique())
    tried = {name: change for name, change in CHANGES.items() if not (change.rate_hz and is_slow)}
    # A change that cannot alter any feature needs no second reading.
    felt = {name: change for name, change in tried.items() if change.rate_hz or change.axes not in harmless_axes(model)}
    changed, kept = _changed_features(data, epochs, list(felt.values()), sets, jobs)
    labelled_epochs = int((data.behaviour.labels[rows][kept] >= 0).sum())
    if not labelled_epochs:
        return None

    def margins_with(features: Features) -> Array:
        """Each participant's margins in the kept epochs, given these features."""
        kept_features = {name: values[kept] for name, values in features.items()}
        table = replace(data.table, epochs=epochs[kept].reset_index(drop=True), features=kept_features)
        return _margins(model, Dataset(table, data.behaviour.scheme), jobs)

    as_worn = margins_with({name: data.table.features[name][rows] for name in sets})
    margins = dict.fromkeys([_AS_WORN, *tried], as_worn)
    for name, features in zip(felt, changed, strict=True):
        margins[name] = margins_with(features)
    return _travel_of(margins, int(people.sum()), labelled_epochs, seed)


def _travel_of(margins: dict[str, Array], participants: int, epochs: int, seed: int) -> Travel:
    """The kappas and their intervals, from the participants' margins as worn and under each change that was tried."""
    kappas = {name: float(overall(own.sum(axis=0)).kappa) for name, own in margins.items()}
    draws = {name: overall(resampled(own, seed)).kappa for name, own in margins.items()}
    intervals = {name: interval(own) for name, own in draws.items()}
    differences = {name: interval(own - draws[_AS_WORN]) for name, own in draws.items()}
    names = [_AS_WORN, *CHANGES]
    return Travel(
        participants=participants,
        epochs=epochs,
        kappa={name: kappas.get(name) for name in names},
        large_drops=[name for name, kappa in kappas.items() if kappas[_AS_WORN] - kappa > _LARGE_DROP],
        intervals={name: intervals.get(name) for name in names},
        difference_intervals={name: differences.get(name) for name in CHANGES},
    )


def _changed_features(
    data: Dataset, epochs: pd.DataFrame, changes: list[Change], sets: list[str], jobs: int
) -> tuple[list[Features], Bools]:
    """The features of these epochs under each change, and a mask of those that are complete under every change."""
    shapes = {name: (len(epochs), data.table.features[name].shape[1]) for name in sets}
    changed: list[Features] = [{name: np.zeros(shapes[name], np.float32) for name in sets} for _ in changes]
    kept = np.ones(len(epochs), bool)
    if not changes:
        return changed, kept
    start_ns = epochs["time"].to_numpy().view(np.int64)
    recordings = list(epochs["pid"].unique())

    def read(recording: str) -> list[Epochs]:
        """The recording's epochs under each change."""
        return list(data.table.recordings[recording].origin.changed_epochs(changes, sets))

    for recording, versions in zip(recordings, ordered_map(read, recordings, jobs), strict=True):
        rows = np.flatnonzero(epochs["pid"] == recording)
        for features, version in zip(changed, versions, strict=True):
            place = pd.Index(version.start_ns).get_indexer(start_ns[rows])
            is_there = place >= 0
            kept[rows] &= is_there
            for name in sets:
                features[name][rows[is_there]] = version.features[name][place[is_there]]
    return changed, kept


def _margins(model: ActivityModel, data: Dataset, jobs: int) -> Array:
    """Each participant's margins in their labelled epochs. The model may predict classes that none of them has."""
    classes = [*data.behaviour.classes, *sorted(set(model.classes) - set(data.behaviour.classes))]
    rows = data.rows_of(data.everyone)
    predicted = predicted_arrays(model, data, rows, classes, jobs)["predicted"]
    true, person = data.behaviour.labels[rows], data.person[rows]
    labelled = true >= 0
    return person_margins(true[labelled], predicted[labelled], person[labelled], len(classes))
