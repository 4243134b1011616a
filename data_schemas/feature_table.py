"""A study as epochs: who, when, which label, and the features."""

from dataclasses import dataclass, field

import pandas as pd

from .arrays import Floats
from .settings import SignalSettings

SCHEME_PREFIX = "label:"
# The one scheme of a study that has no dictionary.
ANNOTATION_SCHEME = "annotation"
# The feature set of a table whose columns are its maker's own.
CUSTOM_SET = "custom"


@dataclass(frozen=True)
class RecordingFacts:
    """Where a participant's epochs came from, and how many more there would be with a complete signal."""

    fingerprint: str = ""
    rate_hz: float | None = None
    incomplete_epochs: int = 0
    empty_epochs: int = 0


@dataclass
class FeatureTable:
    """`epochs` has `pid`, `time`, `annotation`, `met` and a `label:SCHEME` column a scheme, with "" for no label.

    Its rows are in order of participant and time, and each matrix in `features` has the same rows.
    """

    name: str
    signal: SignalSettings
    epochs: pd.DataFrame
    features: dict[str, Floats]
    recordings: dict[str, RecordingFacts]
    metadata: pd.DataFrame
    simulated: bool = False
    custom_names: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def schemes(self) -> list[str]:
        return schemes_of(self.epochs)


def schemes_of(table: pd.DataFrame) -> list[str]:
    return [name.removeprefix(SCHEME_PREFIX) for name in table.columns if name.startswith(SCHEME_PREFIX)]
