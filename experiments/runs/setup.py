"""The start that `train`, `tune` and `compare` share: the output folder, the data, and who is held out."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.people import named_people

from .folder import RunFolder
from .loading import Request, StudyLike, as_studies, load_dataset


@dataclass(frozen=True)
class Run:
    folder: RunFolder
    data: Dataset
    recipes: list[Recipe]


def start_run(
    study: StudyLike | Sequence[StudyLike],
    recipes: Sequence[Recipe],
    request: Request,
    output_dir: PathLike,
    overwrite: bool,
    settings: Sequence[Any],
    other_inputs: Sequence[Any] = (),
) -> Run:
    """`settings` are whatever else, beside the recipes, schemes and data, would make it a different run."""
    inputs = [one for one in (*as_studies(study), *other_inputs) if isinstance(one, str | os.PathLike)]
    folder = RunFolder(output_dir, overwrite, recipes, request.scheme, request.met_scheme, *settings, inputs=inputs)
    data, applied = load_dataset(study, recipes, request)
    # A user's classifier may have been edited since an interrupted run, which its description would not show.
    folder.set_data(data.fingerprint(), resumable=all(isinstance(one.learner, str) for one in recipes))
    return Run(folder, data, applied)


def held_out_people(data: Dataset, holdout: str | Sequence[str]) -> Bools:
    chosen = named_people(data.table.name, data.person_of, holdout)
    people = np.array([pid in chosen for pid in data.pids])
    if people.all() or not people.any():
        raise UsageError("--holdout must leave labelled participants both to train on and to test")
    return people
