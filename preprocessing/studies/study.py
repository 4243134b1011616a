"""A study before its recordings are read: its files, its small tables and its labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.errors import FileError, Problems, listed
from wristlab.data_schemas.feature_table import ANNOTATION_SCHEME, schemes_of
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.readers import looks_like_recording
from wristlab.preprocessing.readers.sample_tables.columnar import NamedFrame
from wristlab.preprocessing.source import Source

from .contents import (
    DICTIONARY,
    METADATA,
    SIMULATED_MARK,
    Claim,
    Contents,
    LabelSource,
    is_study_table,
    participant_of,
    skipped_notes,
    sort_files,
)
from .dictionary import read_dictionary
from .labels import LabelFile, NoLayoutError, read_labels
from .labels.owners import NoOwnerError
from .labels.placing import check_early
from .metadata import label_offsets_s, read_metadata
from .persons import person_notes

__all__ = ["DICTIONARY_NAME", "SIMULATED_MARK", "Study", "is_study", "is_study_table", "open_study", "participant_of"]

DICTIONARY_NAME = "annotation-label-dictionary.csv"


@dataclass
class StudyLabels:
    """A study's label files, each with the reason for which it is taken for one. False if there are none."""

    files: list[tuple[Claim, LabelFile]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.files)

    @property
    def rows(self) -> pd.DataFrame:
        """The rows that are sure to be used: those of the files with the best claim.

        There are none if that claim is only their content, since a recording's annotation column would overrule them.
        """
        best = min(claim.value for claim, _ in self.files)
        rows = pd.concat(file.rows for claim, file in self.files if claim.value == best)
        return rows[:0] if best == Claim.CONTENT.value else rows


@dataclass
class Study:
    """What is known of a study without reading its samples.

    Attributes:
        name: Its path, for messages.
        recordings: By their IDs, in order.
        dictionary: A `label:SCHEME` column for each scheme, indexed by annotation. None if absent or unreadable.
        dictionary_source: The dictionary's file, if there is one.
        labels: The label files that could be read.
        metadata: A row for each `pid`, with every cell as text.
        simulated: Whether it is marked as simulated.
        warnings: What is doubtful so far.
        label_offsets_s: The seconds to add to the labels' times, for the recordings whose metadata gives them.
        skipped: The reason for which each unused file is not used, by its path within the study.
        unread_labels: Why label files could not be read, by the recording that each is named after.
    """

    name: str
    recordings: Mapping[str, Source | NamedFrame]
    dictionary: pd.DataFrame | None = None
    dictionary_source: Source | None = None
    labels: StudyLabels = field(default_factory=StudyLabels)
    metadata: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"pid": []}, dtype=object))
    simulated: bool = False
    warnings: Notes = field(default_factory=Notes)
    label_offsets_s: dict[str, float] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    unread_labels: dict[str | None, list[FileError]] = field(default_factory=dict)

    @property
    def files(self) -> list[Source]:
        """Those of its recordings that are files."""
        return [source for source in self.recordings.values() if isinstance(source, Source)]

    @property
    def schemes(self) -> list[str]:
        """The names of its labelling schemes."""
        return [ANNOTATION_SCHEME] if self.dictionary is None else schemes_of(self.dictionary)


def is_study(path: Path) -> bool:
    """Whether this is a folder or a zip of one, and not a single recording or table."""
    if path.is_dir():
        return True
    source = Source(path)
    is_zip = source.head(2) == b"PK"
    return is_zip and not looks_like_recording(source)


def open_study(path: Path, options: StudyOptions, problems: Problems) -> Study:
    """Read all but the recordings. What is wrong with a table goes to `problems`, and the rest is still checked."""
    contents = sort_files(path, options, problems)
    study = Study(str(Source(path)), contents.recordings, simulated=contents.simulated, skipped=contents.skipped)
    if not study.recordings:
        raise _no_recordings(study.name, contents)
    study.dictionary_source = contents.tables.get(DICTIONARY)
    if study.dictionary_source:
        with problems.collecting():
            study.dictionary = read_dictionary(study.dictionary_source, options.encoding, study.warnings)
    metadata_source = contents.tables.get(METADATA)
    if metadata_source:
        with problems.collecting():
            study.metadata = read_metadata(metadata_source, contents.recordings, options.encoding, study.warnings)
            study.label_offsets_s = label_offsets_s(metadata_source, study.metadata, study.warnings)
    else:
        study.warnings.include(person_notes(pd.DataFrame({"pid": list(study.recordings)})))
    _read_label_files(study, contents, options, problems)
    study.warnings.include(skipped_notes(study.skipped))
    return study


def _no_recordings(study: str, contents: Contents) -> FileError:
    """The error for a study without recordings, which says what its files were taken for."""
    explanations = skipped_notes(contents.skipped).texts()
    if contents.labels:
        explanations.insert(0, f"{listed(labels.source.name for labels in contents.labels)} taken for labels")
    cause = "it holds no recordings"
    if explanations:
        cause += f" ({'; '.join(explanations)})"
    return FileError(study, cause, "Give a folder or zip with a file for each participant")


def _read_label_files(study: Study, contents: Contents, options: StudyOptions, problems: Problems) -> None:
    """Add each label file to the study. One that cannot be read is a problem, unless it may be something else."""
    for candidate in contents.labels:
        try:
            file = read_labels(candidate.source, candidate.owner, contents.recordings, options)
            check_early(file)
        except FileError as error:
            if _may_be_skipped(candidate, error):
                contents.skip(candidate.source, f"{error.cause}. {error.remedy}")
            else:
                problems.errors.append(error)
                study.unread_labels.setdefault(candidate.owner, []).append(error)
            continue
        study.labels.files.append((candidate.claim, file))
        strangers = sorted(set(file.rows["pid"]) - set(study.recordings))
        if strangers:
            cause = f"{file.source.name} has labels but there is no recording for {listed(strangers)}"
            study.warnings.add("labels-without-recording", cause)


def _may_be_skipped(candidate: LabelSource, error: FileError) -> bool:
    """Whether a file that failed to read as labels may not be meant as labels, or not for this study's recordings."""
    if candidate.claim is Claim.CONTENT:
        return True
    if isinstance(error, NoLayoutError):
        return not candidate.required
    return isinstance(error, NoOwnerError) and candidate.claim is not Claim.STUDY_TABLE
