"""Recordings whose device was worn another way round than other people's.

A model's errors cannot tell a turned device from an odd wearer. The direction of gravity in walking and running can:
an odd wearer's is unusual under every mapping of the axes, and a turned device's is usual under one. No label is read
and no model is fitted, so wrong labels do not mislead it, and no recording is read again.
"""

from collections.abc import Sequence
from typing import NamedTuple

from wristlab.data_schemas.arrays import Floats
from wristlab.preprocessing.signal import postures
from wristlab.preprocessing.signal.axes import MAPPINGS, composed
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.trust.applicability import accepted_axes, facts_in, harmless_axes, posture_shares

# People are dealt into at most this many groups, and each is held against the people of the other groups.
_MOST_GROUPS = 20
# Of two people who differ, nothing says which one is turned.
_FEWEST_OTHERS = 2


class Turned(NamedTuple):
    """The `axes` to give each recording that needs others, by its ID; and how many recordings could not be judged."""

    axes: dict[str, str]
    unjudged: int


def turned_recordings(data: Dataset, pids: Sequence[str], model: ActivityModel, is_external: bool) -> Turned:
    """Those of these recordings that fit clearly better under another mapping, of those that the model would feel.

    They are held against an external model's training postures if it has any, and else against the study's other
    participants. A mapping includes any that the recording already has, since it will take the place of that.
    """
    if harmless_axes(model) == MAPPINGS:
        return Turned({}, 0)
    trained_shares = posture_shares(model) if is_external else None
    needed = pids if trained_shares is not None else list(data.table.recordings)
    all_seconds = {pid: facts_in(data.table, pid).postures for pid in needed}
    seconds = {pid: own for pid, own in all_seconds.items() if own is not None}
    if trained_shares is None:
        shares, accepted = _others_shares(seconds, data.person_of), harmless_axes(model)
    else:
        shares, accepted = dict.fromkeys(seconds, trained_shares), accepted_axes(model)

    axes, unjudged = {}, 0
    for pid in pids:
        has_reference = pid in shares and postures.describes_sustained_movement(shares[pid])
        if not has_reference or not postures.can_tell(seconds[pid]):
            unjudged += 1
            continue
        better = postures.better_mapping(seconds[pid], shares[pid], accepted)
        if better:
            axes[pid] = composed(data.table.recordings[pid].axes, better)
    return Turned(axes, unjudged)


def _others_shares(seconds: dict[str, Floats], person_of: dict[str, str]) -> dict[str, Floats]:
    """For each recording, the pooled postures of other people. One with too few others that can tell is left out."""
    people = dict.fromkeys(person_of[pid] for pid in seconds)
    group_of = {person: number % _MOST_GROUPS for number, person in enumerate(people)}
    telling_people = {person_of[pid] for pid, own in seconds.items() if postures.can_tell(own)}
    by_group = {}
    for group in set(group_of.values()):
        if sum(group_of[person] != group for person in telling_people) >= _FEWEST_OTHERS:
            others = [own for pid, own in seconds.items() if group_of[person_of[pid]] != group]
            by_group[group] = postures.pooled_shares(others)
    groups = {pid: group_of[person_of[pid]] for pid in seconds}
    return {pid: by_group[group] for pid, group in groups.items() if group in by_group}
