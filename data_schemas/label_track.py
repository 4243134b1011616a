"""A recording's movement with its labels, for drawing."""

from dataclasses import dataclass

from .arrays import Floats, Ints


@dataclass(frozen=True)
class LabelTrack:
    """One participant's row in the picture of a study. All times are local.

    Attributes:
        pid: The recording's ID.
        note: A caption that says where the labels came from, and whether they were moved.
        has_problems: Whether anything is wrong or doubtful about the recording or its labels.
        window_ns: The start of each window.
        window_s: The length of a window.
        sd_g: The standard deviation of acceleration in each window.
        start_ns: The start of each label.
        end_ns: The end of each label.
        classes: The class of each label.
    """

    pid: str
    note: str
    has_problems: bool
    window_ns: Ints
    window_s: float
    sd_g: Floats
    start_ns: Ints
    end_ns: Ints
    classes: list[str]
