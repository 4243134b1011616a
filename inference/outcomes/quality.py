"""What a summary says of the recording itself: its file, quality, calibration, faults and wear."""

from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import MINUTE_NS
from wristlab.data_schemas.settings import Calibration
from wristlab.data_schemas.versions import SUMMARY_FORMAT, WRISTLAB_VERSION
from wristlab.inference.routine.days import WEAR_SLACK_H
from wristlab.inference.timeline.stretches import stretches

from .findings import Fields, Findings

MOST_CLIPPED_SHARE = 0.001
# UK Biobank's limit, for ENMO.
MOST_MEAN_MG = 100
_DAY_S = 86_400
# The terms of a calibration, with the ends of their names in the summary.
_TERMS = {"offset_g": "Offset(g)", "slope": "Slope", "slope_temp_g_per_c": "SlopeTemp"}
_REFERENCE = "calibration-referenceTemp(C)"


def summarise(found: Findings) -> Fields:
    """The variables that open a summary."""
    yield from _file(found)
    yield from _flags(found)
    yield from _calibration(found)
    yield from _faults(found)
    yield from _wear(found)


def coefficients_in(summary: dict[str, Any]) -> Calibration:
    """The calibration that a summary records."""
    terms: dict[str, Any] = {}
    for term, name in _TERMS.items():
        terms[term] = [summary[f"calibration-{axis}{name}"] for axis in "xyz"]
    return Calibration(**terms, reference_temp_c=summary.get(_REFERENCE, 0.0))


def _file(found: Findings) -> Fields:
    """The recording, its clock, and how it was scored."""
    recording = found.recording
    clock = found.clock
    first_ns, last_ns = found.stored_ns
    yield "format-version", SUMMARY_FORMAT
    yield "wristlab-version", WRISTLAB_VERSION
    yield "file-name", recording.name
    yield "file-format", recording.format
    yield "file-deviceID", recording.device_id
    yield "file-startTime", clock.iso(first_ns)
    yield "file-endTime", clock.iso(last_ns)
    yield "file-sampleRate(Hz)", recording.sample_rate_hz
    yield "file-range(g)", recording.range_g
    yield "file-units", recording.units
    yield "time-zone", clock.zone
    yield "time-assumption", clock.assumption
    yield from found.provenance.items()


def _flags(found: Findings) -> Fields:
    """Whether the recording should enter an analysis, and each flag with its reason. An empty reason is a pass."""
    reasons = {
        "goodWearTime": _wear_fault(found),
        "goodCalibration": found.calibration.problem,
        "fewClips": _clipping_fault(found),
        "plausibleMean": _mean_fault(found),
    }
    excluding = dict(reasons)
    if found.calibration.source == "off":  # the user's choice, and no fault of the recording
        del excluding["goodCalibration"]
    exclusion = "; ".join(reason for reason in excluding.values() if reason)
    yield "include", int(not exclusion)
    yield "exclusion", exclusion

    reasons["calibratedOnOwnData"] = found.calibration.reason
    for flag, reason in reasons.items():
        yield f"quality-{flag}", int(not reason)
        yield f"quality-{flag}-reason", reason
    first_ns, end_ns = found.trim.kept_ns
    clocks_changed = any(first_ns < change_ns < end_ns for change_ns in found.clock.changes_ns)
    yield "quality-daylightSavingsCrossover", int(clocks_changed)


def _wear_fault(found: Findings) -> str:
    """Why the wear is too little, in all or in some hours of the day. Empty if it is enough."""
    timeline = found.timeline
    least_h = found.settings.min_wear_h
    wear_h = timeline.worn_s.sum() / 3600
    worn_by_hour_s = np.bincount(timeline.hour_of_day, weights=timeline.worn_s, minlength=24)
    bare_hours = np.count_nonzero(worn_by_hour_s == 0)
    faults = []
    if wear_h + WEAR_SLACK_H < least_h:
        faults.append(f"{wear_h:.1f} hours of wear, under {least_h:g}")
    if bare_hours:
        faults.append(f"no wear in {bare_hours} of the 24 hours of the day")
    return " and ".join(faults)


def _clipping_fault(found: Findings) -> str:
    """The share of samples at the sensor's range, if that is too many."""
    clipped_share = found.extraction.clips_after / found.survey.samples
    if clipped_share > MOST_CLIPPED_SHARE:
        return f"{clipped_share:.2%} of samples are clipped"
    return ""


def _mean_fault(found: Findings) -> str:
    """The mean ENMO, whatever the metric, if it is too high to believe."""
    enmo = found.acceleration if found.settings.metric == "enmo" else found.ledger.summed(found.timeline.enmo_mg)
    mean_mg = enmo.adjusted.sum().mean
    if mean_mg > MOST_MEAN_MG:
        return f"mean of {mean_mg:.0f} mg, over {MOST_MEAN_MG}"
    return ""


def _calibration(found: Findings) -> Fields:
    """The coefficients, where they came from, and how far still windows lie from 1 g before and after."""
    result = found.calibration
    for term, name in _TERMS.items():
        for axis, value in zip("xyz", getattr(result.coefficients, term), strict=True):
            yield f"calibration-{axis}{name}", value
    yield _REFERENCE, result.coefficients.reference_temp_c
    yield "calibration-errsBefore(mg)", result.error_before_mg
    yield "calibration-errsAfter(mg)", result.error_after_mg
    yield "calibration-numStaticPoints", result.points
    yield "calibration-source", result.source


def _faults(found: Findings) -> Fields:
    """Counts of samples, clips, gaps and damage."""
    survey = found.survey
    stretch = survey.main_stretch()
    gaps = survey.windows.gaps[stretch]
    gap_ns = survey.windows.gap_ns[stretch]
    if stretch.start > 0:  # the clock's jump into this stretch is no interrupt
        gaps = gaps[1:]
        gap_ns = gap_ns[1:]
    yield "totalReads", survey.samples
    yield "clipsBeforeCalibration", found.extraction.clips_before
    yield "clipsAfterCalibration", found.extraction.clips_after
    yield "errs-interrupts-num", int(gaps.sum())
    yield "errs-interrupt-mins", gap_ns.sum() / MINUTE_NS
    yield "errs-damagedBlocks", survey.damage.blocks
    yield "errs-cutShort", int(survey.damage.cut_short)
    yield "errs-clockStepsBack", survey.backward_steps
    yield "idleSleep-mins", survey.filled_samples / found.recording.sample_rate_hz / 60


def _wear(found: Findings) -> Fields:
    """The days that were worn, not worn and missing, which add up to the recording's length."""
    timeline = found.timeline
    worn_s = timeline.worn_s.sum()
    signal_s = timeline.signal_s.sum()
    span_s = timeline.span_s.sum()
    yield "wearTime-overall(days)", worn_s / _DAY_S
    yield "nonWearTime-overall(days)", np.maximum(signal_s - worn_s, 0.0) / _DAY_S
    yield "missingTime-overall(days)", np.maximum(span_s - signal_s, 0.0) / _DAY_S
    yield "nonWearTime-numEpisodes", len(stretches(timeline.nonwear))
