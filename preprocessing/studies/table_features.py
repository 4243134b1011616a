"""The features of a ready table: wristlab's sets that it has whole, and columns of its maker's own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.features import FEATURE_SETS
from wristlab.preprocessing.tables.cells.missing import missing_codes

from .giveaways import copies_of_label
from .table_columns import candidate_features

NOT_A_TABLE_REMEDY = "Give a study's folder or zip, or a table from `wristlab features`"
_FEWEST_OWN_FEATURES = 4
# A shorter code, such as -1, is often a feature's own way to say "no peak", which a model may rightly learn from.
_LEAST_MISSING_CODE = 99
# If more of the epochs than this have a code for missing in some feature, the rest no longer stand for the study.
_MOST_CODED_SHARE = 0.2


@dataclass(frozen=True)
class TableFeatures:
    """The features that a table has.

    Attributes:
        matrices: For each set, float32 values with a row for each usable epoch.
        custom_names: The columns of the set `CUSTOM_SET`, if there is one.
        is_usable: For each of the table's epochs, whether it has a value in every feature.
    """

    matrices: dict[str, Floats]
    custom_names: list[str]
    is_usable: Bools


def table_features(
    source: object, frame: pd.DataFrame, epochs: pd.DataFrame, epoch_s: int, notes: Notes, keeps_copies: bool
) -> TableFeatures:
    """The features in a frame with standard names. The index of `epochs` has each epoch's position in the frame.

    A column that is the label in another form is left out, unless `keeps_copies` is set. One that was added to
    wristlab's own features stays too, as it is used only by a recipe that asks for it.
    """
    order = epochs.index.to_numpy()
    sets = _whole_sets(frame, epoch_s)
    taken = set().union(*sets.values())
    own = {name: _values(frame[name], order) for name in candidate_features(frame, taken, notes)}
    codes = {name: _take_out_codes(values) for name, values in own.items()}
    is_usable = np.ones(len(order), bool)
    if sets:
        own = _without_gapped(own, notes)
    else:
        own = _without_copies(own, epochs, notes, keeps_copies)
        if len(own) < _FEWEST_OWN_FEATURES:
            cause = "; ".join(["it has no set of features, nor four columns of numbers", *notes.texts()])
            raise FileError(source, cause, NOT_A_TABLE_REMEDY)
        is_usable = ~_coded_epochs(source, {name: codes[name] for name in own}, notes)
    if own:
        sets[CUSTOM_SET] = list(own)
    matrices = {name: _matrix(source, frame, columns, order[is_usable]) for name, columns in sets.items()}
    return TableFeatures(matrices, list(own), is_usable)


@dataclass(frozen=True)
class _Codes:
    """The codes for a missing value that a column has, such as -999, and a flag for each epoch with one."""

    values: list[float]
    is_coded: Bools


def _whole_sets(frame: pd.DataFrame, epoch_s: int) -> dict[str, list[str]]:
    """The columns of each of wristlab's feature sets of which the frame lacks none."""
    present = set(frame.columns)
    sets = {name: list(feature_set.names(epoch_s)) for name, feature_set in FEATURE_SETS.items()}
    return {name: columns for name, columns in sets.items() if present.issuperset(columns)}


def _values(cells: pd.Series, order: Ints) -> Floats:
    """The rows `order` of a column as a new float32 array, with NaN for a cell that is no number."""
    return pd.to_numeric(cells, errors="coerce").to_numpy(np.float32, na_value=np.nan)[order]


def _take_out_codes(values: Floats) -> _Codes:
    """Find a column's codes for a missing value, and put NaN in their place."""
    codes = [code for code in missing_codes(values) if abs(code) >= _LEAST_MISSING_CODE]
    is_coded = np.isin(values, codes)
    values[is_coded] = np.nan
    return _Codes(codes, is_coded)


def _without_gapped(columns: dict[str, Floats], notes: Notes) -> dict[str, Floats]:
    """The added columns that have a value for every epoch. The others are noted."""
    gapped = [name for name, values in columns.items() if not np.isfinite(values).all()]
    if gapped:
        cause = f"the added columns {listed(gapped)} have empty cells or codes for missing, so cannot be features"
        notes.add("added-columns-with-gaps", cause)
    return {name: values for name, values in columns.items() if name not in gapped}


def _without_copies(
    columns: dict[str, Floats], epochs: pd.DataFrame, notes: Notes, keeps_copies: bool
) -> dict[str, Floats]:
    """The columns that are not the label in another form. Those that are left out are noted."""
    judged = columns
    if keeps_copies:  # one with gaps could not be a feature anyway
        judged = {name: values for name, values in columns.items() if not np.isfinite(values).all()}
    copies = copies_of_label(epochs, judged)
    if copies:
        cause = f"not used as features, as their values follow the label and would give it away: {listed(copies)}"
        notes.add("label-copies", cause)
    return {name: values for name, values in columns.items() if name not in copies}


def _coded_epochs(source: object, codes: dict[str, _Codes], notes: Notes) -> Bools:
    """Flag the epochs in which some feature has a code for missing. A few are noted, and many are refused."""
    is_coded = np.logical_or.reduce([column.is_coded for column in codes.values()])
    coded_names = [name for name, column in codes.items() if column.values]
    if not coded_names:
        return is_coded
    first = coded_names[0]
    cause = (
        f"{is_coded.sum():,} of {len(is_coded):,} epochs have a code for a missing value in {listed(coded_names)}, "
        f"such as {codes[first].values[0]:.7g} in {quoted(first)}"
    )
    if is_coded.mean() > _MOST_CODED_SHARE:
        raise FileError(source, cause, "Fill those cells, or remove their rows or columns")
    notes.add("missing-code-in-features", f"{cause}, and were left out")
    return is_coded


def _matrix(source: object, frame: pd.DataFrame, columns: list[str], order: Ints) -> Floats:
    """The rows `order` of some columns as one float32 matrix. Every cell must be a number."""
    matrix = np.empty((len(order), len(columns)), np.float32)
    for index, name in enumerate(columns):
        matrix[:, index] = _values(frame[name], order)
    is_whole = np.isfinite(matrix).all(axis=0)
    if not is_whole.all():
        cause = f"the features {listed(np.array(columns)[~is_whole])} have cells that are empty or not numbers"
        raise FileError(source, cause, "Fill or remove those rows")
    return matrix
