"""What holds for every binary format, each written by its simulated writer."""

import gzip
import sqlite3
import warnings
from contextlib import closing
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wristlab
from simulated.device_files import WRITERS
from support import MONDAY, extracted, moving, samples_of
from wristlab.preprocessing.readers import epoch_file_error, looks_like_recording, open_recording, recording_stem
from wristlab.preprocessing.readers.devices import READERS
from wristlab.preprocessing.readers.recording import Chunk, Damage
from wristlab.preprocessing.source import Source

START = MONDAY + timedelta(minutes=19, seconds=33)
SIGNAL_G = moving(60) + np.float32([0.4, -0.3, -0.1])


@pytest.fixture(scope="module", params=READERS, ids=lambda reader: reader.name)
def reader(request):
    return request.param


@pytest.fixture(scope="module")
def written(reader, tmp_path_factory):
    return WRITERS[reader.name](tmp_path_factory.mktemp("device") / f"a.b{reader.suffixes[0]}", [SIGNAL_G], START)


def test_it_reads_back_what_was_written(reader, written):
    found, samples = wristlab.inspect(written), samples_of(written)
    assert (found["format"], found["sample_rate_hz"], found["warnings"]) == (reader.name, 100, [])
    np.testing.assert_allclose(samples.xyz_g, SIGNAL_G, atol=0.005)
    assert np.abs(samples.time_ns - np.datetime64(START, "ns").astype(int) - np.arange(6000) * 10**7).max() < 1e5
    assert samples.xyz_g.dtype == np.float32 and samples.xyz_g.flags.c_contiguous
    assert open_recording(written).size_bytes == written.stat().st_size


def test_it_is_known_by_content_and_by_name(reader, written, tmp_path):
    assert [one for one in READERS if one.recognises(written.read_bytes()[:4096])] == [reader]
    (tmp_path / "a.dat.gz").write_bytes(gzip.compress(written.read_bytes()))
    assert wristlab.inspect(tmp_path / "a.dat.gz") == wristlab.inspect(written)
    (broken := tmp_path / written.name.upper()).write_bytes(b"\1" * 999)
    sources = [Source(path) for path in (written, tmp_path / "a.dat.gz", broken)]
    assert all(map(looks_like_recording, sources))
    assert list(map(recording_stem, sources)) == ["a.b", "a.dat", "A.B"]


@pytest.mark.parametrize("block_bytes", [211, 5003])
def test_samples_do_not_depend_on_the_block_size(written, block_bytes):
    chunks = list(filter(len, open_recording(written, block_bytes=block_bytes).read(Damage())))
    assert len(chunks) > 3
    np.testing.assert_equal(Chunk.join(chunks).parts(), samples_of(written).parts())


def test_features_do_not_depend_on_chunks_or_threads(written):
    usual, other = extracted(written, epoch_s=7), extracted(written, epoch_s=7, block_bytes=5003, threads=2)
    np.testing.assert_array_equal(usual.epochs[7].features["willetts"], other.epochs[7].features["willetts"])
    np.testing.assert_array_equal(usual.slots.sum_g, other.slots.sum_g)
    assert len(usual.epochs[7].start_ns) >= 7


def test_an_option_takes_effect_or_is_named(reader, written):
    for name, value in {"units": "mg", "columns": "2,1,3", "start": "2020-01-02 03:04:05", "rate_hz": 50}.items():
        found = wristlab.inspect(written, **{name: value})
        ignored = [text for text in found.pop("warnings") if text.startswith(f"--{name[:4]}") and "no effect" in text]
        assert bool(ignored) == (found.items() <= wristlab.inspect(written).items()) == (name not in reader.uses)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(share=st.floats(0, 0.97), packed=st.booleans())
def test_a_cut_file_gives_its_first_samples_and_says_so(written, share, packed):
    content = gzip.compress(written.read_bytes(), 1) if packed else written.read_bytes()
    # An odd length, since a file cut between two blocks can be a whole file.
    (path := written.with_name("cut")).write_bytes(content[: int(share * len(content)) | 1])
    try:
        found, samples = wristlab.inspect(path), samples_of(path)
    except wristlab.FileError as error:
        assert error.source == str(path)
        assert share < 0.2 or written.suffix == ".gt3x"  # this writer stores the rate last
    else:
        assert any("cut short" in text for text in found["warnings"]) and len(samples) > 6000 * share - 900
        np.testing.assert_array_equal(samples.xyz_g, samples_of(written).xyz_g[: len(samples)])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    changes=st.lists(
        st.tuples(st.integers(-300, 1100) | st.integers(0, 20_000), st.integers(0, 255) | st.sampled_from(b"0-9. e")),
        min_size=1,
        max_size=6,
    )
)
def test_an_altered_file_gives_finite_samples_or_a_clear_error(written, changes):
    content = bytearray(written.read_bytes())
    for place, value in changes:
        content[place] = value
    (path := written.with_name("altered")).write_bytes(content)
    try:
        with warnings.catch_warnings(action="error"):
            found = wristlab.inspect(path)
    except wristlab.FileError as error:
        assert error.source == str(path)
    else:
        assert np.isfinite(found["mean_g"]).all()
        assert found["samples"] == 6000 or found["warnings"] or written.suffix == ".wav"  # it has no check at all


@pytest.mark.parametrize(("name", "lost"), [("cwa", 120), ("gt3x", 100), ("geneactiv-bin", 300)])
def test_a_damaged_block_costs_only_itself(tmp_path, name, lost):
    path = WRITERS[name](tmp_path / "a", [SIGNAL_G], MONDAY)
    whole = path.read_bytes()
    middle = len(whole) // 2 + 200
    path.write_bytes(whole[:middle] + b"~~" + whole[middle + 2 :])
    found = wristlab.inspect(path)
    assert (found["samples"], found["damaged_blocks"], found["gaps"]) == (6000 - lost, 1, 1)


@pytest.mark.parametrize(
    "content", [b"", b"MD\xfc\x03" + bytes(1020), b"time,x,y,z\n", bytes(range(256)) * 9, b"PK\x03\x04", b"PAR1"]
)
def test_a_file_with_no_samples_is_refused_by_name(tmp_path, content):
    (tmp_path / "empty.dat").write_bytes(content)
    with pytest.raises(wristlab.FileError, match=r"empty\.dat"):
        wristlab.inspect(tmp_path / "empty.dat")


@pytest.mark.parametrize("name", ["a.agd", "renamed"])
def test_an_agd_is_named_as_epochs(tmp_path, name):
    with closing(sqlite3.connect(tmp_path / name)) as database:
        database.execute("CREATE TABLE settings (settingID INTEGER, settingName TEXT, settingValue TEXT)")
    with pytest.raises(wristlab.FileError, match=r"\.agd database.*epoch.*raw"):
        wristlab.inspect(tmp_path / name)
    assert epoch_file_error(Source(tmp_path / name)) and not looks_like_recording(Source(tmp_path / name))
