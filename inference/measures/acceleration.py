"""Acceleration in the user's metric, and whether the device was worn."""

from wristlab.data_schemas.arrays import Floats, ratio

from .contract import Evidence, Measure, Summing


def _while_worn_mg(evidence: Evidence) -> Floats:
    """Each slot's acceleration, or NaN if it was not worn."""
    return evidence.timeline.acc_mg


def _as_recorded_mg(evidence: Evidence) -> Floats:
    """Each slot's acceleration, worn or not."""
    return evidence.timeline.recorded_mg


def _worn_share(evidence: Evidence) -> Floats:
    """The share of each slot that has signal and was worn."""
    return ratio(evidence.timeline.worn_s, evidence.timeline.span_s)


ACCELERATION = Measure(name="acc", unit="mg", values=_while_worn_mg, decimals=3, cohort_label="acceleration (mg)")

AS_RECORDED = Measure(
    name="acc-recorded", unit="mg", values=_as_recorded_mg, imputed=False, decimals=3, in_days=False, in_summary=False
)

WEAR = Measure(name="wearTime", unit="share", values=_worn_share, summing=Summing.SHARE, imputed=False, in_days=False)
