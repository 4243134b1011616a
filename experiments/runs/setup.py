"""The start that `train`, `tune` and `compare` share: the output folder, the data, and who is held out."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.people import named_people

from .folder import NoFolder, RunFolder, claim_folder
from .loading import Request, StudyLike, as_studies, load_dataset


@dataclass(frozen=True)
class Run:
    """A run that is ready to fit: its folder, its study, the recipes as they apply to that, and its warnings."""

    folder: RunFolder | NoFolder
    data: Dataset
    recipes: list[Recipe]
    notes: Notes


def start_run(
    study: StudyLike | Sequence[StudyLike],
    recipes: Sequence[Recipe],
    request: Request,
    output_dir: PathLike | None,
    overwrite: bool,
    settings: Sequence[Any],
    other_inputs: Sequence[Any] = (),
) -> Run:
    """Claim the output folder, and then read the study, so that a refusal comes before the slow part.

    `settings` are whatever else, beside the recipes, schemes and data, would make it a different run. Those of
    `other_inputs` that are files are never written over.
    """
    inputs = [one for one in (*as_studies(study), *other_inputs) if isinstance(one, str | os.PathLike)]
    folder = claim_folder(output_dir, overwrite, recipes, request.scheme, request.met_scheme, *settings, inputs=inputs)
    loaded = load_dataset(study, recipes, request)
    # A user's classifier may have been edited since an interrupted run, which its description would not show.
    has_only_built_in_learners = all(isinstance(recipe.learner, str) for recipe in recipes)
    folder.set_data(loaded.data.fingerprint(), resumable=has_only_built_in_learners)
    return Run(folder, loaded.data, loaded.recipes, request.notes)


def held_out_people(data: Dataset, holdout: str | Sequence[str]) -> Bools:
    """A mask over `data.pids` of the people that `--holdout` names. It must leave some on both sides."""
    named = named_people(data.table.name, data.person_of, holdout)
    people = np.array([pid in named for pid in data.pids])
    if people.all() or not people.any():
        raise UsageError("--holdout must leave labelled participants both to train on and to test")
    return people
