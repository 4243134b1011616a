"""Scoring one recording into its folder. This is what a worker runs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import WristlabError
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.results import Score
from wristlab.data_schemas.writing.files import read_own_json, remove_leftovers, write_json, writing
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.data_schemas.writing.tables import write_csv
from wristlab.inference.outcomes.quality import coefficients_in
from wristlab.inference.scoring import Borrowed, Scorer
from wristlab.preprocessing.readers.joined import open_joined
from wristlab.preprocessing.signal.clock import iso_seconds
from wristlab.preprocessing.source import Source

from .fingerprints import DigestingSource, content_of, opening_of, state_of
from .folder import OPTIONAL_OUTPUTS, OUTPUTS, RecordingFolder, Stamp
from .inputs import Input
from .naming import uk_biobank_id

# What a recording's numbers depend on, besides its content. The rest of its identity only labels them.
_DECISIVE = ("run", "timezone", "axes", "wear_start", "wear_end", "diary")


@dataclass(frozen=True)
class Job:
    input: Input
    folder: RecordingFolder
    # The state of its files, if they hold what the folder was made from.
    unchanged_state: list[int] | None = None
    renamed: bool = False
    borrowed: Borrowed | None = None

    @property
    def path(self) -> Path:
        return self.input.path

    @property
    def participant(self) -> str:
        return self.input.participant or self.folder.name

    def labels(self) -> dict[str, str]:
        """The fields of its summary that no number depends on."""
        joined = {"file-joined": "; ".join(Source(path).name for path in self.input.paths)} if self.input.parts else {}
        who = {"participant": self.participant, "visit": self.input.visit}
        return who | {"file-name": printable(self.path)} | joined


@dataclass(frozen=True)
class JobResult:
    error: str = ""
    warnings: str = ""
    stamp: Stamp = field(default_factory=dict)


def unexpected(path: Path, error: BaseException) -> JobResult:
    return JobResult(
        f"{Source(path)}: scoring failed unexpectedly ({type(error).__name__}: {error}). Please report it."
    )


def worker_died(path: Path, how: str = "perhaps out of memory") -> JobResult:
    return JobResult(f"{Source(path)}: the worker scoring it died, {how}. Run again to retry it.")


def read_content(one: Input) -> JobResult:
    try:
        return JobResult(stamp={"content": content_of(map(Source, one.paths))})
    except WristlabError as error:
        return JobResult(str(error))


@dataclass(frozen=True)
class JobRunner:
    """All that is the same for every recording. It goes to each worker once."""

    scorer: Scorer
    options: ReadOptions
    run: str
    draw_actogram: Callable[[Score, Path], None]

    def diary_id(self, name: str) -> str:
        """Who a participant is in the diary."""
        return name if name in self.scorer.diary_participants else (uk_biobank_id(name) or [name])[0]

    def _identity(self, job: Job) -> Stamp:
        return {
            "run": self.run,
            **job.input.as_stamped(),
            "diary": self.scorer.diary_digest(self.diary_id(job.participant)),
        }

    def resumed(self, job: Job, stamp: Stamp) -> Stamp | None:
        """The folder's stamp if its results stand, with its summary relabelled if need be. None if it needs scoring."""
        identity = self._identity(job)
        if (
            not job.unchanged_state
            or stamp.get("error")
            or any(stamp.get(key, "") != identity[key] for key in _DECISIVE)
        ):
            return None
        wanted = [ending for setting, ending in OPTIONAL_OUTPUTS.items() if getattr(self.scorer.settings, setting)]
        present = job.folder.endings()
        if not {*OUTPUTS, *wanted} <= set(present) or (job.renamed and OPTIONAL_OUTPUTS["actogram"] in present):
            return None  # an actogram has the old name in its title
        current = {key: value for key, value in stamp.items() if key != "regrouped"}
        current |= identity | {"state": job.unchanged_state}
        if current != stamp or job.renamed:
            if not (summary := read_own_json(job.folder.output("summary.json"))):
                return None
            write_json(job.folder.output("summary.json"), summary | job.labels())
            write_json(job.folder.stamp_path, current)
        return current

    def __call__(self, job: Job, threads: int = 1) -> JobResult:
        one = job.input
        try:
            # What an earlier run drew or wrote here is made again: it is neither left stale nor lost.
            present = job.folder.endings()
            kept = {setting: True for setting, ending in OPTIONAL_OUTPUTS.items() if ending in present}
            scorer = replace(self.scorer, settings=self.scorer.settings.replace(axes=one.axes or None, **kept))
            options = self.options.replace(timezone=one.timezone or None)
            state, sources = state_of(one.paths), [DigestingSource(path) for path in one.paths]
            span = (one.wear_start or None, one.wear_end or None)
            recording = open_joined(sources, options, threads)
            score = scorer.score(
                recording, options, threads, job.borrowed, participant=self.diary_id(job.participant), span=span
            )
            facts = {"state": state, "content": content_of(sources), "opening": opening_of(one.paths)}
            return JobResult(warnings=score.summary["warnings"], stamp=self._write(job, score, scorer, facts))
        except WristlabError as error:
            return JobResult(str(error))
        except Exception as error:  # whatever goes wrong with one file, the rest of the cohort goes on
            log.debug("%s failed", Source(one.path), exc_info=True)
            return unexpected(one.path, error)

    def _write(self, job: Job, score: Score, scorer: Scorer, file_facts: dict[str, Any]) -> Stamp:
        folder, summary, labels = job.folder, score.summary, job.labels()
        with writing(folder.path):
            remove_leftovers(folder.path)
            folder.stamp_path.unlink(missing_ok=True)
        for ending, series in (("timeSeries", score.time_series), ("intensitySeries", score.intensity_series)):
            if series is not None:
                timed = series.assign(time=iso_seconds(series["time"]))
                write_csv(folder.output(f"{ending}.csv.gz"), timed, gzipped=True)
        write_csv(folder.output("nights.csv"), score.nights)
        write_csv(folder.output("days.csv"), score.days)
        if scorer.settings.actogram:
            self.draw_actogram(score, folder.output("actogram.png"))
        write_json(folder.output("summary.json"), {"participant": "", "visit": ""} | summary | labels)
        calibration = {
            "device": summary["file-deviceID"] and f"{summary['file-format'].split('-')[0]} {summary['file-deviceID']}",
            "start": summary["file-startTime"],
            "calibration": summary["calibration-source"],
            "coefficients": coefficients_in(summary).model_dump(mode="json"),
            "borrowed": digest(job.borrowed),
        }
        stamp = self._identity(job) | file_facts | calibration | {"error": ""}
        write_json(folder.stamp_path, stamp)
        return stamp

    def failure_stamp(self, job: Job, error: str, earlier: Stamp) -> Stamp:
        """It remembers what the folder held, so that a file that was only mislaid finds it again."""
        held = {key: earlier[key] for key in ("state", "content", "opening") if key in earlier}
        return self._identity(job) | held | {"error": printable(error)}
