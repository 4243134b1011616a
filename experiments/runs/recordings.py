"""What a run says of each recording: its device and calibration, and in `evaluate` whether the model applies."""

from collections import Counter, defaultdict
from typing import Any

from wristlab.data_schemas.axes import AUTO
from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.feature_table import FeatureTable
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.inference.outcomes.quality import MOST_CLIPPED_SHARE
from wristlab.preprocessing.studies.axes_choice import OptionsForModel
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.trust.applicability import accepted_axes, cannot_fit_axes, facts_in, posture_shares, verdict

_MOST_WARNINGS = 6


def recording_entries(table: FeatureTable) -> dict[str, dict[str, Any]]:
    """`recordings` in `metrics.json`. Null is what a file or a table does not say."""
    return {
        name: {
            "calibrated": facts.calibration_source and facts.calibration_source not in ("none", "off"),
            "calibration_source": facts.calibration_source,
            "calibration_reason": facts.calibration_reason,
            "calibration_error_mg": facts.calibration_error_mg,
            "sample_rate_hz": facts.rate_hz,
            "make": facts.make,
            "device_id": facts.device_id,
            "clipped_share": facts.clipped_share,
            "model-axes": facts.axes,
        }
        for name, facts in table.recordings.items()
    }


def recording_warnings(table: FeatureTable) -> list[str]:
    recordings, warnings = table.recordings, []
    if failed := [name for name, facts in recordings.items() if facts.calibration_source == "none"]:
        reason = Counter(recordings[name].calibration_reason for name in failed).most_common(1)[0][0]
        warnings.append(
            f"{len(failed)} of {len(recordings)} recordings could not be calibrated, and are used as they are: "
            f"{listed(failed, 4)} (the commonest reason: {reason})"
        )
    if clipped := [name for name, facts in recordings.items() if (facts.clipped_share or 0) > MOST_CLIPPED_SHARE]:
        warnings.append(f"over {MOST_CLIPPED_SHARE:.1%} of the samples are clipped in {listed(clipped)}")
    return warnings


def options_for_model(model: ActivityModel, options: StudyOptions) -> StudyOptions:
    """The options, with what `auto` needs of the model, be it given as `--axes` or in the study's metadata."""
    if (shares := posture_shares(model)) is not None:
        return OptionsForModel(**dict(options), posture_shares=shares.tolist(), accepted_axes=accepted_axes(model))
    if options.axes == AUTO:
        raise cannot_fit_axes()
    return options


def held_against(model: ActivityModel, table: FeatureTable) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """`recording_entries` with the verdict on each, and the warnings, each with the recordings that it is about."""
    entries, about = recording_entries(table), defaultdict(list)
    for name, entry in entries.items():
        found = verdict(model, facts_in(table, name))
        entry |= {"quality-modelApplies": found.applies, "quality-modelApplies-reason": found.reason}
        for warning in found.warnings:
            about[warning].append(name)
    commonest = sorted(about.items(), key=lambda item: -len(item[1]))
    warnings = [f"{listed(names, 4)}: {warning}" for warning, names in commonest[:_MOST_WARNINGS]]
    if others := sorted({name for _, names in commonest[_MOST_WARNINGS:] for name in names}):
        warnings.append(f"{listed(others, 4)}: these differ from training too; see `recordings` in metrics.json")
    return entries, warnings
