"""Several studies as one table."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import FileError, UsageError, listed
from wristlab.data_schemas.feature_table import CUSTOM_SET, SCHEME_PREFIX, FeatureTable, RecordingFacts
from wristlab.data_schemas.notes import Notes, log
from wristlab.data_schemas.people_columns import PARTICIPANT, STUDY
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.headers import plain_name
from wristlab.trainer.people import stated_participants


def pooled(tables: Sequence[FeatureTable]) -> FeatureTable:
    """One table with the schemes and feature sets that all have. It counts as simulated if any part of it is.

    Recordings are named STUDY/ID. So are people, unless the metadata names them: such a name holds in all studies.
    """
    first = tables[0]
    if len(tables) == 1:
        return first
    studies = dict(zip(_distinct_names(tables), tables, strict=True))
    schemes = [scheme for scheme in first.schemes if all(scheme in table.schemes for table in tables)]
    sets = [name for name in first.features if all(name in table.features for table in tables)]
    _check_alike(tables, schemes, sets)

    epochs = [_epochs(study, table, schemes) for study, table in studies.items()]
    metadata = pd.concat([_metadata(study, table) for study, table in studies.items()], ignore_index=True).fillna("")
    recordings: dict[str, RecordingFacts] = {}
    for study, table in studies.items():
        recordings |= {f"{study}/{pid}": facts for pid, facts in table.recordings.items()}
    return FeatureTable(
        name=" + ".join(studies),
        signal=first.signal,
        epochs=pd.concat(epochs, ignore_index=True),
        features={name: np.concatenate([_features(table, name, first) for table in tables]) for name in sets},
        recordings=recordings,
        metadata=metadata,
        simulated=any(table.simulated for table in tables),
        custom_names=first.custom_names if CUSTOM_SET in sets else [],
        warnings=_notes(studies, metadata),
    )


def _distinct_names(tables: Sequence[FeatureTable]) -> list[str]:
    """Each study's name: that of its folder or file. Namesakes get their place in the list after it, as in site-2."""
    paths = [Path(table.name).absolute() for table in tables]
    times_given = Counter(path.resolve() for path in paths)
    if any(count > 1 and path.exists() for path, count in times_given.items()):
        raise UsageError("a study is given twice")
    own_names = [path.name if path.is_dir() else Source(path).stem.removesuffix(".zip") for path in paths]
    names: list[str] = []
    for place, (table, name) in enumerate(zip(tables, own_names, strict=True), 1):
        if own_names.count(name) > 1:
            while name in own_names or name in names:  # another study may really be called site-2
                name = f"{name}-{place}"
            log.info("%s is called %s here, since another study has its name.", table.name, name)
        names.append(name)
    return names


def _check_alike(tables: Sequence[FeatureTable], schemes: list[str], sets: list[str]) -> None:
    """Refuse studies that share no scheme, or whose epochs or features differ."""
    first = tables[0]
    if not schemes:
        cause = "they have no scheme in common: " + "; ".join(listed(table.schemes) for table in tables)
        names = " and ".join(table.name for table in tables)
        raise FileError(names, cause, "Give each dictionary a label:SCHEME column of the same name")
    for table in tables[1:]:
        if table.signal != first.signal:
            cause = f"its epochs or signal settings ({table.signal}) are not those of {first.name} ({first.signal})"
            raise FileError(table.name, cause, "Make the tables with the same options, or give the studies themselves")
        has_other_columns = CUSTOM_SET in sets and set(table.custom_names) != set(first.custom_names)
        if not sets or has_other_columns:
            raise FileError(table.name, f"its features are not those of {first.name}", "Give them the same columns")


def _epochs(study: str, table: FeatureTable, schemes: list[str]) -> pd.DataFrame:
    """One study's epochs under the shared schemes, with its name in a column and before each `pid`."""
    columns = ["pid", "time", "annotation", "met", *(SCHEME_PREFIX + scheme for scheme in schemes)]
    return table.epochs[columns].assign(pid=f"{study}/" + table.epochs["pid"], **{STUDY: study})


def _features(table: FeatureTable, set_name: str, first: FeatureTable) -> Floats:
    """One study's matrix of a feature set, with any columns of its own in the first study's order."""
    values = table.features[set_name]
    if set_name != CUSTOM_SET:
        return values
    return values[:, [table.custom_names.index(column) for column in first.custom_names]]


def _metadata(study: str, table: FeatureTable) -> pd.DataFrame:
    """A row for each of one study's recordings, with its pooled name, its person and its study."""
    stated, pids = stated_participants(table), list(table.recordings)
    people = []
    for pid in pids:
        if stated.get(pid):
            people.append(stated[pid])
        elif pid in stated.values():  # another recording names this one as its person
            people.append(pid)
        else:
            people.append(f"{study}/{pid}")
    other_columns = [column for column in table.metadata if not plain_name(column).startswith(PARTICIPANT)]
    rows = table.metadata[other_columns].set_index("pid").reindex(pids)
    return rows.assign(pid=[f"{study}/{pid}" for pid in pids], **{PARTICIPANT: people, STUDY: study})


def _notes(studies: dict[str, FeatureTable], metadata: pd.DataFrame) -> Notes:
    """Each study's notes under its name, and one for the people who are in several studies."""
    notes = Notes()
    for study, table in studies.items():
        notes.include(table.warnings, subject=study)
    study_counts = metadata.groupby(PARTICIPANT)[STUDY].nunique()
    shared = list(study_counts.index[study_counts > 1])
    if shared:
        cause = f"the metadata names {listed(shared)} in more than one study, so each is one person"
        notes.add("person-in-several-studies", cause)
    return notes
