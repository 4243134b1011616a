"""Holding a recording against the models that score it: the mapping of its axes, and whether they apply."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.axes import AUTO, IDENTITY
from wristlab.data_schemas.errors import UsageError
from wristlab.preprocessing.readers.recording import Recording
from wristlab.preprocessing.recording_facts import mapped_facts, surveyed_facts
from wristlab.preprocessing.signal.postures import better_mapping
from wristlab.preprocessing.signal.survey import Windows
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.trust.applicability import accepted_axes, cannot_fit_axes, harmless_axes, posture_shares, verdict


@dataclass(frozen=True)
class ModelMatch:
    axes: str
    # For the summary.
    fields: dict[str, Any]
    warnings: list[str]


def check_axes(models: Mapping[str, ActivityModel], axes: str | None) -> None:
    """Refuse, before any recording is read, an `auto` that has nothing to fit to."""
    if axes == AUTO:
        _guide(models)


def _guide(models: Mapping[str, ActivityModel]) -> tuple[Floats, tuple[str, ...]]:
    """Models share one pass and so one mapping, which is fitted to the first of those to which axes matter most."""
    if not models:
        raise UsageError("--axes auto fits the axes to a model; give --model, or a mapping such as y,-x,z")
    model = min(models.values(), key=lambda one: (len(harmless_axes(one)), posture_shares(one) is None))
    if (shares := posture_shares(model)) is None:
        raise cannot_fit_axes()
    return shares, accepted_axes(model)


def match_models(
    models: Mapping[str, ActivityModel], recording: Recording, windows: Windows, axes: str | None
) -> ModelMatch:
    """`models` are by the prefix of their outputs. The flag is 0 if any does not apply, and null if none can say."""
    check_axes(models, axes)
    verdicts = {}
    if models:
        facts = surveyed_facts(recording, windows)
        assert facts.postures is not None
        if axes == AUTO:
            axes = better_mapping(facts.postures, *_guide(models))
        facts = mapped_facts(facts, axes or IDENTITY)
        verdicts = {prefix and f"{prefix} ": verdict(model, facts) for prefix, model in models.items()}
    reasons = [name + one.reason for name, one in verdicts.items() if one.reason]
    fields = {
        "model-axes": axes or IDENTITY,
        "quality-modelApplies": min(
            (one.applies for one in verdicts.values() if one.applies is not None), default=None
        ),
        "quality-modelApplies-reason": "; ".join(reasons) if models else "there is no model",
    }
    return ModelMatch(
        axes or IDENTITY, fields, [name + text for name, one in verdicts.items() for text in one.warnings]
    )
