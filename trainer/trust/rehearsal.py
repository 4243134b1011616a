"""Learning a model's `Trust` from rehearsals: cheap fits of its recipe, each tried on people whom it never saw.

The people to learn from come in a few *parts*, and each part is predicted by a fit to the others. A validation need not
pay for that in every fold. Its tested people are gathered into four *teams*, and all folds of a team share one `Trust`,
whose parts are the other three teams. Two teams then need the same fit, so six small fits serve any number of folds.
No row or label of a team reaches its own `Trust`.
"""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, Bools, Floats, Ints
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.runtime.parallel import ordered_map
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.fitting import design_of, fit_as_given
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.model import ActivityModel

from .epochs import EpochFacts, own_sets
from .familiarity import FEWEST_DESCRIBED_EPOCHS, Description, Distances, Limits
from .judgement import Trust
from .probabilities import Calibrator, Opinions
from .scripts import follows_script

_PARTS = 3
_TEAMS = _PARTS + 1
# A rehearsal has a quarter of the recipe's trees, within these bounds.
_TREES_ONE_IN = 4
_FEWEST_TREES = 5
_MOST_TREES = 25
# It has about this many epochs in all, but no fewer than 500 of a class.
_EPOCHS = 12_000
_LEAST_CAP = 500
# The limits of what is familiar are set on about this many epochs of each part, taken in evenly spaced stretches.
_MOST_LIMIT_EPOCHS = 6000
_STRETCH_EPOCHS = 30
# The time of day is learned only if every hour has labels from this many people.
_FEWEST_PEOPLE_AN_HOUR = 3

Kept = TypeVar("Kept")


class _Rehearsal(NamedTuple):
    """A cheap fit to some people, and the description of its classes in the same people."""

    model: ActivityModel
    description: Description


class _Outcome(NamedTuple):
    """What a rehearsal made of one part. Classes are numbered as in the model that is to be trusted.

    Attributes:
        opinions: Those on the part's labelled epochs.
        labels: The true classes of those.
        person: Their participants.
        distances: Those of some stretches of the part's epochs, labelled or not.
        stretch_labels: The true classes of these, or -1.
        from_true: Their distances from those classes, where they have one.
    """

    opinions: Opinions
    labels: Ints
    person: Ints
    distances: Distances
    stretch_labels: Ints
    from_true: Floats


def epoch_facts(data: Dataset, recipe: Recipe, rows: Bools | Ints | slice) -> EpochFacts:
    """What a model of this recipe needs to judge its predictions for some rows."""
    features = {name: data.table.features[name][rows] for name in own_sets(recipe)}
    return EpochFacts(features, data.spacing[rows], data.start_ns[rows])


def parts_by_fold(splits: list[tuple[Bools, Bools]], seed: int, may_share: bool = True) -> list[list[Bools]]:
    """For each pair of training and tested people, the parts that its `Trust` is learned from.

    They are the other teams, if the folds are enough and test everyone once. Otherwise each fold deals its own.
    """
    tested = [test for _, test in splits]
    test_everyone_once = (np.sum(tested, axis=0) == 1).all() and all((train != test).all() for train, test in splits)
    if not (may_share and test_everyone_once and len(splits) >= _TEAMS):
        return [split_people(train, _PARTS, seed) for train, _ in splits]
    teams = [np.any(tested[team::_TEAMS], axis=0) for team in range(_TEAMS)]
    return [[people for team, people in enumerate(teams) if team != fold % _TEAMS] for fold in range(len(splits))]


def with_trust(model: ActivityModel, data: Dataset, people: Bools, seed: int, threads: int = 1) -> ActivityModel:
    """A model that was fitted to these people, with the `Trust` that rehearsals among them give, if they can."""
    return Rehearsals(data, seed).with_trust(model, split_people(people, _PARTS, seed), threads)


class Rehearsals:
    """The rehearsals on one study. Each is made once, whichever threads ask for it."""

    def __init__(self, data: Dataset, seed: int) -> None:
        self._data = data
        self._seed = seed
        self._kept: dict[Hashable, _Slot] = {}

    def with_trust(self, model: ActivityModel, parts: list[Bools], threads: int = 1) -> ActivityModel:
        """The model with a `Trust` from these parts of its training people; or with none, if they are too few."""
        if not model.classes or len(parts) < 2:
            return model
        key = ("trust", model.recipe.model_dump_json(), tuple(model.classes), np.array(parts).tobytes())
        return replace(model, trust=self._once(key, lambda: self._trust(model.recipe, model.classes, parts, threads)))

    def _once(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What `make` gives, which is called only the first time that this key is asked for."""
        slot = self._kept.setdefault(key, _Slot(threading.Lock()))
        with slot.lock:
            if not slot.is_filled:
                slot.value = make()
                slot.is_filled = True
        value: Kept = slot.value
        return value

    def _trust(self, recipe: Recipe, classes: list[str], parts: list[Bools], threads: int) -> Trust | None:
        """The trust that these parts give a model with these classes; None if they have too few labels."""
        data = self._data
        people = np.any(parts, axis=0)
        labels = _labels_in(data, people, classes)
        if (labels >= 0).sum() < FEWEST_DESCRIBED_EPOCHS:
            return None

        def has_labels(some_people: Bools) -> bool:
            """Whether any of their epochs is labelled."""
            return bool((labels[data.rows_of(some_people)] >= 0).any())

        # A rehearsal is too small to share among threads, so the parts go side by side.
        usable_parts = [part for part in parts if has_labels(part) and has_labels(people & ~part)]
        threads_a_part = max(1, threads // len(parts))

        def outcome_of(part: Bools) -> _Outcome:
            """What a rehearsal on the other parts makes of this one."""
            rehearsal = self._rehearsal(recipe, classes, people & ~part, threads_a_part)
            return _outcome(rehearsal, data, part, classes, labels, threads_a_part)

        outcomes = list(ordered_map(outcome_of, usable_parts, threads))
        if not outcomes:
            return None

        held_out: _Outcome = _joined(outcomes)
        by_clock = None
        if _covers_whole_days(data, labels) and not follows_script(data, people):
            by_clock = Calibrator.of(held_out.opinions, held_out.labels, held_out.person, with_clock=True)
        return Trust(
            Description.of(recipe, epoch_facts(data, recipe, slice(None)), labels, len(classes)),
            Limits.of(held_out.distances, held_out.stretch_labels, held_out.from_true, len(classes), recipe.epoch_s),
            Calibrator.of(held_out.opinions, held_out.labels, held_out.person, with_clock=False),
            by_clock,
        )

    def _rehearsal(self, recipe: Recipe, classes: list[str], people: Bools, threads: int) -> _Rehearsal:
        """The cheap fit of a recipe to these people."""
        data = self._data

        def rehearse() -> _Rehearsal:
            """Make it."""
            most_a_class = max(_LEAST_CAP, _EPOCHS // len(classes))
            options = FitOptions(self._seed, threads, most_epochs_a_class=most_a_class, with_met=False)
            model = fit_as_given(data, people, recipe.replace(trees=_few_trees(recipe)), options)
            everything = epoch_facts(data, recipe, slice(None))
            description = Description.of(recipe, everything, _labels_in(data, people, classes), len(classes))
            return _Rehearsal(model, description)

        return self._once(("rehearsal", recipe.model_dump_json(), tuple(classes), people.tobytes()), rehearse)


@dataclass
class _Slot:
    """The place of one thing that is made once, with the lock that its maker holds."""

    lock: threading.Lock
    value: Any = None
    is_filled: bool = False


def _few_trees(recipe: Recipe) -> int:
    """The number of trees in a rehearsal of this recipe, which is never more than its own."""
    if recipe.trees is None:
        return _MOST_TREES
    return min(recipe.trees, _MOST_TREES, max(recipe.trees // _TREES_ONE_IN, _FEWEST_TREES))


def _labels_in(data: Dataset, people: Bools, classes: list[str]) -> Ints:
    """Every epoch's index into `classes`; -1 if it is unlabelled, of another class, or not of these people."""
    numbers = np.append(pd.Index(classes).get_indexer(data.behaviour.classes), -1)  # the last is for the label -1
    return np.where(data.rows_of(people), numbers[data.behaviour.labels], -1)


def _outcome(
    rehearsal: _Rehearsal, data: Dataset, part: Bools, classes: list[str], all_labels: Ints, threads: int
) -> _Outcome:
    """Predict one part's epochs with a rehearsal that never saw it."""
    model, recipe = rehearsal.model, rehearsal.model.recipe
    is_in_part = data.rows_of(part)
    rows = np.flatnonzero(is_in_part)
    labels = all_labels[rows]
    prediction = model.predict_design(design_of(model, data, is_in_part, threads), data.spacing[rows], threads)
    own = model.opinions(prediction, data.spacing[rows], data.start_ns[rows])
    # The rehearsal may lack a class, or know one that was too rare for the model to learn.
    is_same_class = np.array(model.classes, object)[:, None] == np.array(classes, object)
    opinions = Opinions(own.votes @ is_same_class, own.marginals @ is_same_class, own.start_ns)
    numbers = is_same_class.argmax(axis=1)

    places = _some_stretches(labels)
    stretches = epoch_facts(data, recipe, rows[places])
    follows_on = np.diff(places, prepend=-2) == 1
    stretches = replace(stretches, spacing=np.where(follows_on, stretches.spacing, np.inf))
    unsmoothed, smoothed = numbers[prediction.unsmoothed[places]], numbers[prediction.smoothed[places]]
    distances = Distances.of(rehearsal.description, recipe, stretches, unsmoothed, smoothed)
    true = labels[places]
    mistaken = np.flatnonzero((true >= 0) & (true != smoothed))
    from_true = distances.from_smoothed.copy()
    from_true[mistaken] = rehearsal.description.distances(recipe, stretches, mistaken, true[mistaken])

    is_labelled = labels >= 0
    person = data.person[rows][is_labelled]
    return _Outcome(opinions.of_rows(is_labelled), labels[is_labelled], person, distances, true, from_true)


def _some_stretches(labels: Ints) -> Ints:
    """The places of enough epochs to set limits on: evenly spaced stretches among those that hold any label."""
    stretch = np.arange(len(labels)) // _STRETCH_EPOCHS
    with_labels = np.unique(stretch[labels >= 0])
    one_in = ceil(len(with_labels) * _STRETCH_EPOCHS / _MOST_LIMIT_EPOCHS)
    return np.flatnonzero(np.isin(stretch, with_labels[::one_in]))


def _joined(pieces: Any) -> Any:
    """Arrays end to end; or named tuples of one type as one, with each field joined likewise."""
    if isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces)
    return type(pieces[0])(*[_joined(field) for field in zip(*pieces, strict=True)])


def _covers_whole_days(data: Dataset, labels: Ints) -> bool:
    """Whether every hour of the day has labels from several people."""
    is_labelled = labels >= 0
    hour = data.start_ns[is_labelled] % DAY_NS * 24 // DAY_NS
    has_labels = np.zeros((24, len(data.pids)), bool)
    has_labels[hour, data.person[is_labelled]] = True
    return bool((has_labels.sum(axis=1) >= _FEWEST_PEOPLE_AN_HOUR).all())
