import wave
from datetime import datetime, timedelta

import numpy as np
import pytest

import wristlab
from simulated.device_files import write_cwa, write_wav
from support import MONDAY, frame_of, moving, samples_of
from wristlab.preprocessing.readers import looks_like_recording
from wristlab.preprocessing.readers.devices.axivity import BLOCK
from wristlab.preprocessing.source import Source

MONDAY_NS = np.datetime64(MONDAY, "ns").astype(int)


@pytest.mark.parametrize("axes", [0, 3, 6])
@pytest.mark.parametrize(("rate_hz", "range_g"), [(12.5, 2), (25, 4), (100, 8), (400, 16), (3200, 8)])
def test_every_cwa_layout_rate_and_range(tmp_path, axes, rate_hz, range_g):
    xyz_g = (np.random.default_rng(0).integers(-60, 60, (2400, 3)) * range_g / 64).astype(np.float32)
    xyz_g = np.round(xyz_g * 32) / 32
    path = write_cwa(
        tmp_path / "a.cwa", [xyz_g], MONDAY + timedelta(seconds=0.7), 0.987 * rate_hz, rate_hz, range_g, axes
    )
    found, samples = wristlab.inspect(path), samples_of(path)
    assert (found["sample_rate_hz"], found["range_g"], found["has_gyroscope"]) == (rate_hz, range_g, axes == 6)
    np.testing.assert_array_equal(samples.xyz_g, xyz_g)
    true_s = 0.7 + np.arange(2400) / (0.987 * rate_hz)
    since_s = (samples.time_ns - MONDAY_NS) / 1e9
    assert np.abs(since_s - true_s)[240:].max() < 2e-4  # the first block has only the nominal rate to go by


def test_the_same_signal_as_cwa_and_csv_gives_the_same_features(tmp_path):
    xyz_g = np.round((moving(120) + np.float32([0.4, -0.3, -0.1])) * 256) / 256
    frame_of(xyz_g).to_csv(tmp_path / "a.csv", index=False)
    tables = [
        wristlab.features(path).select_dtypes("number")
        for path in (tmp_path / "a.csv", write_cwa(tmp_path / "a.cwa", [xyz_g], MONDAY))
    ]
    assert tables[0].shape == (4, 126)
    np.testing.assert_allclose(*tables, rtol=0.01, atol=2e-3)


@pytest.mark.parametrize("year", [2001, 2060])
def test_a_clock_that_jumps_by_years_is_survived(tmp_path, year):
    main = write_cwa(tmp_path / "a.cwa", [moving(600)], MONDAY)
    stray = write_cwa(tmp_path / "b.cwa", [moving(60)], datetime(year, 1, 1))
    main.write_bytes(main.read_bytes() + stray.read_bytes()[1024:])
    summary = wristlab.score(main, timezone="Europe/London").summary
    assert summary["wearTime-overall(days)"] * 86_400 == pytest.approx(600, abs=1)
    assert "clock jumps" in summary["warnings"] and summary["errs-interrupts-num"] == 0


def edited(path, change, checksums=True):
    content = bytearray(path.read_bytes())
    blocks = np.frombuffer(content, BLOCK, offset=1024)
    change(blocks)
    blocks["checksum"] = 0
    if checksums:
        blocks["checksum"] = -blocks.view("<u2").reshape(-1, 256).sum(axis=1, dtype=np.uint16)
    path.write_bytes(content)
    return path


def as_early(blocks):
    blocks["rate_code"], blocks["stamp_sample"], blocks["fraction"] = 0, 100, 1


@pytest.mark.parametrize("true_rate_hz", [97, 100, 103])
def test_the_earliest_layout_keeps_every_sample_within_its_second(tmp_path, true_rate_hz):
    path = write_cwa(tmp_path / "a.cwa", [moving(240)], MONDAY, true_rate_hz, axes=3)
    modern, early = samples_of(path), samples_of(edited(path, as_early, checksums=False))
    np.testing.assert_array_equal(early.xyz_g, modern.xyz_g)
    assert np.abs(early.time_ns - modern.time_ns).max() < (1e6 if true_rate_hz == 100 else 0.6e9)
    assert np.abs(np.diff(early.time_ns) - 1e7).max() < 2e6
    assert wristlab.inspect(path)["sample_rate_hz"] == 100
    content = path.read_bytes()
    path.write_bytes(content[: 1024 + 50 * 512] + content[1024 + 51 * 512 :])
    assert np.diff(samples_of(path).time_ns).max() > 0.2e9  # a lost block is not papered over


def test_damage_does_not_pass_for_the_earliest_layout(tmp_path):
    content = bytearray(write_cwa(tmp_path / "a.cwa", [moving(12)], MONDAY).read_bytes())
    content[1024 + 24 : 1024 + 28] = [0, 0x30, 100, 0]
    (tmp_path / "a.cwa").write_bytes(content)
    found = wristlab.inspect(tmp_path / "a.cwa")
    assert (found["samples"], found["damaged_blocks"]) == (1080, 1)


@pytest.mark.parametrize(("axes", "reading", "lux"), [(0, 0, 1), (0, 683, 100), (6, 68, 98)])
def test_light_rises_tenfold_a_volt(tmp_path, axes, reading, lux):
    def lit(blocks):
        blocks["light_and_scales"], blocks["temperature"] = reading | 1 << 10, 256

    samples = samples_of(edited(write_cwa(tmp_path / "a.cwa", [moving(6)], MONDAY, axes=axes), lit))
    np.testing.assert_allclose(samples.light_lux, np.full(600, lux), rtol=0.01)
    assert (samples.temperature_c == 25).all()


def test_a_wav_has_gaps_light_and_temperature_from_its_auxiliary_channel(tmp_path):
    aux = np.zeros(3000, int)
    aux[1::100], aux[2::100], aux[2002::100] = 0x0800 | 341, 0x0C00 | 256, 0x0C00 | 273
    aux[1000:1500], aux[7] = 0x8000, 0x4000
    path = write_wav(tmp_path / "a.wav", [moving(30)], MONDAY, aux=aux)
    found, samples = wristlab.inspect(path), samples_of(path)
    assert (found["samples"], found["gaps"], found["device_id"]) == (2500, 1, "1")
    assert samples.temperature_c[[0, 1501, 1502, -1]] == pytest.approx([25, 25, 30, 30], abs=0.05)
    np.testing.assert_allclose(samples.light_lux[1:], 10, rtol=0.01)
    path.write_bytes(path.read_bytes().replace(b"Scale-2: 8", b"Scale-2:16") + b"LIST\4\0\0\0INFO" * 9)
    np.testing.assert_array_equal(samples_of(path).xyz_g, samples.xyz_g * np.float32([1, 2, 1]))


@pytest.mark.parametrize(
    ("device", "lux", "is_guessed"),
    [(b"Id: 6011834", 98, False), (b"Id: 39434", 1.58, False), (b"Device: CWA", 1.58, True)],
)
def test_a_wav_without_a_gyroscope_has_the_light_scale_of_its_devices_number(tmp_path, device, lux, is_guessed):
    path = write_wav(tmp_path / "a.wav", [moving(3)], MONDAY, aux=np.full(300, 0x0800 | 68))
    written = b"Id: 1\nDevice: CWA\n"
    path.write_bytes(path.read_bytes().replace(written, device.ljust(len(written))))
    np.testing.assert_allclose(samples_of(path).light_lux, lux, rtol=0.01)
    assert ("AX3's scale" in str(wristlab.inspect(path)["warnings"])) == is_guessed


def test_a_wav_of_sound_is_no_recording(tmp_path):
    with wave.open(str(tmp_path / "diary.wav"), "wb") as sound:
        sound.setparams((4, 2, 100, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    assert not looks_like_recording(Source(tmp_path / "diary.wav"))
    with pytest.raises(wristlab.FileError, match="WAV file, but not"):
        wristlab.inspect(tmp_path / "diary.wav")
