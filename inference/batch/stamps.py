"""A stamp: the hidden file in a recording's folder that says what its results were made from.

It is removed before the outputs change and written after them, so a killed run never looks finished. Its keys are a
stored format, and earlier releases wrote only some of them:

- `run`, `diary`: digests of the model and settings, and of the participant's diary entries.
- `path`, `parts`, `participant` and the other fields of `Input.as_stamped`.
- `state`, `opening`, `unpacked_opening`, `content`, `samples`: see `fingerprints.py`.
- `device`, `start`, `calibration`, `coefficients`, `borrowed`: what is needed to lend and borrow calibrations.
- `error`: why the last try failed; empty if it did not. With it come `failed_state`, the state of the files at that
  try, and `before_failure`, the stamp of any earlier results that are still whole.
- `probabilities`: whether the time series was asked to have them.
- `regrouped`: true once its files have been joined to others, or parted.
"""

from typing import Any

Stamp = dict[str, Any]

# What a recording's numbers depend on, besides its content. The rest of its identity only labels them.
_DECISIVE_KEYS = ("run", "timezone", "axes", "wear_start", "wear_end", "diary")


def has_same_settings(stamp: Stamp, identity: Stamp) -> bool:
    """Whether scoring the same content under `identity` would give the numbers that `stamp` stands for."""
    return all(stamp.get(key, "") == identity[key] for key in _DECISIVE_KEYS)


def has_had_results(stamp: Stamp) -> bool:
    """Whether its recording was ever scored, even if a later try failed."""
    return "content" in stamp


def contents_in(stamp: Stamp) -> list[str]:
    """The digest of each file that was scored. Empty if none ever was."""
    if not has_had_results(stamp):
        return []
    return list(stamp["content"].split("+"))
