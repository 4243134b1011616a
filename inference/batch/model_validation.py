"""The hidden file by which a scored folder keeps its first model's error of time use, for the cohort's report.

The figures are the same for every recording, so they are kept once and not in each summary. They change no number of
a summary, and so are no part of the digest by which a run is resumed.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from wristlab.data_schemas.writing.files import read_own_json, write_json

if TYPE_CHECKING:  # the cohort's report reads this file, and needs none of the scoring code
    from wristlab.inference.scoring import Scorer

_FILE = ".wristlab-validation.json"
_FROM_AN_EARLIER_RELEASE = "its file is from a release that did not measure the error of time use, so train it again"


def record_validation(folder: Path, scorer: "Scorer") -> None:
    """Write the first model's pooled `time_use`, or the `time_use_reason` why it has none, under the models' id."""
    model = scorer.models.get("")
    if model is None:
        return
    record = {
        "model-id": scorer.model_id,
        "time_use": model.validation.get("time_use"),
        "time_use_reason": model.validation.get("time_use_reason", _FROM_AN_EARLIER_RELEASE),
    }
    if record != recorded_validation(folder):
        write_json(folder / _FILE, record)


def recorded_validation(folder: Path) -> dict[str, Any]:
    """What `record_validation` wrote. It is empty if the folder is from an earlier release, or has lost the file."""
    return read_own_json(folder / _FILE)
