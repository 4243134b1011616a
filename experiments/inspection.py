"""Saying what a recording, a study or a model holds."""

from pathlib import Path
from typing import Any

import pandas as pd

from wristlab.data_schemas.errors import FileError, UsageError, quoted
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.settings import flag_of
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.writing.files import writable_folder
from wristlab.preprocessing.describe import describe_recording
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.contents import is_label_file
from wristlab.preprocessing.studies.overview import describe_study
from wristlab.preprocessing.studies.study import is_study
from wristlab.trainer.model_file import is_model, load_model

from .keywords import public

_PICTURES = (".png", ".svg", ".pdf")
_OTHER_FILES = (".html", ".htm", ".jpg", ".jpeg", ".json", ".csv", ".txt", ".tif", ".tiff", ".zip")


@public
def inspect(
    file: PathLike | pd.DataFrame,
    output: PathLike | None = None,
    *,
    scheme: str | None = None,
    jobs: int | None = None,
    timezone: str | None = None,
    setup_timezone: str | None = None,
    columns: str | None = None,
    units: str | float | None = None,
    start: str | None = None,
    rate_hz: float | None = None,
    range_g: float | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    label_offset_s: float | None = None,
    label_tier: str | None = None,
    hypnogram_epoch_s: float | None = None,
) -> dict[str, Any]:
    """Say what a recording, a study or a model file holds.

    Args:
        file: A recording as a file or a data frame, a study's folder or zip, or a model file.
        output: For a study: a .png, .svg or .pdf file, or a folder, in which to draw the labels over the signal.

    Returns:
        The facts that `wristlab inspect --json` prints.

    Example:
        >>> wristlab.inspect("recordings/P001.cwa")["sample_rate_hz"]
    """
    options, threads = StudyOptions.among(locals()), job_count(jobs)
    source = None if isinstance(file, pd.DataFrame) else Source(Path(file))
    model = source is not None and not source.path.is_dir() and is_model(source)
    if source and not model and is_study(source.path):
        return _study(source.path, output, scheme, options, threads)
    flags = [flag for flag, value in (("-o", output), ("--scheme", scheme)) if value is not None]
    if flags := flags + options.label_flags():
        kind = "a model" if model else "a single recording"
        raise UsageError(f"{' and '.join(flags)} can be used with a study, but not with {kind}")
    if source and model:
        facts = load_model(source.path).describe()
        if given := options.model_dump(exclude_defaults=True):
            names = " and ".join(map(flag_of, given))
            facts["warnings"] = [*facts.get("warnings", ()), f"{names} had no effect, as this is a model"]
        return facts
    try:
        return describe_recording(open_recording(file, options, threads), options, threads)
    except FileError:
        if source and source.path.is_file() and is_label_file(source, options):
            raise FileError(source, "it holds labels, and no samples", "Inspect the study's folder") from None
        raise


def _study(path: Path, output: PathLike | None, scheme: str | None, options: StudyOptions, jobs: int) -> dict[str, Any]:
    picture = None if output is None else _picture_path(Path(output))
    facts, tracks = describe_study(path, options, scheme, jobs)
    if picture and not tracks:
        facts["warnings"].append("no recording could be read, so nothing is drawn")
    elif picture:
        from wristlab.reports.label_figure import draw_labels

        facts["pictures"] = list(map(str, draw_labels(tracks, picture, facts["simulated"])))
    return facts


def _picture_path(output: Path) -> Path:
    if output.suffix.lower() in _OTHER_FILES and not output.is_dir():
        raise UsageError(f"-o takes a .png, .svg or .pdf file, or a folder, not {quoted(output.name)}")
    picture = output if output.suffix.lower() in _PICTURES else output / "labels.png"
    writable_folder(picture.parent)
    return picture
