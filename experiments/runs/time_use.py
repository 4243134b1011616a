"""The time use of a run: the study's subgroups, the figures for `metrics.json`, and those that a model may carry."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.metrics import RunMetrics
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.people_columns import PARTICIPANT, STUDY
from wristlab.inference.cohort.covariates import typed
from wristlab.inference.cohort.groups import MOST_CODES, as_groups, has_too_many_levels, holds_floats
from wristlab.preprocessing.tables.headers import plain_name
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.trust.scripts import follows_script
from wristlab.trainer.validation.merges import Merges
from wristlab.trainer.validation.time_use import Subgroups, time_use

# These come first if the metadata has them, and its other columns follow while there is room.
_USUAL_COLUMNS = ("sex", "gender", "age")
_MOST_COLUMNS = 8
# Where a band of age or a quartile would have fewer people than this, amounts are halved instead.
_FEWEST_IN_A_BAND = 5
# These say whose a recording is or how to read it, and nothing of the person.
_TECHNICAL_COLUMNS = re.compile(f"{PARTICIPANT}|axes|labels?offset.*")
# A model file gets shared. The mean and SD of two people give away both, and a subgroup's name says who they are.
_FEWEST_CARRIED = 3
_FEWEST_CARRIED_IN_A_SUBGROUP = 5
_CARRIED_BY_MODEL = (
    *("unit", "whole_days", "scripted", "participants", "labelled_min"),
    *("per_class", "merged", "expected", "merges"),
)


def with_time_use(metrics: RunMetrics, data: Dataset, predictions: pd.DataFrame, merges: Merges) -> RunMetrics:
    """The metrics with the `time_use` of the held-out predictions, or with the reason why there is none."""
    if not metrics.classes:
        return replace(metrics, time_use_reason="there are METs but no classes")
    if metrics.assessment.behaviours is None:
        return replace(metrics, time_use_reason="nobody was held out (--cv none)")
    figures = time_use(
        predictions,
        metrics.classes,
        metrics.epoch_s,
        scripted=follows_script(data, data.everyone),
        merges=merges,
        groups=_subgroups(data, predictions),
    )
    return replace(metrics, time_use=figures)


def _subgroups(data: Dataset, predictions: pd.DataFrame) -> Subgroups:
    """The groups of the held-out people: under each column of the metadata that parts them, and by pooled study."""
    tested = predictions.loc[predictions["label"].notna(), PARTICIPANT].unique()
    metadata = data.metadata
    if STUDY in predictions and STUDY not in metadata:
        metadata = metadata.assign(**{STUDY: predictions.groupby(PARTICIPANT)[STUDY].first()})
    columns = [name for name in metadata if not _TECHNICAL_COLUMNS.fullmatch(plain_name(name))]
    columns.sort(key=lambda name: name.casefold() not in (*_USUAL_COLUMNS, STUDY))

    notes = Notes()
    by_column = {}
    for name in columns:
        group_of = _groups_under(metadata[name], notes).reindex(tested)
        sizes = group_of.value_counts()
        if (sizes > 0).sum() > 1 and sizes.max() > 1:
            by_column[name] = group_of
    by_column = dict(list(by_column.items())[:_MOST_COLUMNS])

    # The remedies of these notes are options of `cohort`, so only their causes are kept.
    remarks = [note.cause for note in notes]
    unused = [name for name in columns if name not in by_column]
    if unused:
        remarks.append(
            f"there are no subgroups by {listed(unused)}: a column must part those held out into groups, not all of "
            f"one person, and at most {_MOST_COLUMNS} columns are used"
        )
    return Subgroups(by_column, remarks)


def _groups_under(cells: pd.Series, notes: Notes) -> pd.Series:
    """Each person's group under one column, much as a cohort report makes them. All are NaN if it makes none."""
    no_groups = pd.Series(index=cells.index, dtype="category")
    try:
        values = typed(cells, "the metadata", notes)
    except FileError as error:  # a column that nobody asked for must not end a long validation
        notes.add("unreadable-metadata", str(error))
        return no_groups
    if has_too_many_levels(values):
        return no_groups
    groups = as_groups(values)
    are_amounts = holds_floats(values) and values.nunique() > MOST_CODES
    if are_amounts and groups.value_counts().min() < _FEWEST_IN_A_BAND:
        return _halves(values)
    return groups


def _halves(amounts: pd.Series) -> pd.Series:
    """Amounts as two groups, which part at their median."""
    median = amounts.median()
    return pd.cut(amounts, [-np.inf, median, np.inf], labels=[f"up to {median:.4g}", f"over {median:.4g}"])


def time_use_for_model(stored_metrics: dict[str, Any]) -> dict[str, Any]:
    """The `time_use` and `time_use_reason` of a model file, from those of `metrics.json`: pooled figures only."""
    stored = stored_metrics["time_use"]
    if stored is None:
        return {"time_use": None, "time_use_reason": stored_metrics["time_use_reason"]}
    if stored["participants"] < _FEWEST_CARRIED:
        return {"time_use": None, "time_use_reason": f"fewer than {_FEWEST_CARRIED} participants were held out"}
    carried = {name: stored[name] for name in _CARRIED_BY_MODEL}
    carried["subgroups"] = {}
    for column, groups in stored["subgroups"].items():
        large_groups = _large_groups(groups, stored["participants"])
        if large_groups:
            carried["subgroups"][column] = large_groups
    return {"time_use": carried, "time_use_reason": ""}


def _large_groups(groups: dict[str, Any], everyone: int) -> dict[str, Any]:
    """The groups of one column whose figures give nobody away, even when they are taken from those of `everyone`."""
    kept = {name: group for name, group in groups.items() if group["participants"] >= _FEWEST_CARRIED_IN_A_SUBGROUP}
    others = everyone - sum(group["participants"] for group in kept.values())
    if kept and 0 < others < _FEWEST_CARRIED_IN_A_SUBGROUP:
        smallest = min(kept, key=lambda name: kept[name]["participants"])
        del kept[smallest]
    return kept
