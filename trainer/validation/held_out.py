"""Validation on held-out participants."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import FileError, UsageError, quoted
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.people_columns import PARTICIPANT, STUDY
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.fitting import design_of
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.learners.forest import default_trees, derived_seed
from wristlab.trainer.model import ActivityModel

from .fast_loso import PLAIN_FOLDS, fast_loso, shares_fits
from .folds import Arrays, FoldRunner
from .met_baseline import baseline_mets
from .selection import fit_chosen

# A rough cost of one epoch drawn into one tree, to warn of long runs before they start.
_SECONDS_A_DRAW = 1e-5
_LONG_RUN_S = 600


@dataclass(frozen=True)
class HeldOut:
    """A row for each epoch of each held-out participant, and the recipe that each fold used."""

    predictions: pd.DataFrame
    recipes: list[str]


def checked_cv(cv: str | int, recipe: Recipe) -> tuple[str, int]:
    """The method's name, and the fewest participants that it needs."""
    name = str(cv).lower()
    if name in ("none", "loso", "loso-fast", "study"):
        return name, 1 if name == "none" else 2
    if re.fullmatch("[0-9]{1,6}", name) and int(name) >= 2:
        return str(int(name)), int(name)
    raise UsageError(f"--cv takes loso, loso-fast, study, none or a number of folds from 2, not {quoted(cv)}")


def cross_validate(
    data: Dataset, recipe: Recipe, cv: str, seed: int, runner: FoldRunner, with_baseline: bool = True
) -> HeldOut:
    if cv == "loso-fast" and shares_fits(recipe, len(data.pids), bool(data.behaviour.classes)):
        arrays, names = fast_loso(data, recipe, seed, runner, with_baseline)
        return HeldOut(prediction_table(data, data.rows_of(data.everyone), arrays, data.behaviour.classes), names)
    if cv == "loso-fast":
        cv = str(min(PLAIN_FOLDS, len(data.pids)))
        log.info("This recipe's fits cannot be shared, so loso-fast takes %s folds of participants.", cv)
    if cv == "study":
        return validate(data, recipe, _study_splits(data), seed, runner, with_baseline, list(data.studies.values()))
    if cv == "loso":
        _warn_if_long(data, recipe, runner.jobs)
    folds = list(np.eye(len(data.pids), dtype=bool)) if cv == "loso" else split_people(data.everyone, int(cv), seed)
    return validate(data, recipe, [(~held_out, held_out) for held_out in folds], seed, runner, with_baseline)


def _study_splits(data: Dataset) -> list[tuple[Bools, Bools]]:
    """Whoever has a recording in a study is kept from training, with all their recordings elsewhere."""
    if len(data.studies) < 2:
        raise UsageError("--cv study needs at least two studies, as in `wristlab train A B C`")
    splits = []
    for study, rows in data.studies.items():
        tested = np.isin(np.arange(len(data.pids)), data.person[rows])
        if tested.all() or not (rows & data.is_known).any():
            cause = "it has no labelled epoch, or every labelled participant has a recording in it"
            raise FileError(study, cause, "Check the `participant` columns, or use another --cv")
        splits.append((~tested, tested))
    return splits


def validate(
    data: Dataset,
    recipe: Recipe,
    splits: list[tuple[Bools, Bools]],
    seed: int,
    runner: FoldRunner,
    with_baseline: bool,
    only_rows: list[Bools] | None = None,
) -> HeldOut:
    """Fit to the first people of each split and predict the second: all their epochs, or `only_rows`."""

    def fold(number: int, threads: int) -> Arrays:
        (train, test), fold_seed = splits[number], derived_seed(seed, number)
        model = fit_chosen(data, train, recipe, FitOptions(fold_seed, threads))
        arrays = predicted_arrays(model, data, data.rows_of(test), data.behaviour.classes, threads)
        if with_baseline and data.has_met:
            arrays["met_baseline"] = baseline_mets(data, train, test, model.recipe, fold_seed)
        return arrays | {"recipe": np.array(model.recipe.name)}

    results = runner.run("Folds", len(splits), fold)
    tables = [
        prediction_table(data, data.rows_of(test), arrays, data.behaviour.classes)
        for (_, test), arrays in zip(splits, results, strict=True)
    ]
    if only_rows:
        tables = [table[rows[table.index]] for table, rows in zip(tables, only_rows, strict=True)]
    return HeldOut(pd.concat(tables).sort_index(), [str(arrays["recipe"]) for arrays in results])


def predicted_arrays(model: ActivityModel, data: Dataset, rows: Bools, classes: list[str], threads: int) -> Arrays:
    found = model.predict_design(design_of(model, data, rows, threads), data.spacing[rows], threads)
    numbers = np.append(pd.Index(classes).get_indexer(model.classes), -1)
    return {"forest": numbers[found.unsmoothed], "predicted": numbers[found.smoothed], "met_predicted": found.met}


def prediction_table(data: Dataset, rows: Bools, arrays: Arrays, classes: list[str]) -> pd.DataFrame:
    def named(labels: Any, names: list[str]) -> Any:
        return pd.array([*names, None], dtype="string")[labels]

    return data.table.epochs.loc[rows, ["pid", "time"]].assign(
        label=named(data.behaviour.labels[rows], data.behaviour.classes),
        forest=named(arrays["forest"], classes),
        predicted=named(arrays["predicted"], classes),
        met=data.met[rows],
        met_predicted=arrays["met_predicted"],
        met_baseline=arrays.get("met_baseline", np.nan),
        **{PARTICIPANT: np.array(data.pids, object)[data.person[rows]]},
        **({STUDY: data.table.epochs[STUDY][rows]} if data.studies else {}),
    )


def _warn_if_long(data: Dataset, recipe: Recipe, jobs: int) -> None:
    draws = 0
    for target in filter(None, (data.behaviour, data.energy)):
        if len(labels := target.labels[target.labels >= 0]):
            draws += (recipe.trees or default_trees(labels)) * len(target.classes) * np.bincount(labels).min()
    seconds = draws * len(data.pids) * _SECONDS_A_DRAW / jobs
    if seconds > _LONG_RUN_S and recipe.learner == "forest":
        log.warning(
            "exact leave-one-subject-out will take roughly %s here; "
            "--cv loso-fast does the work of ten folds or fewer, not %d",
            f"{seconds / 3600:.1f} hours" if seconds > 5400 else f"{seconds / 60:.0f} minutes or more",
            len(data.pids),
        )
