"""Calibration for a recording that cannot supply its own: from the device's previous use, else its next."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.settings import Calibration
from wristlab.inference.scoring import Borrowed

from .fingerprints import state_of
from .folder import ScoredFolder
from .inputs import Input
from .jobs import Job, JobRunner, read_content
from .recording_notes import RecordingNotes
from .stamps import Stamp, has_same_settings


def jobs_to_recalibrate(
    scored: ScoredFolder, names: Iterable[str], runner: JobRunner, notes: RecordingNotes
) -> list[Job]:
    """A job for each of the named recordings that is not yet scored with the coefficients that it should borrow.

    The recording may be from an earlier run. It is left as it is, with a note, unless calibration is all that scoring
    it again would change.
    """
    jobs = []
    for job in _new_loans(scored, names):
        stamp = scored.stamps[job.folder.name]
        cause = "it could take another calibration from the same device, but"
        if not has_same_settings(stamp, runner.identity(job)):
            cause += " was scored with other diary entries than this run has"
            notes.add(job, "not-recalibrated-diary", cause, "score it again with its --diary")
        elif not _holds_what_was_scored(job.input, stamp):
            cause += " its file is no longer at that path"
            notes.add(job, "not-recalibrated-file", cause, "score it again from where it is now")
        else:
            jobs.append(job)
    return jobs


def _new_loans(scored: ScoredFolder, names: Iterable[str]) -> Iterator[Job]:
    """A job for each recording whose right donor is not the one that it was scored with."""
    stamps = scored.stamps
    uses_by_device = defaultdict(list)
    for name in names:
        if stamps[name].get("device"):
            uses_by_device[stamps[name]["device"]].append(name)
    for uses in uses_by_device.values():
        uses.sort(key=lambda name: stamps[name]["start"])
        donors = [name for name in uses if stamps[name]["calibration"] == "own"]
        borrowers = [name for name in uses if stamps[name]["calibration"] in ("none", "borrowed")]
        for name in borrowers:
            borrowed = _loan(stamps[name]["start"], donors, stamps)
            if digest(borrowed) != stamps[name]["borrowed"]:
                yield Job(Input.from_stamp(stamps[name]), scored[name], borrowed=borrowed)


def _loan(start: str, donors: list[str], stamps: dict[str, Stamp]) -> Borrowed | None:
    """The coefficients of the last donor up to `start`, else of the first after it. `donors` are in order of time."""
    if not donors:
        return None
    earlier = [name for name in donors if stamps[name]["start"] <= start]
    donor = earlier[-1] if earlier else donors[0]
    return Borrowed(donor, Calibration(**stamps[donor]["coefficients"]))


def _holds_what_was_scored(one: Input, stamp: Stamp) -> bool:
    """Whether the files at a recording's paths are still that recording's."""
    if state_of(one.paths) == stamp["state"]:
        return True
    return bool(read_content(one).stamp.get("content") == stamp["content"])
