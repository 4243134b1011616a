"""Scoring one recording into its folder. This is what a worker runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import WristlabError
from wristlab.data_schemas.notes import Note, Notes, log
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.results import Score
from wristlab.data_schemas.writing.files import read_own_json, remove_leftovers, write_json, writing
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.data_schemas.writing.tables import write_csv, write_csv_in_parts
from wristlab.inference.outcomes.quality import coefficients_in
from wristlab.inference.scoring import Borrowed, Scorer
from wristlab.preprocessing.readers.joined import open_joined
from wristlab.preprocessing.signal.clock import iso_seconds
from wristlab.preprocessing.source import Source

from .fingerprints import DigestingSource, State, content_of, opening_of, samples_in, state_of, unpacked_opening_of
from .folder import ACTOGRAM, INTENSITY_SERIES, OPTIONAL_OUTPUTS, OUTPUTS, SUMMARY, TIME_SERIES, RecordingFolder
from .inputs import Input
from .naming import uk_biobank_id
from .stamps import Stamp, has_same_settings

# What a failure remembers of the files that its folder was made from, so that a mislaid file finds it again.
_FILE_FACTS = ("state", "content", "opening", "unpacked_opening")
# Times take far more memory as text, so a long series is written this many rows at a time.
_ROWS_A_PART = 50_000


@dataclass(frozen=True)
class Job:
    """One recording, its folder, and what the search for that folder found."""

    input: Input
    folder: RecordingFolder
    # The state of its files, if they hold what the folder was made from.
    unchanged_state: State | None = None
    # Whether the folder has just been given a new name.
    renamed: bool = False
    # Whether its files were scored once, and are no longer at their paths.
    is_archived: bool = False
    # The folder of someone else's recording that had the same path before.
    displaces: str | None = None
    borrowed: Borrowed | None = None

    @property
    def path(self) -> Path:
        """The recording's first file."""
        return self.input.path

    @property
    def participant(self) -> str:
        """Whose it is: as the user says, or else the name of its folder."""
        return self.input.participant or self.folder.name

    def labels(self) -> dict[str, str]:
        """The fields of its summary that no number depends on."""
        labels = {"participant": self.participant, "visit": self.input.visit, "file-name": printable(self.path)}
        if self.input.parts:
            labels["file-joined"] = "; ".join(Source(path).name for path in self.input.paths)
        return labels


@dataclass(frozen=True)
class JobResult:
    """What a worker sends back: why it failed, or else the recording's notes and its new stamp."""

    error: str = ""
    notes: tuple[Note, ...] = ()
    stamp: Stamp = field(default_factory=dict)


def unexpected(path: Path, error: BaseException) -> JobResult:
    """The result of a job that raised something other than one of wristlab's own errors."""
    what = f"{type(error).__name__}: {error}"
    return JobResult(f"{Source(path)}: scoring failed unexpectedly ({what}). Please report it.")


def worker_died(path: Path, how: str = "perhaps out of memory") -> JobResult:
    """The result of a job whose process ended without an answer."""
    return JobResult(f"{Source(path)}: the worker scoring it died, {how}. Run again to retry it.")


def read_content(one: Input) -> JobResult:
    """Read a recording's files whole. The result's stamp holds only their `content`."""
    try:
        return JobResult(stamp={"content": content_of(map(Source, one.paths))})
    except WristlabError as error:
        return JobResult(str(error))


@dataclass(frozen=True)
class JobRunner:
    """All that is the same for every recording. It goes to each worker once, and is called with each job."""

    scorer: Scorer
    options: ReadOptions
    # The digest of the models and settings.
    run: str
    draw_actogram: Callable[[Score, Path], None]
    diary_participants: frozenset[str] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "diary_participants", frozenset(self.scorer.diary_participants))

    def diary_id(self, participant: str) -> str:
        """Who a participant is in the diary: themselves, or else the eid in a name of UK Biobank's."""
        if participant in self.diary_participants:
            return participant
        biobank = uk_biobank_id(participant)
        return biobank.participant if biobank else participant

    def identity(self, job: Job) -> Stamp:
        """The part of a job's stamp that is known before it is scored: all that the user has asked for."""
        diary = self.scorer.diary_digest(self.diary_id(job.participant))
        return {"run": self.run, **job.input.as_stamped(), "diary": diary}

    def resumed(self, job: Job, stamp: Stamp) -> Stamp | None:
        """The folder's stamp if its results stand, with its summary relabelled if need be. None if it needs scoring."""
        of_results = stamp.get("before_failure", stamp)
        identity = self.identity(job)
        if not job.unchanged_state or of_results.get("error"):
            return None
        if not has_same_settings(of_results, identity) or not self._has_its_outputs(job, of_results):
            return None

        current = of_results | identity | {"state": job.unchanged_state}
        current.pop("regrouped", None)
        if current == stamp and "samples" in stamp and not job.renamed:
            return current
        summary = read_own_json(job.folder.output(SUMMARY))
        if not summary:
            return None
        current["samples"] = samples_in(summary)  # release 1.1.0 kept none
        relabelled = summary | job.labels()
        if relabelled != summary:
            write_json(job.folder.output(SUMMARY), relabelled)
        write_json(job.folder.stamp_path, current)
        return current

    def _has_its_outputs(self, job: Job, stamp: Stamp) -> bool:
        """Whether a job's folder holds every file that this run would write, or else all that can still be had."""
        present = set(job.folder.endings())
        if job.renamed and ACTOGRAM in present:
            return False  # it has the old name in its title
        wanted = set(OUTPUTS)
        if not job.is_archived:
            if self.scorer.settings.probabilities and not stamp.get("probabilities"):
                return False
            wanted |= {ending for setting, ending in OPTIONAL_OUTPUTS.items() if getattr(self.scorer.settings, setting)}
        return wanted <= present

    def __call__(self, job: Job, threads: int = 1) -> JobResult:
        try:
            return self._score(job, threads)
        except WristlabError as error:
            return JobResult(str(error))
        except Exception as error:  # whatever goes wrong with one file, the rest of the cohort goes on
            log.debug("%s failed", Source(job.path), exc_info=True)
            return unexpected(job.path, error)

    def _score(self, job: Job, threads: int) -> JobResult:
        """Score a recording, and write its outputs and then its stamp."""
        one = job.input
        scorer = self._scorer_for(job)
        options = self.options.replace(timezone=one.timezone or None)
        state = state_of(one.paths)  # first, so that a file that changes meanwhile is looked at again next time
        sources = [DigestingSource(path) for path in one.paths]
        notes = Notes()
        score = scorer.score(
            open_joined(sources, options, threads),
            options,
            threads,
            job.borrowed,
            participant=self.diary_id(job.participant),
            span=(one.wear_start or None, one.wear_end or None),
            notes=notes,
        )
        fingerprints = {
            "state": state,
            "content": content_of(sources),
            "opening": opening_of(one.paths),
            "unpacked_opening": unpacked_opening_of(one.paths),
            "samples": samples_in(score.summary),
        }
        stamp = self.identity(job) | fingerprints | _calibration_facts(score.summary, job.borrowed) | {"error": ""}
        stamp["probabilities"] = scorer.settings.probabilities
        self._write(job, score, stamp, scorer.settings.actogram)
        return JobResult(notes=tuple(notes), stamp=stamp)

    def _scorer_for(self, job: Job) -> Scorer:
        """The scorer with a recording's own axes. What an earlier run also wrote is made again: not stale, not lost."""
        present = job.folder.endings()
        written_before = {setting: True for setting, ending in OPTIONAL_OUTPUTS.items() if ending in present}
        earlier_stamp = read_own_json(job.folder.stamp_path)
        if earlier_stamp.get("before_failure", earlier_stamp).get("probabilities"):
            written_before["probabilities"] = True
        settings = self.scorer.settings.replace(axes=job.input.axes or None, **written_before)
        return replace(self.scorer, settings=settings)

    def _write(self, job: Job, score: Score, stamp: Stamp, with_actogram: bool) -> None:
        """Replace a recording's outputs. The folder has no stamp for as long as they may be a mix of old and new."""
        folder = job.folder
        with writing(folder.path):
            remove_leftovers(folder.path)
            folder.stamp_path.unlink(missing_ok=True)
        for ending, series in ((TIME_SERIES, score.time_series), (INTENSITY_SERIES, score.intensity_series)):
            if series is not None:
                write_csv_in_parts(folder.output(ending), _with_times_as_text(series), gzipped=True)
        write_csv(folder.output("nights.csv"), score.nights)
        write_csv(folder.output("days.csv"), score.days)
        if with_actogram:
            self.draw_actogram(score, folder.output(ACTOGRAM))
        first_fields = {"participant": "", "visit": ""}
        write_json(folder.output(SUMMARY), first_fields | score.summary | job.labels())
        write_json(folder.stamp_path, stamp)

    def failure_stamp(self, job: Job, error: str, earlier: Stamp) -> Stamp:
        """The stamp of a job that failed. It remembers what the folder held, given its `earlier` stamp."""
        stamp = self.identity(job) | {key: earlier[key] for key in _FILE_FACTS if key in earlier}
        stamp["error"] = printable(error)
        stamp["failed_state"] = state_of(job.input.paths)
        of_results = earlier.get("before_failure", earlier)
        outputs_are_untouched = job.folder.stamp_path.exists()
        if of_results and not of_results.get("error") and outputs_are_untouched:
            stamp["before_failure"] = of_results
        return stamp


def _with_times_as_text(series: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A time series in parts, with its times in ISO 8601."""
    for first in range(0, max(len(series), 1), _ROWS_A_PART):
        part = series.iloc[first : first + _ROWS_A_PART]
        yield part.assign(time=iso_seconds(part["time"]))


def _calibration_facts(summary: dict[str, Any], borrowed: Borrowed | None) -> Stamp:
    """The part of a stamp by which a recording lends or borrows a calibration."""
    device = None
    if summary["file-deviceID"]:
        family = summary["file-format"].partition("-")[0]
        device = f"{family} {summary['file-deviceID']}"
    return {
        "device": device,
        "start": summary["file-startTime"],
        "calibration": summary["calibration-source"],
        "coefficients": coefficients_in(summary).model_dump(mode="json"),
        "borrowed": digest(borrowed),
    }
