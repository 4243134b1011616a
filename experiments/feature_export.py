"""Writing a study's feature table."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.errors import FileError, Problems
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.writing.files import writable_folder
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.building import build_table
from wristlab.preprocessing.studies.frames import Frames, study_of_frames
from wristlab.preprocessing.studies.study import Study, is_study, is_study_table, open_study, participant_of
from wristlab.preprocessing.studies.table_file import as_frame, write_table

from .keywords import public
from .recipes import DEFAULT_RECIPE, RecipeLike, load_recipe


@public
def features(
    study: PathLike | pd.DataFrame | Frames,
    output: PathLike | None = None,
    *,
    epoch_s: int | None = None,
    recipe: RecipeLike = DEFAULT_RECIPE,
    jobs: int | None = None,
    cache: bool = True,
    overwrite: bool = False,
    timezone: str | None = None,
    setup_timezone: str | None = None,
    columns: str | None = None,
    units: str | float | None = None,
    start: str | None = None,
    rate_hz: float | None = None,
    range_g: float | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    axes: str | None = None,
    label_offset_s: float | None = None,
    label_tier: str | None = None,
    hypnogram_epoch_s: float | None = None,
) -> pd.DataFrame:
    """Compute the feature table of a study or of one recording.

    Args:
        study: A study's folder or zip, or one recording's file; or samples in memory, as a data frame of `time`, `x`,
            `y`, `z` and perhaps `annotation` and `participant`, or as a mapping from IDs to such frames.
        output: A file to write the table to: CSV if so named, and otherwise Parquet.
        epoch_s: Epoch length, in place of the recipe's.
        recipe: The recipe whose features and signal settings to use.
        cache: Whether to read and write the cached features of a study's folder or zip. Nothing else is cached.
        overwrite: Whether to replace a different table at `output`.

    Returns:
        A row for each complete epoch. `train` takes it as a study.

    Example:
        >>> wristlab.features("my-study", epoch_s=10)[["pid", "time", "enmo_trunc"]]
    """
    options = StudyOptions.among(locals())
    chosen = load_recipe(recipe).replace(epoch_s=epoch_s)
    problems = Problems()
    if output is not None:
        writable_folder(Path(output).parent)
    if isinstance(study, pd.DataFrame | Mapping):
        opened = study_of_frames(study, options)
    else:
        path = Path(study)
        opened = _study_at(path, options)
        cache = cache and is_study(path)
        if output is not None:
            _refuse_to_replace_inputs(Path(output), path, opened)

    sets = [name for name in chosen.signal_sets if name != CUSTOM_SET]
    table = build_table(opened, chosen.signal, sets, options, problems, job_count(jobs), cache)
    Notes(table.warnings).print()
    problems.raise_any()
    if table.epochs.empty:
        raise FileError(table.name, f"it has no complete {chosen.epoch_s} s epoch", "Give a shorter --epoch")
    frame = as_frame(table)
    if output is not None:
        write_table(Path(output), frame, overwrite)
    return frame


def _study_at(path: Path, options: StudyOptions) -> Study:
    """The study in a folder or zip, or else the study of one recording."""
    if not is_study(path):
        recording = Source(path)
        return Study(str(recording), {participant_of(recording): recording})
    problems = Problems()
    opened = open_study(path, options, problems)
    problems.raise_any()
    return opened


def _refuse_to_replace_inputs(output: Path, path: Path, study: Study) -> None:
    """Fail if the output is the study at `path` itself, one of its recordings, or one of its tables."""
    if not output.is_file():
        return
    inputs = [path, *(source.path for source in study.files)]
    is_table_of_study = output.resolve().parent == path.resolve() and is_study_table(Source(output))
    if is_table_of_study or any(output.samefile(one) for one in inputs):
        raise FileError(output, "it is an input of this run, which would replace it", "Choose another name")
