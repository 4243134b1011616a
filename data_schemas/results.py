"""Finished results, as the public functions return them and the reports draw them."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .display import Brief, figure_text, size_text, warnings_text

# The table that a notebook shows of an analysis: a comparison's, or a cohort's.
_MAIN_TABLES = ("recipes", "means")


@dataclass(frozen=True, repr=False)
class Score(Brief):
    """One scored recording. `docs/outputs.md` defines every name."""

    summary: dict[str, Any]
    time_series: pd.DataFrame
    # Acceleration in 5 s epochs, if asked for.
    intensity_series: pd.DataFrame | None = None
    # A row for each main sleep, and for each local day.
    nights: pd.DataFrame = field(default_factory=pd.DataFrame)
    days: pd.DataFrame = field(default_factory=pd.DataFrame)

    def _facts(self) -> dict[str, object]:
        """The recording, its main figures, and the sizes of its tables."""
        summary = self.summary
        classes = ", ".join(json.loads(summary.get("model-classes") or "[]"))
        if summary.get("model-simulated"):
            classes += " (the model was trained on simulated data)"
        return {
            "recording": summary.get("file-name"),
            "time": f"{summary.get('file-startTime')} to {summary.get('file-endTime')}",
            "worn": f"{figure_text(summary.get('wearTime-overall(days)'), 2)} days",
            "acceleration": f"{figure_text(summary.get('acc-overall-avg'), 1)} mg",
            "classes": classes or "none",
            "summary": f"{len(summary):,} variables",
            "time_series": size_text(self.time_series),
            "nights": len(self.nights),
            "days": len(self.days),
            "warnings": summary.get("warnings") or "none",
        }

    def _main_table(self) -> pd.DataFrame:
        """The days."""
        return self.days


@dataclass(frozen=True, repr=False)
class ScoredCohort(Brief):
    """`table` is `cohort.csv`; it is None after a shard that was not the last to finish."""

    output_dir: Path
    table: pd.DataFrame | None
    scored: int
    skipped: int
    # The reason for each recording of this run that failed, by path.
    failures: dict[str, str]

    def _facts(self) -> dict[str, object]:
        """The counts, and the size of the table."""
        return {
            "output_dir": self.output_dir,
            "scored": self.scored,
            "skipped": self.skipped,
            "failures": warnings_text([f"{path}: {reason}" for path, reason in self.failures.items()]),
            "table": "none yet" if self.table is None else size_text(self.table),
        }


@dataclass(frozen=True, repr=False)
class Analysis(Brief):
    """The tables of an analysis, by the names of their CSV files, and the facts that go with them."""

    tables: dict[str, pd.DataFrame]
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def _facts(self) -> dict[str, object]:
        """The names of the tables, and the warnings."""
        facts: dict[str, object] = {"tables": ", ".join(self.tables), "warnings": warnings_text(self.warnings)}
        if self.facts.get("simulated"):
            facts["data"] = "simulated"
        return facts

    def _main_table(self) -> pd.DataFrame | None:
        """The table that answers the analysis's first question."""
        return next((self.tables[name] for name in _MAIN_TABLES if name in self.tables), None)
