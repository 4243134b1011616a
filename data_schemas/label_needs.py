"""The typed results on whether more labels would help: `learning_curve` and `short_classes` in `metrics.json`."""

from dataclasses import dataclass

from .stored_results import Interval

# A class is short of people below the first count, or below the second if most participants lack it. It is short of
# minutes below the third. These are rules of thumb, from no paper.
FEWEST_PEOPLE = 5
FEWEST_PEOPLE_IF_MOST_LACK_IT = 20
FEWEST_MINUTES = 20


@dataclass(frozen=True, kw_only=True)
class ShortClass:
    """A class with few labels: the participants who have it, its minutes in all, and which of those are too few."""

    participants: int
    minutes: float
    short_of_people: bool
    short_of_minutes: bool


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """The held-out figures of models trained on so many `participants`, each with the ends of its 95% interval.

    The error of time use is the mean absolute error of a participant's time in a class.
    """

    participants: int
    kappa: float
    kappa_low: float
    kappa_high: float
    time_error_min: float
    time_error_low: float
    time_error_high: float


@dataclass(frozen=True, kw_only=True)
class CurveStep:
    """The last point of a curve less the one before it, with 95% intervals that are paired by held-out participant."""

    kappa: float
    kappa_interval: Interval
    time_error_min: float
    time_error_interval: Interval


@dataclass(frozen=True, kw_only=True)
class LearningCurve:
    """Held-out figures against the number of training participants.

    Attributes:
        held_out_participants: How many people were tested. They are the same at every point.
        folds: The number of folds in which they were.
        time_unit: That of the errors of time use, as in `time_use`.
        points: From the fewest training participants to the most.
        last_step: None if there is only one point.
        conclusion: One sentence on what the curve shows.
    """

    held_out_participants: int
    folds: int
    time_unit: str
    points: list[CurvePoint]
    last_step: CurveStep | None
    conclusion: str
