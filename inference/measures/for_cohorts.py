"""Where a cohort's analysis finds each measure in the summaries."""

from collections.abc import Collection
from dataclasses import dataclass

from wristlab.data_schemas.summary_names import own_variable
from wristlab.inference import measures

from .contract import Measure, Summing


@dataclass(frozen=True)
class MeasureOutcome:
    """One measure as an outcome of a cohort.

    Attributes:
        label: Its name and unit in the report.
        variable: Its `{V}` in the summary, which has its hourly profile, as in `{V}-hourOfDay-7-avg`.
        scale: What turns the summary's value into the label's unit.
        day_column: For a count, the summary's mean over valid days, which is then the outcome. Empty for the others,
            whose outcome is `{V}-24h-avg`.
        hourly_unit: The unit of its hourly profile, which is "share" for a share of time.
        counted: For a count, what is counted.
    """

    label: str
    variable: str
    scale: float = 1.0
    day_column: str = ""
    hourly_unit: str = "share"
    counted: str = ""


def measure_outcomes(class_variables: Collection[str]) -> list[MeasureOutcome]:
    """The measures that a cohort report analyses, for summaries whose first model has these classes.

    Summaries from an earlier release, or scored with no model, lack some of them.
    """
    declared = []
    for member in (*measures.BEFORE_IMPUTED, *measures.AFTER_IMPUTED, *measures.MEASURES):
        if isinstance(member, Measure) and member.cohort_label:
            declared.append(_outcome_of(member, class_variables))
    acceleration, *others = declared
    met_hours = MeasureOutcome("MET-hours a day", "MET", scale=24, hourly_unit="MET")
    class_hours = [MeasureOutcome(f"{name} (h/day)", name, scale=24) for name in class_variables]
    return [acceleration, met_hours, *class_hours, *others]


def _outcome_of(measure: Measure, class_variables: Collection[str]) -> MeasureOutcome:
    """A level as its mean, a share as hours a day, and a count as its number a day."""
    variable = own_variable(measure.name, class_variables)
    if measure.summing is Summing.COUNT:
        day_column = f"days-overall-{measure.name}"
        return MeasureOutcome(
            measure.cohort_label, variable, day_column=day_column, hourly_unit="an hour", counted=measure.unit
        )
    if measure.summing is Summing.SHARE:
        return MeasureOutcome(measure.cohort_label, variable, scale=24)
    return MeasureOutcome(measure.cohort_label, variable, hourly_unit=measure.unit)
