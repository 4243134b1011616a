"""Validation on held-out participants."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import FileError, UsageError, quoted
from wristlab.data_schemas.notes import log, warn
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.learners import learner_of
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.seeds import derived_seed
from wristlab.trainer.trust.rehearsal import Rehearsals, parts_by_fold

from .fast.loso import fast_loso, shares_fits
from .fold_arrays import Arrays, predicted_arrays, prediction_table
from .folds import FoldRunner
from .met_baseline import baseline_mets
from .selection import fit_chosen

# The people to train on, and the people to test on.
Split: TypeAlias = tuple[Bools, Bools]

# What `loso-fast` takes for recipes whose fits cannot be shared, such as those with learned shapes or a user's own.
_PLAIN_FOLDS = 10
_LONG_RUN_S = 600
# A longer run than this is given in hours.
_LONGEST_IN_MINUTES_S = 5400


@dataclass(frozen=True)
class HeldOut:
    """The result of a validation.

    Attributes:
        predictions: A row for each epoch of each held-out participant.
        recipes: The name of the recipe that each fold used.
        cv: The method that really ran, as `checked_cv` names it; empty if the caller made the splits.
        description: Sentences for the methods paragraph on how `loso-fast` ran; empty for any other method.
    """

    predictions: pd.DataFrame
    recipes: list[str]
    cv: str = ""
    description: str = ""


class CvMethod(NamedTuple):
    """A method of validation: "none", "loso", "loso-fast", "study" or a number of folds; and the people it needs."""

    name: str
    fewest_people: int


def checked_cv(cv: str | int, recipe: Recipe) -> CvMethod:
    """The method that a user's `--cv` names. Any other value raises `UsageError`."""
    name = str(cv).lower()
    if name == "none":
        return CvMethod(name, 1)
    if name in ("loso", "loso-fast", "study"):
        return CvMethod(name, 2)
    if re.fullmatch("[0-9]{1,6}", name) and int(name) >= 2:
        folds = int(name)
        return CvMethod(str(folds), folds)
    raise UsageError(f"--cv takes loso, loso-fast, study, none or a number of folds from 2, not {quoted(cv)}")


def cross_validate(
    data: Dataset,
    recipe: Recipe,
    cv: str,
    seed: int,
    runner: FoldRunner,
    with_baseline: bool = True,
    with_trust: bool = True,
) -> HeldOut:
    """Everyone's predictions by models that never saw them, under a method that `checked_cv` has named.

    Without `with_trust`, their probabilities and unfamiliar flags are left unknown, which saves a few small fits.
    """
    if cv == "loso-fast" and shares_fits(data, recipe):
        fast = fast_loso(data, recipe, seed, runner, with_baseline, with_trust)
        predictions = prediction_table(data, data.rows_of(data.everyone), fast.arrays, data.behaviour.classes)
        return HeldOut(predictions, fast.recipe_names, cv, fast.description)
    if cv == "loso-fast":
        cv = str(min(_PLAIN_FOLDS, len(data.pids)))
        log.info("This recipe's fits cannot be shared, so loso-fast takes %s folds of participants.", cv)

    only_rows = None
    if cv == "study":
        splits = _study_splits(data)
        only_rows = list(data.studies.values())
    elif cv == "loso":
        _warn_if_long(data, recipe, runner.jobs)
        splits = [(~one_person, one_person) for one_person in np.eye(len(data.pids), dtype=bool)]
    else:
        splits = [(~fold, fold) for fold in split_people(data.everyone, int(cv), seed)]
    return replace(validate(data, recipe, splits, seed, runner, with_baseline, only_rows, with_trust), cv=cv)


def _study_splits(data: Dataset) -> list[Split]:
    """A split for each study. Whoever has a recording in it is kept from training, with their recordings elsewhere."""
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
    splits: list[Split],
    seed: int,
    runner: FoldRunner,
    with_baseline: bool,
    only_rows: list[Bools] | None = None,
    with_trust: bool = True,
) -> HeldOut:
    """The predictions for each split's test people, by a model that is fitted to its training people.

    `only_rows` has a mask of epochs for each split, to keep only some of the test people's predictions.
    """
    classes = data.behaviour.classes
    rehearsals = Rehearsals(data, seed)
    # A model that is to meet a new study learns its trust from its own people, as the final model does.
    parts = parts_by_fold(splits, seed, may_share=only_rows is None)

    def run_fold(number: int, threads: int) -> Arrays:
        """One split's arrays, with the name of its recipe."""
        train, test = splits[number]
        fold_seed = derived_seed(seed, number)
        model = fit_chosen(data, train, recipe, FitOptions(fold_seed, threads))
        if with_trust:
            model = rehearsals.with_trust(model, parts[number], threads)
        arrays = predicted_arrays(model, data, data.rows_of(test), classes, threads)
        if with_baseline and data.has_met:
            arrays["met_baseline"] = baseline_mets(data, train, test, model.recipe, fold_seed)
        arrays["recipe"] = np.array(model.recipe.name)
        return arrays

    results = runner.run("Folds", len(splits), run_fold)
    tables = []
    for number, (_, test) in enumerate(splits):
        table = prediction_table(data, data.rows_of(test), results[number], classes)
        if only_rows:
            table = table[only_rows[number][table.index]]
        tables.append(table)
    return HeldOut(pd.concat(tables).sort_index(), [str(arrays["recipe"]) for arrays in results])


def _warn_if_long(data: Dataset, recipe: Recipe, jobs: int) -> None:
    """Name `loso-fast` before an exact validation starts, if the learner reckons that it will take long."""
    fit_seconds = learner_of(recipe).fit_seconds
    if fit_seconds is None:
        return
    fold_s = sum(fit_seconds(target.labels[target.labels >= 0], recipe) for target in data.targets if target.classes)
    run_s = fold_s * len(data.pids) / jobs
    if run_s <= _LONG_RUN_S:
        return
    duration = f"{run_s / 3600:.1f} hours" if run_s > _LONGEST_IN_MINUTES_S else f"{run_s / 60:.0f} minutes or more"
    warn(
        "long-validation",
        f"exact leave-one-subject-out will take roughly {duration} here",
        f"--cv loso-fast does the work of ten folds or fewer, not {len(data.pids)}",
    )
