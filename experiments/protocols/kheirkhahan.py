"""The protocol of Kheirkhahan et al. (2018): held-out participants, a vote a bout, and MET regression.

A bout here is a stretch of labelled epochs with one annotation and no gap: one task of the paper's script.

Departure: the labels that the MET regression learns from are predicted out of fold, as those that it is tested on are.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.feature_table import SCHEME_PREFIX
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.fitting import design_of
from wristlab.trainer.gaps import ADJACENT_SPACING
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.validation.held_out import predicted_arrays
from wristlab.trainer.validation.metrics import agreement, by_class, confusion, margins_of, regression
from wristlab.trainer.validation.selection import fit_chosen

# The paper holds out 20 of its 146 participants.
TEST_ONE_IN = 7
# Sedentary is up to 1.5 MET, in labels that have one decimal.
_SEDENTARY_BELOW_MET = 1.6
_LOCOMOTION = re.compile("walk|stair|jog|run", re.IGNORECASE)
_INNER_FOLDS = 3
_REGRESSION_TREES = 200
# The task of the study's own classes. Every other task has the classes "no" and "yes".
_ACTIVITY = "activity"

# The same study under each task's labels, by the task's name.
Tasks = dict[str, Dataset]
Row = dict[str, Any]


@dataclass(frozen=True)
class Bouts:
    """The bouts of a study. `rows` are its labelled people's epochs, and `number` is the bout of each, or NaN."""

    rows: Bools
    number: pd.Series

    @classmethod
    def of(cls, data: Dataset) -> "Bouts":
        """Start a bout after each gap, and at each change of annotation."""
        annotation = data.table.epochs["annotation"]
        starts_bout = (data.spacing >= ADJACENT_SPACING) | (annotation != annotation.shift()).to_numpy(bool)
        number = np.where(data.behaviour.labels >= 0, np.cumsum(starts_bout), np.nan)
        rows = data.rows_of(data.everyone)
        return cls(rows, pd.Series(number[rows]))

    def majority(self, values: Ints) -> Ints:
        """Each bout's commonest value, given one for every epoch of the study."""
        return np.asarray(pd.crosstab(self.number, values[self.rows]).idxmax(axis=1))

    def means(self, values: Floats) -> Floats:
        """Each bout's mean of each column, of shape (bouts, columns), given a row for each of `rows`."""
        return np.asarray(pd.DataFrame(values).groupby(self.number).mean())


@dataclass(frozen=True)
class Votes:
    """Each bout's predicted class in one task, and the model that predicted the tested people."""

    labels: Ints
    model: ActivityModel


def bout_tasks(data: Dataset, locomotion: Sequence[str]) -> Tasks:
    """The study's own classes, and the two yes-or-no tasks where it has both answers and everyone has one."""
    classes, labels = data.behaviour.classes, data.behaviour.labels
    unknown = sorted(set(locomotion) - set(classes))
    if unknown:
        raise FileError(data.table.name, f"it has no class {listed(unknown)}", f"Choose from {listed(classes, 30)}")
    moving = list(locomotion) or [name for name in classes if _LOCOMOTION.search(name)]
    is_moving = np.isin(labels, [classes.index(name) for name in moving])
    is_sedentary = data.met < _SEDENTARY_BELOW_MET
    tasks = {_ACTIVITY: data}
    for task in (
        _yes_or_no(data, "sedentary", is_sedentary, is_known=(labels >= 0) & np.isfinite(data.met)),
        _yes_or_no(data, "locomotion", is_moving, is_known=labels >= 0),
    ):
        if len(task.behaviour.classes) == 2 and task.pids == data.pids:
            tasks[task.behaviour.scheme] = task
    return tasks


def _yes_or_no(data: Dataset, name: str, is_so: Bools, is_known: Bools) -> Dataset:
    """The study under a new scheme, whose classes answer one question of each epoch."""
    answers = np.where(is_so, "yes", "no")
    epochs = data.table.epochs.assign(**{SCHEME_PREFIX + name: np.where(is_known, answers, "")})
    return Dataset(replace(data.table, epochs=epochs), name)


def tables(tasks: list[Tasks], recipes: list[Recipe], tested: Bools, options: FitOptions) -> dict[str, pd.DataFrame]:
    """The tables `bouts` and `bout-mets` for the tested people. `tasks` has the `bout_tasks` of each recipe."""
    options = replace(options, with_met=False)
    classified, regressed = [], []
    for own_tasks, recipe in zip(tasks, recipes, strict=True):
        data = own_tasks[_ACTIVITY]
        bouts = Bouts.of(data)
        is_tested = tested[bouts.majority(data.person)]
        # The regression learns from the training people's predicted labels, so it needs folds among them.
        regresses = data.has_met and (~tested).sum() > 1
        inner_folds = split_people(~tested, _INNER_FOLDS, options.seed) if regresses else []
        votes = {name: _votes(task, bouts, recipe, tested, inner_folds, options) for name, task in own_tasks.items()}
        for name, task in own_tasks.items():
            figures = _task_figures(name, task, bouts, votes[name], is_tested)
            classified.append({"recipe": recipe.name, "task": name, **figures})
        if regresses:
            regressed += [{"recipe": recipe.name, **row} for row in _met_rows(own_tasks, bouts, votes, tested, options)]
    return {"bouts": pd.DataFrame(classified), "bout-mets": pd.DataFrame(regressed)}


def _votes(
    task: Dataset, bouts: Bouts, recipe: Recipe, tested: Bools, inner_folds: list[Bools], options: FitOptions
) -> Votes:
    """Each bout's majority of unsmoothed predictions, by a model that saw neither its person nor the tested people."""
    predicted = np.zeros(len(task.person), int)
    for held_out in (*inner_folds, tested):
        model = fit_chosen(task, ~tested & ~held_out, recipe, options)
        rows = task.rows_of(held_out)
        predicted[rows] = predicted_arrays(model, task, rows, task.behaviour.classes, options.threads)["forest"]
    return Votes(bouts.majority(predicted), model)


def _task_figures(name: str, task: Dataset, bouts: Bouts, votes: Votes, is_tested: Bools) -> Row:
    """The agreement of the tested bouts. Rates are means over the activities, or else those of the answer "yes"."""
    classes = task.behaviour.classes
    true = bouts.majority(task.behaviour.labels)
    table = confusion(true[is_tested], votes.labels[is_tested], len(classes))
    overall, rates = agreement(table), by_class(margins_of(table))
    if name == _ACTIVITY:
        shown = rates.map(lambda values: float(pd.Series(values).mean()))
    else:
        shown = rates.map(lambda values: float(values[classes.index("yes")]))
    return {
        "bouts": int(table.sum()),
        "accuracy": float(overall.accuracy),
        "kappa": float(overall.kappa),
        **shown.by_name(),
    }


def _met_rows(tasks: Tasks, bouts: Bouts, votes: dict[str, Votes], tested: Bools, options: FitOptions) -> list[Row]:
    """The errors of bouts' METs, regressed on their mean features: alone, and with each kind of predicted label."""
    from sklearn.ensemble import RandomForestRegressor

    data = tasks[_ACTIVITY]
    person = bouts.majority(data.person)
    met = bouts.means(data.met[bouts.rows])[:, 0]
    train, test = np.isfinite(met) & ~tested[person], np.isfinite(met) & tested[person]
    if not train.any() or not test.any():
        return []
    features = bouts.means(design_of(votes[_ACTIVITY].model, data, bouts.rows, options.threads))
    indicators = {name: np.eye(len(task.behaviour.classes))[votes[name].labels] for name, task in tasks.items()}
    yes_or_no = [name for name in tasks if name != _ACTIVITY]
    additions = [[], yes_or_no, [_ACTIVITY]] if yes_or_no else [[], [_ACTIVITY]]
    rows = []
    for added in additions:
        inputs = np.hstack([features, *(indicators[name] for name in added)])
        forest = RandomForestRegressor(_REGRESSION_TREES, max_features=1 / 3, random_state=options.seed)
        forest.fit(inputs[train], met[train])
        errors = regression(met[test], forest.predict(inputs[test]), person[test], options.seed).errors
        rows.append({"predicted_labels": " and ".join(added) or "none", "rmse": errors.rmse, "r2": errors.r2})
    return rows
