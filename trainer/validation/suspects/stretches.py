"""Stretches of one label that the model steadily calls something else, beyond its usual confusions."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints, ratio, run_starts

from .confusions import Confusions
from .tracks import NO_CLASS, Track

# A stretch runs on through this many epochs that are called otherwise, or are missing.
_MOST_INTERRUPTING_EPOCHS = 2
# It lasts at least both of these.
_LEAST_S = 60
_LEAST_EPOCHS = 4
# The learner must make the same call by itself, before smoothing, in this share of its epochs.
_LEAST_CONFIDENCE = 0.7
# It takes more where there is one of two reasons for doubt, and with both it is not listed.
_LEAST_CONFIDENCE_IN_DOUBT = 0.9
# One is that over this share of the other participants have an epoch of either class called the other.
_SOMETIMES_CONFUSED_PEOPLE = 0.2
# The other is that it is a fragment: under this long, and under this share of its label's own stretch. A wrong label
# is mostly wrong from end to end, and a model's lapse is not.
_FRAGMENT_S = 300
_FRAGMENT_SHARE = 0.75
# In the median participant, this share of the label's epochs are recognised, and this share of the calls are right.
_LEAST_RECALL = 0.5
_LEAST_PRECISION = 0.7
# "Usual" is what this share of the other participants stay within. So the rest may have the same fault.
_USUAL_QUANTILE = 0.75
# A stretch must be this many times longer than is usual for the same two classes, and than a typical participant's
# longest among classes that are seldom confused.
_TIMES_USUAL_LENGTH = 2.0
# Two classes are often confused if this share of either is usually called the other. It then takes a long stretch.
_OFTEN_CONFUSED_SHARE = 0.05
_LEAST_S_IF_OFTEN_CONFUSED = 600
# A model's own errors seldom go both ways in one person. So two classes look swapped, however often they are confused,
# if each is called the other in this share of its epochs, and that is this many times the usual share.
_SWAPPED_SHARE = 0.8
_TIMES_USUAL_SHARE = 1.5


@dataclass(frozen=True)
class Stretch:
    """Consecutive epochs of one label that are called another class.

    Attributes:
        track: The recording.
        start_s: Its start, on the track's time.
        end_s: Its end.
        label: Its label.
        called: What it is called instead.
        confidence: The share of its epochs that are called so, both before and after smoothing.
        share_of_label: The share of the consecutive epochs with its label that it takes up.
    """

    track: Track
    start_s: float
    end_s: float
    label: int
    called: int
    confidence: float
    share_of_label: float

    @property
    def length_s(self) -> float:
        """How long it lasts."""
        return self.end_s - self.start_s


def suspect_stretches(tracks: Sequence[Track], class_count: int) -> list[Stretch]:
    """The stretches that stand out from how the model errs on the other participants."""
    counts = Confusions.of(tracks, class_count).counts[:, :-1]
    shares = ratio(counts, counts.sum(axis=2, keepdims=True))
    both_ways = np.minimum(shares, shares.transpose(0, 2, 1))
    stretches = [stretch for track in tracks for stretch in _stretches_of(track, class_count)]
    # For each person, label and call. It is NaN where the person lacks the label.
    longest_s = np.where(np.isnan(shares), np.nan, 0.0)
    for stretch in stretches:
        cell = (stretch.track.person, stretch.label, stretch.called)
        longest_s[cell] = max(longest_s[cell], stretch.length_s)

    unusual = []
    steady = list(filter(_is_steady, stretches))
    for stretch in steady:
        least_s = _TIMES_USUAL_LENGTH * _usual(longest_s, stretch)
        if _usual(shares, stretch) >= _OFTEN_CONFUSED_SHARE:
            least_s = max(least_s, _LEAST_S_IF_OFTEN_CONFUSED)
        stands_out = stretch.length_s > least_s and _is_sure_enough(counts, stretch) and _tells_apart(counts, stretch)
        if stands_out or _looks_swapped(both_ways, stretch):
            unusual.append(stretch)
    return _with_other_halves(_beyond_everyones(unusual, len(counts)), steady)


def _stretches_of(track: Track, class_count: int) -> list[Stretch]:
    """Every stretch of at least `_LEAST_EPOCHS` epochs of one label whose final prediction is one other class."""
    labels = track.labels
    is_wrong = (labels != NO_CLASS) & (track.smoothed != labels)
    # Epochs are put in order of their label's stretch and their call, so that those which may belong together adjoin.
    label_stretch = np.cumsum(np.diff(labels, prepend=labels[0]) != 0)
    kind = label_stretch * class_count + track.smoothed
    wrong = np.flatnonzero(is_wrong)
    wrong = wrong[np.argsort(kind[wrong], kind="stable")]
    most_apart_s = (_MOST_INTERRUPTING_EPOCHS + 1.5) * track.epoch_s
    after_a_break = np.flatnonzero(np.diff(track.start_s[wrong]) > most_apart_s) + 1
    firsts = np.union1d(run_starts(kind[wrong]), after_a_break).tolist()
    label_epochs = np.bincount(label_stretch)[label_stretch]
    return [
        _stretch(track, wrong[first:stop], label_epochs[wrong[first]])
        for first, stop in pairwise([*firsts, len(wrong)])
        if stop - first >= _LEAST_EPOCHS
    ]


def _stretch(track: Track, epochs: Ints, label_epochs: int) -> Stretch:
    """The stretch from the first to the last of some epochs that have the same label and final prediction.

    `label_epochs` is the length of their label's own stretch.
    """
    first, last = epochs[0], epochs[-1]
    called = int(track.smoothed[first])
    confidence = (track.unsmoothed[epochs] == called).sum() / (last - first + 1)
    share_of_label = float((last - first + 1) / label_epochs)
    start_s, end_s = track.start_s[first], track.start_s[last] + track.epoch_s
    return Stretch(
        track, float(start_s), float(end_s), int(track.labels[first]), called, float(confidence), share_of_label
    )


def _is_steady(stretch: Stretch) -> bool:
    """Whether a stretch is long and confident enough to be looked at."""
    return stretch.length_s >= _LEAST_S and stretch.confidence >= _LEAST_CONFIDENCE


def _usual(by_person: Floats, stretch: Stretch) -> float:
    """What is usual among the other participants for a stretch's two classes, taken the worse way round.

    `by_person` is of shape (people, labels, calls), with NaN where a person lacks a label.
    """
    usual = 0.0
    for label, called in ((stretch.label, stretch.called), (stretch.called, stretch.label)):
        others = np.delete(by_person[:, label, called], stretch.track.person)
        known = np.sort(others[~np.isnan(others)])
        if len(known):
            usual = max(usual, known[int(_USUAL_QUANTILE * (len(known) - 1))])
    return float(usual)


def _looks_swapped(both_ways: Floats, stretch: Stretch) -> bool:
    """Whether each of a stretch's two classes is mostly called the other, unlike in other participants.

    `both_ways` has, for each person and pair of classes, the lesser of the shares in which one is called the other.
    """
    own = both_ways[stretch.track.person, stretch.label, stretch.called]
    return bool(own >= _SWAPPED_SHARE and own >= _TIMES_USUAL_SHARE * _usual(both_ways, stretch))


def _is_sure_enough(counts: Floats, stretch: Stretch) -> bool:
    """Whether a stretch is confident enough for any doubts about it. `counts` is of shape (people, labels, calls)."""
    others = np.delete(counts, stretch.track.person, axis=0)
    label, called = stretch.label, stretch.called
    have_either = others[:, [label, called]].any(axis=(1, 2)).sum()
    have_confusion = (others[:, label, called] + others[:, called, label] > 0).sum()
    is_known_error = have_confusion > _SOMETIMES_CONFUSED_PEOPLE * have_either
    is_fragment = stretch.length_s < _FRAGMENT_S and stretch.share_of_label < _FRAGMENT_SHARE
    if is_known_error and is_fragment:
        return False
    if is_known_error or is_fragment:
        return stretch.confidence >= _LEAST_CONFIDENCE_IN_DOUBT
    return True


def _tells_apart(counts: Floats, stretch: Stretch) -> bool:
    """Whether the model's word counts here: as a rule it recognises the label, and is right when it makes the call.

    `counts` is of shape (people, labels, calls). With nobody else to go by, the model is believed.
    """
    others = np.delete(counts, stretch.track.person, axis=0)
    label, called = stretch.label, stretch.called
    recalls = ratio(others[:, label, label], others[:, label].sum(axis=1))
    precisions = ratio(others[:, called, called], others[:, :, called].sum(axis=1))
    for shares, least in ((recalls, _LEAST_RECALL), (precisions, _LEAST_PRECISION)):
        known = np.sort(shares[~np.isnan(shares)])
        if len(known) and known[len(known) // 2] < least:
            return False
    return True


def _beyond_everyones(unusual: list[Stretch], people: int) -> list[Stretch]:
    """Those stretches that are far longer than a typical participant's longest. Over days, everyone has a few."""
    longest_s = np.zeros(people)
    for stretch in unusual:
        longest_s[stretch.track.person] = max(longest_s[stretch.track.person], stretch.length_s)
    typical_s = np.sort(longest_s)[(people - 1) // 2] if people > 1 else 0
    return [stretch for stretch in unusual if stretch.length_s > _TIMES_USUAL_LENGTH * typical_s]


def _with_other_halves(suspect: list[Stretch], steady: list[Stretch]) -> list[Stretch]:
    """The suspect stretches, and those `steady` ones that mirror one in its recording, as the rest of a swap would."""
    mirrored = {(stretch.track.pid, stretch.called, stretch.label) for stretch in suspect}
    listed = {(stretch.track.pid, stretch.start_s) for stretch in suspect}
    return [
        stretch
        for stretch in steady
        if (stretch.track.pid, stretch.start_s) in listed
        or (stretch.track.pid, stretch.label, stretch.called) in mirrored
    ]
