"""Which of a scored folder's recordings make up the cohort, each once."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.notes import Notes

from .fingerprints import changed_ns, state_of, written_ns
from .folder import ScoredFolder
from .inputs import Input
from .stamps import Stamp, contents_in

_MOST_SETS_NAMED = 5


@dataclass(frozen=True)
class Members:
    """The cohort's recordings, as the sorted names of their folders, and notes on those left out or counted twice."""

    names: list[str]
    warnings: Notes


def members_of(scored: ScoredFolder) -> Members:
    """The folders that count: those of the folder's present run, less any whose recording another one holds."""
    stamps = scored.stamps
    other_run = set()
    if scored.run:
        other_run = {name for name, stamp in stamps.items() if stamp.get("run", scored.run) != scored.run}
    regrouped = {name for name, stamp in stamps.items() if stamp.get("regrouped")} - other_run
    candidates = {name: stamps[name] for name in sorted(stamps.keys() - other_run - regrouped)}
    repeats = _repeats(candidates)
    members = {name: stamp for name, stamp in candidates.items() if name not in repeats}

    notes = Notes()
    for kind, reason, names in (
        ("left-out-other-run", "another model or other settings scored them", other_run),
        ("left-out-regrouped", "their files have since been joined or parted", regrouped),
        ("left-out-moved", "their files have moved, and were scored again under another name", repeats),
    ):
        if names:
            notes.add(kind, f"left out of the cohort table, as {reason}: {listed(sorted(names))}")
    _note_duplicates(members, notes)
    return Members(list(members), notes)


def _note_duplicates(members: dict[str, Stamp], notes: Notes) -> None:
    """Warn of sets of recordings that hold the same file, or the same samples."""
    twins = list(dict.fromkeys(tuple(names) for names in _shared_marks(members).values()))
    if not twins:
        return
    named = "; ".join(listed(names) for names in twins[:_MOST_SETS_NAMED])
    if len(twins) > _MOST_SETS_NAMED:
        named += f"; and {len(twins) - _MOST_SETS_NAMED} more sets"
    cause = f"duplicates: these recordings have the same content, and each is counted: {named}"
    notes.add("duplicate-recordings", cause, "Remove the copies and score again")


def _shared_marks(stamps: dict[str, Stamp]) -> dict[str, list[str]]:
    """For each digest of a file or of samples that several scored recordings have, the names of those recordings."""
    holders = defaultdict(list)
    for name, stamp in stamps.items():
        if stamp.get("error"):
            continue
        for content in contents_in(stamp):
            holders[content].append(name)
        if stamp.get("samples"):
            holders[stamp["samples"]].append(name)
    return {mark: names for mark, names in holders.items() if len(names) > 1}


def _repeats(stamps: dict[str, Stamp]) -> set[str]:
    """The folders whose files are gone, and all of whose recording other folders hold.

    A file that was both renamed and converted leaves one. Release 1.0.0 left one after any move.
    """
    holders = _shared_marks(stamps)
    sharers = {name for names in holders.values() for name in names}
    gone = _gone_among(sharers, stamps)
    still_held = {mark for mark, names in holders.items() if not gone.issuperset(names)}
    repeats = set()
    for name in gone:
        if still_held.issuperset(contents_in(stamps[name])) or stamps[name].get("samples") in still_held:
            repeats.add(name)
    return repeats | _earlier_places(gone - repeats, stamps)


def _gone_among(names: set[str], stamps: dict[str, Stamp]) -> set[str]:
    """Those of the named folders whose paths now hold nothing, or a file that another folder was made from."""
    folders_at_path = Counter(stamp.get("path") for stamp in stamps.values())
    gone = set()
    for name in names:
        stamp = stamps[name]
        state = state_of(Input.from_stamp(stamp).paths)
        path_is_reused = folders_at_path[stamp["path"]] > 1 and state != stamp["state"]
        if state is None or path_is_reused:
            gone.add(name)
    return gone


def _earlier_places(gone: set[str], stamps: dict[str, Stamp]) -> set[str]:
    """Of folders made from one file in one place after another, all but the last, though the file is now in none.

    A move still shows: it keeps the time of writing, which a plain copy does not.
    """
    latest_first = sorted(gone, key=lambda name: (changed_ns(stamps[name]["state"]), name), reverse=True)
    seen = set()
    earlier = set()
    for name in latest_first:
        stamp = stamps[name]
        file = (stamp["content"], written_ns(stamp["state"]), stamp.get("participant", ""), stamp.get("visit", ""))
        if file in seen:
            earlier.add(name)
        seen.add(file)
    return earlier
