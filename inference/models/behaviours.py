"""The models of a run, and the behaviours and METs that they give each slot of a timeline."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Ints
from wristlab.data_schemas.errors import FileError, UsageError, listed
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.summary_names import class_variable
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.inference.measures.variables import Variable
from wristlab.inference.timeline.slots import Timeline
from wristlab.preprocessing.extraction import Epochs
from wristlab.preprocessing.signal.wear import overlaps
from wristlab.trainer.gaps import epoch_spacing
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.model_file import load_model

ModelLike = ActivityModel | PathLike


def by_prefix(given: Sequence[ModelLike]) -> dict[str, ActivityModel]:
    """The first model's outputs have plain names. The others' get their file's name, or failing that their number."""
    models: dict[str, ActivityModel] = {}
    for number, one in enumerate(given, 1):
        model, name = (one, "model") if isinstance(one, ActivityModel) else (load_model(one), printable(Path(one).stem))
        if model.custom_names:
            raise FileError(one, "it was trained on features that wristlab does not compute", "Train on recordings")
        if name == "model" or f"{name}:" in models:
            name = f"model{number}"
        models[f"{name}:" if models else ""] = model
    return models


def sleep_variables(models: Mapping[str, ActivityModel], sleep_classes: Sequence[str]) -> set[str]:
    """The output names of the classes that the user takes for sleep."""
    known = {prefix + name: prefix + class_variable(name) for prefix, model in models.items() for name in model.classes}
    if unknown := [name for name in sleep_classes if name not in known]:
        remedy = f"the classes are {listed(known, 30)}" if known else "give a --model that has it"
        raise UsageError(f"sleep_class: no model has the class {listed(unknown)}; {remedy}")
    return {known[name] for name in sleep_classes}


def predicted(
    prefix: str,
    model: ActivityModel,
    epochs: Epochs,
    timeline: Timeline,
    nonwear_ns: tuple[Ints, Ints],
    threads: int,
    warnings: list[str],
) -> Iterator[Variable]:
    """Each class's share of time, then MET. Epochs that are not worn, or were trimmed, take no part in smoothing."""
    epoch_s, start_ns = model.recipe.epoch_s, epochs.start_ns
    end_ns = start_ns + epoch_s * SECOND_NS
    worn = (
        ~overlaps(start_ns, end_ns, *nonwear_ns) & (end_ns > timeline.start_ns[0]) & (start_ns <= timeline.start_ns[-1])
    )
    features = {name: epochs.features[name][slice(None) if worn.all() else worn] for name in model.recipe.signal_sets}
    spacing = epoch_spacing(start_ns[worn], epoch_s)
    prediction = model.predict(features, spacing, threads)
    warnings += filter(None, [model.gap_warning(spacing)])
    rows = timeline.epoch_rows(epochs.start_ns[worn], epoch_s)
    for label, name in enumerate(model.classes):
        yield prefix + class_variable(name), np.append(prediction.smoothed == label, np.nan)[rows], True
    if model.gives_mets:
        yield prefix + "MET", np.append(prediction.met, np.nan)[rows], False
