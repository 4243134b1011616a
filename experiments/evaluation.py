"""External validation: testing a finished model on another study."""

import os
from dataclasses import replace

from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.trainer.dataset import Dataset, Target
from wristlab.trainer.model import ActivityModel, participant_digest
from wristlab.trainer.model_file import load_model, model_digest
from wristlab.trainer.validation.held_out import HeldOut, predicted_arrays, prediction_table

from .keywords import public
from .runs.folder import RunFolder
from .runs.loading import Request, StudyLike, load_dataset, warn
from .runs.outputs import ValidatedModel, run_metrics, write_validation
from .runs.recordings import held_against, options_for_model


@public
def evaluate(
    model: ActivityModel | PathLike,
    study: StudyLike,
    output_dir: PathLike,
    *,
    scheme: str | None = None,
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
) -> ValidatedModel:
    """Test a finished model on another study, and write the figures and the report.

    Args:
        model: A model, or its file.
        study: A study's folder or zip, or a feature table as a file or a data frame.
        scheme: The study's scheme; by default the one with the model's name, else the one most like its classes.

    Returns:
        The model, with its metrics and predictions on this study.

    Example:
        >>> wristlab.evaluate("model/model.wlm", "other-study", "external", axes="auto").metrics["kappa"]
    """
    inputs = [one for one in (model, study) if isinstance(one, str | os.PathLike)]
    model = model if isinstance(model, ActivityModel) else load_model(model)
    options, jobs, recipe = options_for_model(model, StudyOptions.among(locals())), job_count(jobs), model.recipe
    folder = RunFolder(output_dir, overwrite, "evaluate", model_digest(model), scheme, inputs=inputs)
    request = Request(options, jobs, cache, scheme, epoch_s=recipe.epoch_s, fewest_classes=1, mets_suffice=True)
    data = _for_model(load_dataset(study, [recipe], request)[0], model, scheme)
    folder.set_data(data.fingerprint())
    entries, mismatches = held_against(model, data.table)
    earlier = data.table.warnings.copy()
    warn(data, *_warnings(data, model), *mismatches)
    data.table.warnings = [*data.table.warnings[len(earlier) :], *earlier]  # the model's come first in the report

    classes = sorted({*model.classes, *data.behaviour.classes}) if data.behaviour.classes else []
    rows = data.rows_of(data.everyone)
    predictions = prediction_table(data, rows, predicted_arrays(model, data, rows, classes, jobs), classes)
    metrics = run_metrics(data, recipe, "external", 0, HeldOut(predictions, []), classes)
    metrics["recordings"] = {name: entry | entries[name] for name, entry in metrics["recordings"].items()}
    with folder.publishing() as staging:
        return write_validation(staging, folder.path, data, model, metrics, predictions)


def _for_model(data: Dataset, model: ActivityModel, scheme: str | None) -> Dataset:
    """The study with the model's own columns, and with classes only if both have some."""
    table = data.table
    if absent := [name for name in model.custom_names if name not in table.custom_names]:
        raise FileError(table.name, f"it lacks the model's features {listed(absent)}", "Give a table that has them")
    if table.signal != model.recipe.signal or not set(model.recipe.needed_sets) <= set(table.features):
        raise FileError(table.name, "its features were not made with the model's settings", "Give the study itself")
    if model.custom_names:
        columns = table.features[CUSTOM_SET][:, [table.custom_names.index(name) for name in model.custom_names]]
        table = replace(table, features=table.features | {CUSTOM_SET: columns}, custom_names=model.custom_names)
    if not model.classes or not data.behaviour.classes:
        if not (model.gives_mets and data.has_met):
            cause = (
                "it has no classes, and the model no METs"
                if model.classes
                else "it has no METs, and the model no classes"
            )
            raise FileError(table.name, cause, "Give a study that has what the model predicts")
        return Dataset(table, None)
    data = Dataset(table, data.behaviour.scheme if scheme else _closest_scheme(data, model))
    if not set(data.behaviour.classes) & set(model.classes):
        cause = f"its classes ({listed(data.behaviour.classes)}) are none of the model's ({listed(model.classes)})"
        raise FileError(table.name, cause, "Add a scheme with the model's classes to its dictionary")
    return data


def _closest_scheme(data: Dataset, model: ActivityModel) -> str:
    """The scheme of the model's name, else the one whose classes are most like the model's."""

    def likeness(scheme: str) -> tuple[bool, float]:
        classes = set(Target.of(data.table, scheme).classes)
        return scheme == model.behaviour.scheme, len(classes & set(model.classes)) / len(classes | set(model.classes))

    return max(data.table.schemes, key=likeness)


def _warnings(data: Dataset, model: ActivityModel) -> list[str]:
    training, recordings = model.training, data.table.recordings
    found = {
        "not an external test: the model was trained on the same recordings as": [
            pid
            for pid in data.recordings_of(data.everyone)
            if recordings[pid].fingerprint in training.get("recording_digests", ())
        ],
        "the model was trained on participants with these IDs, who may be the same people:": [
            pid for pid in data.pids if participant_digest(pid) in training.get("participant_digests", ())
        ],
        "the model can never predict the classes": sorted(set(data.behaviour.classes) - set(model.classes)),
    }
    named = [f"{what} {listed(names)}" for what, names in found.items() if names]
    return [*named, *filter(None, [model.gap_warning(data.spacing)])]
