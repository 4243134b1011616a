"""Training and validating a model on a study."""

from collections.abc import Sequence

from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.learners.forest import checked_seed
from wristlab.trainer.validation.folds import fitting_in_threads
from wristlab.trainer.validation.held_out import HeldOut, checked_cv, cross_validate, predicted_arrays, prediction_table
from wristlab.trainer.validation.met_baseline import baseline_mets
from wristlab.trainer.validation.selection import fit_chosen

from .keywords import public
from .recipes import DEFAULT_RECIPE, RecipeLike, load_recipe
from .runs.loading import Request, StudyLike, warn
from .runs.outputs import ValidatedModel, run_metrics, with_provenance, write_validation
from .runs.setup import held_out_people, start_run
from .runs.tracking import track_validation, warn_if_untracked
from .runs.travel import travel_figures

_PUBLISHED = {
    "kappa": 0.81,
    "source": "Willetts et al. (2018), by leave-one-subject-out on 132 CAPTURE-24 participants,",
}
_SCRIPTED = (
    "classes often change across gaps here, as between scripted tasks, so context and smoothing start afresh at each "
    "gap; bridge_s in a recipe overrules that"
)


@public
def train(
    study: StudyLike | Sequence[StudyLike],
    output_dir: PathLike,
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
    seed: int = 0,
    jobs: int | None = None,
    cache: bool = True,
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
) -> ValidatedModel:
    """Validate a recipe on held-out participants, fit it to everyone, and write the model, figures and report.

    Args:
        epoch_s: Epoch length, in place of the recipe's.
        cv: "loso", "loso-fast", "study", "none", or a number of folds of participants.
        holdout: Test on these participants and fit the model to the others, in place of `cv`. A list, or text such as
            "P102-P151" or "P1,P7".
        emissions: Whether the HMM's emissions are counted "out-of-bag" or by "participant", in place of the recipe's.
        travel: Whether to test on another wrist, make and rate too, if the study has recordings.

    Returns:
        The model, with its held-out metrics and predictions.

    Example:
        >>> result = wristlab.train("my-study", "model", epoch_s=10, cv=5)
        >>> result.metrics["kappa"], result.model.classes
    """
    chosen = load_recipe(recipe).replace(epoch_s=epoch_s, trees=trees, emissions=emissions)
    if holdout and str(cv) != "loso":
        log.warning("--cv has no effect beside --holdout")
    cv, fewest_people = ("holdout", 2) if holdout else checked_cv(cv, chosen)
    options, jobs, seed = StudyOptions.among(locals()), job_count(jobs), checked_seed(seed)
    request = Request(options, jobs, cache, scheme, met_scheme, epoch_s, fewest_people, mets_suffice=True)
    warn_if_untracked(track, track_participants)
    run = start_run(study, [chosen], request, output_dir, overwrite, ("train", cv, holdout, seed), [recipe])
    folder, data, (chosen,) = run.folder, run.data, run.recipes
    tested = held_out_people(data, holdout) if holdout else ~data.everyone
    with fitting_in_threads():
        held_out = None if cv in ("none", "holdout") else cross_validate(data, chosen, cv, seed, folder.runner(jobs))
        log.info("Fitting the final model.")
        model = fit_chosen(data, ~tested, chosen, FitOptions(seed, jobs, shows_progress=True))
        if held_out is None:
            rows, classes = data.rows_of(tested), data.behaviour.classes
            arrays = predicted_arrays(model, data, rows, classes, jobs)
            if holdout and data.has_met:
                arrays["met_baseline"] = baseline_mets(data, ~tested, tested, model.recipe, seed)
            held_out = HeldOut(prediction_table(data, rows, arrays, classes), [model.recipe.name])
        is_scripted = model.recipe.bridge_s != chosen.bridge_s
        warn(data, *filter(None, [model.why_unstorable, _SCRIPTED * is_scripted]))
        metrics = run_metrics(data, chosen, cv, seed, held_out, data.behaviour.classes)
        fitted = (model, tested) if holdout else None
        metrics["travel"] = travel_figures(data, chosen, seed, jobs, fitted) if travel and cv != "none" else None
        if data.behaviour.scheme == "Willetts2018":
            metrics["published"] = _PUBLISHED
        model = with_provenance(model, data, ~tested, metrics)
        with folder.publishing() as staging:
            if not model.unstorable:
                model.save(staging / "model.wlm")
            result = write_validation(staging, folder.path, data, model, metrics, held_out.predictions)
    if track:
        track_validation("train", result, track_participants)
    return result
