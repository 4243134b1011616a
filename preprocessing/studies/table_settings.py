"""What a feature table says of how it was made.

Its settings travel in a text column and not in file metadata, so that they survive CSV and a trip through R or pandas.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlencode

import numpy as np

from wristlab.data_schemas.errors import FileError, UsageError
from wristlab.data_schemas.feature_table import FeatureTable, RecordingFacts
from wristlab.data_schemas.settings import SignalSettings
from wristlab.data_schemas.versions import FEATURE_TABLE_FORMAT

# The rows of a table from elsewhere may jitter: their usual spacing may be within these shares of the epoch.
LEAST_SPACING_EPOCHS = 0.7
_MOST_SPACING_EPOCHS = 1.4
_LONGEST_EPOCH_S = 600


@dataclass(frozen=True)
class TableSettings:
    """The settings that a table's rows share, the facts of each recording, and whether any is simulated."""

    signal: SignalSettings
    recordings: dict[str, RecordingFacts]
    simulated: bool


def settings_texts(table: FeatureTable) -> dict[str, str]:
    """The text for the `settings` column of each recording, in the form of a URL's query."""
    shared = {"format": FEATURE_TABLE_FORMAT, **dict(table.signal), "simulated": table.simulated}
    return {pid: urlencode(shared | facts.stored()) for pid, facts in table.recordings.items()}


def read_settings(
    source: object, texts: Mapping[str, str], spacing_s: float | None, asked_epoch_s: int | None
) -> TableSettings:
    """The settings in each recording's text. A table from elsewhere has none, and its epoch is its usual spacing."""
    stated = {pid: _parsed(text) for pid, text in texts.items()}
    unstated_epoch_s = _epoch_from_spacing_s(spacing_s, asked_epoch_s)
    try:
        if any(int(said.get("format", 1)) > FEATURE_TABLE_FORMAT for said in stated.values()):
            raise FileError(source, "it is from a newer wristlab", "Upgrade wristlab")
        signals = {_signal(said, unstated_epoch_s) for said in stated.values()}
        recordings = {pid: RecordingFacts.from_text(said) for pid, said in stated.items()}
    except (UsageError, ValueError) as error:
        raise FileError(source, f"its settings cannot be right ({error})", "Make the table again") from None
    if len(signals) > 1:
        raise FileError(source, "its rows were made with different settings", "Make the table again in one go")
    (signal,) = signals
    if asked_epoch_s is not None and asked_epoch_s != signal.epoch_s:
        remedy = f"Leave out --epoch, or make the table with --epoch {asked_epoch_s}"
        raise FileError(source, f"its epochs are {signal.epoch_s} s, not {asked_epoch_s} s", remedy)
    is_simulated = any(said.get("simulated") == "True" for said in stated.values())
    return TableSettings(signal, recordings, is_simulated)


def _parsed(text: str) -> dict[str, str]:
    """The settings in one cell, as text, without those that are None."""
    return {name: value for name, value in parse_qsl(text) if value != "None"}


def _epoch_from_spacing_s(spacing_s: float | None, asked_epoch_s: int | None) -> int:
    """The epoch that the user asked for, if the rows' usual spacing is near it; else that spacing in whole seconds."""
    if spacing_s is None:
        return asked_epoch_s or SignalSettings().epoch_s
    if asked_epoch_s and LEAST_SPACING_EPOCHS < spacing_s / asked_epoch_s < _MOST_SPACING_EPOCHS:
        return asked_epoch_s
    return int(np.clip(round(spacing_s), 1, _LONGEST_EPOCH_S))


def _signal(said: Mapping[str, str], unstated_epoch_s: int) -> SignalSettings:
    """The signal settings that one recording states, with the defaults for the rest."""
    values: dict[str, object] = {"epoch_s": unstated_epoch_s}
    values |= {name: said[name] for name in SignalSettings.model_fields if name in said}
    return SignalSettings().replace(**values)
