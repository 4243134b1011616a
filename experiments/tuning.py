"""Searching a recipe's settings with Optuna, and testing the best on participants that the search never saw."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna
import pandas as pd

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import FileError, UsageError
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import DateOrder
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.data_schemas.writing.tables import write_csv
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.fitting import fit_model
from wristlab.trainer.learners import learner_of
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.learners.forest import checked_seed, derived_seed
from wristlab.trainer.validation.assessment import assess
from wristlab.trainer.validation.folds import fitting_in_threads
from wristlab.trainer.validation.held_out import predicted_arrays, validate
from wristlab.trainer.validation.metrics import agreement, confusion

from .keywords import public
from .recipes import DEFAULT_RECIPE, RecipeLike, load_recipe, save_recipe
from .runs.folder import RunFolder
from .runs.loading import Request, StudyLike
from .runs.outputs import ValidatedModel, run_metrics, with_provenance, write_validation
from .runs.setup import held_out_people, start_run
from .runs.tracking import track_validation, warn_if_untracked

_DEFAULT_TRIALS = 30
_TEST_SHARE = 4
_SEARCH_FOLDS = 4
_FINISHED = (optuna.trial.TrialState.COMPLETE, optuna.trial.TrialState.PRUNED)


@public
def tune(
    study: StudyLike | Sequence[StudyLike],
    output_dir: PathLike,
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
    """Search a recipe's settings, test the best on people kept from the search, and write it with its model.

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
    base = load_recipe(recipe).replace(epoch_s=epoch_s, trees=trees)
    if base.candidates:
        raise UsageError(f"the recipe {base.name!r} already chooses for itself; tune one of its candidates")
    if not isinstance(base.learner, str):
        raise UsageError("tune searches the built-in learners; compare can try several of your own")
    if (trials is not None and trials < 1) or (minutes is not None and not minutes > 0):
        raise UsageError("--trials and --minutes must be above 0")
    options, jobs, seed = StudyOptions.among(locals()), job_count(jobs), checked_seed(seed)
    request = Request(options, jobs, cache, scheme, met_scheme, epoch_s, _TEST_SHARE)
    warn_if_untracked(track, track_participants)
    run = start_run(study, [base], request, output_dir, overwrite, ("tune", holdout, seed), [recipe])
    folder, data, (base,) = run.folder, run.data, run.recipes
    folder.keep_inputs("recipe.toml")
    tested = held_out_people(data, holdout) if holdout else split_people(data.everyone, _TEST_SHARE, seed)[0]
    if (~tested).sum() < 2:
        raise UsageError("--holdout must leave at least two participants to search on")
    with fitting_in_threads():
        with _stored_search(folder) as search:
            _search(search, data, ~tested, base, FitOptions(seed, jobs, with_met=False), trials, minutes)
            done, best_trial = search.get_trials(states=_FINISHED), search.best_trial
        best = base.replace(**best_trial.user_attrs["settings"], name=f"{base.name}-tuned")
        held_out, before = (
            validate(data, one, [(~tested, tested)], seed, folder.runner(jobs, one), one is best)
            for one in (best, base)
        )
        metrics = run_metrics(data, best, "holdout", seed, held_out, data.behaviour.classes)
        metrics["tuning"] = {
            "trials": len(done),
            "search_participants": int((~tested).sum()),
            "search_kappa": best_trial.value,
            "untuned_kappa": assess(before.predictions, data.behaviour.classes, seed)["kappa"],
        }
        model = with_provenance(
            fit_model(data, data.everyone, best, FitOptions(seed, jobs)), data, data.everyone, metrics
        )
        with folder.publishing() as staging:
            model.save(staging / "model.wlm")
            save_recipe(staging / "recipe.toml", best)
            rows = [{"trial": t.number, "state": t.state.name.lower(), "kappa": t.value, **t.params} for t in done]
            write_csv(staging / "tables" / "trials.csv", pd.DataFrame(rows))
            result = write_validation(staging, folder.path, data, model, metrics, held_out.predictions)
    if track:
        track_validation("tune", result, track_participants)
    return result


@contextmanager
def _stored_search(folder: RunFolder) -> Iterator[optuna.Study]:
    from sqlalchemy.exc import SQLAlchemyError

    path = folder.path / "tuning.db"
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        # Connecting by path, since a URL would read a ? or % in a folder's name as syntax.
        connect = {"creator": lambda: sqlite3.connect(path, check_same_thread=False)}
        storage = optuna.storages.RDBStorage("sqlite:///tuning.db", engine_kwargs=connect)
        pruner = optuna.pruners.MedianPruner(n_startup_trials=4)
        yield optuna.create_study(
            storage=storage, pruner=pruner, study_name=folder.digest, direction="maximize", load_if_exists=True
        )
        storage.engine.dispose()
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        raise FileError(
            path, f"the search cannot be stored ({str(error)[:80]})", "Free some space, or remove it"
        ) from None


def _search(
    search: optuna.Study,
    data: Dataset,
    people: Bools,
    base: Recipe,
    fitting: FitOptions,
    trials: int | None,
    minutes: float | None,
) -> None:
    folds, classes = split_people(people, _SEARCH_FOLDS, fitting.seed), data.behaviour.classes

    def objective(trial: optuna.Trial) -> float:
        # Seeded by the trial's number, so that a resumed search goes on as an unbroken one would.
        search.sampler = optuna.samplers.TPESampler(n_startup_trials=6, seed=derived_seed(fitting.seed, trial.number))
        is_first = not search.get_trials(states=_FINISHED)
        trial.set_user_attr("settings", settings := {} if is_first else _suggest(trial, base))
        recipe, table = base.replace(**settings), np.zeros((len(classes), len(classes)))
        for step, held_out in enumerate(folds):
            model, rows = fit_model(data, people & ~held_out, recipe, fitting), data.rows_of(held_out)
            predicted = predicted_arrays(model, data, rows, classes, fitting.threads)["predicted"]
            table += confusion(data.behaviour.labels[rows], predicted, len(classes))
            trial.report(kappa := float(np.nan_to_num(agreement(table)["kappa"])), step)
            if step < len(folds) - 1 and trial.should_prune():
                raise optuna.TrialPruned
        return kappa

    def report(_: optuna.Study, trial: optuna.trial.FrozenTrial) -> None:
        log.info("Trial %d: %s; best kappa so far %.3f", trial.number + 1, trial.state.name.lower(), search.best_value)

    done = len(search.get_trials(states=_FINISHED))
    if done:
        log.info("Resuming after %d trials.", done)
    budget = trials or (None if minutes else _DEFAULT_TRIALS)
    if budget is None or budget > done:
        search.optimize(
            objective, n_trials=budget and budget - done, timeout=minutes and 60 * minutes, callbacks=[report]
        )


def _suggest(trial: optuna.Trial, base: Recipe) -> dict[str, Any]:
    """Only the settings that this recipe uses."""
    trial.suggest_float("prior_weight", 0, 0.75)
    if base.smoother == "hmm":
        trial.suggest_float("stickiness", 0.4, 6, log=True)
        if base.learner == "forest":
            trial.suggest_categorical("evidence", ["class", "probabilities"])
    for name, span in learner_of(base).settings.items():
        if span:
            (trial.suggest_int if isinstance(span[0], int) else trial.suggest_float)(name, *span, log=True)
    if base.learned_sets:
        trial.suggest_int("atoms", 8, 64, log=True)
    if "shapes" in base.features:
        trial.suggest_float("motif_rate", 0.003, 0.05, log=True)
    return dict(trial.params)
