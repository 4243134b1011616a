"""Whether a model applies to a recording: a pooled description of the training signal, and the verdict against it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Floats
from wristlab.data_schemas.axes import IDENTITY
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.feature_table import FeatureTable, RecordingFacts
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.settings import Settings
from wristlab.preprocessing.features import FEATURE_SETS
from wristlab.preprocessing.features.contract import FeatureSet
from wristlab.preprocessing.signal import postures
from wristlab.preprocessing.signal.axes import MAPPINGS, composed
from wristlab.trainer.model import ActivityModel

# Two rates within this ratio count as the same.
_SAME_RATE_RATIO = 1.2
# A rate under this share of another is far below it.
_FAR_RATE_RATIO = 0.6
# A rate under this many times the highest frequency that the features read spoils them.
_SAMPLES_A_CYCLE = 2.5
# The portable features read up to 6 Hz, and so bear any rate from this one.
_LOWEST_PORTABLE_RATE_HZ = 15
# Two readings of gravity within this ratio count as the same.
_SAME_GRAVITY_RATIO = 1.4
# Stored shares are rounded, so a row of them may sum to a little over 1.
_LARGEST_SUM_OF_SHARES = 1.05
_PORTABLE = "a model trained with --recipe portable"

_Positive = Annotated[float, Field(gt=0)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Shares = Annotated[tuple[_Share, ...], Field(min_length=postures.SHAPE[1], max_length=postures.SHAPE[1])]


class TrainingSignal(Settings):
    """`training.signal` in a model file. All of it is pooled over the training recordings.

    Attributes:
        makes: The makes of device.
        rates_hz: Their sampling rates, to the nearest hertz.
        gravity_g: The median of what gravity read.
        posture_shares: For each of four kinds of movement, its share of time with gravity in each direction.
        minority_axes: The other ways in which the device was worn, as the mappings that would undo them.
    """

    makes: tuple[str, ...] = ()
    rates_hz: tuple[_Positive, ...] = ()
    gravity_g: _Positive | None = None
    posture_shares: tuple[_Shares, _Shares, _Shares, _Shares] | None = None
    minority_axes: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: ActivityModel) -> "TrainingSignal | None":
        """The model's description; None if it has none, as those of format 1. A damaged one raises `UsageError`."""
        stored = model.training.get("signal")
        if stored is None:
            return None
        try:
            # A later release may describe more.
            signal = cls(**{name: value for name, value in dict(stored).items() if name in cls.model_fields})
        except (ValueError, TypeError):
            signal = None
        if signal is None or not signal._is_possible():
            raise UsageError("the model's description of its training signal is damaged; train it again")
        return signal

    def _is_possible(self) -> bool:
        """Whether its shares could be shares, and its mappings exist."""
        has_shares = all(sum(row) <= _LARGEST_SUM_OF_SHARES for row in self.posture_shares or ())
        return has_shares and set(self.minority_axes) <= set(MAPPINGS)


@dataclass(frozen=True)
class Verdict:
    """Whether a model applies to a recording.

    Attributes:
        applies: 1 or 0; or None where the model has no description to tell by.
        reason: What is wrong, or what could not be told. It is empty where all is plainly well.
        warnings: The faults, and the lesser differences from training. They have no subject.
    """

    applies: int | None
    reason: str
    warnings: Notes = field(default_factory=Notes)


class _Orientation(NamedTuple):
    """What is wrong with a recording's axes, or else why that cannot be told. Both are empty if all is well."""

    fault: str = ""
    doubt: str = ""


class _RateDifference(NamedTuple):
    """How a rate differs from the nearest in training, if it does; and whether by enough to change the features."""

    text: str = ""
    spoils_features: bool = False


def training_signal(table: FeatureTable, recordings: Sequence[str]) -> dict[str, Any]:
    """The `TrainingSignal` of these recordings, and of no other, as plain JSON."""
    facts = [facts_in(table, name) for name in recordings]
    posture_seconds = [one.postures for one in facts if one.postures is not None]
    gravities_g = [one.gravity_g for one in facts if one.gravity_g]
    shares = postures.pooled_shares(posture_seconds).round(4)
    signal = TrainingSignal(
        makes=tuple(sorted({one.make for one in facts if one.make})),
        rates_hz=tuple(sorted({max(1, round(one.rate_hz)) for one in facts if one.rate_hz})),
        gravity_g=round(float(np.median(gravities_g)), 2) if gravities_g else None,
        posture_shares=shares.tolist() if posture_seconds else None,
        minority_axes=postures.minority_mappings(posture_seconds, shares),
    )
    return signal.model_dump(mode="json")


def facts_in(table: FeatureTable, recording: str) -> RecordingFacts:
    """A recording's facts, with its postures. A table from a file keeps none, but its axes' means and SDs give them."""
    facts = table.recordings[recording]
    if facts.postures is not None or "willetts" not in table.features:
        return facts
    epoch_s = table.signal.epoch_s
    names = FEATURE_SETS["willetts"].names(epoch_s)
    rows = (table.epochs["pid"] == recording).to_numpy(bool)
    means_g = table.features["willetts"][np.ix_(rows, [names.index(f"{axis}_mean") for axis in "xyz"])]
    sds_g = table.features["willetts"][np.ix_(rows, [names.index(f"{axis}_sd") for axis in "xyz"])]
    return replace(facts, postures=postures.posture_seconds(means_g, sds_g, epoch_s))


def _feature_sets(model: ActivityModel) -> list[FeatureSet]:
    """The feature sets that are computed from the signal for this model."""
    return [FEATURE_SETS[name] for name in model.recipe.signal_sets if name in FEATURE_SETS]


def harmless_axes(model: ActivityModel) -> tuple[str, ...]:
    """The mappings of the axes that leave all of the model's features as they are."""
    sets = _feature_sets(model)
    return tuple(axes for axes in MAPPINGS if axes == IDENTITY or all(one.ignores(axes) for one in sets))


def _ignores_axes(model: ActivityModel) -> bool:
    """Whether no turn of the axes changes the model's features."""
    return harmless_axes(model) == MAPPINGS


def accepted_axes(model: ActivityModel) -> tuple[str, ...]:
    """The mappings that a recording may fit best and still need none: the model has seen its like, or cannot tell."""
    signal = TrainingSignal.of(model)
    seen = [IDENTITY]
    if signal:
        seen += signal.minority_axes
    return tuple(sorted({composed(harmless, way) for harmless in harmless_axes(model) for way in seen}))


def posture_shares(model: ActivityModel) -> Floats | None:
    """The shares that `--axes auto` fits a recording to: zeros if any axes will do, and None if they are unknown."""
    signal = TrainingSignal.of(model)
    if signal is None:
        return None
    if signal.posture_shares:
        return np.array(signal.posture_shares)
    return np.zeros(postures.SHAPE) if _ignores_axes(model) else None


def cannot_fit_axes() -> UsageError:
    """The error for `--axes auto` with a model that has no `posture_shares`."""
    return UsageError(
        "--axes auto needs a model that describes the postures of its training signal; train it again, on recordings, "
        "with this version, or give a mapping such as y,-x,z"
    )


def verdict(model: ActivityModel, facts: RecordingFacts) -> Verdict:
    """Whether the model applies to a recording, whose facts are given in the axes in which its features are taken."""
    signal = TrainingSignal.of(model)
    rate = _rate_difference(model, signal, facts.rate_hz)
    notes = Notes()
    if signal is None:
        if rate.text:
            notes.add("other-rate", rate.text)
        return Verdict(None, "the model has no description of its training signal", notes)

    orientation = _orientation(model, signal, facts)
    rate_is_a_fault = rate.spoils_features and not _is_still(facts)  # a still signal reads the same at any rate
    faults = [_gravity_fault(signal, facts), orientation.fault]
    if rate_is_a_fault:
        faults.append(rate.text)
    fault_text = "; ".join(fault for fault in faults if fault)
    if not fault_text and not signal.rates_hz and not signal.posture_shares:
        return Verdict(None, "the model was trained from a table that says nothing of its signal")

    if fault_text:
        notes.add("model-may-not-apply", f"the model may not apply: {fault_text}")
    if rate.text and not rate_is_a_fault:
        notes.add("other-rate", rate.text)
    if orientation.doubt and not _ignores_axes(model):
        _note_other_make(signal, facts, notes)
    return Verdict(0 if fault_text else 1, fault_text or orientation.doubt, notes)


def unfamiliar_verdict() -> Verdict:
    """The verdict on a recording whose signal has no fault, but which `is_mostly_unfamiliar`."""
    reason = "most of its moving time is unfamiliar, as with activities or a device that training never saw"
    notes = Notes()
    notes.add("mostly-unfamiliar", f"the model may not apply: {reason}", "train on labelled examples of them too")
    return Verdict(0, reason, notes)


def _is_still(facts: RecordingFacts) -> bool:
    """Whether a recording is known to have too little movement to tell anything by."""
    return facts.postures is not None and not postures.can_tell(facts.postures)


def _orientation(model: ActivityModel, signal: TrainingSignal, facts: RecordingFacts) -> _Orientation:
    """Whether the recording's postures fit those of training better under another mapping of its axes."""
    if _ignores_axes(model):
        if _is_still(facts) and any(one.needs_walking for one in _feature_sets(model)):
            return _Orientation(doubt="the signal cannot tell how the forearm hangs: it has too little walking")
        return _Orientation()
    cannot_tell = "cannot tell whether the device was worn as in training"
    if signal.posture_shares is None or facts.postures is None:
        return _Orientation(doubt=f"a feature table without the axes' means {cannot_tell}")
    if _is_still(facts):
        return _Orientation(doubt=f"the signal {cannot_tell}: it has too little movement")
    shares = np.array(signal.posture_shares)
    if not postures.describes_sustained_movement(shares):
        return _Orientation(doubt=f"the signal {cannot_tell}, which had too little movement")
    better = postures.better_mapping(facts.postures, shares, accepted_axes(model))
    if better is None:
        return _Orientation()
    return _Orientation(
        fault="its axes do not lie as in training, as with another make or wrist, or a device upside down "
        f"(try --axes {composed(facts.axes, better)} or --axes auto, or {_PORTABLE})"
    )


def _training_rates_hz(model: ActivityModel, signal: TrainingSignal | None) -> tuple[float, ...]:
    """The rates that the model was trained on. A model with no description may still state one."""
    if signal is not None:
        return signal.rates_hz
    rate_hz = model.training.get("sample_rate_hz")
    return (rate_hz,) if rate_hz else ()


def _rate_difference(model: ActivityModel, signal: TrainingSignal | None, rate_hz: float | None) -> _RateDifference:
    """How a recording's rate stands to the nearest of those in training."""
    seen_hz = _training_rates_hz(model, signal)
    if not rate_hz or not seen_hz:
        return _RateDifference()
    trained_hz = min(seen_hz, key=lambda seen: abs(np.log(seen / rate_hz)))
    low_hz, high_hz = sorted((rate_hz, trained_hz))
    if high_hz <= _SAME_RATE_RATIO * low_hz:
        return _RateDifference()
    side = "below" if rate_hz < trained_hz else "above"
    if low_hz < _FAR_RATE_RATIO * high_hz:
        side = f"far {side}"
    text = f"its rate of {rate_hz:.0f} Hz is {side} the {trained_hz:g} Hz that the model was trained on"

    highest_read_hz = max((one.highest_hz for one in _feature_sets(model)), default=0)
    if low_hz >= _SAMPLES_A_CYCLE * highest_read_hz:
        return _RateDifference(f"{text}, though both carry the frequencies that its features read")
    if low_hz >= _FAR_RATE_RATIO * min(high_hz, GRID_RATE_HZ):  # resampling to the grid evens out any higher rates
        return _RateDifference(text)
    if low_hz >= _LOWEST_PORTABLE_RATE_HZ:
        text += f" ({_PORTABLE} bears that)"
    return _RateDifference(text, spoils_features=True)


def _gravity_fault(signal: TrainingSignal, facts: RecordingFacts) -> str:
    """How gravity reads far more or far less than in training; empty if it does not, or if either is unknown."""
    if facts.gravity_g is None or not signal.gravity_g:
        return ""
    if 1 / _SAME_GRAVITY_RATIO <= facts.gravity_g / signal.gravity_g <= _SAME_GRAVITY_RATIO:
        return ""
    return (
        f"gravity reads {facts.gravity_g:g} g, and {signal.gravity_g:g} g in training "
        "(check --units, and that the export keeps gravity)"
    )


def _note_other_make(signal: TrainingSignal, facts: RecordingFacts, notes: Notes) -> None:
    """Add a note if the device is of a make that training never saw, unless the user has mapped its axes."""
    if not facts.make or not signal.makes or facts.make in signal.makes or facts.axes != IDENTITY:
        return
    notes.add(
        "other-make",
        f"its make is {facts.make} and the model was trained on {', '.join(signal.makes)}, whose axes may lie "
        f"otherwise (see --axes, or use {_PORTABLE})",
    )
