"""Scoring one recording, or a cohort."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from wristlab.data_schemas import results
from wristlab.data_schemas.notes import Notes, warn
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder, ReadOptions
from wristlab.data_schemas.results import ScoredCohort
from wristlab.data_schemas.score_settings import Metric, ScoreSettings
from wristlab.data_schemas.settings import Calibration
from wristlab.inference.batch.gathering import gather
from wristlab.inference.batch.jobs import JobRunner
from wristlab.inference.batch.joining import joined
from wristlab.inference.batch.naming import IdPattern
from wristlab.inference.batch.run import score_into
from wristlab.inference.batch.shards import share_of
from wristlab.inference.batch.workers import Workers
from wristlab.inference.models.matching import check_axes
from wristlab.inference.scoring import ModelLike, Scorer
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.runtime.parallel import job_count

from .keywords import public


class Score(results.Score):
    """One scored recording: its `summary`, `time_series`, `intensity_series`, `nights` and `days`.

    The plain result is extended here, since `data_schemas` may not import the code that draws.
    """

    def plot(self, ax: Any = None) -> Any:
        """Draw the recording, a row a day, with its movement, behaviours, sleep and wear.

        Args:
            ax: The matplotlib axes to draw in; by default those of a new figure.

        Returns:
            The matplotlib figure.
        """
        from wristlab.reports.plots import plot_score  # matplotlib loads only if it is needed

        return plot_score(self, ax)


@public
def score(
    recording: PathLike | pd.DataFrame,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    participant: str = "",
    jobs: int | None = None,
    metric: Metric = "enmo",
    cut_points_mg: Sequence[float] | None = None,
    nonwear_min: float = 60.0,
    min_wear_h: float = 72.0,
    max_gap_s: float | None = None,
    calibrate: bool | None = None,
    calibration: Calibration | None = None,
    epoch_s: int | None = None,
    intensity_series: bool = False,
    probabilities: bool = False,
    actogram: bool = False,
    axes: str | None = None,
    diary: PathLike | None = None,
    sleep_class: str | Sequence[str] = (),
    valid_day_h: float = 16.0,
    mvpa_bouts_min: Sequence[float] = (1.0, 5.0, 10.0),
    sedentary_bouts_min: Sequence[float] = (30.0,),
    bout_tolerance: float = 0.2,
    bout_break_s: float = 90.0,
    segments: str | Sequence[str] = (),
    trim_start_h: float = 0.0,
    trim_end_h: float = 0.0,
    whole_days: bool = False,
    first_days: int | None = None,
    timezone: str | None = None,
    setup_timezone: str | None = None,
    columns: str | None = None,
    units: str | float | None = None,
    start: str | None = None,
    rate_hz: float | None = None,
    range_g: float | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
) -> Score:
    """Score one recording in memory. Nothing is written.

    Args:
        recording: A file, or a data frame of `time`, `x`, `y` and `z`.
        model: A model, its file, or a list of either. Without one there are no behaviours and no METs.
        participant: Whose rows of the diary to take; by default the file's name.
        actogram: Only `score_cohort` writes one. The result's `plot` draws it.

    Returns:
        The summary, the time series, the nights and the days.

    Example:
        >>> scored = wristlab.score("recordings/P001.cwa", "model/model.wlm", timezone="Europe/London")
        >>> scored.summary["acc-24h-avg"], scored.nights
    """
    options = ReadOptions.among(locals())
    settings = ScoreSettings.among(locals())
    threads = job_count(jobs)
    if actogram:
        warn(
            "actogram-not-drawn",
            "actogram has no effect, as score writes nothing",
            "use the result's plot(), or score_cohort",
        )
    scorer = Scorer.of(model, settings, options)
    opened = open_recording(recording, options, threads)
    notes = Notes()
    result = scorer.score(opened, options, threads, participant=participant, notes=notes)
    Notes(note.about(result.summary["file-name"]) for note in notes).print()
    return Score(**vars(result))


@public
def score_cohort(
    recordings: PathLike | Sequence[PathLike],
    output_dir: PathLike,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    join: bool = False,
    id_pattern: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    shard: str | None = None,
    overwrite: bool = False,
    metric: Metric = "enmo",
    cut_points_mg: Sequence[float] | None = None,
    nonwear_min: float = 60.0,
    min_wear_h: float = 72.0,
    max_gap_s: float | None = None,
    calibrate: bool | None = None,
    calibration: Calibration | None = None,
    epoch_s: int | None = None,
    intensity_series: bool = False,
    probabilities: bool = False,
    actogram: bool = False,
    axes: str | None = None,
    diary: PathLike | None = None,
    sleep_class: str | Sequence[str] = (),
    valid_day_h: float = 16.0,
    mvpa_bouts_min: Sequence[float] = (1.0, 5.0, 10.0),
    sedentary_bouts_min: Sequence[float] = (30.0,),
    bout_tolerance: float = 0.2,
    bout_break_s: float = 90.0,
    segments: str | Sequence[str] = (),
    trim_start_h: float = 0.0,
    trim_end_h: float = 0.0,
    whole_days: bool = False,
    first_days: int | None = None,
    timezone: str | None = None,
    setup_timezone: str | None = None,
    columns: str | None = None,
    units: str | float | None = None,
    start: str | None = None,
    rate_hz: float | None = None,
    range_g: float | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
) -> ScoredCohort:
    """Score recordings into a folder, and skip those that are done there. This is the `score` command.

    Args:
        recordings: Files, folders of them, or manifests.
        model: A model, its file, or a list of either. Without one there are no behaviours and no METs.
        join: Whether the files of one participant and visit, or failing that of one folder, are one recording.
        id_pattern: A regular expression that finds the participant, and perhaps the `visit`, in a file's name.
        scheduler: The address of a Dask scheduler to run on.
        shard: "I/N", to score only the Ith of N shares, counting from 1.

    Returns:
        The cohort table and the counts. A file that fails is listed in `failures`, and raises nothing.

    Example:
        >>> wristlab.score_cohort("recordings", "scored", "model/model.wlm").table["acc-24h-avg"]
    """
    options = ReadOptions.among(locals())
    settings = ScoreSettings.among(locals())
    workers = Workers(job_count(jobs), scheduler)
    share = share_of(shard)
    pattern = IdPattern.of(id_pattern) if id_pattern else None
    scorer = Scorer.of(model, settings, options)
    runner = JobRunner(scorer, options, scorer.run_digest(options), _draw_actogram)

    folder = Path(output_dir).absolute()
    given = [recordings] if isinstance(recordings, str | os.PathLike) else list(recordings)
    notes = Notes()
    inputs = joined(gather(given, folder, options, pattern, notes), join, notes)
    notes.print()  # before the long work, so that a mistake in the inputs can be mended first
    if any(one.axes == "auto" for one in inputs):
        check_axes(scorer.models, "auto")

    models = model if isinstance(model, list | tuple) else [model]
    other_inputs = [Path(path) for path in [*given, settings.diary, *models] if isinstance(path, str | os.PathLike)]
    return score_into(folder, inputs, other_inputs, runner, workers, share, overwrite)


def _draw_actogram(scored: results.Score, path: Path) -> None:
    """Draw a recording, a row a day. It is passed to the workers, as `inference` may not import `reports`."""
    from wristlab.reports.actogram import draw_actogram  # matplotlib loads only if it is needed

    draw_actogram(scored, path)
