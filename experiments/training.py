"""Training and validating a model on a study."""

from collections.abc import Sequence
from dataclasses import replace

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.label_needs import LearningCurve
from wristlab.data_schemas.metrics import Published, TrainingExtras
from wristlab.data_schemas.notes import log, warn
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.suspects import SUSPECTS_FILE
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.preprocessing.studies.ignoring import IgnoreLike
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.fitting import script_notes
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.native_threads import fitting_in_threads
from wristlab.trainer.seeds import checked_seed
from wristlab.trainer.trust.rehearsal import with_trust
from wristlab.trainer.validation.held_out import HeldOut, checked_cv, cross_validate, predicted_arrays, prediction_table
from wristlab.trainer.validation.merges import Merges, MergesLike, check_merges, read_merges
from wristlab.trainer.validation.met_baseline import baseline_mets
from wristlab.trainer.validation.selection import fit_chosen
from wristlab.trainer.validation.smoothing_harm import smoothing_notes

from .keywords import public
from .recipes import DEFAULT_RECIPE, RecipeLike, load_recipe
from .runs.accounts import procedure_of, validation_notes
from .runs.folder import NoFolder, uses_cache
from .runs.label_needs import curve_of_run
from .runs.loading import Request, StudyLike
from .runs.outputs import run_metrics, validated_model, with_provenance, write_validation
from .runs.setup import Run, held_out_people, start_run
from .runs.suspects import screen, suspect_notes
from .runs.time_use import with_time_use
from .runs.tracking import track_validation, warn_if_untracked
from .runs.travel import HeldOutModel, travel_figures
from .runs.trust import with_trust_figures
from .runs.validated import ValidatedModel

# By the scheme that each was measured under.
_PUBLISHED = {
    "Willetts2018": Published(0.81, "Willetts et al. (2018), by leave-one-subject-out on 132 CAPTURE-24 participants,")
}


@public
def train(
    study: StudyLike | Sequence[StudyLike],
    output_dir: PathLike | None = None,
    *,
    scheme: str | None = None,
    met_scheme: str | None = None,
    epoch_s: int | None = None,
    recipe: RecipeLike = DEFAULT_RECIPE,
    cv: str | int = "loso",
    holdout: str | Sequence[str] | None = None,
    trees: int | None = None,
    emissions: str | None = None,
    travel: bool = True,
    learning_curve: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    cache: bool | None = None,
    overwrite: bool = False,
    track: bool = False,
    track_participants: bool = False,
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
    """Validate a recipe on held-out participants, and fit it to everyone. A folder gets the model and report.

    Args:
        epoch_s: Epoch length, in place of the recipe's.
        cv: "loso", "loso-fast", "study", "none", or a number of folds of participants.
        holdout: Test on these participants and fit the model to the others, in place of `cv`. A list, or text such as
            "P102-P151" or "P1,P7".
        emissions: Whether the HMM's emissions are counted "out-of-bag" or by "participant", in place of the recipe's.
        travel: Whether to test on another wrist, make and rate too, if the study has recordings.
        learning_curve: Whether to find kappa and the error of time use with fewer training participants too, which
            shows whether labelling more would help. It is `metrics["learning_curve"]`.

    Returns:
        The model, with its held-out metrics and predictions.

    Example:
        >>> result = wristlab.train("my-study", "model", epoch_s=10, cv=5)
        >>> result.metrics["kappa"], result.model.classes
    """
    options = StudyOptions.among(locals())
    merges = read_merges(merge)
    given_recipe = load_recipe(recipe).replace(epoch_s=epoch_s, trees=trees, emissions=emissions)
    if holdout:
        if str(cv) != "loso":
            warn("idle-option", "--cv has no effect beside --holdout")
        cv, fewest_people = "holdout", 2
    else:
        cv, fewest_people = checked_cv(cv, given_recipe)
    if merges and cv == "none":
        raise UsageError("--merge is for the figures of a validation, and --cv none makes none")
    jobs, seed = job_count(jobs), checked_seed(seed)
    warn_if_untracked(track, track_participants)

    cache = uses_cache(cache, output_dir)
    request = Request(options, jobs, cache, scheme, met_scheme, epoch_s, fewest_people, mets_suffice=True)
    request = replace(request, seeks_suspects=cv != "none", ignore=ignore)
    run = start_run(
        study, [given_recipe], request, output_dir, overwrite, ("train", cv, holdout, seed), [recipe, ignore]
    )
    run.folder.refuse_to_replace_inputs(SUSPECTS_FILE)
    check_merges(merges, run.data.behaviour.classes)
    kept_out = held_out_people(run.data, holdout) if holdout else ~run.data.everyone
    fitting = FitOptions(seed, jobs)
    with fitting_in_threads():
        curve = curve_of_run(run, kept_out, fitting) if learning_curve else None
        result = _validate_and_fit(run, cv, kept_out, fitting, with_travel=travel, merges=merges, curve=curve)
    if track:
        track_validation("train", result, track_participants)
    return result


def _validate_and_fit(
    run: Run,
    cv: str,
    kept_out: Bools,
    fitting: FitOptions,
    with_travel: bool,
    merges: Merges,
    curve: LearningCurve | None,
) -> ValidatedModel:
    """Validate the run's recipe, fit it to all but the people `kept_out`, and write the results."""
    data, (recipe,) = run.data, run.recipes
    seed, jobs = fitting.seed, fitting.threads
    model, held_out = _fitted_and_tested(run, cv, kept_out, fitting)
    travel = None
    if with_travel and cv != "none":
        tested = HeldOutModel(model, kept_out) if cv == "holdout" else None
        travel = travel_figures(data, recipe, seed, jobs, tested)
    metrics = run_metrics(data, recipe, cv, seed, held_out, data.behaviour.classes, run.notes)
    metrics = replace(metrics, training=TrainingExtras(travel, _PUBLISHED.get(data.behaviour.scheme)))
    metrics = replace(metrics, learning_curve=curve)
    metrics = with_time_use(metrics, data, held_out.predictions, merges)
    metrics = with_trust_figures(metrics, model, held_out.predictions)
    run.notes.include(smoothing_notes(metrics))
    screening = screen(data, held_out.predictions, data.behaviour.classes, model, jobs, is_external=False)
    run.notes.include(suspect_notes(screening, data))
    run.notes.print()
    model = with_provenance(model, data, ~kept_out, metrics)
    if isinstance(run.folder, NoFolder):
        return validated_model(model, metrics, held_out.predictions, screening)
    procedure = procedure_of(data, model, cv, held_out)
    with run.folder.publishing() as staging:
        if not model.unstorable:
            model.save(staging / "model.wlm")
        return write_validation(
            staging, run.folder.path, data, model, metrics, held_out.predictions, procedure, screening
        )


def _fitted_and_tested(run: Run, cv: str, kept_out: Bools, fitting: FitOptions) -> tuple[ActivityModel, HeldOut]:
    """The final model and the held-out predictions. What is doubtful about either goes to the run's notes."""
    data, (recipe,) = run.data, run.recipes
    seed, jobs = fitting.seed, fitting.threads
    held_out = None
    if cv not in ("none", "holdout"):
        held_out = cross_validate(data, recipe, cv, seed, run.folder.runner(jobs))
    log.info("Fitting the final model.")
    model = fit_chosen(
        data, ~kept_out, recipe, replace(fitting, shows_progress=True, kept_in=run.folder.final_fit_path)
    )
    model = with_trust(model, data, ~kept_out, seed, jobs)
    if held_out is None:
        held_out = _predictions_of(model, data, kept_out, fitting)
    run.notes.include(validation_notes(cv, held_out, recipe))
    if model.why_unstorable:
        run.notes.add("no-model-file", model.why_unstorable)
    run.notes.include(script_notes(data, ~kept_out, recipe, model.recipe))
    run.notes.print()
    return model, held_out


def _predictions_of(model: ActivityModel, data: Dataset, kept_out: Bools, fitting: FitOptions) -> HeldOut:
    """The final model's predictions for the people that it never saw. With no such people the table is empty."""
    rows, classes = data.rows_of(kept_out), data.behaviour.classes
    arrays = predicted_arrays(model, data, rows, classes, fitting.threads)
    if kept_out.any() and data.has_met:
        arrays["met_baseline"] = baseline_mets(data, ~kept_out, kept_out, model.recipe, fitting.seed)
    return HeldOut(prediction_table(data, rows, arrays, classes), [model.recipe.name])
