"""What the public functions' keywords have in common: one text for each shared one, and a hint for a misspelt one."""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.data_schemas.settings import unknown_setting
from wristlab.data_schemas.study_options import StudyOptions

from .argument_types import as_plain, check_type

Keywords = ParamSpec("Keywords")
Result = TypeVar("Result")

_SHARED = {
    "study": (
        "A study's folder or zip; a feature table as a file or a data frame; a mapping from participants' IDs to data "
        "frames of `time`, `x`, `y`, `z` and `annotation`; or one such frame with a `participant` column. A list of "
        "studies is pooled."
    ),
    "output_dir": "The folder for the results. If it may be left out, nothing is then written.",
    "scheme": "The dictionary's scheme; by default Willetts2018 if it is there, else the first.",
    "met_scheme": "The scheme whose classes carry METs; by default the first with MET in its name, else `scheme`.",
    "recipe": "A built-in recipe's name, a TOML file, a `Recipe`, or an unfitted scikit-learn classifier.",
    "holdout": 'The participants to test on, as a list or as text such as "P102-P151" or "P1,P7".',
    "ignore": "Rows of `suspects.csv`, as a file or a data frame. Those stretches are neither trained on nor scored.",
    "trees": "Trees in a forest, in place of the recipe's number.",
    "merge": (
        'Classes whose time is also judged together, as "on-foot=walking,stairs", a list of such texts, or a '
        "dictionary of lists. The model's own classes stay as they are."
    ),
    "seed": "The random seed. The same seed gives the same result on any number of cores.",
    "jobs": "Cores to use; by default all that the process may have.",
    "cache": "Whether to read and write the cached features of files; by default only if there is an `output_dir`.",
    "overwrite": "Whether to replace the results of a different run.",
    "track": "Whether to log the run to MLflow.",
    "track_participants": "Whether a remote MLflow server gets the report and the predictions too.",
    "calibration": "Your own coefficients, in place of autocalibration.",
}
_DOCSTRING_WIDTH = 116
# Splits a docstring into what comes before its arguments, the arguments, and what follows them.
_AROUND_ARGUMENTS = re.compile(r"(?<=\nArgs:\n)|(?=\nReturns:)")
# One argument's name, and its text with any further lines.
_ARGUMENT = re.compile(r"^    (\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)


def public(function: Callable[Keywords, Result]) -> Callable[Keywords, Result]:
    """Complete the `Args` of a docstring, and refuse an unknown keyword or a wrong type with a `UsageError`."""
    parameters = inspect.signature(function).parameters
    known = list(parameters)

    @wraps(function)
    def checked(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Result:
        """Call the function, if it knows every keyword and accepts the type of every argument."""
        unknown = [name for name in keywords if name not in known]
        if unknown:
            raise UsageError("; ".join(unknown_setting(name, known) for name in unknown))
        given = dict(zip(known, arguments, strict=False)) | keywords
        for name, value in given.items():
            if value is parameters[name].default:
                continue
            check_type(function.__name__, name, value)
            if name in keywords:
                keywords[name] = as_plain(name, value)
        return function(*arguments, **keywords)

    if function.__doc__:  # there is none under python -OO
        checked.__doc__ = _completed(inspect.cleandoc(function.__doc__), known)
    return checked


def _completed(docstring: str, names: list[str]) -> str:
    """The docstring with an entry under `Args` for each of the names, in order: its own, or else the shared one."""
    opening, arguments, closing = _AROUND_ARGUMENTS.split(docstring)
    own_texts = dict(_ARGUMENT.findall(arguments))
    entries = []
    for name in names:
        words = (own_texts.get(name) or _shared_text(name)).split()
        entry = f"{name}: {' '.join(words)}"
        entries.append(textwrap.fill(entry, _DOCSTRING_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8))
    return opening + "\n".join(entries) + "\n" + closing


def _shared_text(name: str) -> str:
    """A shared keyword's text: from the table above, or else its setting's description made into a sentence."""
    if name in _SHARED:
        return _SHARED[name]
    settings = StudyOptions.model_fields | ScoreSettings.model_fields
    description = settings[name].description or ""
    return f"{description[0].upper()}{description[1:]}."
