"""The models of a scoring run, and the names that their outputs get."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from wristlab.data_schemas.errors import FileError, UsageError, listed
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.model_file import load_model

ModelLike = ActivityModel | PathLike

_USUAL_FILE_NAME = "model"


def by_prefix(given: Sequence[ModelLike]) -> dict[str, ActivityModel]:
    """Load the models, each under the prefix of its outputs.

    The first has no prefix. The others get their file's name, as in `sleep:`, or failing that their number.
    """
    models: dict[str, ActivityModel] = {}
    for number, source in enumerate(given, 1):
        if isinstance(source, ActivityModel):
            model = source
            name = _USUAL_FILE_NAME
        else:
            model = load_model(source)
            name = printable(Path(source).stem)
        if model.custom_names:
            raise FileError(source, "it was trained on features that wristlab does not compute", "Train on recordings")
        if name == _USUAL_FILE_NAME or f"{name}:" in models:
            name = f"model{number}"
        prefix = f"{name}:" if models else ""
        models[prefix] = model
    return models


def probability_notes(models: Mapping[str, ActivityModel]) -> Notes:
    """For a run that asks for probabilities, a note on each model that has none to give."""
    notes = Notes()
    if not models:
        notes.add("no-probabilities", "--probabilities has no effect without a model", "give --model")
    for prefix, model in models.items():
        if model.why_no_trust:
            cause = f"there are no probabilities, as {model.why_no_trust}"
            notes.add("no-probabilities", cause, subject=prefix.removesuffix(":"))
    return notes


def check_sleep_classes(models: Mapping[str, ActivityModel], sleep_classes: Sequence[str]) -> None:
    """Refuse a class for sleep that no model has. A later model's class is named with its prefix."""
    known = []
    for prefix, model in models.items():
        known += [prefix + name for name in model.classes]
    unknown = [name for name in sleep_classes if name not in known]
    if unknown:
        remedy = f"the classes are {listed(known, 30)}" if known else "give a --model that has it"
        raise UsageError(f"sleep_class: no model has the class {listed(unknown)}; {remedy}")
