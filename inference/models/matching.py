"""Holding a recording against the models that score it: the mapping of its axes, and whether they apply."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.axes import AUTO, IDENTITY
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.readers.recording import Recording
from wristlab.preprocessing.recording_facts import mapped_facts, surveyed_facts
from wristlab.preprocessing.signal.postures import better_mapping
from wristlab.preprocessing.signal.survey import Windows
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.trust.applicability import (
    accepted_axes,
    cannot_fit_axes,
    harmless_axes,
    posture_shares,
    unfamiliar_verdict,
    verdict,
)
from wristlab.trainer.trust.judgement import is_mostly_unfamiliar

from .predicting import Predicted


@dataclass(frozen=True)
class ModelMatch:
    """How a recording suits the models.

    Attributes:
        axes: The mapping of its axes under which features are taken.
        applies: 0 if any model does not apply to it, None if no model can say, and otherwise 1.
        reason: Why not, or what could not be told.
        warnings: What the user should hear of it.
    """

    axes: str
    applies: int | None
    reason: str
    warnings: Notes


@dataclass(frozen=True)
class _AxesGuide:
    """What `--axes auto` fits a recording to: a model's training postures, and the mappings that it has no need of."""

    posture_shares: Floats
    accepted_axes: tuple[str, ...]


def check_axes(models: Mapping[str, ActivityModel], axes: str | None) -> None:
    """Refuse, before any recording is read, an `auto` that has nothing to fit to."""
    if axes == AUTO:
        _axes_guide(models)


def match_models(
    models: Mapping[str, ActivityModel], recording: Recording, windows: Windows, axes: str | None
) -> ModelMatch:
    """Settle the recording's axes, and ask each model whether it applies. `models` are by their prefixes."""
    check_axes(models, axes)
    if not models:
        return ModelMatch(axes or IDENTITY, None, "there is no model", Notes())
    facts = surveyed_facts(recording, windows)
    if axes == AUTO:
        assert facts.postures is not None
        guide = _axes_guide(models)
        axes = better_mapping(facts.postures, guide.posture_shares, guide.accepted_axes)
    axes = axes or IDENTITY
    facts = mapped_facts(facts, axes)

    answers = []
    reasons = []
    notes = Notes()
    for prefix, model in models.items():
        found = verdict(model, facts)
        if found.applies is not None:
            answers.append(found.applies)
        if found.reason:
            reasons.append(f"{prefix} {found.reason}".lstrip())
        notes.include(found.warnings, subject=prefix.removesuffix(":"))
    return ModelMatch(axes, min(answers, default=None), "; ".join(reasons), notes)


def with_unfamiliarity(match: ModelMatch, predictions: Sequence[Predicted], notes: Notes) -> ModelMatch:
    """The match once the epochs are predicted: no model applies to a recording that it mostly finds unfamiliar.

    A fault of the signal makes everything unfamiliar, so if one was found it stays the only reason.
    """
    if match.applies == 0:
        return match
    reasons = []
    for predicted in predictions:
        judgement = predicted.judgement
        if judgement and is_mostly_unfamiliar(judgement.is_unfamiliar, judgement.is_moving):
            found = unfamiliar_verdict()
            reasons.append(f"{predicted.prefix} {found.reason}".lstrip())
            notes.include(found.warnings, subject=predicted.prefix.removesuffix(":"))
    return replace(match, applies=0, reason="; ".join(reasons)) if reasons else match


def _axes_guide(models: Mapping[str, ActivityModel]) -> _AxesGuide:
    """Models share one pass and so one mapping. It is fitted to the first of those to which axes matter most."""
    if not models:
        raise UsageError("--axes auto fits the axes to a model; give --model, or a mapping such as y,-x,z")
    model = min(models.values(), key=lambda one: (len(harmless_axes(one)), posture_shares(one) is None))
    shares = posture_shares(model)
    if shares is None:
        raise cannot_fit_axes()
    return _AxesGuide(shares, accepted_axes(model))
