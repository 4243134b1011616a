"""Scoring a cohort into a folder, resumably."""

import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from wristlab.data_schemas.errors import UsageError, listed, quoted
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.results import ScoredCohort
from wristlab.data_schemas.writing.files import writable_folder
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.runtime.parallel import map_over_files, ordered_map, progress

from .borrowing import jobs_to_recalibrate
from .collation import cohort_table, write_tables
from .folder import ScoredFolder
from .inputs import Input
from .jobs import Job, JobRunner, read_content
from .joining import unjoined_warnings
from .local import run_locally
from .long_tables import write_long_table
from .matching import match
from .members import members_of


@dataclass(frozen=True)
class Workers:
    """Where the work is done: on a Dask cluster if there is a scheduler, else on this machine's cores."""

    cores: int
    scheduler: str | None

    def read_contents(self, inputs: list[Input]) -> dict[Input, str]:
        if self.scheduler:
            from .cluster import run_on_cluster

        results = (
            run_on_cluster(read_content, inputs, self.scheduler)
            if self.scheduler
            else ordered_map(lambda one: (one, read_content(one)), inputs, self.cores)
        )
        checked = progress(results, len(inputs), "Recognising files")
        return {one: result.stamp["content"] for one, result in checked if not result.error}

    def score(self, runner: JobRunner, jobs: list[Job], scored: ScoredFolder, what: str) -> dict[str, str]:
        """The failures, by path."""
        if self.scheduler:
            from .cluster import run_on_cluster

        failures = {}
        results = (
            run_on_cluster(runner, jobs, self.scheduler) if self.scheduler else run_locally(runner, jobs, self.cores)
        )
        with closing(results):
            for job, result in progress(results, len(jobs), what):
                name = job.folder.name
                if result.error:
                    log.error("%s", result.error)
                    failures[printable(job.path)] = result.error
                    scored.restamp(name, runner.failure_stamp(job, result.error, scored.stamps.get(name, {})))
                    continue
                scored.stamps[name] = result.stamp
                if result.warnings:
                    log.warning("%s: %s", printable(job.path), result.warnings)
        return failures


def share_of(shard: str | None) -> slice:
    if shard is None:
        return slice(None)
    found = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", shard)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise UsageError(f"--shard takes I/N with I from 1 to N, such as 3/100, not {quoted(shard)}")
    return slice(int(found[1]) - 1, None, int(found[2]))


def score_into(
    output_dir: Path,
    inputs: Sequence[Input],
    other_inputs: Sequence[Path],
    runner: JobRunner,
    workers: Workers,
    share: slice,
    overwrite: bool,
) -> ScoredCohort:
    """`other_inputs` are the manifests, models and diary, which no output may replace either."""
    scored = ScoredFolder(writable_folder(output_dir))
    scored.refuse_to_replace([*other_inputs, *(path for one in inputs for path in one.paths)])
    scored.claim(runner.run, overwrite)
    jobs = match(inputs, inputs[share], scored, workers.read_contents)
    to_do = []
    resumed = map_over_files(lambda job: runner.resumed(job, scored.stamps.get(job.folder.name, {})), jobs)
    for job, stamp in zip(jobs, resumed, strict=True):
        if stamp:
            scored.stamps[job.folder.name] = stamp
        else:
            to_do.append(job)
    if skipped := len(jobs) - len(to_do):
        log.info("Skipping %d that are already scored.", skipped)
    failures = workers.score(runner, to_do, scored, "Scoring")
    done = len(to_do) - len(failures)
    if len(jobs) < len(inputs) and not scored.holds_all(inputs, {job.folder.name for job in jobs}):
        log.info("Other shards are unfinished; the last to finish writes cohort.csv.")
        return ScoredCohort(output_dir, None, done, skipped, failures)

    scored.retire_others(inputs)
    members = members_of(scored)
    failures |= workers.score(runner, list(jobs_to_recalibrate(scored, members.names)), scored, "Borrowing calibration")
    table = cohort_table(scored, members.names)
    write_tables(output_dir, table)
    for kind in ("nights", "days"):
        write_long_table(scored, table, kind)
    for warning in (*members.warnings, *unjoined_warnings(table)):
        log.warning("%s", warning)
    if strangers := runner.scorer.diary_participants - set(map(runner.diary_id, table["participant"])):
        log.warning("the diary's %s match no recording; use a manifest or --id-pattern", listed(sorted(strangers)))
    return ScoredCohort(output_dir, table, done, skipped, failures)
