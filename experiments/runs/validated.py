"""The result of `train`, `evaluate` and `tune`, with its plots."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from wristlab.data_schemas.display import Brief, figure_text, size_text, warnings_text
from wristlab.data_schemas.metrics import Interval, RunMetrics
from wristlab.reports import plots
from wristlab.reports.methods_text import validation_name
from wristlab.trainer.model import ActivityModel


@dataclass(frozen=True, repr=False)
class ValidatedModel(Brief):
    """A model with its held-out figures.

    Attributes:
        model: The model, which `score` and `evaluate` take.
        metrics: What `metrics.json` holds.
        predictions: What `predictions.parquet` holds.
        output_dir: The folder of the results; None if nothing was written.
        why_no_model_file: Why the model cannot be saved, if it cannot.
        suspects: What `suspects.csv` holds, of which `ignore=` takes any rows. It is None after `tune`.
    """

    model: ActivityModel
    metrics: dict[str, Any]
    predictions: pd.DataFrame
    output_dir: Path | None
    why_no_model_file: str | None = None
    suspects: pd.DataFrame | None = field(default=None, kw_only=True, compare=False)
    # The same figures as wristlab's own code reads them. This is no part of the public API.
    typed_metrics: RunMetrics = field(kw_only=True, compare=False)

    def plot_confusion(self, ax: Any = None) -> Any:
        """Draw the held-out confusion matrix: the percentage of each true class, and below it the minutes.

        Args:
            ax: The matplotlib axes to draw in; by default those of a new figure.

        Returns:
            The matplotlib figure.
        """
        return plots.plot_confusion(self.typed_metrics, ax)

    def plot_time_use(self, ax: Any = None) -> Any:
        """Draw the true and the predicted time in each class: the mean, and each held-out participant's.

        Args:
            ax: The matplotlib axes to draw in; by default those of a new figure.

        Returns:
            The matplotlib figure.
        """
        return plots.plot_time_use(self.typed_metrics, ax)

    def plot_timeline(self, pid: str, ax: Any = None) -> Any:
        """Draw the true and the held-out predicted classes over time.

        Args:
            pid: The ID of a recording, or of a participant, who gets a panel for each of their recordings.
            ax: The matplotlib axes to draw one recording in; by default those of a new figure.

        Returns:
            The matplotlib figure.
        """
        return plots.plot_timeline(self.typed_metrics, self.predictions, pid, ax)

    def _facts(self) -> dict[str, object]:
        """The study, the validation and its main figures."""
        metrics, tested = self.typed_metrics, self.typed_metrics.assessment
        facts: dict[str, object] = {
            "study": f"{metrics.study} (simulated)" if metrics.simulated else metrics.study,
            "recipe": f"{metrics.recipe.name}, {metrics.epoch_s} s epochs",
            "classes": ", ".join(metrics.class_order) or "none; it gives METs",
            "validation": validation_name(metrics.cv),
            "participants": tested.participants,
        }
        if tested.behaviours:
            final = tested.behaviours.final
            facts["kappa"] = _with_interval(final.overall.kappa, final.intervals.kappa)
            facts["accuracy"] = _with_interval(final.overall.accuracy, final.intervals.accuracy)
        if tested.met:
            by_epoch = tested.met.model.by_epoch
            facts["MET RMSE"] = _with_interval(by_epoch.errors.rmse, by_epoch.intervals.rmse)
        facts["predictions"] = size_text(self.predictions)
        if self.suspects is not None:
            facts["suspects"] = len(self.suspects) or "none"
        facts["warnings"] = warnings_text(metrics.warnings.texts())
        facts["output_dir"] = self.output_dir or "none; nothing was written"
        return facts

    def _main_table(self) -> pd.DataFrame | None:
        """How well each class is found."""
        behaviours = self.typed_metrics.assessment.behaviours
        if behaviours is None:
            return None
        rows = []
        for name in self.typed_metrics.class_order:
            found = behaviours.final.per_class[name]
            rows.append({"class": name, "epochs": found.epochs, **found.rates.by_name()})
        return pd.DataFrame(rows)


def _with_interval(value: float, interval: Interval) -> str:
    """A figure with its 95% interval, if it has one."""
    if pd.isna(interval.low):
        return figure_text(value)
    return f"{figure_text(value)} (95%: {figure_text(interval.low)} to {figure_text(interval.high)})"
