"""Whether more labels would help: a run's learning curve, and the classes that are short of people or minutes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.label_needs import (
    FEWEST_MINUTES,
    FEWEST_PEOPLE,
    FEWEST_PEOPLE_IF_MOST_LACK_IT,
    LearningCurve,
    ShortClass,
)
from wristlab.data_schemas.notes import log
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.trust.scripts import follows_script
from wristlab.trainer.validation.held_out import Split, validate
from wristlab.trainer.validation.learning_curve import Predict, curve_folds, learning_curve

from .setup import Run

_FEWEST_TRAINING_PEOPLE = 2


def short_classes(data: Dataset) -> dict[str, ShortClass]:
    """Those of the study's classes that too few people have, or that have too few minutes, by name."""
    short = {}
    for label, name in enumerate(data.behaviour.classes):
        person_of_epoch = data.person[data.behaviour.labels == label]
        people = len(np.unique(person_of_epoch))
        minutes = len(person_of_epoch) * data.table.signal.epoch_s / 60
        most_lack_it = people < len(data.pids) / 2
        found = ShortClass(
            participants=people,
            minutes=minutes,
            short_of_people=people < (FEWEST_PEOPLE_IF_MOST_LACK_IT if most_lack_it else FEWEST_PEOPLE),
            short_of_minutes=minutes < FEWEST_MINUTES,
        )
        if found.short_of_people or found.short_of_minutes:
            short[name] = found
    return short


def _curve_splits(data: Dataset, kept_out: Bools, seed: int) -> list[Split]:
    """The splits of `train`'s curve: that of the people `kept_out`, or else folds. A study with no curve is refused."""
    if not data.behaviour.classes:
        raise UsageError("--learning-curve goes by kappa and time use, and this study has METs but no classes")
    splits = [(~kept_out, kept_out)] if kept_out.any() else curve_folds(data, seed)
    if min(train.sum() for train, _ in splits) < _FEWEST_TRAINING_PEOPLE:
        raise UsageError("--learning-curve needs at least two participants to train on, and another to test")
    return splits


def curve_of_run(run: Run, kept_out: Bools, fitting: FitOptions) -> LearningCurve:
    """The learning curve of the run's recipe, tested on the people `kept_out`, or on everyone if none is."""
    (recipe,) = run.recipes
    splits = _curve_splits(run.data, kept_out, fitting.seed)
    # Without METs, which the curve does not show, and which could double its time.
    table = replace(run.data.table, epochs=run.data.table.epochs.assign(met=np.nan))
    data = Dataset(table, run.data.behaviour.scheme)

    def predict(smaller: list[Split]) -> pd.DataFrame:
        """The held-out predictions on some splits, which an interrupted run can pick up again."""
        log.info("Learning curve: training on %d.", smaller[0][0].sum())
        runner = run.folder.runner(fitting.threads, "learning curve", smaller)
        return validate(data, recipe, smaller, fitting.seed, runner, with_baseline=False, with_trust=False).predictions

    return curve_on(data, splits, predict, fitting.seed)


def curve_on(data: Dataset, splits: list[Split], predict: Predict, seed: int) -> LearningCurve:
    """The learning curve of whatever `predict` fits, with time in the same unit as the study's `time_use`."""
    scripted = follows_script(data, data.everyone)
    return learning_curve(data, splits, predict, seed, scripted)
