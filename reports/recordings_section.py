"""The validation report's table of recordings."""

import pandas as pd

from wristlab.data_schemas.axes import IDENTITY
from wristlab.data_schemas.metrics import RecordingEntry, RunMetrics, as_stored

from .page import Page


def add_recordings(page: Page, metrics: RunMetrics) -> None:
    """Add the section, with only those columns that say something. A table of features alone gets none."""
    table = pd.DataFrame([_cells(entry) for entry in metrics.recordings.values()])
    telling = [title for title in table if set(table[title]) - {"", IDENTITY}]
    if not telling:
        return
    shown = table[telling]
    shown.insert(0, "Recording", list(metrics.recordings))
    page.section("Recordings")
    page.table(shown, "Each recording's device and calibration. The error is how far its still windows lie from 1 g.")
    saved = pd.DataFrame.from_dict(as_stored(metrics.recordings), "index")
    page.save("recordings", saved.rename_axis("pid").reset_index())


def _cells(entry: RecordingEntry) -> dict[str, str]:
    """One recording's row, by the columns' titles. What is not known is empty."""
    return {
        "Calibrated": _yes_or_no(entry.calibrated),
        "Error (mg)": _formatted(entry.calibration_error_mg, ".1f"),
        "Why not": entry.calibration_reason or "",
        "Rate (Hz)": _formatted(entry.sample_rate_hz, ".1f"),
        "Make": entry.make or "",
        "Device": entry.device_id or "",
        "Clipped (%)": _formatted(entry.clipped_share, ".2%").removesuffix("%"),
        "Axes": entry.axes,
        "Model applies": _yes_or_no(entry.applicability.applies if entry.applicability else None),
    }


def _formatted(value: float | None, style: str) -> str:
    """A number in this format; empty if it is not known."""
    return "" if value is None else format(value, style)


def _yes_or_no(flag: int | None) -> str:
    """A flag in words; empty if it is not known."""
    if flag is None:
        return ""
    return "yes" if flag else "no"
