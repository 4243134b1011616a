"""The typed results of a validation, from the trainer to the reports. `as_stored` turns them into `metrics.json`.

A field is stored under its own name, in the order in which it is declared. So a new figure is one new field, after the
released ones. A figure that is not defined, such as the kappa of a single class, is NaN here and null in the file.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from .label_needs import LearningCurve, ShortClass
from .notes import Notes
from .recipe import Recipe
from .stored_results import Interval as Interval
from .stored_results import Storage
from .stored_results import as_stored as as_stored
from .time_use import TimeUse
from .trust_figures import ProbabilityFigures, UnfamiliarFigures

Value = TypeVar("Value")
Other = TypeVar("Other")


def _stored_as(name: str) -> dict[str, Storage]:
    """The metadata of a field that the file has under another name."""
    return {"storage": Storage(name=name)}


_INLINE = {"storage": Storage(inline=True, when_none={})}
_LEFT_OUT_IF_NONE = {"storage": Storage(when_none={})}


class TrueAndPredicted(NamedTuple):
    """One participant's amount by the labels, and by the model."""

    true: float
    predicted: float


@dataclass(frozen=True)
class Overall(Generic[Value]):
    """The measures of agreement over all classes. Each is a number, an `Interval`, or an array of numbers."""

    kappa: Value
    accuracy: Value
    balanced_accuracy: Value
    macro_f1: Value
    mcc: Value

    def by_name(self) -> dict[str, Value]:
        """Each measure under its name, in order."""
        return dict(vars(self))

    def map(self, convert: Callable[[Value], Other]) -> "Overall[Other]":
        """The same measures, each converted."""
        return Overall(**{name: convert(value) for name, value in self.by_name().items()})


@dataclass(frozen=True)
class ClassRates(Generic[Value]):
    """The measures of one class against the rest. Each is a number, an `Interval`, or an array of numbers."""

    precision: Value
    sensitivity: Value
    specificity: Value
    f1: Value

    def by_name(self) -> dict[str, Value]:
        """Each measure under its name, in order."""
        return dict(vars(self))

    def map(self, convert: Callable[[Value], Other]) -> "ClassRates[Other]":
        """The same measures, each converted."""
        return ClassRates(**{name: convert(value) for name, value in self.by_name().items()})


@dataclass(frozen=True)
class Errors(Generic[Value]):
    """The measures of a regression. The bias is predicted less true, and `r` is Pearson's."""

    rmse: Value
    bias: Value
    r: Value
    r2: Value

    def map(self, convert: Callable[[Value], Other]) -> "Errors[Other]":
        """The same measures, each converted."""
        return Errors(**{name: convert(value) for name, value in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class ClassFigures:
    """How well one class is found. `epochs` counts those that truly have it."""

    epochs: int
    rates: ClassRates[float] = field(metadata=_INLINE)
    intervals: ClassRates[Interval]


@dataclass(frozen=True, kw_only=True)
class Classification:
    """The agreement of one set of predictions. `confusion` counts epochs, with a row for each true class."""

    overall: Overall[float] = field(metadata=_INLINE)
    intervals: Overall[Interval]
    per_class: dict[str, ClassFigures]
    confusion: list[list[int]]


@dataclass(frozen=True, kw_only=True)
class ParticipantFigures:
    """The agreement of one held-out participant's labelled epochs."""

    epochs: int
    overall: Overall[float] = field(metadata=_INLINE)
    kappa_before_smoothing: float = field(metadata=_stored_as("forest_only_kappa"))


@dataclass(frozen=True)
class BlandAltman:
    """The bias (predicted less true) and 95% limits of agreement over participants, with each one's amounts."""

    bias: float
    limits: Interval
    true_and_predicted: dict[str, TrueAndPredicted]


@dataclass(frozen=True, kw_only=True)
class BehaviourFigures:
    """All that is measured of the classes. `hours_a_day` scales each participant's labelled time to 24 hours."""

    final: Classification = field(metadata=_INLINE)
    before_smoothing: Classification = field(metadata=_stored_as("forest_only"))
    per_participant: dict[str, ParticipantFigures]
    hours_a_day: dict[str, BlandAltman]


@dataclass(frozen=True, kw_only=True)
class Regression:
    """The errors of predicted amounts, with their intervals."""

    errors: Errors[float] = field(metadata=_INLINE)
    intervals: Errors[Interval]


@dataclass(frozen=True)
class DailyMets:
    """The agreement of participants' MET-hours a day."""

    regression: Regression = field(metadata=_INLINE)
    agreement: BlandAltman = field(metadata=_INLINE)


@dataclass(frozen=True)
class IntensityBand:
    """The epochs of one band of true intensity: their mean true MET, and the errors in MET."""

    epochs: int
    true: float
    bias: float
    rmse: float


@dataclass(frozen=True, kw_only=True)
class MetFigures:
    """The errors of one way of estimating METs. `limits` are the limits of agreement of single epochs."""

    by_epoch: Regression = field(metadata=_INLINE)
    met_hours_a_day: DailyMets
    limits: Interval
    by_intensity: dict[str, IntensityBand]


@dataclass(frozen=True, kw_only=True)
class MetAssessment:
    """The errors of the model's METs, and of the baseline's if one was fitted."""

    model: MetFigures = field(metadata=_INLINE)
    baseline: MetFigures | None


@dataclass(frozen=True)
class StudyFigures:
    """The main figures of one of several pooled studies. Those of classes are None if there are only METs."""

    participants: int
    epochs: int
    kappa: float | None = None
    accuracy: float | None = None
    macro_f1: float | None = None
    intervals: Overall[Interval] | None = None
    confusion: list[list[int]] | None = None
    met_rmse: float | None = None


# Scripts read these names from every run, so they stand as nulls where no class was tested.
_NO_HEADLINES = {"kappa": None, "accuracy": None, "macro_f1": None}
_INLINE_OR_NULLS = {"storage": Storage(inline=True, when_none={**_NO_HEADLINES, "forest_only": _NO_HEADLINES})}


@dataclass(frozen=True)
class Assessment:
    """All that held-out predictions show. A part is None if there was nothing of its kind to test."""

    participants: int
    epochs: int
    behaviours: BehaviourFigures | None = field(default=None, metadata=_INLINE_OR_NULLS)
    met: MetAssessment | None = None
    per_study: dict[str, StudyFigures] | None = field(default=None, metadata=_LEFT_OUT_IF_NONE)


@dataclass(frozen=True)
class Applicability:
    """Whether a model applies to a recording: 1, 0, or None if that cannot be told; and why not."""

    applies: int | None = field(metadata=_stored_as("quality-modelApplies"))
    reason: str = field(metadata=_stored_as("quality-modelApplies-reason"))


@dataclass(frozen=True, kw_only=True)
class RecordingEntry:
    """A recording's device and calibration. None is what its file or table does not say."""

    calibrated: bool | None
    calibration_source: str | None
    calibration_reason: str | None
    calibration_error_mg: float | None
    sample_rate_hz: float | None
    make: str | None
    device_id: str | None
    clipped_share: float | None
    axes: str = field(metadata=_stored_as("model-axes"))
    participant: str
    # Only `evaluate` holds recordings against a model.
    applicability: Applicability | None = field(default=None, metadata=_INLINE)


@dataclass(frozen=True)
class Travel:
    """Kappa on held-out recordings "as_worn" and under each change of hardware; None for a change not tried.

    `difference_intervals` are of each kappa less that as worn, paired by participant.
    """

    participants: int
    epochs: int
    kappa: dict[str, float | None]
    large_drops: list[str]
    intervals: dict[str, Interval | None]
    difference_intervals: dict[str, Interval | None]


@dataclass(frozen=True)
class Published:
    """A paper's kappa for the same scheme. `source` reads as the subject of "report a kappa of"."""

    kappa: float
    source: str


@dataclass(frozen=True)
class TrainingExtras:
    """The figures that only `train` gives."""

    travel: Travel | None
    published: Published | None = field(default=None, metadata=_LEFT_OUT_IF_NONE)


@dataclass(frozen=True)
class Tuning:
    """A search's size and best kappa, and the kappa of the untuned recipe on the people kept from the search."""

    trials: int
    search_participants: int
    search_kappa: float
    untuned_kappa: float


@dataclass(frozen=True, kw_only=True)
class RunMetrics:
    """The whole of `metrics.json`, whose names `docs/outputs.md` defines. `cv` is the validation that was asked for."""

    format_version: int
    wristlab: str
    study: str
    simulated: bool
    scheme: str
    met_scheme: str | None
    cv: str
    epoch_s: int
    classes: list[str]
    assessment: Assessment = field(metadata=_INLINE)
    class_epochs: dict[str, int]
    excluded_epochs: dict[str, int]
    recipe: Recipe
    fold_recipes: list[str]
    seed: int
    bootstrap_draws: int
    data_fingerprint: str
    warnings: Notes
    recordings: dict[str, RecordingEntry]
    feature_columns: list[str]
    training: TrainingExtras | None = field(default=None, metadata=_INLINE)
    tuning: Tuning | None = field(default=None, metadata=_LEFT_OUT_IF_NONE)
    time_use: TimeUse | None = None
    # Why there is no `time_use`; empty if there is.
    time_use_reason: str = ""
    # The `classes` from the least intense to the most, as figures and tables show them.
    class_order: list[str]
    probabilities: ProbabilityFigures | None = None
    unfamiliar: UnfamiliarFigures | None = None
    # Why there are no `probabilities`; empty if there are.
    trust_reason: str = ""
    short_classes: dict[str, ShortClass]
    learning_curve: LearningCurve | None = None


@dataclass(frozen=True)
class KappaEstimate:
    """A kappa and its 95% interval, named as the columns of a comparison's tables are."""

    kappa: float
    kappa_low: float
    kappa_high: float


@dataclass(frozen=True)
class KappaDifference:
    """A kappa less a reference's on the same people, and its 95% interval, named as a comparison's columns are."""

    difference: float
    difference_low: float
    difference_high: float


@dataclass(frozen=True, kw_only=True)
class ComparisonFacts:
    """What a comparison of recipes was run on, as `comparison.json` and the result's `facts` give it."""

    study: str
    simulated: bool
    scheme: str
    cv: str
    epoch_s: int
    protocol: str
    seed: int
    data_fingerprint: str
