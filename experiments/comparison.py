"""Several recipes on the same folds."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import FileError, UsageError, listed, quoted
from wristlab.data_schemas.metrics import ComparisonFacts, as_stored
from wristlab.data_schemas.notes import Notes, log
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.recipe import Recipe, is_classifier
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.versions import METRICS_FORMAT
from wristlab.data_schemas.writing.files import write_json
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.reports.comparison_report import write_comparison_report
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.native_threads import fitting_in_threads
from wristlab.trainer.seeds import checked_seed
from wristlab.trainer.validation.assessment import behaviour_figures, kappa_difference
from wristlab.trainer.validation.held_out import HeldOut, checked_cv, cross_validate, validate

from .keywords import public
from .protocols import kheirkhahan, willetts
from .recipes import DEFAULT_RECIPE, RecipeLike, load_recipe
from .runs.accounts import validation_notes
from .runs.folder import NoFolder, RunFolder, uses_cache
from .runs.loading import Request, StudyLike, load_dataset
from .runs.outputs import study_name
from .runs.setup import Run, held_out_people, start_run
from .runs.tracking import track_comparison, warn_if_untracked

PROTOCOLS = ("willetts", "kheirkhahan", "none")
_DEFAULT_FOLDS = 5


@dataclass(frozen=True)
class Arm:
    """One of the recipes compared, with the study as read under that recipe's signal settings."""

    recipe: Recipe
    data: Dataset


@dataclass(frozen=True)
class Plan:
    """How every arm is validated. `tested` are the people held out wherever a single split is used."""

    cv: str
    protocol: str
    tested: Bools
    seed: int
    jobs: int
    folder: RunFolder | NoFolder

    def on_splits(self, data: Dataset, recipe: Recipe, splits: willetts.Splits) -> HeldOut:
        """A recipe's predictions for the tested people of each split."""
        runner = self.folder.runner(self.jobs, recipe, splits)
        return validate(data, recipe, splits, self.seed, runner, with_baseline=False, with_trust=False)

    def held_out(self, arm: Arm) -> HeldOut:
        """An arm's predictions under the validation that all arms share."""
        if self.cv == "holdout":
            return self.on_splits(arm.data, arm.recipe, [(~self.tested, self.tested)])
        runner = self.folder.runner(self.jobs, arm.recipe)
        return cross_validate(arm.data, arm.recipe, self.cv, self.seed, runner, with_baseline=False, with_trust=False)


@dataclass(frozen=True)
class Outcome:
    """The report's tables that have any rows, and by each recipe's name the validation that really ran."""

    tables: dict[str, pd.DataFrame]
    cv_by_recipe: dict[str, str]


@public
def compare(
    study: StudyLike | Sequence[StudyLike],
    output_dir: PathLike | None = None,
    *,
    recipes: Sequence[RecipeLike] = (DEFAULT_RECIPE, "linear", "context"),
    scheme: str | None = None,
    epoch_s: int | None = None,
    cv: str | int = _DEFAULT_FOLDS,
    holdout: str | Sequence[str] | None = None,
    protocol: str = "willetts",
    by: Sequence[str] = (),
    locomotion: Sequence[str] = (),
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
) -> Analysis:
    """Validate each recipe on the same folds and epochs, and add the analyses of one paper's `protocol`.

    Args:
        recipes: Names, TOML files, `Recipe`s or unfitted scikit-learn classifiers. The first is the reference.
        epoch_s: Epoch length, in place of the first recipe's.
        cv: "loso", "loso-fast", "study", or a number of folds of participants.
        protocol: Whose further analyses to run: "willetts", "kheirkhahan" or "none".
        by: The metadata's columns for subgroups; by default sex and age.
        locomotion: For "kheirkhahan", the classes that are locomotion; by default those named walk, stair, jog or run.

    Returns:
        The report's tables. `tables["recipes"]` has each recipe's kappa, and its paired difference from the first.

    Example:
        >>> wristlab.compare("my-study", "compared", recipes=["willetts2018", "linear"]).tables["recipes"]
    """
    options = StudyOptions.among(locals())
    given = _as_list(recipes)
    chosen = _with_distinct_names([load_recipe(one).replace(epoch_s=epoch_s, trees=trees) for one in given])
    if protocol not in PROTOCOLS or not chosen or str(cv) == "none":
        raise UsageError(
            f"give a recipe, a --cv other than none, and one of {PROTOCOLS} as protocol, not {quoted(protocol)}"
        )
    is_one_split = bool(holdout) or protocol == "kheirkhahan"
    option_notes = _option_notes(chosen, cv, is_one_split, protocol, locomotion)
    chosen = [one.replace(epoch_s=chosen[0].epoch_s) for one in chosen]
    cv, fewest_people = ("holdout", 2) if is_one_split else checked_cv(cv, chosen[0])
    jobs, seed = job_count(jobs), checked_seed(seed)
    warn_if_untracked(track, track_participants)

    cache = uses_cache(cache, output_dir)
    request = Request(options, jobs, cache, scheme, epoch_s=epoch_s, fewest_people=fewest_people)
    settings = ("compare", chosen, cv, holdout, protocol, by, locomotion, seed)
    run = start_run(study, _sharing_signal(chosen, chosen[0]), request, output_dir, overwrite, settings, given)
    arms = _arms(run, study, chosen, request)
    run.notes.include(option_notes)
    run.notes.print()

    data = arms[0].data
    tested = (
        held_out_people(data, holdout) if holdout else split_people(data.everyone, kheirkhahan.TEST_ONE_IN, seed)[0]
    )
    plan = Plan(cv, protocol, tested, seed, jobs, run.folder)
    with fitting_in_threads():
        outcome = _analyse(arms, plan, by, locomotion, run.notes)
    results = _write(arms, plan, outcome, run.notes)
    if track:
        track_comparison(results, [arm.recipe for arm in arms], output_dir, track_participants)
    return results


def _as_list(recipes: Any) -> list[RecipeLike]:
    """The recipes as a list, though a single one may be given alone."""
    if isinstance(recipes, str | Recipe) or is_classifier(recipes) or not isinstance(recipes, Iterable):
        return [recipes]
    return list(recipes)


def _with_distinct_names(recipes: list[Recipe]) -> list[Recipe]:
    """The recipes, with its place in the list after the name of any whose name is taken."""
    given_names = {recipe.name for recipe in recipes}
    distinct: dict[str, Recipe] = {}
    for place, recipe in enumerate(recipes, 1):
        name = recipe.name
        while name in distinct or (name != recipe.name and name in given_names):
            name = f"{name} ({place})"
        distinct[name] = recipe if name == recipe.name else recipe.replace(name=name)
    return list(distinct.values())


def _option_notes(
    recipes: list[Recipe], cv: str | int, is_one_split: bool, protocol: str, locomotion: Sequence[str]
) -> Notes:
    """A note for each option or epoch length that will not take effect."""
    notes = Notes()
    if is_one_split and str(cv) != str(_DEFAULT_FOLDS):
        notes.add("idle-option", "--cv has no effect beside --holdout or --protocol kheirkhahan")
    if locomotion and protocol != "kheirkhahan":
        notes.add("idle-option", "--locomotion has no effect without --protocol kheirkhahan")
    epoch_s = recipes[0].epoch_s
    others = [recipe.name for recipe in recipes if recipe.epoch_s != epoch_s]
    if others:
        cause = f"{listed(others)} take the first recipe's {epoch_s} s epochs, so that figures compare"
        notes.add("epoch-overruled", cause)
    return notes


def _sharing_signal(recipes: list[Recipe], like: Recipe) -> list[Recipe]:
    """Those recipes that have the signal settings of `like`, so that one reading of the study serves them all."""
    return [recipe for recipe in recipes if recipe.signal == like.signal]


def _arms(run: Run, study: StudyLike | Sequence[StudyLike], recipes: list[Recipe], request: Request) -> list[Arm]:
    """An arm for each recipe, in order. The study is read again for each further set of signal settings."""
    arms: dict[str, Arm] = {}
    for recipe in recipes:
        if recipe.name in arms:
            continue
        if recipe is recipes[0]:
            data, applied = run.data, run.recipes
        else:
            data, applied = load_dataset(study, _sharing_signal(recipes, recipe), request)
        data = Dataset(data.table, data.behaviour.scheme)  # without the MET scheme, which would double the time
        if data.pids != run.data.pids or data.behaviour.classes != run.data.behaviour.classes:
            cause = f"under the max_gap_s of {recipe.name!r} it has other participants or classes"
            raise FileError(data.table.name, cause, "Validate that recipe alone, with train")
        arms |= {one.name: Arm(one, data) for one in applied}
    return [arms[recipe.name] for recipe in recipes]


def _analyse(arms: list[Arm], plan: Plan, by: Sequence[str], locomotion: Sequence[str], notes: Notes) -> Outcome:
    """Validate each arm, and run the protocol's further analyses."""
    data, reference = arms[0].data, arms[0].recipe
    # These two can refuse an option, so they come before any fitting.
    groups = willetts.subgroups(data, by, notes)
    notes.print()
    tasks = [kheirkhahan.bout_tasks(arm.data, locomotion) for arm in arms]

    predictions, cv_by_recipe, rows = {}, {}, []
    for arm in arms:
        name = arm.recipe.name
        log.info("Recipe %s", name)
        started_s = time.perf_counter()
        held_out = plan.held_out(arm)
        predictions[name] = held_out.predictions
        cv_by_recipe[name] = held_out.cv or plan.cv
        notes.include(validation_notes(plan.cv, held_out, arm.recipe))
        notes.print()
        figures = _figures(predictions[name], predictions[reference.name], data.behaviour.classes, plan.seed)
        rows.append({"recipe": name, **figures, "seconds": round(time.perf_counter() - started_s)})
    tables = {"recipes": pd.DataFrame(rows), "subgroups": willetts.by_subgroup(data, predictions, groups, plan.seed)}

    def predict(recipe: Recipe, splits: willetts.Splits) -> pd.DataFrame:
        """Held-out predictions on the reference's data."""
        return plan.on_splits(data, recipe, splits).predictions

    if plan.protocol == "willetts":
        log.info("Transfer and learning curves of %s; --protocol none skips them.", reference.name)
        tables["transfer"] = willetts.transfer(data, reference, predict, groups, plan.seed)
        tables |= willetts.learning_curves(data, reference, predict, plan.seed)
    elif plan.protocol == "kheirkhahan":
        recipes = [arm.recipe for arm in arms]
        tables |= kheirkhahan.tables(tasks, recipes, plan.tested, FitOptions(plan.seed, plan.jobs))
    return Outcome({name: table for name, table in tables.items() if len(table)}, cv_by_recipe)


def _figures(predictions: pd.DataFrame, reference: pd.DataFrame, classes: list[str], seed: int) -> dict[str, float]:
    """One recipe's figures, by the columns of the table of recipes."""
    found = behaviour_figures(predictions, classes, seed)
    final = found.final
    return {
        "kappa": final.overall.kappa,
        "kappa_low": final.intervals.kappa.low,
        "kappa_high": final.intervals.kappa.high,
        **as_stored(kappa_difference(predictions, reference, classes, seed)),
        "before_smoothing": found.before_smoothing.overall.kappa,
        "accuracy": final.overall.accuracy,
        "macro_f1": final.overall.macro_f1,
    }


def _write(arms: list[Arm], plan: Plan, outcome: Outcome, notes: Notes) -> Analysis:
    """Write `comparison.json` and the report if there is a folder, and return what they hold."""
    data = arms[0].data
    facts = ComparisonFacts(
        study=study_name(data),
        simulated=data.table.simulated,
        scheme=data.behaviour.scheme,
        cv=plan.cv,
        epoch_s=arms[0].recipe.epoch_s,
        protocol=plan.protocol,
        seed=plan.seed,
        data_fingerprint=data.fingerprint(),
    )
    results = Analysis(outcome.tables, as_stored(facts), notes.texts())
    if isinstance(plan.folder, NoFolder):
        return results
    stored = {
        "format_version": METRICS_FORMAT,
        **as_stored(facts),
        "settings": [arm.recipe for arm in arms],
        "tables": {name: table.to_dict("records") for name, table in outcome.tables.items()},
    }
    with plan.folder.publishing() as staging:
        write_json(staging / "comparison.json", stored)
        write_comparison_report(staging, facts, outcome.tables, outcome.cv_by_recipe, notes)
    return results
