"""A quantity summed over time, together with the time that it was known for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats, ratio


@dataclass(frozen=True)
class Totals:
    """Two arrays of one shape, with a value for each period: a slot, an epoch, a minute or a day.

    Means cannot be added up, since periods differ in how much of them was observed. Totals can.

    Attributes:
        integral: The quantity times its seconds, summed over the period. For a share of time, that is seconds.
        seconds: The seconds of the period for which the quantity is known.
    """

    integral: Floats
    seconds: Floats

    @classmethod
    def of(cls, values: Floats, span_s: Floats) -> "Totals":
        """The totals of values that each last for their `span_s`. A NaN counts for no time."""
        unknown = np.isnan(values)
        integral = values * span_s
        if not unknown.any():
            return cls(integral, span_s)
        integral[unknown] = 0
        return cls(integral, np.where(unknown, 0.0, span_s))

    @property
    def mean(self) -> Floats:
        """The mean in each period, or NaN where nothing is known."""
        return ratio(self.integral, self.seconds)

    def regrouped(self, add_up: Callable[[Floats], Array]) -> "Totals":
        """The totals of other periods: `add_up` takes an array for these periods and gives one for those."""
        return Totals(add_up(self.integral), add_up(self.seconds))

    def sum(self, axis: int | None = None) -> "Totals":
        """Added up along one axis, or along all."""
        return Totals(np.asarray(self.integral.sum(axis=axis)), np.asarray(self.seconds.sum(axis=axis)))
