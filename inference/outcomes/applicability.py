"""Whether the models apply to the recording, and under which axes they were used."""

from .findings import Fields, Findings


def summarise(found: Findings) -> Fields:
    """The mapping of the axes, and the flag with its reason."""
    yield "model-axes", found.match.axes
    yield "quality-modelApplies", found.match.applies
    yield "quality-modelApplies-reason", found.match.reason
