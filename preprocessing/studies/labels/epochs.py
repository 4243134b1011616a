"""From labelled intervals to the label of each epoch."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import SECOND_NS, Array, Floats, Ints
from wristlab.preprocessing.readers.recording import Intervals


def majority_annotations(intervals: Intervals | None, start_ns: Ints, epoch_s: int) -> tuple[Array, Floats]:
    """The annotation that covers the most of each epoch, and the mean of its measured METs within that epoch.

    Both arrays have an entry for each of `start_ns`. An epoch that is less than half annotated gets "" and NaN.
    """
    annotations = np.full(len(start_ns), "", object)
    mets = np.full(len(start_ns), np.nan)
    if intervals is None:
        return annotations, mets
    epoch_ns = epoch_s * SECOND_NS
    shares = _shares_by_epoch_and_code(intervals, start_ns, start_ns + epoch_ns)
    annotated_ns = shares["ns"].groupby(level="epoch").transform("sum")
    shares = shares[2 * annotated_ns >= epoch_ns]
    # The sort is stable, so that a tie goes to the annotation that comes first.
    largest = shares.sort_values("ns", ascending=False, kind="stable").groupby(level="epoch").head(1)
    epochs = largest.index.get_level_values("epoch").to_numpy(np.int64)
    codes = largest.index.get_level_values("code").to_numpy(np.int64)
    annotations[epochs] = np.array(intervals.names, object)[codes]
    mets[epochs] = (largest["met_times_ns"] / largest["measured_ns"]).round(9)
    return annotations, mets


def _shares_by_epoch_and_code(intervals: Intervals, start_ns: Ints, end_ns: Ints) -> pd.DataFrame:
    """By epoch and annotation's code: the `ns` shared, the `measured_ns` of those with a MET, and its integral."""
    first_epochs = np.searchsorted(end_ns, intervals.start_ns, "right")
    epoch_counts = np.maximum(np.searchsorted(start_ns, intervals.end_ns, "left") - first_epochs, 0)
    # A piece is the part of one interval that lies within one epoch.
    interval = np.repeat(np.arange(len(epoch_counts)), epoch_counts)
    first_pieces = np.cumsum(epoch_counts) - epoch_counts
    epoch = first_epochs[interval] + np.arange(len(interval)) - first_pieces[interval]
    piece_start_ns = np.maximum(start_ns[epoch], intervals.start_ns[interval])
    piece_end_ns = np.minimum(end_ns[epoch], intervals.end_ns[interval])
    piece_ns = piece_end_ns - piece_start_ns
    mets = np.full(len(interval), np.nan) if intervals.met is None else intervals.met[interval]
    pieces = {
        "epoch": epoch,
        "code": intervals.codes[interval],
        "ns": piece_ns,
        "measured_ns": np.where(np.isfinite(mets), piece_ns, 0),
        "met_times_ns": piece_ns * mets,
    }
    return pd.DataFrame(pieces).groupby(["epoch", "code"], sort=False).sum()
