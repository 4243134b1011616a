"""Saying what a recording, a study or a model holds."""

from pathlib import Path
from typing import Any

import pandas as pd

from wristlab.data_schemas.errors import FileError, UsageError, quoted
from wristlab.data_schemas.notes import Note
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
# An output with one of these suffixes is surely meant as a file, and not as a folder.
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
    options = StudyOptions.among(locals())
    threads = job_count(jobs)
    if isinstance(file, pd.DataFrame):
        _refuse_study_options("a single recording", output, scheme, options)
        return describe_recording(open_recording(file, options, threads), options, threads)
    source = Source(Path(file))
    if not source.path.is_dir() and is_model(source):
        _refuse_study_options("a model", output, scheme, options)
        return _model_facts(source.path, options)
    if is_study(source.path):
        return _study_facts(source.path, output, scheme, options, threads)
    _refuse_study_options("a single recording", output, scheme, options)
    try:
        return describe_recording(open_recording(file, options, threads), options, threads)
    except FileError:
        if source.path.is_file() and is_label_file(source, options):
            raise FileError(source, "it holds labels, and no samples", "Inspect the study's folder") from None
        raise


def _refuse_study_options(what: str, output: PathLike | None, scheme: str | None, options: StudyOptions) -> None:
    """Fail if any option was given that only a study has a use for. `what` is the thing inspected, in words."""
    given = [flag for flag, value in (("-o", output), ("--scheme", scheme)) if value is not None]
    given += options.label_flags()
    if given:
        raise UsageError(f"{' and '.join(given)} can be used with a study, but not with {what}")


def _model_facts(path: Path, options: StudyOptions) -> dict[str, Any]:
    """What a model file holds, with a warning if any option for reading recordings was given."""
    facts = load_model(path).describe()
    given = options.model_dump(exclude_defaults=True)
    if given:
        idle = Note("idle-option", f"{' and '.join(map(flag_of, given))} had no effect, as this is a model")
        facts["warnings"] = [*facts.get("warnings", ()), idle.text]
    return facts


def _study_facts(
    path: Path, output: PathLike | None, scheme: str | None, options: StudyOptions, jobs: int
) -> dict[str, Any]:
    """What a study holds. With an `output`, its labels are drawn too, and `pictures` has the paths."""
    picture = None if output is None else _picture_path(Path(output))
    facts, tracks = describe_study(path, options, scheme, jobs)
    if picture and not tracks:
        facts["warnings"].append(Note("nothing-drawn", "no recording could be read, so nothing is drawn").text)
    elif picture:
        from wristlab.reports.label_figure import draw_labels  # matplotlib is slow to import

        facts["pictures"] = [str(written) for written in draw_labels(tracks, picture, facts["simulated"])]
    return facts


def _picture_path(output: Path) -> Path:
    """The file to draw in: `output` if it is named like a picture, and otherwise `labels.png` in that folder."""
    if output.suffix.lower() in _OTHER_FILES and not output.is_dir():
        raise UsageError(f"-o takes a .png, .svg or .pdf file, or a folder, not {quoted(output.name)}")
    picture = output if output.suffix.lower() in _PICTURES else output / "labels.png"
    writable_folder(picture.parent)
    return picture
