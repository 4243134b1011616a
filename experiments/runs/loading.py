"""From whatever stands for a study to a checked dataset, with all problems reported together."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from wristlab.data_schemas.errors import FileError, Problems, UsageError
from wristlab.data_schemas.feature_table import CUSTOM_SET, FeatureTable
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.settings import flag_of
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.building import build_table, check_annotations
from wristlab.preprocessing.studies.dictionary import choose_schemes
from wristlab.preprocessing.studies.frames import STUDY_NAME, Frames, has_ids, holds_samples, study_of_frames
from wristlab.preprocessing.studies.giveaways import giveaway_notes
from wristlab.preprocessing.studies.ignoring import IgnoreLike, read_ignore_list, without_ignored
from wristlab.preprocessing.studies.study import Study, is_study, open_study
from wristlab.preprocessing.studies.table_file import from_frame, read_table_file
from wristlab.trainer.dataset import Dataset, check_participants
from wristlab.trainer.fitting import class_mets

from .pooling import pooled
from .recipe_fit import applied_to
from .recordings import recording_notes

StudyLike: TypeAlias = PathLike | pd.DataFrame | Frames
# A study this small is read in seconds, so it is worth reading before complaining, to find every problem at once.
_QUICK_STUDY_BYTES = 200 * 2**20
# The options that reading a feature table still has a use for.
_READ_BY_TABLES = ("encoding", "date_order", "start", "rate_hz")


class UnnamedSamplesError(FileError, UsageError):
    """A frame of samples that does not say whose they are. It is a wrong argument, and has always been a FileError."""


@dataclass(frozen=True)
class Request:
    """What a run needs of a study.

    Attributes:
        options: What the study's files cannot say for themselves.
        jobs: Cores to use.
        cache: Whether to read and write cached features.
        scheme: The scheme of the classes; None for the study's usual one.
        met_scheme: The scheme whose classes carry METs; None for the usual one.
        epoch_s: The epoch that the user asked for, which a ready table cannot overrule.
        fewest_people: The labelled participants that the validation needs.
        fewest_classes: Two to fit a model, and one to test a finished model.
        mets_suffice: Whether a study with METs and no classes will do.
        seeks_suspects: Whether it will seek suspect labels, and so can use labels that just miss their recording.
        ignore: The stretches whose labels are to be left out.
        notes: The run's one collector of warnings.
    """

    options: StudyOptions
    jobs: int
    cache: bool
    scheme: str | None
    met_scheme: str | None = None
    epoch_s: int | None = None
    fewest_people: int = 1
    fewest_classes: int = 2
    mets_suffice: bool = False
    seeks_suspects: bool = False
    ignore: IgnoreLike = None
    notes: Notes = field(default_factory=Notes)

    @property
    def fits_a_model(self) -> bool:
        """Whether the run fits its recipes, rather than testing a finished model."""
        return self.fewest_classes > 1


class Loaded(NamedTuple):
    """A checked study, and the recipes as they apply to it."""

    data: Dataset
    recipes: list[Recipe]


def as_studies(study: StudyLike | Sequence[StudyLike]) -> list[StudyLike]:
    """One study or several, as a list that is not empty."""
    studies = [study] if isinstance(study, str | os.PathLike | pd.DataFrame | Mapping) else list(study)
    if not studies:
        raise UsageError("give at least one study")
    return studies


def load_dataset(study: StudyLike | Sequence[StudyLike], recipes: Sequence[Recipe], request: Request) -> Loaded:
    """Read, pool and check the studies for recipes that share their signal settings.

    Its notes are printed and kept in the request's collector, which becomes the table's `warnings`.
    """
    problems, notes, studies = Problems(), request.notes, as_studies(study)
    ignored = read_ignore_list(request.ignore, request.options.encoding, notes)
    table = pooled([_study_table(one, recipes, request, problems, is_alone=len(studies) == 1) for one in studies])
    notes.include(table.warnings)
    notes.print()  # before any error, since a skipped file is often its cause
    if ignored:
        with problems.collecting():
            table = without_ignored(table, ignored, notes)

    data = _under_schemes(table, request, problems)
    # Where files could not be read, too few participants is only a symptom.
    fewest_people = 1 if problems.errors else request.fewest_people
    dataset_notes = data.check(problems, fewest_people, request.fewest_classes, request.mets_suffice)
    recipe_notes = Notes()
    if request.fits_a_model:
        with problems.collecting():
            recipes = [applied_to(recipe, data, recipe_notes) for recipe in recipes]
    problems.raise_any(also=dataset_notes.texts())

    notes.include([*dataset_notes, *recipe_notes, *recording_notes(table), *_met_notes(data, recipes[0], request)])
    if any(CUSTOM_SET in recipe.needed_sets for recipe in recipes):
        notes.include(giveaway_notes(table))
    notes.print()
    table.warnings = notes
    return Loaded(data, list(recipes))


def _under_schemes(table: FeatureTable, request: Request, problems: Problems) -> Dataset:
    """The table under the schemes asked for. If it has nothing left to check, the problems so far are raised."""
    has_labels = table.epochs["annotation"].any() or table.epochs["met"].notna().any()
    if not has_labels:
        problems.raise_any()
    with problems.collecting():
        return Dataset(table, *choose_schemes(table.name, table.schemes, request.scheme, request.met_scheme))
    problems.raise_any()
    raise AssertionError("a problem was collected, so it was raised")


def _met_notes(data: Dataset, recipe: Recipe, request: Request) -> Notes:
    """A note if `--met-scheme` will do nothing, or if the model will give no METs though the study has some."""
    notes = Notes()
    by_class = data.has_met and recipe.met_learner == "class-means"
    if request.met_scheme and not by_class:
        notes.add("idle-option", "--met-scheme has no effect, as no MET is estimated from classes here")
    elif by_class and request.fits_a_model and class_mets(data.energy or data.behaviour, data.met) is None:
        cause = 'some classes have no MET value, so the model gives no METs unless met_learner = "regression"'
        notes.add("class-without-met", cause)
    return notes


def _study_table(
    study: StudyLike, recipes: Sequence[Recipe], request: Request, problems: Problems, is_alone: bool
) -> FeatureTable:
    """One study's feature table, with every set that the recipes need. A large study is checked before it is read."""
    if isinstance(study, Mapping):
        opened = study_of_frames(study, request.options)
    elif isinstance(study, pd.DataFrame) and holds_samples(study, request.options):
        opened = _study_of_one_frame(study, request, is_alone)
    elif isinstance(study, pd.DataFrame) or not is_study(Path(study)):
        return _ready_table(study, request, is_alone)
    else:
        opened = open_study(Path(study), request.options, problems)
    has_broken_dictionary = opened.dictionary is None and opened.dictionary_source is not None
    if not has_broken_dictionary:
        with problems.collecting():
            choose_schemes(opened.name, opened.schemes, request.scheme, request.met_scheme)
    if is_alone:
        check_participants(opened.name, len(opened.recordings), request.fewest_people, problems)
    if sum(source.size_bytes() for source in opened.files) > _QUICK_STUDY_BYTES:
        check_annotations(opened, opened.labels.rows["annotation"] if opened.labels else (), problems)
        problems.raise_any()
    sets = sorted({name for recipe in recipes for name in recipe.signal_sets} - {CUSTOM_SET})
    table = build_table(
        opened, recipes[0].signal, sets, request.options, problems, request.jobs, request.cache, request.seeks_suspects
    )
    if has_broken_dictionary:
        problems.raise_any()
    return table


def _study_of_one_frame(samples: pd.DataFrame, request: Request, is_alone: bool) -> Study:
    """The study in a frame of samples. One with no IDs is one person's, so is refused where several are needed."""
    if is_alone and request.fewest_people > 1 and not has_ids(samples, request.options):
        remedy = (
            'Add a participant column, or give a mapping such as {"P01": samples, "P02": ...}; '
            "or put each participant's samples in a file of their own, in one folder, and give that folder"
        )
        raise UnnamedSamplesError(STUDY_NAME, "it holds raw samples, and does not say whose they are", remedy)
    return study_of_frames(samples, request.options)


def _ready_table(study: PathLike | pd.DataFrame, request: Request, is_alone: bool) -> FeatureTable:
    """A feature table from a file or a data frame.

    No option can change it. One about reading recordings gets a note, and one about labels or axes is refused.
    """
    options = request.options
    idle = [
        name
        for name, definition in StudyOptions.model_fields.items()
        if getattr(options, name) != definition.default and name not in _READ_BY_TABLES
    ]
    cause = f"{' and '.join(map(flag_of, idle))} cannot change a ready table"
    remedy = "give the study itself, or make the table with that"
    if set(idle) - set(ReadOptions.model_fields):
        raise UsageError(f"{cause}; {remedy}")
    # Columns that must match a model's, or those of other tables, are flagged and not left out.
    keeps_copies = not (is_alone and request.fits_a_model)
    if isinstance(study, pd.DataFrame):
        table = from_frame(STUDY_NAME, study, options, request.epoch_s, keeps_copies=keeps_copies)
    else:
        table = read_table_file(Source(Path(study)), options, request.epoch_s, keeps_copies=keeps_copies)
    if not idle:
        return table
    notes = Notes(table.warnings)
    notes.add("idle-option", cause, remedy)
    return replace(table, warnings=notes)
