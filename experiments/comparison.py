"""Several recipes on the same folds."""

import time
from collections.abc import Sequence

import pandas as pd

from wristlab.data_schemas.errors import FileError, UsageError, listed, quoted
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.versions import METRICS_FORMAT
from wristlab.data_schemas.writing.files import write_json
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.reports.comparison_report import write_comparison_report
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.learners.forest import checked_seed
from wristlab.trainer.validation.assessment import assess, kappa_difference, kappa_with_interval
from wristlab.trainer.validation.folds import fitting_in_threads
from wristlab.trainer.validation.held_out import checked_cv, cross_validate, validate

from .keywords import public
from .protocols import kheirkhahan, willetts
from .recipes import DEFAULT_RECIPE, RecipeLike, load_recipe
from .runs.loading import Request, StudyLike, load_dataset, warn
from .runs.outputs import study_name
from .runs.setup import Run, held_out_people, start_run
from .runs.tracking import track_comparison, warn_if_untracked

PROTOCOLS = ("willetts", "kheirkhahan", "none")


@public
def compare(
    study: StudyLike | Sequence[StudyLike],
    output_dir: PathLike,
    *,
    recipes: Sequence[RecipeLike] = (DEFAULT_RECIPE, "linear", "context"),
    scheme: str | None = None,
    epoch_s: int | None = None,
    cv: str | int = 5,
    holdout: str | Sequence[str] | None = None,
    protocol: str = "willetts",
    by: Sequence[str] = (),
    locomotion: Sequence[str] = (),
    trees: int | None = None,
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
    given = [recipes] if isinstance(recipes, str) else list(recipes)
    chosen = _distinct([load_recipe(one).replace(epoch_s=epoch_s, trees=trees) for one in given])
    if protocol not in PROTOCOLS or not chosen or str(cv) == "none":
        raise UsageError(
            f"give a recipe, a --cv other than none, and one of {PROTOCOLS} as protocol, not {quoted(protocol)}"
        )
    is_one_split = bool(holdout) or protocol == "kheirkhahan"
    notes = ["--cv has no effect beside --holdout or --protocol kheirkhahan"] * (is_one_split and str(cv) != "5")
    if locomotion and protocol != "kheirkhahan":
        notes.append("--locomotion has no effect without --protocol kheirkhahan")
    if others := [one.name for one in chosen if one.epoch_s != chosen[0].epoch_s]:
        notes.append(f"{listed(others)} take the first recipe's {chosen[0].epoch_s} s epochs, so that figures compare")
    chosen = [one.replace(epoch_s=chosen[0].epoch_s) for one in chosen]
    cv, fewest_people = ("holdout", 2) if is_one_split else max(checked_cv(cv, one) for one in chosen)
    options, jobs, seed = StudyOptions.among(locals()), job_count(jobs), checked_seed(seed)
    request = Request(options, jobs, cache, scheme, None, epoch_s, fewest_people)
    settings = ("compare", chosen, cv, holdout, protocol, by, locomotion, seed)
    warn_if_untracked(track, track_participants)
    run = start_run(study, _alike(chosen, chosen[0]), request, output_dir, overwrite, settings, given)
    folder, arms = run.folder, _arms(run, study, chosen, request)
    chosen, data = [recipe for recipe, _ in arms], arms[0][1]
    warn(data, *notes)
    tested = held_out_people(data, holdout) if holdout else split_people(data.everyone, kheirkhahan.TEST_SHARE, seed)[0]
    groups, tasks = willetts.subgroups(data, by), [kheirkhahan.bout_tasks(own, locomotion) for _, own in arms]

    def predict(recipe: Recipe, splits: willetts.Splits, own: Dataset = data) -> pd.DataFrame:
        return validate(own, recipe, splits, seed, folder.runner(jobs, recipe, splits), False).predictions

    predictions, rows = {}, []
    with fitting_in_threads():
        for recipe, own in arms:
            log.info("Recipe %s", recipe.name)
            started = time.perf_counter()
            predictions[recipe.name] = (
                predict(recipe, [(~tested, tested)], own)
                if is_one_split
                else cross_validate(own, recipe, cv, seed, folder.runner(jobs, recipe), False).predictions
            )
            figures = _figures(data, predictions[recipe.name], predictions[chosen[0].name], seed)
            rows.append({"recipe": recipe.name, **figures, "seconds": round(time.perf_counter() - started)})
        tables = {"recipes": pd.DataFrame(rows), "subgroups": willetts.by_subgroup(data, predictions, groups, seed)}
        if protocol == "willetts":
            log.info("Transfer and learning curves of %s; --protocol none skips them.", chosen[0].name)
            tables["transfer"] = willetts.transfer(data, chosen[0], predict, groups, seed)
            tables |= willetts.learning_curves(data, chosen[0], predict, seed)
        elif protocol == "kheirkhahan":
            tables |= kheirkhahan.tables(tasks, chosen, tested, FitOptions(seed, jobs))

    facts = {"study": study_name(data), "simulated": data.table.simulated, "scheme": data.behaviour.scheme, "cv": cv}
    facts |= {"epoch_s": chosen[0].epoch_s, "protocol": protocol, "seed": seed, "data_fingerprint": data.fingerprint()}
    results = Analysis({name: table for name, table in tables.items() if len(table)}, facts, data.table.warnings)
    with folder.publishing() as staging:
        records = {name: table.to_dict("records") for name, table in results.tables.items()}
        write_json(
            staging / "comparison.json",
            {"format_version": METRICS_FORMAT, **facts, "settings": chosen, "tables": records},
        )
        write_comparison_report(staging, results)
    if track:
        track_comparison(results, chosen, folder.path, track_participants)
    return results


def _alike(recipes: list[Recipe], like: Recipe) -> list[Recipe]:
    return [one for one in recipes if one.signal == like.signal]


def _arms(
    run: Run, study: StudyLike | Sequence[StudyLike], recipes: list[Recipe], request: Request
) -> list[tuple[Recipe, Dataset]]:
    """Each recipe with the study under its own signal settings, and with no MET scheme, which would double the time."""
    arms: dict[str, tuple[Recipe, Dataset]] = {}
    for recipe in recipes:
        if recipe.name not in arms:
            data, applied = load_dataset(study, _alike(recipes, recipe), request) if arms else (run.data, run.recipes)
            data = Dataset(data.table, data.behaviour.scheme)
            if (data.pids, data.behaviour.classes) != (run.data.pids, run.data.behaviour.classes):
                cause = f"under the max_gap_s of {recipe.name!r} it has other participants or classes"
                raise FileError(data.table.name, cause, "Validate that recipe alone, with train")
            run.data.table.warnings += [text for text in data.table.warnings if text not in run.data.table.warnings]
            arms |= {one.name: (one, data) for one in applied}
    return [arms[recipe.name] for recipe in recipes]


def _distinct(recipes: list[Recipe]) -> list[Recipe]:
    """With a number after any name that an earlier recipe has."""
    names = [recipe.name for recipe in recipes]
    return [
        one.replace(name=f"{one.name} ({at + 1})") if one.name in names[:at] else one for at, one in enumerate(recipes)
    ]


def _figures(data: Dataset, predictions: pd.DataFrame, reference: pd.DataFrame, seed: int) -> dict[str, float]:
    found = assess(predictions, data.behaviour.classes, seed)
    return {
        **kappa_with_interval(predictions, data.behaviour.classes, seed),
        **kappa_difference(predictions, reference, data.behaviour.classes, seed),
        "before_smoothing": found["forest_only"]["kappa"],
        "accuracy": found["accuracy"],
        "macro_f1": found["macro_f1"],
    }
