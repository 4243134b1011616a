"""Cutting out the part of a recording that shows a finding, for the report to draw."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Floats, Ints
from wristlab.data_schemas.feature_table import CUSTOM_SET, FeatureTable
from wristlab.data_schemas.suspects import Band, Picture
from wristlab.preprocessing.features import FEATURE_SETS
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.trust.epochs import SD_FEATURES

from .tracks import Spans, Track

_MOVEMENT = "SD of magnitude (g)"
# A stretch is shown with its own length, and at least this much, on each side.
_LEAST_MARGIN_S = 300
# A shift is shown in a picture at most this many times as long, so that it can be seen.
_MOST_SHIFTS_A_PICTURE = 50


@dataclass(frozen=True)
class Camera:
    """Takes the pictures of one study. The model only decides which of a table's own columns stands for the signal."""

    table: FeatureTable
    model: ActivityModel

    def of_recording(self, track: Track) -> Picture:
        """The whole of a recording."""
        return self._picture(track, 0, track.length_s)

    def of_stretch(self, track: Track, start_s: float, end_s: float) -> Picture:
        """A stretch, with what came before and after it."""
        margin_s = max(end_s - start_s, _LEAST_MARGIN_S)
        return self._picture(track, max(start_s - margin_s, 0), min(end_s + margin_s, track.length_s))

    def of_shift(self, track: Track, shift_s: int) -> Picture:
        """The labels where they are and where they would be. A small shift is shown where they change most often."""
        length_s = _MOST_SHIFTS_A_PICTURE * abs(shift_s)
        first_s = max(min(track.spans.start_s[0], 0), -abs(shift_s))
        last_s = min(max(track.spans.end_s[-1], track.length_s), track.length_s + abs(shift_s))
        if length_s < track.length_s:
            starts_s = np.clip(track.spans.start_s, 0, track.length_s)
            starts_within = np.searchsorted(starts_s, starts_s + length_s) - np.arange(len(starts_s))
            busiest_s = starts_s[starts_within.argmax()] - 2 * abs(shift_s)
            first_s = float(np.clip(busiest_s, 0, track.length_s - length_s))
            last_s = first_s + length_s
        return self._picture(track, first_s, last_s, shift_s)

    def _picture(self, track: Track, first_s: float, last_s: float, shift_s: int = 0) -> Picture:
        """The picture between two times of a track, with a band for the moved labels if there is a shift."""
        bands = {"Label": _band(track, track.spans, first_s, last_s)}
        if shift_s:
            moved = Spans(track.spans.start_s + shift_s, track.spans.end_s + shift_s, track.spans.labels)
            bands["Label, moved"] = _band(track, moved, first_s, last_s)
        predicted = Spans(track.start_s, track.start_s + track.epoch_s, track.smoothed).joined()
        bands["Prediction"] = _band(track, predicted, first_s, last_s)

        middle_s = track.start_s + track.epoch_s / 2
        is_shown = (middle_s >= first_s) & (middle_s <= last_s)
        rows = track.rows[is_shown]
        movement_name, movement = self._movement(rows)
        return Picture(
            first_ns=track.clock_ns(first_s),
            last_ns=track.clock_ns(last_s),
            middle_ns=_on_clock(track, middle_s[is_shown]),
            epoch_s=track.epoch_s,
            movement_name=movement_name,
            movement=movement,
            means_g=self._means_g(rows),
            bands=bands,
        )

    def _column(self, set_name: str, name: str, rows: Ints) -> Floats:
        """One of wristlab's features in some epochs."""
        names = FEATURE_SETS[set_name].names(self.table.signal.epoch_s)
        return self.table.features[set_name][rows, names.index(name)]

    def _means_g(self, rows: Ints) -> Floats | None:
        """The mean of each axis in some epochs, of shape (epochs, 3); None if the table lacks them."""
        if "willetts" not in self.table.features:
            return None
        return np.column_stack([self._column("willetts", f"{axis}_mean", rows) for axis in "xyz"])

    def _movement(self, rows: Ints) -> tuple[str, Floats]:
        """The name and values of what best stands for the signal: movement, or a table's most important column."""
        features, own_names = self.table.features, self.table.custom_names
        for set_name, name in SD_FEATURES.items():
            if set_name in features:
                return _MOVEMENT, self._column(set_name, name, rows)
        if "waveform" in features:
            return _MOVEMENT, features["waveform"][rows].std(axis=1)
        importance = dict(zip(self.model.feature_names, self.model.behaviour.importance, strict=False))
        name = max(own_names, key=lambda own: importance.get(own, 0))
        return name, features[CUSTOM_SET][rows, own_names.index(name)]


def _band(track: Track, spans: Spans, first_s: float, last_s: float) -> Band:
    """Those of some spans that reach into a picture."""
    is_shown = (spans.end_s > first_s) & (spans.start_s < last_s)
    start_ns, end_ns = _on_clock(track, spans.start_s[is_shown]), _on_clock(track, spans.end_s[is_shown])
    return Band(start_ns, end_ns, spans.labels[is_shown])


def _on_clock(track: Track, time_s: Floats) -> Ints:
    """Times of a track on the device's clock."""
    return np.asarray(track.first_ns + np.rint(time_s * SECOND_NS).astype(np.int64))
