"""External validation: testing a finished model on another study."""

import os
from dataclasses import replace

from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.feature_table import CUSTOM_SET, FeatureTable
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.suspects import SUSPECTS_FILE
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.preprocessing.studies.ignoring import IgnoreLike
from wristlab.trainer.dataset import Dataset, Target
from wristlab.trainer.model import ActivityModel, participant_digest
from wristlab.trainer.model_file import load_model, model_digest
from wristlab.trainer.validation.held_out import HeldOut, predicted_arrays, prediction_table
from wristlab.trainer.validation.merges import Merges, MergesLike, check_merges, read_merges
from wristlab.trainer.validation.smoothing_harm import smoothing_notes

from .keywords import public
from .runs.accounts import procedure_of
from .runs.folder import NoFolder, RunFolder, claim_folder, uses_cache
from .runs.loading import Request, StudyLike, load_dataset
from .runs.outputs import run_metrics, validated_model, write_validation
from .runs.recordings import held_against, options_for_model
from .runs.suspects import screen, suspect_notes
from .runs.time_use import with_time_use
from .runs.trust import with_trust_figures
from .runs.validated import ValidatedModel

# Nothing is fitted, so only the bootstrap is random.
_SEED = 0


@public
def evaluate(
    model: ActivityModel | PathLike,
    study: StudyLike,
    output_dir: PathLike | None = None,
    *,
    scheme: str | None = None,
    jobs: int | None = None,
    cache: bool | None = None,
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
    merge: MergesLike = None,
    ignore: IgnoreLike = None,
) -> ValidatedModel:
    """Test a finished model on another study. A folder gets the figures and the report.

    Args:
        model: A model, or its file.
        study: A study's folder or zip; a feature table as a file or a data frame; a mapping from participants' IDs to
            data frames of samples; or one such frame, with a `participant` column if it is of several people.
        scheme: The study's scheme; by default the one with the model's name, else the one most like its classes.

    Returns:
        The model, with its metrics and predictions on this study.

    Example:
        >>> wristlab.evaluate("model/model.wlm", "other-study", "external", axes="auto").metrics["kappa"]
    """
    options = StudyOptions.among(locals())
    merges = read_merges(merge)
    inputs = [one for one in (model, study, ignore) if isinstance(one, str | os.PathLike)]
    if not isinstance(model, ActivityModel):
        model = load_model(model)
    options, jobs = options_for_model(model, options), job_count(jobs)
    folder = claim_folder(output_dir, overwrite, "evaluate", model_digest(model), scheme, inputs=inputs)
    folder.refuse_to_replace_inputs(SUSPECTS_FILE)
    cache = uses_cache(cache, output_dir)
    request = Request(options, jobs, cache, scheme, epoch_s=model.recipe.epoch_s, fewest_classes=1, mets_suffice=True)
    request = replace(request, seeks_suspects=True, ignore=ignore)
    data = _for_model(load_dataset(study, [model.recipe], request).data, model, scheme)
    folder.set_data(data.fingerprint())
    return _test_and_write(model, data, folder, request.notes, jobs, merges)


def _test_and_write(
    model: ActivityModel, data: Dataset, folder: RunFolder | NoFolder, notes: Notes, jobs: int, merges: Merges
) -> ValidatedModel:
    """Predict everyone in the study, hold each recording against the model, and write the results."""
    seen_recordings = _seen_recordings(data, model)
    model_notes = _model_notes(data, model, seen_recordings)
    classes = sorted({*model.classes, *data.behaviour.classes}) if data.behaviour.classes else []
    check_merges(merges, classes)
    rows = data.rows_of(data.everyone)
    predictions = prediction_table(data, rows, predicted_arrays(model, data, rows, classes, jobs), classes)
    verdicts = held_against(model, data.table, predictions)
    # The results put what concerns the model first, and name together the recordings that share a warning.
    stored_notes = Notes([*model_notes, *verdicts.grouped_notes, *notes])
    notes.include([*model_notes, *verdicts.notes])
    notes.print()

    held_out = HeldOut(predictions, [])
    metrics = run_metrics(data, model.recipe, "external", _SEED, held_out, classes, stored_notes)
    recordings = {
        name: replace(entry, applicability=verdicts.applicability[name]) for name, entry in metrics.recordings.items()
    }
    metrics = replace(metrics, recordings=recordings)
    metrics = with_time_use(metrics, data, predictions, merges)
    metrics = with_trust_figures(metrics, model, predictions)
    screening = screen(data, predictions, classes, model, jobs, is_external=True)
    if seen_recordings:
        limit = f"The model was trained on {len(seen_recordings)} of them, and may have learned their mistakes."
        screening = replace(screening, limits=[*screening.limits, limit])
    notes_on_results = Notes([*smoothing_notes(metrics), *suspect_notes(screening, data)])
    notes_on_results.print()
    stored_notes.include(notes_on_results)
    if isinstance(folder, NoFolder):
        return validated_model(model, metrics, predictions, screening)
    procedure = replace(procedure_of(data, model, "external", held_out), seen_recordings=len(seen_recordings))
    with folder.publishing() as staging:
        return write_validation(staging, folder.path, data, model, metrics, predictions, procedure, screening)


def _for_model(data: Dataset, model: ActivityModel, scheme: str | None) -> Dataset:
    """The study with the model's own feature columns, and with classes only if both have some."""
    table = _with_models_features(data.table, model)
    if not model.classes or not data.behaviour.classes:
        if model.gives_mets and data.has_met:
            return Dataset(table, None)
        cause = (
            "it has no classes, and the model no METs" if model.classes else "it has no METs, and the model no classes"
        )
        raise FileError(table.name, cause, "Give a study that has what the model predicts")
    data = Dataset(table, data.behaviour.scheme if scheme else _closest_scheme(table, model))
    if not set(data.behaviour.classes) & set(model.classes):
        cause = f"its classes ({listed(data.behaviour.classes)}) are none of the model's ({listed(model.classes)})"
        raise FileError(table.name, cause, "Add a scheme with the model's classes to its dictionary")
    return data


def _with_models_features(table: FeatureTable, model: ActivityModel) -> FeatureTable:
    """The table with any columns of its own in the model's order. One that lacks what the model needs is refused."""
    absent = [name for name in model.custom_names if name not in table.custom_names]
    if absent:
        raise FileError(table.name, f"it lacks the model's features {listed(absent)}", "Give a table that has them")
    if table.signal != model.recipe.signal or not set(model.recipe.needed_sets) <= set(table.features):
        raise FileError(table.name, "its features were not made with the model's settings", "Give the study itself")
    if not model.custom_names:
        return table
    order = [table.custom_names.index(name) for name in model.custom_names]
    features = table.features | {CUSTOM_SET: table.features[CUSTOM_SET][:, order]}
    return replace(table, features=features, custom_names=model.custom_names)


def _closest_scheme(table: FeatureTable, model: ActivityModel) -> str:
    """The scheme of the model's name, else the one whose classes are most like the model's."""
    if model.behaviour.scheme in table.schemes:
        return model.behaviour.scheme

    def likeness(scheme: str) -> float:
        """The share of all their classes that the scheme and the model both have."""
        classes = set(Target.of(table, scheme).classes)
        return len(classes & set(model.classes)) / len(classes | set(model.classes))

    return max(table.schemes, key=likeness)


def _seen_recordings(data: Dataset, model: ActivityModel) -> list[str]:
    """The names of the study's recordings whose samples the model was trained on."""
    trained_on = model.training.get("recording_digests", ())
    return [name for name in data.recordings_of(data.everyone) if data.table.recordings[name].fingerprint in trained_on]


def _model_notes(data: Dataset, model: ActivityModel, seen_recordings: list[str]) -> Notes:
    """What makes the study an unfair test of the model, whether too easy or too hard."""
    notes = Notes()
    if seen_recordings:
        cause = f"not an external test: the model was trained on the same recordings as {listed(seen_recordings)}"
        notes.add("recordings-seen-in-training", cause)
    trained_on = model.training.get("participant_digests", ())
    seen_ids = [pid for pid in data.pids if participant_digest(pid) in trained_on]
    if seen_ids:
        cause = f"the model was trained on participants with these IDs, who may be the same people: {listed(seen_ids)}"
        notes.add("ids-seen-in-training", cause)
    unknown_classes = sorted(set(data.behaviour.classes) - set(model.classes))
    if unknown_classes:
        notes.add("classes-unknown-to-model", f"the model can never predict the classes {listed(unknown_classes)}")
    notes.include(model.gap_notes(data.spacing))
    return notes
