"""The protocol of Kheirkhahan et al. (2018): held-out participants, a vote a bout, and MET regression.

Departure: the labels that the MET regression learns from are predicted out of fold, as those that it is tested on are.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.feature_table import SCHEME_PREFIX
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.fitting import design_of
from wristlab.trainer.gaps import ADJACENT_STEP
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.validation.held_out import predicted_arrays
from wristlab.trainer.validation.metrics import agreement, by_class, confusion, margins, regression
from wristlab.trainer.validation.selection import fit_chosen

# The paper holds out 20 of its 146 participants.
TEST_SHARE = 7
_SEDENTARY_MET = 1.6
_LOCOMOTION = "walk|stair|jog|run"
_INNER_FOLDS = 3


def bout_tasks(data: Dataset, locomotion: Sequence[str]) -> dict[str, Dataset]:
    """The study's own classes, and the two yes-or-no tasks where it has both answers."""
    target, tasks = data.behaviour, {"activity": data}
    if unknown := sorted(set(locomotion) - set(target.classes)):
        raise FileError(
            data.table.name, f"it has no class {listed(unknown)}", f"Choose from {listed(target.classes, 30)}"
        )
    moving = list(locomotion) or [name for name in target.classes if re.search(_LOCOMOTION, name, re.IGNORECASE)]
    labelled = target.labels >= 0
    answers = {
        "sedentary": (data.met < _SEDENTARY_MET, labelled & np.isfinite(data.met)),
        "locomotion": (np.isin(target.labels, [target.classes.index(name) for name in moving]), labelled),
    }
    for task, (is_so, known) in answers.items():
        epochs = data.table.epochs.assign(**{SCHEME_PREFIX + task: np.where(known, np.where(is_so, "yes", "no"), "")})
        binary = Dataset(replace(data.table, epochs=epochs), task)
        if len(binary.behaviour.classes) == 2 and binary.pids == data.pids:
            tasks[task] = binary
    return tasks


def tables(
    tasks: list[dict[str, Dataset]], recipes: list[Recipe], tested: Bools, options: FitOptions
) -> dict[str, pd.DataFrame]:
    """`tasks` has the `bout_tasks` of each recipe."""
    found = [_rows(own, recipe, tested, options) for own, recipe in zip(tasks, recipes, strict=True)]
    return {
        name: pd.DataFrame([row for one in found for row in one[at]]) for at, name in enumerate(("bouts", "bout-mets"))
    }


def _rows(tasks: dict[str, Dataset], recipe: Recipe, tested: Bools, options: FitOptions) -> tuple[list[Any], list[Any]]:
    """Rows for the table of classification, and for the table of MET regression."""
    data, options = tasks["activity"], replace(options, with_met=False)
    rows, annotation = data.rows_of(data.everyone), data.table.epochs["annotation"]
    bout = np.cumsum((data.spacing >= ADJACENT_STEP) | (annotation != annotation.shift()).to_numpy(bool))
    bout = pd.Series(np.where(data.behaviour.labels >= 0, bout, np.nan)[rows])

    def majority(labels: Any) -> Any:
        return pd.crosstab(bout, labels[rows]).idxmax(axis=1).to_numpy()

    person = majority(data.person)
    is_test, classified, voted = tested[person], [], {}
    inner = split_people(~tested, _INNER_FOLDS, options.seed) if data.has_met and (~tested).sum() > 1 else []
    for task, labelled in tasks.items():
        classes, predicted = labelled.behaviour.classes, np.zeros(len(rows), int)
        for held_out in (*inner, tested):
            model, own = fit_chosen(labelled, ~tested & ~held_out, recipe, options), data.rows_of(held_out)
            predicted[own] = predicted_arrays(model, labelled, own, classes, options.threads)["forest"]
        if task == "activity":
            features = pd.DataFrame(design_of(model, data, rows, options.threads)).groupby(bout).mean().to_numpy()
        voted[task] = np.eye(len(classes))[majority(predicted)]
        table = confusion(majority(labelled.behaviour.labels)[is_test], majority(predicted)[is_test], len(classes))
        each = {
            name: values[1] if task != "activity" else pd.Series(values).mean()
            for name, values in by_class(margins(table)).items()
        }
        overall = {name: float(agreement(table)[name]) for name in ("accuracy", "kappa")}
        classified.append({"recipe": recipe.name, "task": task, "bouts": int(table.sum()), **overall, **each})

    met = pd.Series(data.met[rows]).groupby(bout).mean().to_numpy()
    binary = [task for task in voted if task != "activity"]
    inputs = {"none": [], " and ".join(binary) or "none": binary, "activity": ["activity"]}
    regressed = [
        {
            "recipe": recipe.name,
            "predicted_labels": name,
            **_met_regression(np.hstack([features, *map(voted.get, added)]), met, person, is_test, options.seed),
        }
        for name, added in inputs.items()
        if inner and np.isfinite(met[is_test]).any() and np.isfinite(met[~is_test]).any()
    ]
    return classified, regressed


def _met_regression(features: Floats, met: Floats, person: Any, is_test: Bools, seed: int) -> dict[str, float]:
    from sklearn.ensemble import RandomForestRegressor

    train, test = np.isfinite(met) & ~is_test, np.isfinite(met) & is_test
    forest = RandomForestRegressor(200, max_features=1 / 3, random_state=seed).fit(features[train], met[train])
    found = regression(met[test], forest.predict(features[test]), person[test], seed)
    return {"rmse": found["rmse"], "r2": found["r2"]}
