"""A trained model: all that is needed to go from features to behaviours and METs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats, Ints
from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.recipe import Recipe

from .archive import write_archive
from .design import feature_names, fixed_features, with_shapes
from .gaps import ADJACENT_STEP, CONTEXT_REACH_S
from .hmm import Hmm
from .learners import learner_of
from .learners.contract import Predictor
from .learners.own_classifier import Unstorable
from .learners.trees import Trees
from .shapes.codebook import Codebook

_SHORT_GAP_EPOCHS = 10


@dataclass(frozen=True)
class Stage:
    """The predictors of one scheme, whose probabilities are averaged, and their HMM."""

    scheme: str
    classes: list[str]
    predictors: list[Predictor]
    hmm: Hmm
    importance: Floats

    @classmethod
    def without_classes(cls) -> "Stage":
        """The behaviour of a model that gives only METs."""
        return cls("", [], [], Hmm(np.empty(0), np.empty((0, 0)), np.empty((0, 0))), np.empty(0))

    def probabilities(self, features: Floats, threads: int = 1) -> Floats:
        return np.mean([predictor.probabilities(features, threads) for predictor in self.predictors], axis=0)

    def evidence(self, recipe: Recipe, features: Floats, threads: int) -> Floats:
        """The probabilities; or something quicker with the same winners, where the HMM hears no more than those."""
        first, *others = self.predictors
        if recipe.needs_emissions and isinstance(first, Trees) and not others:
            return first.decisive_sums(features, threads)
        return self.probabilities(features, threads)


@dataclass(frozen=True)
class Prediction:
    """Indices into the model's classes, before and after smoothing, and METs; -1 and NaN if it has none."""

    unsmoothed: Ints
    smoothed: Ints
    met: Floats


@dataclass(frozen=True, repr=False, eq=False)
class ActivityModel:
    """A trained model. Its public parts are `classes`, `recipe`, `describe` and `save`.

    Example:
        >>> model = wristlab.load_model("model/model.wlm")
        >>> model.classes, model.recipe.epoch_s, model.describe()["validation"]
    """

    recipe: Recipe
    behaviour: Stage
    # The MET scheme's stage, where the study has one. `met_by_class` follows its classes, or else the behaviours.
    energy: Stage | None
    met_by_class: Floats | None
    codebooks: list[Codebook]
    custom_names: list[str]
    training: dict[str, Any] = field(default_factory=dict)
    validation: dict[str, Any] = field(default_factory=dict)
    met_trees: Trees | None = None

    def __repr__(self) -> str:
        return f"ActivityModel(recipe={self.recipe.name!r}, classes={self.classes})"

    @property
    def classes(self) -> list[str]:
        """The behaviours that it predicts; none if it gives only METs."""
        return self.behaviour.classes

    @property
    def feature_names(self) -> list[str]:
        return feature_names(self.recipe, self.codebooks, self.custom_names)

    def describe(self) -> dict[str, Any]:
        """What the model holds, as `wristlab inspect --json` prints it."""
        trees = sum(len(one.roots) for one in self.behaviour.predictors if isinstance(one, Trees))
        mets = None if self.met_by_class is None else self.met_by_class.tolist()
        learner = learner_of(self.recipe).description.format(trees=trees, learner=self.recipe.learner_name)
        training = {key: value for key, value in self.training.items() if not key.endswith("_digests")}
        if isinstance(signal := training.get("signal"), dict):
            training["signal"] = {key: value for key, value in signal.items() if key != "posture_shares"}
        return {
            "format": "wristlab-model",
            "scheme": self.behaviour.scheme,
            "classes": self.classes,
            "epoch_s": self.recipe.epoch_s,
            "features": len(self.feature_names),
            "trees": trees,
            "learner": learner if self.classes else None,
            "met_trees": self.met_trees and len(self.met_trees.roots),
            "met_by_class": mets and dict(zip((self.energy or self.behaviour).classes, mets, strict=True)),
            "recipe": self.recipe.model_dump(mode="json", exclude={"candidates"}),
            "training": training,
            "validation": self.validation,
        }

    @property
    def gives_mets(self) -> bool:
        return self.met_by_class is not None or self.met_trees is not None

    @property
    def unstorable(self) -> list[Any]:
        """The user's fitted classifiers that no model file can hold."""
        predictors = (one for stage in self.stages.values() for one in stage.predictors)
        return [one.classifier for one in predictors if isinstance(one, Unstorable)]

    @property
    def why_unstorable(self) -> str | None:
        if not self.unstorable:
            return None
        return (
            f"there is no model file: only pickle could store the {self.recipe.learner_name}, and opening a pickle can "
            "run any code. Decision trees, random forests, extra trees and logistic regression can be stored"
        )

    def gap_warning(self, spacing: Floats) -> str:
        """For a model whose context starts afresh at every gap, as those of format 1 do, if that will show."""
        gaps = int(((spacing >= ADJACENT_STEP) & (spacing <= _SHORT_GAP_EPOCHS)).sum())
        restarts = self.recipe.bridge_s == 0 and self.recipe.context_s
        if not restarts or gaps < max(3, len(spacing) * self.recipe.epoch_s / 7200):
            return ""
        remedy = f"to bridge them, train it again with bridge_s = {CONTEXT_REACH_S}"
        return f"the model's context starts afresh at each of {gaps:,} short gaps; {remedy}"

    @property
    def stages(self) -> dict[str, Stage]:
        return {tag: stage for tag, stage in (("behaviour", self.behaviour), ("energy", self.energy)) if stage}

    def arrays(self) -> Iterator[tuple[str, Array]]:
        """Everything learned, under its name in the model file."""
        named: dict[str, Any] = {"met/by_class": self.met_by_class}
        parts: dict[str, Any] = {f"codebook{number}": codebook for number, codebook in enumerate(self.codebooks)}
        for tag, stage in self.stages.items():
            named[f"{tag}/importance"] = stage.importance
            parts |= {f"{tag}/hmm": stage.hmm, **{f"{tag}/{one.TAG}": one for one in stage.predictors}}
        for folder, part in (parts | ({"met/trees": self.met_trees} if self.met_trees else {})).items():
            named |= {f"{folder}/{name}": array for name, array in zip(part.ARRAYS, vars(part).values(), strict=False)}
        return ((f"{name}.npy", array) for name, array in named.items() if array is not None)

    def save(self, path: PathLike) -> None:
        """Write the model file at `path`. A classifier that only pickle could store raises `UsageError`."""
        if self.why_unstorable:
            raise UsageError(self.why_unstorable)
        about = {
            "recipe": self.recipe,
            "stages": {tag: {"scheme": stage.scheme, "classes": stage.classes} for tag, stage in self.stages.items()},
            "feature_names": self.feature_names,
            "custom_names": self.custom_names,
            "training": self.training,
            "validation": self.validation,
        }
        write_archive(path, about, self.arrays())

    def predict(self, features: Mapping[str, Floats], spacing: Floats, threads: int = 1) -> Prediction:
        if not len(spacing):
            return Prediction(np.empty(0, int), np.empty(0, int), np.empty(0))
        fixed = fixed_features(self.recipe, features, spacing)
        return self.predict_design(
            with_shapes(fixed, self.codebooks, features.get("waveform"), threads), spacing, threads
        )

    def predict_design(self, design: Floats, spacing: Floats, threads: int = 1) -> Prediction:
        met = self.met_trees.probabilities(design, threads)[:, 0] if self.met_trees else np.full(len(design), np.nan)
        if not self.classes:
            return Prediction(np.full(len(design), -1), np.full(len(design), -1), met)
        probabilities = self.behaviour.evidence(self.recipe, design, threads)
        if self.met_by_class is not None:
            of_energy = self.energy.evidence(self.recipe, design, threads) if self.energy else probabilities
            met = (self.energy or self.behaviour).hmm.marginals(self.recipe, of_energy, spacing) @ self.met_by_class
        smoothed = self.behaviour.hmm.most_likely(self.recipe, probabilities, spacing)
        return Prediction(probabilities.argmax(axis=1), smoothed, met)


def participant_digest(pid: str) -> str:
    """Enough to recognise a training participant again, without writing their ID into a file that gets shared."""
    return digest(pid)[:16]
