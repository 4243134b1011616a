"""What type each argument of the public functions may have, so that a wrong one is told what is accepted.

Arguments that stand for settings are not here, since `Settings` checks those.
"""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from wristlab.data_schemas.errors import UsageError
from wristlab.trainer.model import ActivityModel


class Accepted(NamedTuple):
    """A test of an argument, and words for what passes it."""

    test: Callable[[Any], bool]
    words: str


def is_path(value: object) -> bool:
    """Whether this names a file or a folder."""
    return isinstance(value, str | os.PathLike)


def _is_path_or_frame(value: object) -> bool:
    """Whether this is a file's name or a data frame."""
    return is_path(value) or isinstance(value, pd.DataFrame)


def _is_study(value: object) -> bool:
    """Whether this may be one study. A mapping's values are checked when it is read."""
    return _is_path_or_frame(value) or isinstance(value, Mapping)


def _is_model(value: object) -> bool:
    """Whether this is a model or the name of its file."""
    return is_path(value) or isinstance(value, ActivityModel)


def _is_name(value: object) -> bool:
    """Whether this is text or a whole number, as an ID or the name of a column may be."""
    return isinstance(value, str | Integral)


def _one_or_several(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    """A test that passes what `test` does, and any list of such things."""

    def passes(value: object) -> bool:
        """Whether this is one such thing or several. An iterator passes unseen, since a look would use it up."""
        if test(value) or isinstance(value, Iterator):
            return True
        is_list = isinstance(value, Collection) and not isinstance(value, bytes | Mapping | pd.DataFrame)
        return is_list and all(map(test, value))  # type: ignore[call-overload]

    return passes


def _is_names(value: object) -> bool:
    """Whether this is text, or a list of IDs or names. None is an empty list."""
    if value is None:
        return True
    return not isinstance(value, Integral) and _one_or_several(_is_name)(value)


_STUDY_WORDS = (
    "a study's folder or zip, a feature table's file, a data frame of features or of samples with a participant "
    "column, or a mapping from participants' IDs to data frames of samples"
)
_PATH = Accepted(is_path, "a path, as text or a Path")
_TEXT = Accepted(lambda value: isinstance(value, str), "text")
_WHOLE_NUMBER = Accepted(lambda value: isinstance(value, Integral), "a whole number")
_SWITCH = Accepted(lambda value: value is None or isinstance(value, Integral | np.bool_), "True or False")
_NAMES = Accepted(_is_names, "text, or a list of names")
_SAMPLES = Accepted(_is_path_or_frame, "a path, or a data frame of time, x, y and z")

_BY_ARGUMENT = {
    "study": Accepted(_one_or_several(_is_study), f"{_STUDY_WORDS}; or a list of those"),
    "model": Accepted(_one_or_several(_is_model), "an ActivityModel such as `result.model`, its file, or a list"),
    "recording": _SAMPLES,
    "file": _SAMPLES,
    "recordings": Accepted(_one_or_several(is_path), "paths of files, folders or manifests (`score` takes a frame)"),
    "covariates": Accepted(_is_path_or_frame, "a path or a data frame, with a column of participants' IDs"),
    "ignore": Accepted(_is_path_or_frame, "a path or a data frame, with the columns pid, start and end"),
    "exclude": Accepted(_is_path_or_frame, "a path or a data frame, with a column of participants' IDs"),
    "scored_dir": Accepted(is_path, "the path of the folder that `score_cohort` wrote, such as `scored.output_dir`"),
    "participant": Accepted(lambda value: value is None or _is_name(value), "an ID"),
    "id_pattern": Accepted(lambda value: isinstance(value, str | re.Pattern), "a regular expression"),
    "minutes": Accepted(lambda value: isinstance(value, Real), "a number"),
    **dict.fromkeys(("output_dir", "output"), _PATH),
    **dict.fromkeys(("scheme", "met_scheme", "protocol", "shard"), _TEXT),
    **dict.fromkeys(("jobs", "seed", "trials"), _WHOLE_NUMBER),
    **dict.fromkeys(("holdout", "by", "adjust", "categorical", "continuous", "outcomes", "locomotion"), _NAMES),
    **dict.fromkeys(("overwrite", "cache", "track", "track_participants", "travel", "learning_curve"), _SWITCH),
    **dict.fromkeys(("join", "southern", "include_all"), _SWITCH),
}
# Where one function accepts less than the others do.
_BY_FUNCTION_AND_ARGUMENT = {
    ("evaluate", "study"): Accepted(_is_study, _STUDY_WORDS),
    ("evaluate", "model"): Accepted(_is_model, "an ActivityModel such as `result.model`, or its file"),
    ("features", "study"): Accepted(
        _is_study, "a study's folder or zip, a recording's file, a data frame of samples, or a mapping from IDs to such"
    ),
}


def check_type(function: str, argument: str, value: object) -> None:
    """Raise `UsageError` if this argument of a public function cannot have this value's type."""
    accepted = _BY_FUNCTION_AND_ARGUMENT.get((function, argument), _BY_ARGUMENT.get(argument))
    if accepted is not None and not accepted.test(value):
        raise UsageError(f"{function}: `{argument}` takes {accepted.words}, not {_type_in_words(value)}")


def as_plain(argument: str, value: object) -> object:
    """A checked value as the functions expect it: names in an array or a column become a list of text."""
    if _BY_ARGUMENT.get(argument) is not _NAMES:
        return value
    if value is None:
        return ()
    if isinstance(value, np.ndarray | pd.Series | pd.Index | ExtensionArray):
        return [str(name) for name in value]
    return value


def _type_in_words(value: object) -> str:
    """A value's type, with that of its items if it is a list, as in "list of int"."""
    if value is None:
        return "None"
    if isinstance(value, list | tuple) and value:
        item_types = dict.fromkeys(type(item).__name__ for item in value)
        return f"{type(value).__name__} of {' and '.join(item_types)}"
    return type(value).__name__
