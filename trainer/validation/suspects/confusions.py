"""The model's usual confusions: what it calls each label in everyone but the participant under question."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Floats

from .tracks import NO_CLASS, Track

# With fewer epochs of a label than this, a participant has less than a full say in what it is usually called.
_AMPLE_EPOCHS = 10
# The study is joined by one participant in this many, and one at least, whose labels are nearly always recognised.
# So labels can be placed even where there is nobody else, or where everybody's are out.
_IDEAL_ONE_IN = 8
_IDEAL_ACCURACY = 0.9
# Unlabelled time is taken to be like labelled time, with the weight of this share of the participants.
_DOUBT_OF_UNLABELLED = 0.25


@dataclass(frozen=True)
class Confusions:
    """How often each participant's labels were called each class.

    Attributes:
        counts: Epochs, of shape (people, labels + 1, classes). The last row is for epochs with no label. The calls
            before and after smoothing count a half each.
    """

    counts: Floats

    @classmethod
    def of(cls, tracks: Sequence[Track], class_count: int) -> "Confusions":
        """The counts of these tracks."""
        people = max(track.person for track in tracks) + 1
        shape = (class_count + 1, class_count)
        counts = np.zeros((people, *shape))
        for track in tracks:
            row = np.where(track.labels == NO_CLASS, class_count, track.labels)
            for called in (track.unsmoothed, track.smoothed):
                cells = np.bincount(row * class_count + called, minlength=counts[0].size)
                counts[track.person] += cells.reshape(shape) / 2
        return cls(counts)

    def support(self, person: int) -> Floats:
        """How far each call (a column) speaks for each label (a row) rather than for none, as a log likelihood ratio.

        It has a last row of zeros, which `NO_CLASS` indexes.
        """
        others = np.delete(self.counts, person, axis=0)
        class_count = others.shape[2]
        says = (others / np.maximum(others.sum(axis=2, keepdims=True), _AMPLE_EPOCHS)).sum(axis=0)
        ideal = _IDEAL_ACCURACY * np.eye(class_count) + (1 - _IDEAL_ACCURACY) / class_count
        given_label = _normalised(says[:-1] + ideal * max(1, len(others) / _IDEAL_ONE_IN))
        given_any_label = given_label.mean(axis=0)
        given_none = _normalised(says[-1] + given_any_label * max(1, _DOUBT_OF_UNLABELLED * len(others)))
        return np.vstack([np.log(given_label / given_none), np.zeros(class_count)])


def _normalised(rows: Floats) -> Floats:
    """The rows, each scaled to sum to 1."""
    return np.asarray(rows / rows.sum(axis=-1, keepdims=True))
