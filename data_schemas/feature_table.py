"""A study as epochs: who, when, which label, and the features."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .arrays import Floats, Ints
from .axes import IDENTITY, checked_axes
from .notes import Notes
from .settings import SignalSettings

SCHEME_PREFIX = "label:"
# The one scheme of a study that has no dictionary.
ANNOTATION_SCHEME = "annotation"
# The feature set of a table whose columns are its maker's own.
CUSTOM_SET = "custom"
# Under `--ignore`, `epochs` has a column for each scheme that flags the epochs which lost their class in it. The prefix
# alone flags those that lost their MET.
IGNORED_PREFIX = "ignored:"

# The facts of a recording that a table file keeps, in order, each with the way to read it from text.
_STORED_FACTS: dict[str, Callable[[str], Any]] = {
    "fingerprint": str,
    "rate_hz": float,
    "incomplete_epochs": int,
    "empty_epochs": int,
    "make": str,
    "device_id": str,
    "calibration_source": str,
    "calibration_reason": str,
    "calibration_error_mg": float,
    "clipped_share": float,
    "gravity_g": float,
    "axes": checked_axes,
    "label_offset_s": float,
}


@dataclass(frozen=True)
class LabelSpans:
    """A recording's labels before they were cut into epochs, with those that lie outside the recording.

    Attributes:
        start_ns: The start of each label on the device's clock, in order.
        end_ns: The end of each.
        codes: The number of each label's annotation.
        classes: For each scheme, the class of each annotation by its number, or "".
    """

    start_ns: Ints
    end_ns: Ints
    codes: Ints
    classes: dict[str, list[str]]


@dataclass(frozen=True)
class RecordingFacts:
    """Where a recording's epochs came from. A fact is None wherever the file, or an older table, does not say.

    Attributes:
        fingerprint: A digest of its samples, by which a copy is known. Empty if unknown.
        rate_hz: The rate at which it was sampled.
        incomplete_epochs: How many slots were left out for having too few samples.
        empty_epochs: How many slots within its span have no samples.
        make: The device's maker.
        device_id: The device's serial number.
        calibration_source: Where its calibration came from.
        calibration_reason: Why it could not be calibrated on its own samples, if it could not.
        calibration_error_mg: How far its still windows are from 1 g after calibration.
        clipped_share: The share of its samples that are at the end of the range.
        gravity_g: The usual size of gravity in it.
        axes: The mapping under which the features were taken.
        label_offset_s: What was added to its labels' times, if anything was.
        labels: Its labels with their own times. No table file holds them.
        postures: Its postures in those axes. No table file holds them.
        origin: The `SignalOrigin` through which to read its signal again. No table file holds it.
    """

    fingerprint: str = ""
    rate_hz: float | None = None
    incomplete_epochs: int = 0
    empty_epochs: int = 0
    make: str | None = None
    device_id: str | None = None
    calibration_source: str | None = None
    calibration_reason: str | None = None
    calibration_error_mg: float | None = None
    clipped_share: float | None = None
    gravity_g: float | None = None
    axes: str = IDENTITY
    label_offset_s: float | None = None
    labels: LabelSpans | None = field(default=None, compare=False, repr=False)
    postures: Floats | None = field(default=None, compare=False, repr=False)
    origin: Any = field(default=None, compare=False, repr=False)

    def stored(self) -> dict[str, Any]:
        """The facts that a table file keeps, by name, without those that are None."""
        facts = {name: getattr(self, name) for name in _STORED_FACTS}
        return {name: value for name, value in facts.items() if value is not None}

    @classmethod
    def from_text(cls, said: Mapping[str, str]) -> "RecordingFacts":
        """The facts that `stored` gave, from values that have become text. Raises ValueError for one that is wrong."""
        return cls(**{name: read(said[name]) for name, read in _STORED_FACTS.items() if name in said})


@dataclass
class FeatureTable:
    """A study's epochs with their labels and features.

    Attributes:
        name: The study, for messages.
        signal: The settings under which the features were taken.
        epochs: A row for each epoch, in order of recording and time. It has `pid`, `time`, `annotation`, `met`, and a
            `label:SCHEME` column for each scheme, with "" for no label and NaN for no MET.
        features: A matrix for each feature set, with the same rows as `epochs`.
        recordings: The facts of each recording, by its `pid`.
        metadata: A row for each `pid` that has one, with every cell as text.
        simulated: Whether any of it is simulated.
        custom_names: The names of the columns of the set `CUSTOM_SET`.
        warnings: What is doubtful about it.
    """

    name: str
    signal: SignalSettings
    epochs: pd.DataFrame
    features: dict[str, Floats]
    recordings: dict[str, RecordingFacts]
    metadata: pd.DataFrame
    simulated: bool = False
    custom_names: list[str] = field(default_factory=list)
    warnings: Notes = field(default_factory=Notes)

    @property
    def schemes(self) -> list[str]:
        """The names of its labelling schemes."""
        return schemes_of(self.epochs)


def schemes_of(table: pd.DataFrame) -> list[str]:
    """The names of the schemes for which a table has a `label:SCHEME` column."""
    return [name.removeprefix(SCHEME_PREFIX) for name in table.columns if name.startswith(SCHEME_PREFIX)]
