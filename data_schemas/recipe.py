"""A recipe: the feature sets, learner and smoother of a model. The defaults are those of Willetts et al. (2018)."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_serializer, field_validator, model_validator

from .errors import UsageError, quoted
from .settings import Settings, SignalSettings

# The list of learners. Each name is that of a file in trainer/learners/, whose `LEARNER` says all else about it.
LEARNER_NAMES = (
    "forest",
    "linear",
    "blend",
)
SmoothingSetting = Literal["smoother", "stickiness", "prior_weight"]
# The feature sets that are learned from the training epochs, and so afresh in every fold.
LEARNED_SETS = ("bag-of-words", "shapes")
# The length of the pieces of signal that those sets compare (Kheirkhahan et al. 2018).
SUBSEQUENCE_S = 3
# Begins the text that stands for a user's own classifier wherever a recipe is stored.
OWN_CLASSIFIER = "classifier "
# What a recipe with candidates keeps to itself. Every other setting reaches them.
_NOT_SHARED = ("name", "candidates", "choose")


class Recipe(Settings):
    """The settings of a model. It cannot be changed, but `replace` gives a changed copy.

    Args:
        name: Its name in reports.
        epoch_s: Epoch length.
        max_gap_s: The longest gap to interpolate across.
        calibrate: Whether to autocalibrate to gravity.
        features: The names of feature sets.
        context_s: Half-lives over which neighbouring epochs are averaged.
        bridge_s: The longest gap that context and smoothing reach across; by default it depends on the study.
        atoms: The size of a shape codebook, or "silhouette" to choose it.
        motif_rate: The share of subsequences kept as motifs.
        learner: "forest", "linear", "blend", or an unfitted scikit-learn classifier.
        trees: Trees in a forest; by default from the class balance.
        min_leaf_epochs: The smallest leaf.
        split_features: The share of features tried at a split.
        penalty: L2 penalty on the linear learner's mean loss.
        met_learner: Whether METs are the "class-means", or come from a "regression" on the features.
        smoother: "hmm" for the most likely path, "marginals" for each epoch's most likely class under the same HMM,
            or "none".
        evidence: Whether the HMM observes the predicted "class" or the "probabilities".
        emissions: Whether the learner's error rates are counted "out-of-bag" or by "participant". A learner that has
            no out-of-bag votes counts them by participant.
        stickiness: A power on the transition probabilities; higher gives longer bouts.
        prior_weight: A power on each class's prevalence; higher favours common classes.
        candidates: Recipes to choose among by inner validation.
        choose: The smoothing settings that are chosen along with a candidate.
        longest_bout_s: The longest that the HMM may expect a bout of any class to last.
        least_persistence: In a model of a scripted study, smooth only where the learner's verdicts on neighbouring
            epochs agree with at least this kappa.

    Example:
        >>> Recipe(trees=500).replace(epoch_s=10).epoch_s
        10
    """

    name: str = Field(default="willetts2018", max_length=200)

    epoch_s: int = Field(default=30, ge=1, le=600)
    max_gap_s: float = Field(default=1.0, gt=0, le=30)
    calibrate: bool = True

    features: tuple[str, ...] = Field(default=("willetts",), min_length=1)
    context_s: tuple[Annotated[int, Field(ge=1, le=86_400)], ...] = Field(default=(), max_length=12)
    bridge_s: int | None = Field(default=None, ge=0, le=86_400)
    atoms: Annotated[int, Field(ge=2, le=256)] | Literal["silhouette"] = 32
    motif_rate: float = Field(default=0.01, gt=0, le=1)

    learner: Any = "forest"
    trees: int | None = Field(default=None, ge=1, le=20_000)
    min_leaf_epochs: int = Field(default=1, ge=1)
    split_features: Annotated[float, Field(gt=0, le=1)] | Literal["sqrt"] = "sqrt"
    penalty: float = Field(default=0.002, gt=0)
    met_learner: Literal["class-means", "regression"] = "class-means"

    smoother: Literal["hmm", "marginals", "none"] = "hmm"
    evidence: Literal["class", "probabilities"] = "class"
    emissions: Literal["out-of-bag", "participant"] = "out-of-bag"
    stickiness: float = Field(default=1.0, ge=0, le=16)
    prior_weight: float = Field(default=0.0, ge=0, le=2)

    candidates: tuple["Recipe", ...] = Field(default=(), max_length=20)
    choose: tuple[SmoothingSetting, ...] = get_args(SmoothingSetting)

    longest_bout_s: int | None = Field(default=None, ge=1, le=86_400)
    least_persistence: float = Field(default=0.0, ge=0, le=1)

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**_with_emissions(values))
        if self.candidates:
            # A recipe is frozen, so the last step of making one goes round its attributes.
            self.__dict__.update(self._handed_down(self.candidates, self.departures))
        if any(candidate.candidates or candidate.signal != self.signal for candidate in self.candidates):
            raise UsageError("candidates must share the recipe's signal settings, and have no candidates of their own")

    @field_validator("learner")
    @classmethod
    def _known_learner(cls, learner: Any) -> Any:
        """The learner as it is, if it is a learner's name, a classifier, or the stored text that stands for one."""
        is_name = isinstance(learner, str) and (learner in LEARNER_NAMES or learner.startswith(OWN_CLASSIFIER))
        if not (is_name or is_classifier(learner)):
            names = ", ".join(LEARNER_NAMES)
            raise ValueError(f"give {names} or an instance of a scikit-learn classifier, not {quoted(learner)}")
        return learner

    @field_serializer("learner")
    def _learner_text(self, learner: Any) -> str:
        """The learner as it is stored, which is always as text."""
        return self.learner_name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """The recipe as it is, unless its settings are at odds with each other."""
        if len(set(self.features)) < len(self.features) or len(set(self.context_s)) < len(self.context_s):
            raise ValueError("a feature set or a half-life is named twice")
        if self.learned_sets and self.epoch_s <= SUBSEQUENCE_S:
            raise ValueError(f"shape features need epochs longer than {SUBSEQUENCE_S} s")
        return self

    @property
    def learner_name(self) -> str:
        """The learner's name; or for a user's classifier its `repr` on one line, the same in every process."""
        if isinstance(self.learner, str):
            return self.learner
        one_line = " ".join(repr(self.learner).split())
        without_addresses = re.sub(" at 0x[0-9a-fA-F]+", "", one_line)
        return OWN_CLASSIFIER + without_addresses

    @property
    def alternatives(self) -> tuple["Recipe", ...]:
        """The recipes that may be fitted: its candidates, or else itself alone."""
        return self.candidates or (self,)

    @property
    def signal(self) -> SignalSettings:
        """Those of its settings that an epoch's features depend on."""
        return SignalSettings(**{name: getattr(self, name) for name in SignalSettings.model_fields})

    @property
    def learned_sets(self) -> list[str]:
        """Those of its feature sets that are learned from the training epochs."""
        return [name for name in self.features if name in LEARNED_SETS]

    @property
    def has_movement_context(self) -> bool:
        """Whether it averages wristlab's own measures of movement over neighbouring epochs."""
        return bool(self.context_s) and self.features != ("custom",)

    @property
    def needed_sets(self) -> list[str]:
        """The feature sets that a table must have, in sorted order."""
        needed: set[str] = set()
        for one in self.alternatives:
            needed.update(name for name in one.features if name not in LEARNED_SETS)
            if one.learned_sets:
                needed.add("waveform")
            if one.has_movement_context:
                needed.update(("willetts", "invariant"))
        return sorted(needed)

    @property
    def signal_sets(self) -> list[str]:
        """The feature sets to compute from a signal: the `needed_sets`, and `interim` if context bridges gaps.

        Context can do without `interim`, which older tables lack.
        """
        if any(one.has_movement_context and one.bridge_s != 0 for one in self.alternatives):
            return [*self.needed_sets, "interim"]
        return self.needed_sets

    @property
    def uses_hmm(self) -> bool:
        """Whether its predictions are smoothed."""
        return self.smoother != "none"

    @property
    def checks_persistence(self) -> bool:
        """Whether `least_persistence` is in force, which it is only under the gap rule of a scripted study."""
        return self.uses_hmm and self.least_persistence > 0 and self.bridge_s == 0

    @property
    def needs_emissions(self) -> bool:
        """Whether an HMM hears only the predicted class, and so must know how often that is wrong."""
        return self.uses_hmm and self.evidence == "class"

    @property
    def departures(self) -> dict[str, Any]:
        """The settings that are not at their defaults, by name."""
        return {name: value for name, value in self if value != type(self).model_fields[name].default}

    def replace(self, **changes: Any) -> Self:
        """A checked copy with changes, which reach any candidates too. `None` leaves a setting as it is."""
        changes = _with_emissions({name: value for name, value in changes.items() if value is not None})
        candidates = changes.get("candidates", self.candidates)
        if candidates:
            changes |= self._handed_down(candidates, changes)
        return super().replace(**changes)

    def _handed_down(self, candidates: Any, settings: dict[str, Any]) -> dict[str, Any]:
        """New values of `candidates` and `choose`: the candidates take these settings, which are no longer chosen."""
        shared = {name: value for name, value in settings.items() if name not in _NOT_SHARED}
        open_to_choice = settings.get("choose", self.choose)
        return {
            "candidates": tuple(one.replace(**shared) for one in candidates),
            "choose": tuple(name for name in open_to_choice if name not in shared),
        }


def is_classifier(value: Any) -> bool:
    """Whether a value is an object, and not a class, with the methods of a scikit-learn classifier."""
    return not isinstance(value, type) and all(hasattr(value, method) for method in ("fit", "predict", "get_params"))


def _with_emissions(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with emissions by participant as the default of a user's classifier, which has no other kind."""
    if is_classifier(settings.get("learner")):
        return {"emissions": "participant"} | settings
    return settings
