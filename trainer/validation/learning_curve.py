"""The learning curve: kappa and the error of time use against the number of training participants."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array, Bools, Floats
from wristlab.data_schemas.label_needs import CurvePoint, CurveStep, LearningCurve
from wristlab.data_schemas.stored_results import Interval
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.seeds import derived_seed

from .assessment import LabelledEpochs
from .held_out import Split
from .metrics import interval, overall, resampled
from .time_use import Subgroups, time_use

# Gives the table of held-out predictions on some splits.
Predict = Callable[[list[Split]], pd.DataFrame]

_FOLDS = 5
# Each point has about twice the training participants of the one before.
_TRAINING_SHARES = (0.125, 0.25, 0.5, 1)
# With a single split, smaller training sets are drawn this many times, so that no point rests on one draw of people.
_DRAWS_FOR_ONE_SPLIT = 5
# Kappa has levelled off if the last step's gain is surely below this.
_SMALL_GAIN = 0.02


@dataclass(frozen=True)
class _Tested:
    """What one size of training set did for each held-out participant, a row each.

    Attributes:
        margins: The counts behind kappa, of shape (people, 3, classes).
        time_error_min: The absolute error of their time in a class, as a mean over the classes.
        time_unit: What those minutes are of.
    """

    margins: Array
    time_error_min: Floats
    time_unit: str

    @property
    def kappa(self) -> float:
        """The pooled kappa."""
        return float(overall(self.margins.sum(axis=0)).kappa)

    def kappa_draws(self, seed: int) -> Floats:
        """The kappa of each bootstrap sample of the people."""
        return overall(resampled(self.margins, seed)).kappa

    def time_error_draws(self, seed: int) -> Floats:
        """The mean error of time use in each bootstrap sample of the people."""
        return resampled(self.time_error_min, seed) / len(self.time_error_min)


def curve_folds(data: Dataset, seed: int) -> list[Split]:
    """The splits of a curve on which everyone is held out once."""
    return [(~held_out, held_out) for held_out in split_people(data.everyone, _FOLDS, seed)]


def learning_curve(data: Dataset, splits: list[Split], predict: Predict, seed: int, scripted: bool) -> LearningCurve:
    """Test the same people with models trained on ever more of each split's training people.

    `scripted` says whether the study is of set tasks, whose time is never scaled to a day.
    """
    most_people = min(int(train.sum()) for train, _ in splits)
    tested_by_count = {}
    for count in sorted({max(1, round(share * most_people)) for share in _TRAINING_SHARES}):
        draws = _DRAWS_FOR_ONE_SPLIT if len(splits) == 1 and count < most_people else 1
        tables = [predict(_smaller_splits(splits, count, derived_seed(seed, draw))) for draw in range(draws)]
        tested_by_count[count] = _mean_of([_tested(table, data, scripted) for table in tables])

    points = [_point(count, tested, seed) for count, tested in tested_by_count.items()]
    *earlier, last = tested_by_count.values()
    step = _step(earlier[-1], last, seed) if earlier else None
    return LearningCurve(
        held_out_participants=len(last.margins),
        folds=len(splits),
        time_unit=last.time_unit,
        points=points,
        last_step=step,
        conclusion=conclusion(points, step, last.time_unit),
    )


def _smaller_splits(splits: list[Split], count: int, seed: int) -> list[Split]:
    """The splits with only `count` training people each.

    Each split has a random order of its own. With one seed, a smaller training set lies within every larger one.
    """
    rng = np.random.default_rng(seed)
    smaller = []
    for train, test in splits:
        chosen: Bools = np.zeros(len(train), bool)
        chosen[rng.permutation(np.flatnonzero(train))[:count]] = True
        smaller.append((chosen, test))
    return smaller


def _tested(predictions: pd.DataFrame, data: Dataset, scripted: bool) -> _Tested:
    """Each held-out participant's figures in one table of predictions."""
    classes = data.behaviour.classes
    epochs = LabelledEpochs.of(predictions, classes)
    epoch_s = data.table.signal.epoch_s
    times = time_use(predictions, classes, epoch_s, scripted=scripted, merges={}, groups=Subgroups({}, []))
    errors_min = [
        [abs(own.predicted_min[name] - own.true_min[name]) for name in classes]
        for own in times.per_participant.values()
    ]
    return _Tested(epochs.margins(epochs.predicted), np.mean(errors_min, axis=1), times.unit)


def _mean_of(draws: list[_Tested]) -> _Tested:
    """Each participant's figures as a mean over several draws of training people."""
    margins = np.mean([one.margins for one in draws], axis=0)
    return _Tested(margins, np.mean([one.time_error_min for one in draws], axis=0), draws[0].time_unit)


def _point(count: int, tested: _Tested, seed: int) -> CurvePoint:
    """The figures of the models trained on `count` people."""
    kappa = interval(tested.kappa_draws(seed))
    time_error = interval(tested.time_error_draws(seed))
    return CurvePoint(
        participants=count,
        kappa=tested.kappa,
        kappa_low=kappa.low,
        kappa_high=kappa.high,
        time_error_min=float(tested.time_error_min.mean()),
        time_error_low=time_error.low,
        time_error_high=time_error.high,
    )


def _step(before: _Tested, after: _Tested, seed: int) -> CurveStep:
    """The change from one size of training set to the next. One seed draws the same people from both."""
    return CurveStep(
        kappa=after.kappa - before.kappa,
        kappa_interval=interval(after.kappa_draws(seed) - before.kappa_draws(seed)),
        time_error_min=float(after.time_error_min.mean() - before.time_error_min.mean()),
        time_error_interval=interval(after.time_error_draws(seed) - before.time_error_draws(seed)),
    )


def conclusion(points: list[CurvePoint], step: CurveStep | None, time_unit: str) -> str:
    """One sentence on what the last step of a curve changed, and on what that means for labelling more people."""
    if step is None:
        return "There are too few participants for a curve."
    before, after = points[-2:]
    return (
        f"Going from {before.participants} to {after.participants} training participants changed kappa by "
        f"{_change(step.kappa, step.kappa_interval, 3)} and the error of time use by "
        f"{_change(step.time_error_min, step.time_error_interval, 2)} {time_unit}, so {_meaning(step)}."
    )


def _change(value: float, bounds: Interval, digits: int) -> str:
    """A change with its sign, and with its interval if it has one."""
    if np.isnan(bounds.low):
        return f"{value:+.{digits}f}"
    return f"{value:+.{digits}f} (95% CI {bounds.low:+.{digits}f} to {bounds.high:+.{digits}f})"


def _meaning(step: CurveStep) -> str:
    """What a step says of labelling more people. Only a change whose interval leaves out zero is called likely."""
    kappa_rose = step.kappa_interval.low > 0
    has_levelled = step.kappa_interval.high < _SMALL_GAIN
    time_error_fell = step.time_error_interval.high < 0
    if time_error_fell and kappa_rose:
        return "labelling more people is likely to improve both"
    if time_error_fell:
        return "labelling more people is likely to improve time use, though not clearly kappa"
    if has_levelled:
        return "the curve has levelled off, and more people like these would add little"
    if kappa_rose:
        return "labelling more people is likely to improve kappa, though not clearly time use"
    if step.kappa >= _SMALL_GAIN:
        return "kappa may still be rising, but too few people were tested to be sure"
    return "this study cannot tell whether labelling more people would help"
