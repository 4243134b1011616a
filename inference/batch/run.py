"""Scoring a cohort into a folder, resumably."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.notes import Notes, log
from wristlab.data_schemas.results import ScoredCohort
from wristlab.data_schemas.writing.files import writable_folder
from wristlab.data_schemas.writing.lock import Claim, sharing, taking_turns
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.runtime.parallel import map_over_files, progress

from .borrowing import jobs_to_recalibrate
from .folder import ScoredFolder
from .inputs import Input
from .jobs import Job, JobRunner
from .joining import unjoined_warnings
from .matching import match
from .members import members_of
from .model_validation import record_validation
from .recording_notes import RecordingNotes
from .shards import finished_folders
from .stamps import Stamp, has_had_results
from .table_updates import update_tables
from .workers import Workers


def score_into(
    output_dir: Path,
    inputs: Sequence[Input],
    other_inputs: Sequence[Path],
    runner: JobRunner,
    workers: Workers,
    share: slice,
    overwrite: bool,
) -> ScoredCohort:
    """Score a `share` of the inputs, skipping what is done, and write the cohort's tables once all are.

    `other_inputs` are the manifests, models and diary, which no output may replace either.
    """
    with sharing(writable_folder(output_dir), _all_settings(runner)) as claim:
        scored = ScoredFolder(output_dir)
        recording_paths = [path for one in inputs for path in one.paths]
        scored.refuse_to_replace([*other_inputs, *recording_paths])
        scored.claim(runner.run, overwrite)
        record_validation(output_dir, runner.scorer)
        jobs = match(inputs, inputs[share], scored, workers.read_contents)

        run = _Run(scored, runner, workers, claim)
        try:
            to_do = run.unfinished(jobs)
            run.score(to_do, "Scoring")
            scored_count = len(to_do) - len(run.failures)
            table = run.finish(inputs, jobs)
        finally:
            run.print_notes()
    return ScoredCohort(output_dir, table, scored_count, len(jobs) - len(to_do), run.failures)


def _all_settings(runner: JobRunner) -> str:
    """A digest of what two runs must have in common to work in one folder at one time: settings, and the diary."""
    entries = {participant: runner.scorer.diary_digest(participant) for participant in runner.diary_participants}
    return digest(runner.run, entries)


class _Run:
    """One run's work in a folder that it holds. `failures` has the reason for each recording that failed, by path."""

    def __init__(self, scored: ScoredFolder, runner: JobRunner, workers: Workers, claim: Claim) -> None:
        self.failures: dict[str, str] = {}
        self._scored = scored
        self._runner = runner
        self._workers = workers
        self._claims = [claim]
        self._recording_notes = RecordingNotes()
        self._cohort_notes = Notes()

    def unfinished(self, jobs: list[Job]) -> list[Job]:
        """The jobs that need scoring. The others' folders are brought up to date."""
        stamps = self._scored.stamps
        resumed = map_over_files(lambda job: self._runner.resumed(job, stamps.get(job.folder.name, {})), jobs)
        to_do = []
        for job, stamp in zip(jobs, resumed, strict=True):
            if job.displaces:
                cause = f"the results of someone else's earlier file at this path are kept, as {job.displaces!r}"
                self._recording_notes.add(job, "path-reused", cause, "delete that folder if they were a mistake")
            if stamp is None:
                to_do.append(job)
                continue
            stamps[job.folder.name] = stamp
            if job.is_archived:
                self._recording_notes.add(job, "file-gone", "the file is no longer there; its earlier results are kept")
        if len(to_do) < len(jobs):
            log.info("Skipping %d that are already scored.", len(jobs) - len(to_do))
        return to_do

    def score(self, jobs: list[Job], what: str) -> None:
        """Do the jobs, and keep their stamps, notes and failures. `what` labels the progress bar."""
        with closing(self._workers.run(self._runner, jobs)) as results:
            for job, result in progress(results, len(jobs), what):
                for claim in self._claims:
                    claim.renew()
                name = job.folder.name
                earlier = self._scored.stamps.get(name, {})
                if result.error:
                    log.error("%s", result.error)
                    self.failures[printable(job.path)] = result.error
                    self._scored.restamp(name, self._runner.failure_stamp(job, result.error, earlier))
                else:
                    self._scored.stamps[name] = result.stamp
                    self._recording_notes.scored(job, result.notes)
                    self._note_what_was_lost(job, earlier.get("before_failure", earlier), result.stamp)

    def _note_what_was_lost(self, job: Job, earlier: Stamp, stamp: Stamp) -> None:
        """Say so if new results have replaced another recording's, or ones that a diary guided."""
        if not has_had_results(earlier) or "start" not in earlier:
            return
        is_another_wear = (earlier["device"], earlier["start"]) != (stamp["device"], stamp["start"])
        if is_another_wear and earlier["content"] != stamp["content"] and earlier.get("parts") == stamp["parts"]:
            cause = f"it is now another recording, and its results replace those of the one from {earlier['start']}"
            self._recording_notes.add(job, "results-replaced", cause, "to keep both, give each its own name or visit")
        if earlier.get("diary") and not stamp["diary"]:
            cause = "it was scored with diary entries before, and has now been scored without"
            self._recording_notes.add(job, "diary-dropped", cause, "give --diary to use them")

    def finish(self, inputs: Sequence[Input], jobs: list[Job]) -> pd.DataFrame | None:
        """Write the cohort's tables, and return `cohort.csv`. None if other shards have yet to do their `inputs`."""
        own_inputs = {job.input for job in jobs}
        own_names = {job.folder.name for job in jobs}
        # Runs that end together take turns, so that the tables written last are made from the latest stamps.
        with taking_turns(self._scored.path) as turn:
            self._claims.append(turn)
            self._scored.refresh(own_names)
            if self._scored.run != self._runner.run:
                cause = "another run, with another model or other settings, took it over meanwhile"
                raise FileError(self._scored.path, cause, "Give each run a folder of its own")
            others = [one for one in inputs if one not in own_inputs]
            others_names = finished_folders(others, self._scored, self._runner)
            if others_names is None:
                self._say_that_shards_remain()
                return None
            self._scored.retire_others(own_names | others_names)
            return self._collate(turn)

    def _say_that_shards_remain(self) -> None:
        """Say why this shard writes no tables, and warn that any that are there are old."""
        log.info("Other shards are unfinished; the last to finish writes cohort.csv.")
        table = self._scored.path / "cohort.csv"
        if table.exists():
            cause = "it is an earlier run's, and is out of date until the other shards have run"
            self._cohort_notes.add("table-out-of-date", cause, subject=printable(table))

    def _collate(self, turn: Claim) -> pd.DataFrame:
        """Lend calibrations, write the cohort's tables, and return `cohort.csv`."""
        scored, runner = self._scored, self._runner
        members = members_of(scored)
        self.score(jobs_to_recalibrate(scored, members.names, runner, self._recording_notes), "Borrowing calibration")
        table = update_tables(scored, members.names, turn.now_ns())

        self._cohort_notes.include(members.warnings)
        self._cohort_notes.include(unjoined_warnings(table))
        unmatched = runner.diary_participants - set(map(runner.diary_id, table["participant"]))
        if unmatched:
            cause = f"the diary's {listed(sorted(unmatched))} match no recording"
            self._cohort_notes.add("diary-unmatched", cause, "use a manifest or --id-pattern")
        return table

    def print_notes(self) -> None:
        """Log the recordings' notes, each kind once, and then those on the cohort as a whole."""
        self._recording_notes.print()
        self._cohort_notes.print()
