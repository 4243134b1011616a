"""The mapping of axes for each of a study's recordings: from `metadata.csv`, from `--axes`, or fitted to a model."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.axes import AUTO, IDENTITY, checked_axes
from wristlab.data_schemas.errors import FileError, UsageError, quoted
from wristlab.data_schemas.feature_table import RecordingFacts
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.signal.postures import better_mapping
from wristlab.preprocessing.tables.cells.missing import is_missing
from wristlab.preprocessing.tables.headers import plain_name

_NEEDS_MODEL = "needs a model that describes its training signal, as `evaluate` and `score` have"


class OptionsForModel(StudyOptions):
    """A study's options with what `auto` fits to: a model's pooled postures, and the mappings that need no mending."""

    posture_shares: tuple[tuple[float, ...], ...]
    accepted_axes: tuple[str, ...]


def options_by_recording(study: str, metadata: pd.DataFrame, options: StudyOptions) -> dict[str, StudyOptions]:
    """The options of each recording whose `axes` cell in the metadata is filled. That cell overrules --axes."""
    has_model = isinstance(options, OptionsForModel)
    if options.axes == AUTO and not has_model:
        raise UsageError(f"--axes auto {_NEEDS_MODEL}; give a mapping such as y,-x,z")
    columns = [name for name in metadata if plain_name(name) == "axes"]
    if not columns:
        return {}
    own_options = {}
    for pid, cell in zip(metadata["pid"], metadata[columns[0]], strict=True):
        if not is_missing(cell):
            own_options[pid] = options.replace(axes=_typed_axes(study, pid, cell, has_model))
    return own_options


def _typed_axes(study: str, pid: str, cell: str, has_model: bool) -> str | None:
    """The mapping in a cell of the metadata, in its plain spelling."""
    try:
        axes = checked_axes(cell)
        if axes == AUTO and not has_model:
            raise ValueError(f"auto {_NEEDS_MODEL}")
    except ValueError as error:
        remedy = 'Mend the cell; in a CSV file write it in quotes, as "y,-x,z", or with spaces, as y -x z'
        raise FileError(study, f"in its metadata, the axes of {quoted(pid)}: {error}", remedy) from None
    return axes


def chosen_axes(options: StudyOptions, facts: RecordingFacts) -> str:
    """The mapping under which to take a recording's features. `auto` becomes the one that fits the model's postures."""
    if options.axes != AUTO:
        return options.axes or IDENTITY
    assert isinstance(options, OptionsForModel)
    assert facts.postures is not None
    return better_mapping(facts.postures, np.array(options.posture_shares), options.accepted_axes) or IDENTITY
