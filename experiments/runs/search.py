"""The search of `tune`: Optuna tries a recipe's settings, and keeps its trials on disk so that a search can resume."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import optuna
import pandas as pd

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import FileError, UsageError
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.fitting import fit_model
from wristlab.trainer.learners import learner_of
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.seeds import derived_seed
from wristlab.trainer.validation.held_out import predicted_arrays
from wristlab.trainer.validation.metrics import agreement, confusion

from .folder import NoFolder, RunFolder
from .setup import Run

_DEFAULT_TRIALS = 30
_SEARCH_FOLDS = 4
# The sampler and the pruner both need some finished trials to learn from.
_RANDOM_TRIALS = 6
_UNPRUNED_TRIALS = 4
_FINISHED = (optuna.trial.TrialState.COMPLETE, optuna.trial.TrialState.PRUNED)


@dataclass(frozen=True)
class Budget:
    """How long a search may go on: so many trials in all, or until so many minutes have passed, or both."""

    trials: int | None
    minutes: float | None

    def __post_init__(self) -> None:
        if (self.trials is not None and self.trials < 1) or (self.minutes is not None and not self.minutes > 0):
            raise UsageError("--trials and --minutes must be above 0")

    def trials_left(self, done: int) -> int | None:
        """How many more trials may run after `done`; None if only the time limits them."""
        if self.trials is None and self.minutes is not None:
            return None
        return max(0, (self.trials or _DEFAULT_TRIALS) - done)

    @property
    def seconds(self) -> float | None:
        """The limit on the time, if there is one."""
        return None if self.minutes is None else 60 * self.minutes


@dataclass(frozen=True)
class SearchResult:
    """The best trial's changes to the recipe and its kappa, and a row for each finished trial."""

    best_settings: dict[str, Any]
    best_kappa: float
    trials: pd.DataFrame


def search_settings(run: Run, people: Bools, fitting: FitOptions, budget: Budget) -> SearchResult:
    """Search the settings of the run's recipe by cross-validation within these people, and no others."""
    (base,) = run.recipes
    fitting = replace(fitting, with_met=False)
    with _stored_search(run.folder) as search:

        def objective(trial: optuna.Trial) -> float:
            """A trial's kappa. The first trial is the recipe as it was given."""
            # Seeded by the trial's number, so that a resumed search goes on as an unbroken one would.
            seed = derived_seed(fitting.seed, trial.number)
            search.sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=seed)
            settings = _suggested(trial, base) if search.get_trials(states=_FINISHED) else {}
            trial.set_user_attr("settings", settings)
            return _cross_validated_kappa(trial, run.data, people, base.replace(**settings), fitting)

        done = len(search.get_trials(states=_FINISHED))
        if done:
            log.info("Resuming after %d trials.", done)
        trials_left = budget.trials_left(done)
        if trials_left != 0:
            search.optimize(objective, n_trials=trials_left, timeout=budget.seconds, callbacks=[_log_trial])
        rows = [
            {"trial": trial.number, "state": trial.state.name.lower(), "kappa": trial.value, **trial.params}
            for trial in search.get_trials(states=_FINISHED)
        ]
        return SearchResult(search.best_trial.user_attrs["settings"], search.best_value, pd.DataFrame(rows))


@contextmanager
def _stored_search(folder: RunFolder | NoFolder) -> Iterator[optuna.Study]:
    """Open this run's search in the folder's `tuning.db`, with any trials that it has; or else in memory."""
    from sqlalchemy.exc import SQLAlchemyError

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    pruner = optuna.pruners.MedianPruner(n_startup_trials=_UNPRUNED_TRIALS)
    if isinstance(folder, NoFolder):
        yield optuna.create_study(pruner=pruner, direction="maximize")
        return
    path = folder.path / "tuning.db"
    try:
        # Connecting by path, since a URL would read a ? or % in a folder's name as syntax.
        by_path = {"creator": lambda: sqlite3.connect(path, check_same_thread=False)}
        storage = optuna.storages.RDBStorage("sqlite:///tuning.db", engine_kwargs=by_path)
        yield optuna.create_study(
            storage=storage, pruner=pruner, study_name=folder.digest, direction="maximize", load_if_exists=True
        )
        storage.engine.dispose()
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        cause = f"the search cannot be stored ({str(error)[:80]})"
        raise FileError(path, cause, "Free some space, or remove it") from None


def _cross_validated_kappa(
    trial: optuna.Trial, data: Dataset, people: Bools, recipe: Recipe, fitting: FitOptions
) -> float:
    """A recipe's kappa, pooled over folds of these people. A trial that lags after any fold but the last is pruned."""
    classes = data.behaviour.classes
    folds = split_people(people, _SEARCH_FOLDS, fitting.seed)
    table, kappa = np.zeros((len(classes), len(classes))), 0.0
    for number, held_out in enumerate(folds):
        model = fit_model(data, people & ~held_out, recipe, fitting)
        rows = data.rows_of(held_out)
        predicted = predicted_arrays(model, data, rows, classes, fitting.threads)["predicted"]
        table += confusion(data.behaviour.labels[rows], predicted, len(classes))
        kappa = float(np.nan_to_num(agreement(table).kappa))
        trial.report(kappa, number)
        if number < len(folds) - 1 and trial.should_prune():
            raise optuna.TrialPruned
    return kappa


def _log_trial(search: optuna.Study, trial: optuna.trial.FrozenTrial) -> None:
    """Tell the user that a trial has ended."""
    log.info("Trial %d: %s; best kappa so far %.3f", trial.number + 1, trial.state.name.lower(), search.best_value)


def _suggested(trial: optuna.Trial, base: Recipe) -> dict[str, Any]:
    """A trial's value for each setting that this recipe uses, and for no other."""
    learner = learner_of(base)
    trial.suggest_float("prior_weight", 0, 0.75)
    if base.uses_hmm:
        trial.suggest_float("stickiness", 0.4, 6, log=True)
        if learner.has_out_of_bag:  # which evidence = "class" needs by default
            trial.suggest_categorical("evidence", ["class", "probabilities"])
    for name, search_range in learner.settings.items():
        if search_range is None:
            continue
        low, high = search_range
        if isinstance(low, int):
            trial.suggest_int(name, low, int(high), log=True)
        else:
            trial.suggest_float(name, low, high, log=True)
    if base.learned_sets:
        trial.suggest_int("atoms", 8, 64, log=True)
    if "shapes" in base.features:
        trial.suggest_float("motif_rate", 0.003, 0.05, log=True)
    return dict(trial.params)
