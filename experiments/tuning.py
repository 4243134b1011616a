"""Searching a recipe's settings, and testing the best on participants that the search never saw."""

from collections.abc import Sequence
from dataclasses import replace

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.metrics import Tuning
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.writing.tables import write_csv
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.trainer.dataset import split_people
from wristlab.trainer.fitting import fit_model
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.native_threads import fitting_in_threads
from wristlab.trainer.seeds import checked_seed
from wristlab.trainer.trust.rehearsal import with_trust
from wristlab.trainer.validation.assessment import kappa_with_interval
from wristlab.trainer.validation.held_out import validate
from wristlab.trainer.validation.merges import Merges, MergesLike, check_merges, read_merges
from wristlab.trainer.validation.smoothing_harm import smoothing_notes

from .keywords import public
from .recipes import DEFAULT_RECIPE, RecipeLike, load_recipe, save_recipe
from .runs.accounts import procedure_of
from .runs.folder import NoFolder, uses_cache
from .runs.loading import Request, StudyLike
from .runs.outputs import run_metrics, validated_model, with_provenance, write_validation
from .runs.search import Budget, SearchResult, search_settings
from .runs.setup import Run, held_out_people, start_run
from .runs.time_use import with_time_use
from .runs.tracking import track_validation, warn_if_untracked
from .runs.trust import with_trust_figures
from .runs.validated import ValidatedModel

# Unless the user names them, one participant in this many is kept from the search.
_TEST_ONE_IN = 4


@public
def tune(
    study: StudyLike | Sequence[StudyLike],
    output_dir: PathLike | None = None,
    *,
    scheme: str | None = None,
    met_scheme: str | None = None,
    epoch_s: int | None = None,
    recipe: RecipeLike = DEFAULT_RECIPE,
    trials: int | None = None,
    minutes: float | None = None,
    holdout: str | Sequence[str] | None = None,
    trees: int | None = None,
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
) -> ValidatedModel:
    """Search a recipe's settings, and test the best on people kept from the search. A folder gets it and its model.

    Args:
        epoch_s: Epoch length, in place of the recipe's.
        recipe: A built-in recipe's name, a TOML file or a `Recipe`, with no candidates.
        trials: Trials in all, with those of earlier runs into the same folder; 30 unless `minutes` is given.
        minutes: No trial starts after this long.
        holdout: The participants to keep from the search; by default a random quarter.

    Returns:
        The best recipe's model, fitted to everyone, with the metrics and predictions of those kept from the search.

    Example:
        >>> wristlab.tune("my-study", "tuned", recipe="linear", trials=20).model.recipe
    """
    options = StudyOptions.among(locals())
    merges = read_merges(merge)
    base = load_recipe(recipe).replace(epoch_s=epoch_s, trees=trees)
    if base.candidates:
        raise UsageError(f"the recipe {base.name!r} already chooses for itself; tune one of its candidates")
    if not isinstance(base.learner, str):
        raise UsageError("tune searches the built-in learners; compare can try several of your own")
    budget = Budget(trials, minutes)
    jobs, seed = job_count(jobs), checked_seed(seed)
    warn_if_untracked(track, track_participants)

    cache = uses_cache(cache, output_dir)
    request = Request(options, jobs, cache, scheme, met_scheme, epoch_s, fewest_people=_TEST_ONE_IN)
    run = start_run(study, [base], request, output_dir, overwrite, ("tune", holdout, seed), [recipe])
    check_merges(merges, run.data.behaviour.classes)
    run.folder.refuse_to_replace_inputs("recipe.toml")
    tested = held_out_people(run.data, holdout) if holdout else split_people(run.data.everyone, _TEST_ONE_IN, seed)[0]
    if (~tested).sum() < 2:
        raise UsageError("--holdout must leave at least two participants to search on")
    fitting = FitOptions(seed, jobs)
    with fitting_in_threads():
        search = search_settings(run, ~tested, fitting, budget)
        result = _test_and_fit(run, search, tested, fitting, merges)
    if track:
        track_validation("tune", result, track_participants)
    return result


def _test_and_fit(run: Run, search: SearchResult, tested: Bools, fitting: FitOptions, merges: Merges) -> ValidatedModel:
    """Test the tuned and the untuned recipe on the same people, fit the tuned one to everyone, and write it all."""
    data, folder, (base,) = run.data, run.folder, run.recipes
    seed, jobs, classes = fitting.seed, fitting.threads, data.behaviour.classes
    best = base.replace(**search.best_settings, name=f"{base.name}-tuned")
    splits = [(~tested, tested)]
    tuned = validate(data, best, splits, seed, folder.runner(jobs, best), with_baseline=True)
    untuned = validate(data, base, splits, seed, folder.runner(jobs, base), with_baseline=False, with_trust=False)
    tuning = Tuning(
        trials=len(search.trials),
        search_participants=int((~tested).sum()),
        search_kappa=search.best_kappa,
        untuned_kappa=kappa_with_interval(untuned.predictions, classes, seed).kappa,
    )
    metrics = replace(run_metrics(data, best, "holdout", seed, tuned, classes, run.notes), tuning=tuning)
    metrics = with_time_use(metrics, data, tuned.predictions, merges)
    run.notes.include(smoothing_notes(metrics))
    run.notes.print()
    model = fit_model(data, data.everyone, best, replace(fitting, kept_in=folder.final_fit_path))
    model = with_trust(model, data, data.everyone, seed, jobs)
    metrics = with_trust_figures(metrics, model, tuned.predictions)
    model = with_provenance(model, data, data.everyone, metrics)
    if isinstance(folder, NoFolder):
        return validated_model(model, metrics, tuned.predictions)
    procedure = procedure_of(data, model, "holdout", tuned)
    with folder.publishing() as staging:
        model.save(staging / "model.wlm")
        save_recipe(staging / "recipe.toml", best)
        write_csv(staging / "tables" / "trials.csv", search.trials)
        return write_validation(staging, folder.path, data, model, metrics, tuned.predictions, procedure)
