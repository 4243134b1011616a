"""From whatever stands for a study to a checked dataset, with all problems reported together."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from wristlab.data_schemas.errors import Problems, UsageError
from wristlab.data_schemas.feature_table import CUSTOM_SET, FeatureTable
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.settings import flag_of
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.building import build_table, check_annotations
from wristlab.preprocessing.studies.dictionary import choose_schemes
from wristlab.preprocessing.studies.study import is_study, open_study
from wristlab.preprocessing.studies.table_file import from_frame, read_table_file
from wristlab.trainer.dataset import Dataset, check_participants
from wristlab.trainer.fitting import class_mets

from .pooling import pooled
from .recipe_fit import applied_to
from .recordings import recording_warnings

StudyLike: TypeAlias = PathLike | pd.DataFrame
# A study this small is read in seconds, so it is worth reading before complaining, to find every problem at once.
_QUICK_STUDY_BYTES = 200 << 20
_READ_BY_TABLES = ("encoding", "date_order", "start", "rate_hz")


@dataclass(frozen=True)
class Request:
    """What a run needs of a study."""

    options: StudyOptions
    jobs: int
    cache: bool
    scheme: str | None
    met_scheme: str | None = None
    # The epoch that the user asked for, which a ready table cannot overrule.
    epoch_s: int | None = None
    fewest_people: int = 1
    fewest_classes: int = 2
    # Whether a study with METs and no classes will do.
    mets_suffice: bool = False


def as_studies(study: StudyLike | Sequence[StudyLike]) -> list[StudyLike]:
    studies = [study] if isinstance(study, str | os.PathLike | pd.DataFrame) else list(study)
    if not studies:
        raise UsageError("give at least one study")
    return studies


def load_dataset(
    study: StudyLike | Sequence[StudyLike], recipes: Sequence[Recipe], request: Request
) -> tuple[Dataset, list[Recipe]]:
    """The dataset, and the recipes as they apply to it. They must share their signal settings."""
    problems, studies, schemes = Problems(), as_studies(study), None
    table = pooled([study_table(one, recipes, request, problems, len(studies) == 1) for one in studies])
    for warning in table.warnings:  # first, as a skipped file is often the cause of an error below
        log.warning("%s", warning)
    if problems.errors and not (table.epochs["annotation"].any() or table.epochs["met"].notna().any()):
        problems.raise_any()
    with problems.collecting():
        schemes = choose_schemes(table.name, table.schemes, request.scheme, request.met_scheme)
    if schemes is None:
        problems.raise_any()
    assert schemes is not None
    data = Dataset(table, *schemes)
    fewest_people = 1 if problems.errors else request.fewest_people
    warnings = data.check(problems, fewest_people, request.fewest_classes, request.mets_suffice)
    notes: list[str] = []
    with problems.collecting():
        recipes = [applied_to(recipe, data, notes) for recipe in recipes] if request.fewest_classes > 1 else recipes
    problems.raise_any(also=warnings)
    warn(data, *warnings, *notes, *recording_warnings(table), *_met_warnings(data, recipes[0], request))
    return data, list(recipes)


def warn(data: Dataset, *warnings: str) -> None:
    """Say so now, and keep it for the report."""
    for warning in warnings:
        if warning not in data.table.warnings:
            log.warning("%s", warning)
            data.table.warnings.append(warning)


def _met_warnings(data: Dataset, recipe: Recipe, request: Request) -> list[str]:
    by_class = data.has_met and recipe.met_learner == "class-means"
    if request.met_scheme and not by_class:
        return ["--met-scheme has no effect, as no MET is estimated from classes here"]
    if by_class and request.fewest_classes > 1 and class_mets(data.energy or data.behaviour, data.met) is None:
        return ['some classes have no MET value, so the model gives no METs unless met_learner = "regression"']
    return []


def study_table(
    study: StudyLike, recipes: Sequence[Recipe], request: Request, problems: Problems, is_whole: bool
) -> FeatureTable:
    if isinstance(study, pd.DataFrame) or not is_study(Path(study)):
        return _ready_table(study, request)
    opened = open_study(Path(study), request.options, problems)
    has_schemes = opened.dictionary is not None or opened.dictionary_source is None
    if has_schemes:
        with problems.collecting():
            choose_schemes(opened.name, opened.schemes, request.scheme, request.met_scheme)
    if is_whole:
        check_participants(opened.name, len(opened.recordings), request.fewest_people, problems)
    if sum(source.size_bytes() for source in opened.recordings.values()) > _QUICK_STUDY_BYTES:
        check_annotations(opened, opened.labels.rows["annotation"] if opened.labels else (), problems)
        problems.raise_any()
    sets = sorted({name for recipe in recipes for name in recipe.signal_sets} - {CUSTOM_SET})
    table = build_table(opened, recipes[0].signal, sets, request.options, problems, request.jobs, request.cache)
    if not has_schemes:
        problems.raise_any()
    return table


def _ready_table(study: StudyLike, request: Request) -> FeatureTable:
    options = request.options
    idle = [
        name
        for name, field in StudyOptions.model_fields.items()
        if getattr(options, name) != field.default and name not in _READ_BY_TABLES
    ]
    flags = " and ".join(map(flag_of, idle))
    cause = f"{flags} cannot change a ready table; give the study itself, or make the table with that"
    if set(idle) - set(ReadOptions.model_fields):
        raise UsageError(cause)
    if isinstance(study, pd.DataFrame):
        table = from_frame("data frame", study, options, request.epoch_s)
    else:
        table = read_table_file(Source(Path(study)), options, request.epoch_s)
    table.warnings += [cause] * bool(idle)
    return table
