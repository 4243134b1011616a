"""Whether a model applies to a recording: a pooled description of the training signal, and the verdict against it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Floats
from wristlab.data_schemas.axes import IDENTITY
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.feature_table import FeatureTable, RecordingFacts
from wristlab.data_schemas.settings import Settings
from wristlab.preprocessing.features import FEATURE_SETS
from wristlab.preprocessing.features.contract import FeatureSet
from wristlab.preprocessing.signal import postures
from wristlab.preprocessing.signal.axes import MAPPINGS, composed
from wristlab.trainer.model import ActivityModel

_SAME_RATE_RATIO, _FAR_RATE_RATIO = 1.2, 0.6
# A rate under this many times the highest frequency that the features read spoils them.
_SAMPLES_A_CYCLE = 2.5
_SAME_GRAVITY_RATIO = 1.4
_PORTABLE = "a model trained with --recipe portable"
_Positive = Annotated[float, Field(gt=0)]
_Shares = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1)], ...], Field(min_length=postures.SHAPE[1], max_length=postures.SHAPE[1])
]


class TrainingSignal(Settings):
    """`training.signal` in a model file. All of it is pooled over the training recordings."""

    makes: tuple[str, ...] = ()
    rates_hz: tuple[_Positive, ...] = ()
    gravity_g: _Positive | None = None
    posture_shares: tuple[_Shares, _Shares, _Shares, _Shares] | None = None
    # The other ways in which the device was worn in training, as the mappings that would undo them.
    minority_axes: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: ActivityModel) -> "TrainingSignal | None":
        if (stored := model.training.get("signal")) is None:
            return None
        try:
            # A later release may describe more.
            signal = cls(**{name: value for name, value in dict(stored).items() if name in cls.model_fields})
            if any(sum(row) > 1.05 for row in signal.posture_shares or ()) or set(signal.minority_axes) - set(MAPPINGS):
                raise ValueError
        except (ValueError, TypeError):
            raise UsageError("the model's description of its training signal is damaged; train it again") from None
        return signal


@dataclass(frozen=True)
class Verdict:
    """`applies` is None where the model has no description. `reason` is empty where all is plainly well."""

    applies: int | None
    reason: str
    warnings: tuple[str, ...] = ()


def training_signal(table: FeatureTable, recordings: Sequence[str]) -> dict[str, Any]:
    """The description of these recordings, and of no other, as plain JSON."""
    facts = [facts_in(table, name) for name in recordings]
    seconds = [one.postures for one in facts if one.postures is not None]
    gravities_g = [one.gravity_g for one in facts if one.gravity_g]
    shares = postures.pooled_shares(seconds).round(4)
    return TrainingSignal(
        makes=tuple(sorted({one.make for one in facts if one.make})),
        rates_hz=tuple(sorted({round(one.rate_hz) or 1 for one in facts if one.rate_hz})),
        gravity_g=round(float(np.median(gravities_g)), 2) if gravities_g else None,
        posture_shares=shares.tolist() if seconds else None,
        minority_axes=postures.minority_mappings(seconds, shares),
    ).model_dump(mode="json")


def facts_in(table: FeatureTable, recording: str) -> RecordingFacts:
    """A table that was read from a file has no postures, but its axes' means and SDs give them."""
    facts = table.recordings[recording]
    if facts.postures is not None or "willetts" not in table.features:
        return facts
    names = FEATURE_SETS["willetts"].names(table.signal.epoch_s)
    columns = [names.index(f"{axis}_{statistic}") for statistic in ("mean", "sd") for axis in "xyz"]
    values = table.features["willetts"][np.ix_((table.epochs["pid"] == recording).to_numpy(bool), columns)]
    return replace(facts, postures=postures.posture_seconds(values[:, :3], values[:, 3:], table.signal.epoch_s))


def _sets(model: ActivityModel) -> list[FeatureSet]:
    return [FEATURE_SETS[name] for name in model.recipe.signal_sets if name in FEATURE_SETS]


def harmless_axes(model: ActivityModel) -> tuple[str, ...]:
    """The mappings that leave all of the model's features as they are."""
    sets = _sets(model)
    return tuple(axes for axes in MAPPINGS if axes == IDENTITY or all(one.ignores(axes) for one in sets))


def accepted_axes(model: ActivityModel) -> tuple[str, ...]:
    """A recording that fits best under one of these needs no mapping: the model has seen its like, or cannot tell."""
    signal, harmless = TrainingSignal.of(model), harmless_axes(model)
    seen = (IDENTITY, *(signal.minority_axes if signal else ()))
    return tuple(sorted({composed(first, then) for first in harmless for then in seen}))


def posture_shares(model: ActivityModel) -> Floats | None:
    """What `--axes auto` fits a recording to; None if the model cannot serve for that."""
    signal = TrainingSignal.of(model)
    if signal and signal.posture_shares:
        return np.array(signal.posture_shares)
    return np.zeros(postures.SHAPE) if signal and harmless_axes(model) == MAPPINGS else None


def cannot_fit_axes() -> UsageError:
    return UsageError(
        "--axes auto needs a model that describes the postures of its training signal; train it again, on recordings, "
        "with this version, or give a mapping such as y,-x,z"
    )


def verdict(model: ActivityModel, facts: RecordingFacts) -> Verdict:
    """Hold a recording, in the axes in which its features are taken, against the model's training signal."""
    signal = TrainingSignal.of(model)
    rate, rate_is_far = _rate(model, signal, facts.rate_hz)
    if signal is None:
        return Verdict(None, "the model has no description of its training signal", tuple(filter(None, [rate])))
    turned, doubt = _orientation(model, signal, facts)
    # A still signal reads the same at any rate.
    far_rate = rate if rate_is_far and (facts.postures is None or postures.can_tell(facts.postures)) else ""
    gravity = _gravity(signal, facts)
    faults = "; ".join(filter(None, [gravity, turned, far_rate]))
    make = _make(signal, facts) if doubt and harmless_axes(model) != MAPPINGS else ""
    warnings = [f"the model may not apply: {faults}" if faults else "", "" if far_rate else rate, make]
    if not faults and not signal.rates_hz and not signal.posture_shares:
        return Verdict(None, "the model was trained from a table that says nothing of its signal")
    return Verdict(int(not faults), faults or doubt, tuple(filter(None, warnings)))


def _orientation(model: ActivityModel, signal: TrainingSignal, facts: RecordingFacts) -> tuple[str, str]:
    """What is wrong with the axes, or else why that cannot be told."""
    if harmless_axes(model) == MAPPINGS:
        is_still = facts.postures is not None and not postures.can_tell(facts.postures)
        lacks_bearings = is_still and any(one.needs_walking for one in _sets(model))
        return "", "the signal cannot tell how the forearm hangs: it has too little walking" * lacks_bearings
    if signal.posture_shares is None or facts.postures is None:
        return "", "a feature table without the axes' means cannot tell whether the device was worn as in training"
    shares = np.array(signal.posture_shares)
    if not postures.can_tell(facts.postures):
        return "", "the signal cannot tell whether the device was worn as in training: it has too little movement"
    if not postures.describes_sustained_movement(shares):
        return "", "the signal cannot tell whether the device was worn as in training, which had too little movement"
    if (better := postures.better_mapping(facts.postures, shares, accepted_axes(model))) is None:
        return "", ""
    return (
        "its axes do not lie as in training, as with another make or wrist, or a device upside down "
        f"(try --axes {composed(facts.axes, better)} or --axes auto, or {_PORTABLE})"
    ), ""


def _rate(model: ActivityModel, signal: TrainingSignal | None, rate_hz: float | None) -> tuple[str, bool]:
    """How the rate differs from the nearest in training, and whether by enough to change the model's features."""
    seen_hz = signal.rates_hz if signal else tuple(filter(None, [model.training.get("sample_rate_hz")]))
    if not rate_hz or not seen_hz:
        return "", False
    trained_hz = min(seen_hz, key=lambda seen: abs(np.log(seen / rate_hz)))
    low_hz, high_hz = sorted((rate_hz, trained_hz))
    if high_hz <= _SAME_RATE_RATIO * low_hz:
        return "", False
    side = "far " * (low_hz < _FAR_RATE_RATIO * high_hz) + ("below" if rate_hz < trained_hz else "above")
    text = f"its rate of {rate_hz:.0f} Hz is {side} the {trained_hz:g} Hz that the model was trained on"
    needed_hz = _SAMPLES_A_CYCLE * max((one.highest_hz for one in _sets(model)), default=0)
    if low_hz >= needed_hz or low_hz >= _FAR_RATE_RATIO * min(high_hz, GRID_RATE_HZ):
        return (
            f"{text}, though both carry the frequencies that its features read" if low_hz >= needed_hz else text,
            False,
        )
    return text + f" ({_PORTABLE} bears that)" * (low_hz >= 15), True


def _gravity(signal: TrainingSignal, facts: RecordingFacts) -> str:
    if facts.gravity_g is None or not signal.gravity_g:
        return ""
    if 1 / _SAME_GRAVITY_RATIO <= facts.gravity_g / signal.gravity_g <= _SAME_GRAVITY_RATIO:
        return ""
    return (
        f"gravity reads {facts.gravity_g:g} g, and {signal.gravity_g:g} g in training "
        "(check --units, and that the export keeps gravity)"
    )


def _make(signal: TrainingSignal, facts: RecordingFacts) -> str:
    if not facts.make or not signal.makes or facts.make in signal.makes or facts.axes != IDENTITY:
        return ""
    return (
        f"its make is {facts.make} and the model was trained on {', '.join(signal.makes)}, whose axes may lie "
        f"otherwise (see --axes, or use {_PORTABLE})"
    )
