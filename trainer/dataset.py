"""A feature table under one labelling scheme, as the arrays that training works on."""

import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.digests import array_digest, digest
from wristlab.data_schemas.errors import Problems, listed, quoted
from wristlab.data_schemas.feature_table import IGNORED_PREFIX, SCHEME_PREFIX, FeatureTable
from wristlab.data_schemas.limits import MAX_CLASSES
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.people_columns import STUDY
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.suspects import IGNORED_REASON
from wristlab.preprocessing.tables.small_tables import alike

from .design import fixed_features
from .gaps import epoch_spacing
from .people import stated_participants

# A search tries many recipes, and the features of each may be large.
_MOST_KEPT_DESIGNS = 6


@dataclass(frozen=True)
class Target:
    """The labels of one scheme. `labels` has each epoch's index into `classes`, or -1 if it has no class."""

    scheme: str
    classes: list[str]
    labels: Ints

    @classmethod
    def of(cls, table: FeatureTable, scheme: str | None) -> "Target":
        """A table's labels under a scheme, with the classes in sorted order. With no scheme, no epoch has a class."""
        if scheme is None:
            return cls("", [], np.full(len(table.epochs), -1))
        names = table.epochs[SCHEME_PREFIX + scheme]
        labels, classes = pd.factorize(names.mask(names == ""), sort=True)
        return cls(scheme, list(classes), labels)

    def among(self, rows: Bools | Ints) -> "Target":
        """Some rows, with only the classes that they hold, so that the other rows leave no trace."""
        some = Target(self.scheme, self.classes, self.labels[rows])
        absent = np.flatnonzero(some.epoch_counts() == 0)
        return some.without([self.classes[label] for label in absent])

    def without(self, names: Collection[str]) -> "Target":
        """The same rows without some classes, whose epochs become unlabelled."""
        kept = [name for name in self.classes if name not in names]
        new_labels = np.full(len(self.classes) + 1, -1)  # the last is for the label -1
        new_labels[self.numbers_of(kept)] = np.arange(len(kept))
        return Target(self.scheme, kept, new_labels[self.labels])

    def numbers_of(self, names: Sequence[str]) -> Ints:
        """The index in `classes` of each of some classes, such as those that one fold's model knows."""
        return np.array([self.classes.index(name) for name in names], int)

    def epoch_counts(self) -> Ints:
        """The number of epochs of each class."""
        return np.bincount(self.labels[self.labels >= 0], minlength=len(self.classes))


class Dataset:
    """A study's epochs, a row each. `people` arguments throughout the trainer are masks over `pids`.

    Attributes:
        table: The feature table.
        behaviour: The classes to be learned.
        energy: The classes of the MET scheme, if there is one and there are METs.
        met: Each epoch's MET, or NaN.
        is_known: The epochs that are trained on and scored: those with a class, or with a MET if there are no classes.
        person_of: The participant of each recording.
        pids: The participants who have a known epoch.
        person: Each epoch's index into `pids`, or -1. A person's recordings all have one, so no split can part them.
        start_ns: Each epoch's start.
        spacing: Each epoch's `epoch_spacing`, which is infinite at the start of a recording.
    """

    def __init__(self, table: FeatureTable, scheme: str | None, met_scheme: str | None = None) -> None:
        self.table = table
        self.behaviour = Target.of(table, scheme)
        self.met: Floats = table.epochs["met"].to_numpy(float)
        self.has_met = bool(np.isfinite(self.met).any())
        self.energy = Target.of(table, met_scheme) if met_scheme and self.has_met else None
        self.is_known: Bools = self.behaviour.labels >= 0 if self.behaviour.classes else np.isfinite(self.met)

        self.person_of = {name: name for name in table.recordings} | stated_participants(table)
        recording = table.epochs["pid"]
        participant = recording.map(self.person_of)
        self.pids: list[str] = list(participant[self.is_known].unique())
        self.person: Ints = pd.Index(self.pids).get_indexer(participant)

        self.start_ns: Ints = table.epochs["time"].to_numpy().view(np.int64)
        starts_a_recording = (recording != recording.shift()).to_numpy(bool)
        self.spacing = np.where(starts_a_recording, np.inf, epoch_spacing(self.start_ns, table.signal.epoch_s))

        self._kept_designs: dict[object, Floats] = {}
        self._lock = threading.Lock()

    @property
    def everyone(self) -> Bools:
        """The mask of all the people."""
        return np.ones(len(self.pids), bool)

    @property
    def targets(self) -> list[Target]:
        """The behaviours, and the MET scheme's classes if there are any."""
        return [self.behaviour, self.energy] if self.energy else [self.behaviour]

    @property
    def is_ignored(self) -> Bools:
        """The mask of the epochs that would be known, had `--ignore` not left them out."""
        column = self.table.epochs.get(IGNORED_PREFIX + self.behaviour.scheme)
        return np.zeros(len(self.person), bool) if column is None else column.to_numpy(bool)

    def rows_of(self, people: Bools) -> Bools:
        """The mask of these people's epochs, labelled or not."""
        is_chosen = np.append(people, False)  # the last is for the person -1
        return is_chosen[self.person]

    def recordings_of(self, people: Bools) -> list[str]:
        """The names of these people's recordings."""
        chosen = {pid for pid, is_chosen in zip(self.pids, people, strict=True) if is_chosen}
        return [recording for recording, person in self.person_of.items() if person in chosen]

    @cached_property
    def metadata(self) -> pd.DataFrame:
        """The study's metadata with a row for each of `pids`: that of their first recording."""
        by_recording = self.table.metadata.set_index("pid").reindex(list(self.person_of)).fillna("")
        by_person = by_recording.set_axis(list(self.person_of.values()))
        return by_person.groupby(level=0).head(1).reindex(self.pids)

    @cached_property
    def studies(self) -> dict[str, Bools]:
        """The mask of each pooled study's rows, by its name. A single study has none."""
        column = self.table.epochs.get(STUDY)
        if column is None:
            return {}
        return {name: (column == name).to_numpy(bool) for name in column.unique()}

    def fixed(self, recipe: Recipe) -> Floats:
        """The recipe's `fixed_features` of every epoch. They are kept, since every fold asks for them."""
        key = (recipe.features, recipe.context_s, recipe.bridge_s)
        with self._lock:
            if key not in self._kept_designs:
                if len(self._kept_designs) >= _MOST_KEPT_DESIGNS:
                    oldest = next(iter(self._kept_designs))
                    del self._kept_designs[oldest]
                self._kept_designs[key] = fixed_features(recipe, self.table.features, self.spacing)
            return self._kept_designs[key]

    def waveforms(self, recipe: Recipe, rows: Bools | Ints) -> Floats | None:
        """The waveform of each of some rows; None if the recipe learns no shapes."""
        return self.table.features["waveform"][rows] if recipe.learned_sets else None

    def fingerprint(self) -> str:
        """A digest that changes with any feature, label, time or participant."""
        arrays = [self.person, self.start_ns, self.met]
        arrays += [target.labels for target in self.targets]
        arrays += [self.table.features[name] for name in sorted(self.table.features)]
        classes = [target.classes for target in self.targets]
        return digest(self.pids, classes, [array_digest(array) for array in arrays])

    def exclusions(self) -> dict[str, int]:
        """The number of epochs that are neither trained on nor scored, by reason."""
        is_annotated = (self.table.epochs["annotation"] != "").to_numpy(bool)
        recordings = self.table.recordings.values()
        has_no_label = ~self.is_known & ~self.is_ignored
        counts = {
            "no signal": sum(facts.empty_epochs for facts in recordings),
            "under 95% of samples": sum(facts.incomplete_epochs for facts in recordings),
            "under half annotated": int((has_no_label & ~is_annotated).sum()),
            "no class in the scheme": int((has_no_label & is_annotated).sum()),
        }
        if self.is_ignored.any():
            counts[IGNORED_REASON] = int(self.is_ignored.sum())
        return counts

    def check(self, problems: Problems, fewest_people: int, fewest_classes: int, mets_suffice: bool) -> Notes:
        """Add what rules out the run to `problems`, and return notes on what is only doubtful."""
        name, classes = self.table.name, self.behaviour.classes
        notes = Notes()
        if not self.pids:
            remedy = "Add an annotation column to the recordings, or a labels.csv; or try a shorter --epoch"
            problems.add(name, f"no complete epoch has a class in the scheme {quoted(self.behaviour.scheme)}", remedy)
            return notes
        check_participants(name, len(self.pids), fewest_people, problems)
        if not classes and not mets_suffice:
            cause = "it has METs but no classes, and this command goes by kappa"
            problems.add(name, cause, "Use train, or add classes")
        elif 0 < len(classes) < fewest_classes:
            problems.add(name, f"its only class is {listed(classes)}", "Label at least two")
        if any(len(target.classes) > MAX_CLASSES for target in self.targets):
            problems.add(name, f"it has more classes than the limit of {MAX_CLASSES}", "Group them in a dictionary")
            return notes

        self._note_unlabelled_recordings(notes)
        will_be_learned = fewest_classes > 1
        if will_be_learned and len(self.pids) > 1:
            self._note_classes_of_one_person(notes)
        self._note_similar_names(notes)
        self._note_classes_of_one_study(notes)
        self._note_copies(notes)
        return notes

    def _note_unlabelled_recordings(self, notes: Notes) -> None:
        """Name the recordings that have no known epoch."""
        labelled = set(self.table.epochs["pid"][self.is_known].unique())
        unlabelled = sorted(set(self.person_of) - labelled)
        if unlabelled:
            notes.add("unlabelled-recordings", f"left out, with no labelled epoch: {listed(unlabelled)}")

    def _note_classes_of_one_person(self, notes: Notes) -> None:
        """Name each class that is gone from training whenever its one person is held out."""
        for label, name in enumerate(self.behaviour.classes):
            people = np.unique(self.person[self.behaviour.labels == label])
            if len(people) == 1:
                who = quoted(self.pids[people[0]])
                cause = f"only {who} has the class {quoted(name)}, so validation can never predict it"
                notes.add("class-of-one-person", cause)

    def _note_similar_names(self, notes: Notes) -> None:
        """Name the classes, and the people, that differ only in such things as case and spaces."""
        for names in alike(self.behaviour.classes):
            notes.add("similar-classes", f"{listed(names)} look alike but are different classes")
        for names in alike(self.pids):
            notes.add("similar-people", f"{listed(names)} look alike but count as different people")

    def _note_classes_of_one_study(self, notes: Notes) -> None:
        """Name the classes that only one of several pooled studies has."""
        for study, rows in self.studies.items():
            own = set(self.behaviour.among(rows).classes) - set(self.behaviour.among(~rows).classes)
            if own:
                notes.add("class-of-one-study", f"only the study {quoted(study)} has the classes {listed(sorted(own))}")

    def _note_copies(self, notes: Notes) -> None:
        """Name the recordings that hold the same samples, and the harm that this does."""
        facts = self.table.recordings
        recorded = [name for name in self.recordings_of(self.everyone) if facts[name].fingerprint]
        for copies in alike(recorded, lambda name: facts[name].fingerprint):
            people = {self.person_of[name] for name in copies}
            harm = "holding out one does not hide it" if len(people) > 1 else "they count twice"
            notes.add("copied-recording", f"{listed(copies)} have the same samples, so {harm}", "remove the copy")


def check_participants(study: object, count: int, fewest: int, problems: Problems) -> None:
    """Add a problem if the study has too few participants for the validation that was asked for."""
    if count < fewest:
        cause = f"too few participants: it has {count} and this validation needs {fewest}"
        problems.add(study, cause, "Add participants, or use fewer folds, or train with --cv none")


def split_people(people: Bools, folds: int, seed: int) -> list[Bools]:
    """A mask for each fold, into which these people are dealt evenly and at random. Labels play no part.

    With fewer people than folds, each person is a fold.
    """
    shuffled = np.random.default_rng(seed).permutation(np.flatnonzero(people))
    numbers = np.arange(len(people))
    return [np.isin(numbers, shuffled[fold::folds]) for fold in range(min(folds, len(shuffled)))]
