"""What a feature set says about itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.preprocessing.signal.resampling import Grid

# Features by name, each with a value for every epoch.
Columns = dict[str, Floats]


@dataclass(frozen=True)
class FeatureSet:
    """A named group of features that are computed together.

    Attributes:
        name: What recipes call it.
        names: Gives its columns, from the epoch's length in seconds. No other set may use any of them.
        compute: Gives a row of finite float32 for each epoch, from the grid, the first point of each epoch, and the
            number of points in an epoch.
        phrase: Ends the methods text's "Each epoch was described by". Without one, a recipe cannot name the set.
        ignores: Says whether a mapping of axes, such as "y,-x,z", leaves every feature as it is.
        highest_hz: The highest frequency that matters to it, which decides the rate that a recording needs.
        finish: A last step over all of a recording's rows, with their start times, for what one epoch alone cannot
            give. It returns the finished rows.
        needs_walking: Whether it takes its bearings from the wearer's walking, so that a recording without any
            deserves a warning.
    """

    name: str
    names: Callable[[int], Sequence[str]]
    compute: Callable[[Grid, Ints, int], Floats]
    phrase: str = ""
    ignores: Callable[[str], bool] = lambda _axes: False
    highest_hz: float = 15.5
    finish: Callable[[Floats, Ints], Floats] = lambda values, _start_ns: values
    needs_walking: bool = False


def prefixed(signal: str, columns: Columns) -> Columns:
    """The same columns named after their signal, so that "sd" of "bounce" becomes "bounce_sd"."""
    return {f"{signal}_{name}": values for name, values in columns.items()}
