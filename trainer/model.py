"""A trained model: all that is needed to go from features to behaviours and METs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats, Ints
from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.display import Brief, figure_text
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike, checked_path
from wristlab.data_schemas.recipe import Recipe

from .archive import write_archive
from .design import design_blocks, feature_names
from .gaps import restart_notes
from .hmm import Hmm
from .learners import learner_of
from .learners.contract import Predictor
from .learners.own_classifier import Unstorable
from .learners.trees import Trees
from .shapes.codebook import Codebook
from .trust.epochs import EpochFacts
from .trust.familiarity import Distances
from .trust.judgement import Judgement, Trust
from .trust.probabilities import Opinions, calibrated


@dataclass(frozen=True)
class Stage:
    """What was learned for one labelling scheme: predictors, whose probabilities are averaged, and their HMM.

    `importance` has each feature's share in the predictors' decisions.
    """

    scheme: str
    classes: list[str]
    predictors: list[Predictor]
    hmm: Hmm
    importance: Floats

    @classmethod
    def without_classes(cls) -> "Stage":
        """The behaviour stage of a model that gives only METs."""
        empty_hmm = Hmm(prior=np.empty(0), transitions=np.empty((0, 0)), emissions=np.empty((0, 0)))
        return cls(scheme="", classes=[], predictors=[], hmm=empty_hmm, importance=np.empty(0))

    def probabilities(self, features: Floats, threads: int = 1) -> Floats:
        """Each class's probability before smoothing, of shape (epochs, classes)."""
        return np.mean([predictor.probabilities(features, threads) for predictor in self.predictors], axis=0)

    def evidence(self, recipe: Recipe, features: Floats, threads: int) -> Floats:
        """What the HMM needs to hear, of shape (epochs, classes).

        As a rule that is the `probabilities`. An HMM that hears only each epoch's winning class gets a forest's
        unfinished count of votes, which has the same winners and is quicker.
        """
        first = self.predictors[0]
        if recipe.needs_emissions and len(self.predictors) == 1 and isinstance(first, Trees):
            return first.decisive_sums(features, threads)
        return self.probabilities(features, threads)


@dataclass(frozen=True)
class Evidence:
    """What a model's learners say of each epoch, before any smoothing. A part that the model lacks is None.

    Attributes:
        behaviour: The behaviour stage's `Stage.evidence`, of shape (epochs, its classes).
        energy: The same for the energy stage.
        regressed_met: Each epoch's MET by regression on the features.
    """

    behaviour: Floats | None = None
    energy: Floats | None = None
    regressed_met: Floats | None = None

    @classmethod
    def joined(cls, blocks: list["Evidence"]) -> "Evidence":
        """One model's evidence on some blocks of epochs, end to end."""
        parts = {}
        for name, first in vars(blocks[0]).items():
            if first is not None:
                parts[name] = np.concatenate([getattr(block, name) for block in blocks])
        return cls(**parts)


@dataclass(frozen=True)
class Prediction:
    """For each epoch, an index into the model's classes before and after smoothing, and a MET.

    A model with no classes gives -1, and one with no METs gives NaN. `evidence` is the behaviour stage's.
    """

    unsmoothed: Ints
    smoothed: Ints
    met: Floats
    evidence: Floats | None = None


@dataclass(frozen=True, repr=False, eq=False)
class ActivityModel(Brief):
    """A trained model. Its public parts are `classes`, `recipe`, `describe` and `save`.

    Example:
        >>> model = wristlab.load_model("model/model.wlm")
        >>> model.classes, model.recipe.epoch_s, model.describe()["validation"]
    """

    recipe: Recipe
    behaviour: Stage
    # The MET scheme's stage, where the study has one.
    energy: Stage | None
    # The mean MET of each class of the `met_stage`.
    met_by_class: Floats | None
    codebooks: list[Codebook]
    # The feature columns of a user's own table.
    custom_names: list[str]
    training: dict[str, Any] = field(default_factory=dict)
    validation: dict[str, Any] = field(default_factory=dict)
    # Regression trees, which give the METs in place of `met_by_class`.
    met_trees: Trees | None = None
    # What it needs to give probabilities, and to flag unfamiliar epochs.
    trust: Trust | None = None

    def __repr__(self) -> str:
        return f"ActivityModel(recipe={self.recipe.name!r}, classes={self.classes})"

    def _facts(self) -> dict[str, object]:
        """What a notebook shows of it: what it predicts, what it learned from, and how well it did."""
        study = self.training.get("study", "not known")
        return {
            "recipe": f"{self.recipe.name}, {self.recipe.epoch_s} s epochs",
            "classes": ", ".join(self.classes) or "none",
            "METs": "yes" if self.gives_mets else "no",
            "study": f"{study} (simulated)" if self.training.get("simulated") else study,
            "participants": self.training.get("participants", "not known"),
            "held-out kappa": figure_text(self.validation.get("kappa")),
        }

    @property
    def classes(self) -> list[str]:
        """The behaviours that it predicts; none if it gives only METs."""
        return self.behaviour.classes

    @property
    def feature_names(self) -> list[str]:
        """The name of each column that its learners see."""
        return feature_names(self.recipe, self.codebooks, self.custom_names)

    @property
    def stages(self) -> dict[str, Stage]:
        """Its stages, by the names of their folders in the model file."""
        stages = {"behaviour": self.behaviour}
        if self.energy:
            stages["energy"] = self.energy
        return stages

    @property
    def met_stage(self) -> Stage:
        """The stage whose classes `met_by_class` follows."""
        return self.energy or self.behaviour

    @property
    def gives_mets(self) -> bool:
        """Whether it estimates METs, in either way."""
        return self.met_by_class is not None or self.met_trees is not None

    def predict(self, features: Mapping[str, Floats], spacing: Floats, threads: int = 1) -> Prediction:
        """The classes and METs of some epochs, from their feature sets by name and their `epoch_spacing`."""
        if not len(spacing):
            return Prediction(np.empty(0, int), np.empty(0, int), np.empty(0))
        designs = design_blocks(self.recipe, self.codebooks, features, spacing, threads)
        return self.decode(Evidence.joined([self.evidence(design, threads) for design in designs]), spacing)

    def predict_design(self, design: Floats, spacing: Floats, threads: int = 1) -> Prediction:
        """The same, from the matrix that the learners see, of shape (epochs, `feature_names`)."""
        return self.decode(self.evidence(design, threads), spacing)

    def evidence(self, design: Floats, threads: int = 1) -> Evidence:
        """What the learners say of each row of the design, taken alone."""
        behaviour = energy = regressed_met = None
        if self.classes:
            behaviour = self.behaviour.evidence(self.recipe, design, threads)
        if self.energy:
            energy = self.energy.evidence(self.recipe, design, threads)
        if self.met_trees:
            regressed_met = self.met_trees.probabilities(design, threads)[:, 0]
        return Evidence(behaviour, energy, regressed_met)

    def decode(self, evidence: Evidence, spacing: Floats) -> Prediction:
        """The classes and METs that follow from the learners' evidence, by smoothing. No predictor is used here."""
        met = self._decoded_met(evidence, spacing)
        if evidence.behaviour is None:
            return Prediction(np.full(len(spacing), -1), np.full(len(spacing), -1), met)
        smoothed = self.behaviour.hmm.most_likely(self.recipe, evidence.behaviour, spacing)
        return Prediction(evidence.behaviour.argmax(axis=1), smoothed, met, evidence.behaviour)

    def _decoded_met(self, evidence: Evidence, spacing: Floats) -> Floats:
        """Each epoch's MET: the classes' means weighted by their smoothed probabilities, or else the regression's."""
        class_evidence = evidence.energy if self.energy else evidence.behaviour
        if self.met_by_class is not None and class_evidence is not None:
            return self.met_stage.hmm.marginals(self.recipe, class_evidence, spacing) @ self.met_by_class
        if evidence.regressed_met is not None:
            return evidence.regressed_met
        return np.full(len(spacing), np.nan)

    def opinions(self, prediction: Prediction, spacing: Floats, start_ns: Ints) -> Opinions:
        """The uncalibrated probabilities behind a prediction of classes, before and after smoothing."""
        evidence = prediction.evidence
        assert evidence is not None
        # A forest's count of votes may be unfinished, but its shares are those of over half the trees.
        votes = evidence / np.maximum(evidence.sum(axis=1, keepdims=True), 1e-9)
        return Opinions(votes, self.behaviour.hmm.marginals(self.recipe, evidence, spacing), start_ns)

    def judge(self, prediction: Prediction, epochs: EpochFacts) -> Judgement | None:
        """The probabilities and unfamiliar flags that go with its prediction for these epochs; None with no `trust`."""
        trust = self.trust
        if trust is None:
            return None
        if not len(epochs.spacing):
            return Judgement(np.empty((0, len(self.classes))), np.empty(0, bool), np.empty(0, bool))
        opinions = self.opinions(prediction, epochs.spacing, epochs.start_ns)
        distances = Distances.of(trust.description, self.recipe, epochs, prediction.unsmoothed, prediction.smoothed)
        return Judgement(
            probabilities=calibrated(trust.calibrator, trust.calibrator_by_clock, opinions, epochs.spacing),
            is_unfamiliar=trust.limits.are_unfamiliar(distances, self.recipe.epoch_s),
            is_moving=distances.is_moving,
        )

    @property
    def why_no_trust(self) -> str:
        """Why it gives no probabilities and flags nothing as unfamiliar, in words for the user; empty if it does."""
        if self.trust:
            return ""
        if not self.classes:
            return "the model has no classes"
        if "scripted" not in self.training:
            return "the model is from a release before 1.2; train it again"
        return "the model was trained on too few participants or epochs to hold any out"

    @property
    def why_no_expected_time(self) -> str:
        """Why its probabilities cannot be summed to expected time, in words for the user; empty if they can."""
        if self.trust and self.training.get("scripted"):
            return "the model was trained on a scripted study, whose shares of time say nothing of daily life"
        return self.why_no_trust

    def gap_notes(self, spacing: Floats) -> Notes:
        """A note if the model's context starts afresh at every gap, and these epochs have enough gaps to show it."""
        return restart_notes(self.recipe, spacing)

    def describe(self) -> dict[str, Any]:
        """What the model holds, as `wristlab inspect --json` prints it."""
        tree_count = sum(one.count for one in self.behaviour.predictors if isinstance(one, Trees))
        learner = None
        if self.classes:
            learner = learner_of(self.recipe).description.format(trees=tree_count, learner=self.recipe.learner_name)
        met_by_class = None
        if self.met_by_class is not None:
            met_by_class = dict(zip(self.met_stage.classes, self.met_by_class.tolist(), strict=True))
        return {
            "format": "wristlab-model",
            "scheme": self.behaviour.scheme,
            "classes": self.classes,
            "epoch_s": self.recipe.epoch_s,
            "features": len(self.feature_names),
            "trees": tree_count,
            "learner": learner,
            "met_trees": self.met_trees.count if self.met_trees else None,
            "met_by_class": met_by_class,
            "recipe": self.recipe.model_dump(mode="json", exclude={"candidates"}),
            "training": self._training_in_brief(),
            "validation": self.validation,
            "gives_probabilities": self.trust is not None,
            "gives_expected_time": not self.why_no_expected_time,
        }

    def _training_in_brief(self) -> dict[str, Any]:
        """`training` without the digests and the table of postures, which are long and say nothing to a reader."""
        training = {key: value for key, value in self.training.items() if not key.endswith("_digests")}
        signal = training.get("signal")
        if isinstance(signal, dict):
            training["signal"] = {key: value for key, value in signal.items() if key != "posture_shares"}
        return training

    @property
    def unstorable(self) -> list[Any]:
        """The user's fitted classifiers that no model file can hold."""
        classifiers = []
        for stage in self.stages.values():
            classifiers += [one.classifier for one in stage.predictors if isinstance(one, Unstorable)]
        return classifiers

    @property
    def why_unstorable(self) -> str | None:
        """Why there can be no model file, in words for the user; None if there can be one."""
        if not self.unstorable:
            return None
        return (
            f"there is no model file: only pickle could store the {self.recipe.learner_name}, and opening a pickle can "
            "run any code. Decision trees, random forests, extra trees and logistic regression can be stored"
        )

    def arrays(self) -> Iterator[tuple[str, Array]]:
        """Every array that was learned, with its name in the model file, and in that file's order."""
        if self.met_by_class is not None:
            yield "met/by_class.npy", self.met_by_class
        for name, stage in self.stages.items():
            yield f"{name}/importance.npy", stage.importance
        for number, codebook in enumerate(self.codebooks):
            yield from _arrays_of(codebook, f"codebook{number}")
        for name, stage in self.stages.items():
            yield from _arrays_of(stage.hmm, f"{name}/hmm")
            for predictor in stage.predictors:
                yield from _arrays_of(predictor, f"{name}/{predictor.TAG}")
        if self.met_trees:
            yield from _arrays_of(self.met_trees, "met/trees")
        if self.trust:
            for folder, part in self.trust.parts.items():
                yield from _arrays_of(part, folder)

    def save(self, path: PathLike) -> None:
        """Write the model file at `path`. A classifier that only pickle could store raises `UsageError`."""
        if self.why_unstorable:
            raise UsageError(self.why_unstorable)
        about = {
            "recipe": self.recipe,
            "stages": {name: {"scheme": stage.scheme, "classes": stage.classes} for name, stage in self.stages.items()},
            "feature_names": self.feature_names,
            "custom_names": self.custom_names,
            "training": self.training,
            "validation": self.validation,
        }
        write_archive(checked_path(path, "path"), about, self.arrays())


def _arrays_of(part: Any, folder: str) -> Iterator[tuple[str, Array]]:
    """The fields that a part of a model lists in its `ARRAYS`, as members of `folder`. A None is not stored."""
    for name in part.ARRAYS:
        array = getattr(part, name)
        if array is not None:
            yield f"{folder}/{name}.npy", array


def participant_digest(pid: str) -> str:
    """Enough to recognise a training participant again, without writing their ID into a file that gets shared."""
    return digest(pid)[:16]
