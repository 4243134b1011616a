"""The search for suspect labels within a run of `train` or `evaluate`, and what the run then says of it."""

import pandas as pd

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.suspects import CLEANING_CAVEAT, SUSPECTS_FILE, Screening
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.validation.fold_arrays import predicted_arrays, prediction_table
from wristlab.trainer.validation.suspects.search import find_suspects

_MOST_NAMES = 4
_KIND_PHRASES = {"axes": "the axes of", "clock": "the label clock of", "label": "some labels of"}


def screen(
    data: Dataset, predictions: pd.DataFrame, classes: list[str], model: ActivityModel, jobs: int, is_external: bool
) -> Screening:
    """The suspects among the held-out `predictions`, and among the people whose labels all miss their recordings.

    Validation passes the latter by. But the final model never saw them either, so it can predict them.
    """
    if predictions.empty:
        return Screening()
    missed = _rows_missed_by_labels(data)
    if missed.any():
        more = prediction_table(data, missed, predicted_arrays(model, data, missed, classes, jobs), classes)
        predictions = pd.concat([predictions, more]).sort_index()
    return find_suspects(data, predictions, classes, model, is_external)


def _rows_missed_by_labels(data: Dataset) -> Bools:
    """Flag the epochs of recordings that have labels of some class, though no epoch of their person ever had."""
    labelled_people, scheme = set(data.pids), data.behaviour.scheme
    pids = [
        pid
        for pid, facts in data.table.recordings.items()
        if data.person_of[pid] not in labelled_people and facts.labels and any(facts.labels.classes.get(scheme, ()))
    ]
    epoch_pids = data.table.epochs["pid"]
    ignored_pids = set(epoch_pids[data.is_ignored].unique())
    return epoch_pids.isin(set(pids) - ignored_pids).to_numpy(bool)


def suspect_notes(screening: Screening, data: Dataset) -> Notes:
    """A note on what `--ignore` left out, and one that names whatever is suspect, each if there is anything."""
    notes = Notes()
    ignored_epochs = int(data.is_ignored.sum())
    if ignored_epochs:
        minutes = ignored_epochs * data.table.signal.epoch_s / 60
        cause = f"--ignore left out {ignored_epochs:,} labelled epochs ({minutes:,.1f} minutes); {CLEANING_CAVEAT}"
        notes.add("labels-ignored", cause)
    parts = []
    for kind, phrase in _KIND_PHRASES.items():
        pids = dict.fromkeys(suspect.pid for suspect in screening.suspects if suspect.kind == kind)
        if pids:
            parts.append(f"{phrase} {listed(pids, _MOST_NAMES)}")
    if parts:
        remedy = f"Nothing was changed: see {SUSPECTS_FILE} (in Python, `suspects`), and the pictures in the report"
        notes.add("suspect-labels", f"these look wrong: {'; '.join(parts)}", remedy)
    return notes
