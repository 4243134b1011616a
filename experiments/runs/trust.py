"""The figures of a run on its probabilities and unfamiliar epochs, or the reason why it has none."""

from dataclasses import replace

import pandas as pd

from wristlab.data_schemas.metrics import RunMetrics
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.trust.figures import probability_figures, unfamiliar_figures


def with_trust_figures(metrics: RunMetrics, model: ActivityModel, predictions: pd.DataFrame) -> RunMetrics:
    """The metrics with `probabilities`, `unfamiliar` and `trust_reason`."""
    probabilities = probability_figures(predictions, metrics.classes, metrics.seed)
    unfamiliar = unfamiliar_figures(predictions, metrics.classes)
    if not metrics.classes:
        reason = "there are METs but no classes"
    elif metrics.cv == "none":
        reason = "nobody was held out (--cv none)"
    elif probabilities is None:
        reason = model.why_no_trust or "the tested models were trained on too few participants to hold any out"
    else:
        reason = ""
    return replace(metrics, probabilities=probabilities, unfamiliar=unfamiliar, trust_reason=reason)
