"""Arrays that live in a temporary file behave as any other, and take no lasting memory."""

import errno
import mmap
import sys
import tempfile

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wristlab.preprocessing.runtime import large_arrays
from wristlab.preprocessing.runtime.large_arrays import GrowingArray, chosen_rows, let_go, put_away


def grown(blocks):
    growing = GrowingArray()
    for block in blocks:
        growing.append(block)
    return growing.whole()


def is_in_a_file(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(array, mmap.mmap)


@given(st.lists(st.integers(0, 40), min_size=1, max_size=8), st.integers(0, 600), st.integers(0, 99))
def test_blocks_come_back_as_numpy_would_join_them(row_counts, most_bytes, seed):
    rng = np.random.default_rng(seed)
    blocks = [rng.random((3, count), np.float32).T for count in row_counts]
    expected = np.concatenate(blocks)
    is_chosen = rng.random(len(expected)) < 0.7
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(large_arrays, "_MOST_BYTES_GROWN", most_bytes)
        patch.setattr(large_arrays, "_BLOCK_BYTES", 100)
        whole = grown(blocks)
        let_go()
        assert is_in_a_file(whole) == (expected.nbytes > most_bytes)
        np.testing.assert_array_equal(whole, expected, strict=True)
        np.testing.assert_array_equal(chosen_rows(whole, is_chosen), expected[is_chosen], strict=True)


@pytest.mark.parametrize("room_bytes", [0, 100, 1000])
def test_a_full_disk_loses_nothing(monkeypatch, room_bytes):
    open_file = tempfile.TemporaryFile

    def small_file(**options):
        file = open_file(**options)
        write = file.write

        def write_what_fits(data):
            if file.tell() >= room_bytes:
                raise OSError(errno.ENOSPC, "No space left on device")
            return write(data[: room_bytes - file.tell()])

        file.write = write_what_fits
        return file

    monkeypatch.setattr(tempfile, "TemporaryFile", small_file)
    monkeypatch.setattr(large_arrays, "_MOST_BYTES_GROWN", 10)
    values = np.arange(600.0).reshape(-1, 3)
    np.testing.assert_array_equal(grown(np.split(values, 20)), values, strict=True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems count mapped pages in their own ways")
def test_letting_go_hands_back_memory_and_keeps_changes():
    values = put_away(np.zeros(48 << 20, np.uint8))
    values += 1
    held_bytes = psutil.Process().memory_info().rss
    let_go()
    assert held_bytes - psutil.Process().memory_info().rss > 40 << 20
    assert values.min() == 1


def test_a_users_private_mapping_is_left_alone(tmp_path):
    np.save(tmp_path / "own.npy", np.zeros(5000))
    own = np.load(tmp_path / "own.npy", mmap_mode="c")
    own += 1
    let_go()
    assert own.min() == 1
