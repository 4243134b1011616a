"""A feature table under one labelling scheme, as the arrays that training works on."""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.digests import array_digest, digest
from wristlab.data_schemas.errors import Problems, listed, quoted
from wristlab.data_schemas.feature_table import SCHEME_PREFIX, FeatureTable
from wristlab.data_schemas.limits import MAX_CLASSES
from wristlab.data_schemas.people_columns import STUDY
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.tables.small_tables import alike

from .design import fixed_features
from .gaps import epoch_spacing
from .people import stated_participants


@dataclass(frozen=True)
class Target:
    """`labels` index `classes`, with -1 for an epoch that has none."""

    scheme: str
    classes: list[str]
    labels: Ints

    @classmethod
    def of(cls, table: FeatureTable, scheme: str | None) -> "Target":
        if scheme is None:
            return cls("", [], np.full(len(table.epochs), -1))
        names = table.epochs[SCHEME_PREFIX + scheme]
        labels, classes = pd.factorize(names.mask(names == ""), sort=True)
        return cls(scheme, list(classes), labels)

    def among(self, rows: Bools | Ints) -> "Target":
        """Some rows, with only the classes that they hold, so that the others leave no trace."""
        present = np.unique(self.labels[rows])
        present = present[present >= 0]
        renumbered = np.full(len(self.classes) + 1, -1)
        renumbered[present] = np.arange(len(present))
        return Target(self.scheme, [self.classes[label] for label in present], renumbered[self.labels[rows]])


class Dataset:
    """`people` arguments throughout the trainer are masks over `pids`, the participants who have labels.

    A person's recordings all have one `person` number, so no split can part them.
    """

    def __init__(self, table: FeatureTable, scheme: str | None, met_scheme: str | None = None) -> None:
        self.table, self.behaviour = table, Target.of(table, scheme)
        self.met: Floats = table.epochs["met"].to_numpy(float)
        self.has_met = bool(np.isfinite(self.met).any())
        self.energy = Target.of(table, met_scheme) if met_scheme and self.has_met else None
        # The epochs that are trained on and scored. A study with no classes has its METs.
        self.is_known: Bools = self.behaviour.labels >= 0 if self.behaviour.classes else np.isfinite(self.met)
        self.person_of = {name: name for name in table.recordings} | stated_participants(table)
        recording = table.epochs["pid"]
        participant = recording.map(self.person_of)
        self.pids: list[str] = list(participant[self.is_known].unique())
        self.person: Ints = pd.Index(self.pids).get_indexer(participant)
        self.start_ns: Ints = table.epochs["time"].to_numpy().view(np.int64)
        is_first = (recording != recording.shift()).to_numpy(bool)
        self.spacing = np.where(is_first, np.inf, epoch_spacing(self.start_ns, table.signal.epoch_s))
        self._fixed: dict[object, Floats] = {}
        self._lock = threading.Lock()

    @property
    def everyone(self) -> Bools:
        return np.ones(len(self.pids), bool)

    def rows_of(self, people: Bools) -> Bools:
        return np.append(people, False)[self.person]

    def recordings_of(self, people: Bools) -> list[str]:
        chosen = {pid for pid, is_chosen in zip(self.pids, people, strict=True) if is_chosen}
        return [recording for recording, person in self.person_of.items() if person in chosen]

    @cached_property
    def metadata(self) -> pd.DataFrame:
        """A row for each of `pids`: that of their first recording."""
        rows = self.table.metadata.set_index("pid").reindex(list(self.person_of)).fillna("")
        return rows.set_axis(list(self.person_of.values())).groupby(level=0).head(1).reindex(self.pids)

    @cached_property
    def studies(self) -> dict[str, Bools]:
        """The rows of each of several pooled studies."""
        column = self.table.epochs.get(STUDY)
        return {} if column is None else {name: (column == name).to_numpy(bool) for name in column.unique()}

    def fixed(self, recipe: Recipe) -> Floats:
        with self._lock:
            key = (recipe.features, recipe.context_s, recipe.bridge_s)
            if key not in self._fixed:
                if len(self._fixed) > 5:  # a search tries many
                    del self._fixed[next(iter(self._fixed))]
                self._fixed[key] = fixed_features(recipe, self.table.features, self.spacing)
            return self._fixed[key]

    def waveforms(self, recipe: Recipe, rows: Bools | Ints) -> Floats | None:
        return self.table.features["waveform"][rows] if recipe.learned_sets else None

    def fingerprint(self) -> str:
        """Changes with any feature, label, time or participant."""
        targets = [target for target in (self.behaviour, self.energy) if target]
        arrays = [self.person, self.start_ns, self.met, *(target.labels for target in targets)]
        arrays += [values for _, values in sorted(self.table.features.items())]
        return digest(self.pids, [target.classes for target in targets], [array_digest(array) for array in arrays])

    def exclusions(self) -> dict[str, int]:
        """The epochs that are neither trained on nor scored, by reason."""
        annotated = (self.table.epochs["annotation"] != "").to_numpy(bool)
        unlabelled, recordings = ~self.is_known, self.table.recordings.values()
        return {
            "no signal": sum(facts.empty_epochs for facts in recordings),
            "under 95% of samples": sum(facts.incomplete_epochs for facts in recordings),
            "under half annotated": int((unlabelled & ~annotated).sum()),
            "no class in the scheme": int((unlabelled & annotated).sum()),
        }

    def check(self, problems: Problems, fewest_people: int, fewest_classes: int, mets_suffice: bool) -> list[str]:
        """Add what rules out training to `problems`, and return what only deserves a warning."""
        name, target, warnings = self.table.name, self.behaviour, []
        if not self.pids:
            remedy = "Add an annotation column to the recordings, or a labels.csv; or try a shorter --epoch"
            problems.add(name, f"no complete epoch has a class in the scheme {quoted(target.scheme)}", remedy)
            return []
        check_participants(name, len(self.pids), fewest_people, problems)
        if not target.classes and not mets_suffice:
            problems.add(
                name, "it has METs but no classes, and this command goes by kappa", "Use train, or add classes"
            )
        elif 0 < len(target.classes) < fewest_classes:
            problems.add(name, f"its only class is {listed(target.classes)}", "Label at least two")
        if max(len(one.classes) for one in (target, self.energy or target)) > MAX_CLASSES:
            problems.add(name, f"it has more classes than the limit of {MAX_CLASSES}", "Group them in a dictionary")
            return []
        if unlabelled := sorted(set(self.person_of) - set(self.table.epochs["pid"][self.is_known].unique())):
            warnings.append(f"left out, with no labelled epoch: {listed(unlabelled)}")
        for label, class_name in enumerate(target.classes if len(self.pids) > 1 and fewest_classes > 1 else []):
            if len(people := np.unique(self.person[target.labels == label])) == 1:
                who = quoted(self.pids[people[0]])
                warnings.append(f"only {who} has the class {quoted(class_name)}, so validation can never predict it")
        warnings += [f"{listed(same)} look alike but are different classes" for same in alike(target.classes)]
        warnings += [f"{listed(same)} look alike but count as different people" for same in alike(self.pids)]
        for study, rows in self.studies.items():
            if own := sorted(set(target.among(rows).classes) - set(target.among(~rows).classes)):
                warnings.append(f"only the study {quoted(study)} has the classes {listed(own)}")
        return warnings + self._copy_warnings()

    def _copy_warnings(self) -> list[str]:
        facts, warnings = self.table.recordings, []
        recorded = [name for name in self.recordings_of(self.everyone) if facts[name].fingerprint]
        for same in alike(recorded, lambda name: facts[name].fingerprint):
            leaks = len({self.person_of[name] for name in same}) > 1
            harm = "holding out one does not hide it" if leaks else "they count twice"
            warnings.append(f"{listed(same)} have the same samples, so {harm}; remove the copy")
        return warnings


def check_participants(study: object, count: int, fewest: int, problems: Problems) -> None:
    if count < fewest:
        cause = f"too few participants: it has {count} and this validation needs {fewest}"
        problems.add(study, cause, "Add participants, or use fewer folds, or train with --cv none")


def split_people(people: Bools, folds: int, seed: int) -> list[Bools]:
    """Deal participants at random into folds of equal size. Labels play no part."""
    shuffled = np.random.default_rng(seed).permutation(np.flatnonzero(people))
    return [np.isin(np.arange(len(people)), shuffled[fold::folds]) for fold in range(min(folds, len(shuffled)))]
