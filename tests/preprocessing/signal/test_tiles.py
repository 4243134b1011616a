"""Tiles cover every sample once, however the samples arrive."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support import MONDAY, extracted, frame_of, moving
from wristlab.preprocessing.readers.recording import Chunk
from wristlab.preprocessing.signal.tiles import tiles

MINUTE_NS = 60 * 10**9
MARGIN_NS = 2 * MINUTE_NS


def tiles_of(minutes, rate_hz=100, chunk_samples=1000):
    """The tiles of a sample in each of these minutes."""
    time_ns = np.array(minutes) * MINUTE_NS
    samples = Chunk(time_ns, np.zeros((len(time_ns), 3), np.float32))
    chunks = [samples[first : first + chunk_samples] for first in range(0, len(samples), chunk_samples)]
    return list(tiles(chunks, rate_hz, MARGIN_NS, MARGIN_NS))


def spans_min(cut):
    return [(tile.start_ns // MINUTE_NS, tile.end_ns // MINUTE_NS) for tile in cut]


@pytest.mark.parametrize(
    ("minutes", "rate_hz", "expected"),
    [
        (range(25, 28), 100, [(20, 40)]),
        (range(25, 141), 100, [(20, 60), (60, 120), (120, 160)]),
        ([5, 19, 30, 59, 300], 25, [(0, 40), (40, 60), (300, 320)]),
        (range(25, 70), 800, [(20, 40), (40, 60), (60, 80)]),
    ],
)
def test_a_tile_is_as_long_as_its_samples_and_their_rate_allow(minutes, rate_hz, expected):
    assert spans_min(tiles_of(minutes, rate_hz)) == expected


@given(st.lists(st.integers(0, 400), min_size=1, max_size=60, unique=True).map(sorted), st.integers(1, 9))
@example([59, 60, 61], 1)
def test_each_sample_is_in_one_tile_and_in_the_margins_near_it(minutes, chunk_samples):
    cut = tiles_of(minutes, chunk_samples=chunk_samples)
    spans = spans_min(cut)
    assert spans == spans_min(tiles_of(minutes))
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))
    assert [minute for start, end in spans for minute in minutes if start <= minute < end] == minutes
    for tile, (start, end) in zip(cut, spans, strict=True):
        held = Chunk.join(tile.parts).time_ns // MINUTE_NS
        assert held.tolist() == [minute for minute in minutes if start - 2 <= minute < end + 2]


def test_the_edge_of_a_tile_changes_no_feature():
    across, within = (
        extracted(frame_of(moving(240), start=pd.Timestamp(MONDAY) + pd.Timedelta(minutes=minutes)))
        for minutes in (58, 18)
    )
    assert len(within.epochs[30].start_ns) == 8
    np.testing.assert_allclose(across.epochs[30].features["willetts"], within.epochs[30].features["willetts"], 1e-5)
    np.testing.assert_allclose(across.slots.sum_g, within.slots.sum_g, 1e-5)


def test_an_epoch_after_a_gap_at_a_border_takes_nothing_from_before_the_gap():
    start = pd.Timestamp(MONDAY)
    upside_down = frame_of(-moving(60), start=start + pd.Timedelta(minutes=10))
    starts_late = frame_of(moving(59), start=start + pd.Timedelta(minutes=25, seconds=1))
    alone, together = (
        extracted(frame).epochs[30].features["willetts"]
        for frame in (starts_late, pd.concat([upside_down, starts_late], ignore_index=True))
    )
    assert len(alone) == 2
    np.testing.assert_array_equal(together[2:], alone)
