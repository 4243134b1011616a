"""Logs written record by record, as ActiGraph's specification lays them out."""

import json
import struct
import zipfile

import numpy as np
import pytest

import wristlab
from support import samples_of
from wristlab.preprocessing.readers import looks_like_recording, open_recording
from wristlab.preprocessing.readers.recording import Chunk, Damage
from wristlab.preprocessing.source import Source

START_S, RATE_HZ, COUNTS = 1_600_000_000, 30, (100, -200, 300)


def record(kind, second, payload):
    content = struct.pack("<BBIH", 0x1E, kind, START_S + second, len(payload)) + payload
    return content + bytes([~np.bitwise_xor.reduce(np.frombuffer(content, np.uint8))])


def twelve_bit(counts):
    return bytes.fromhex("".join(f"{count & 4095:03x}" for count in counts) * RATE_HZ)


def active(first, stop):
    return b"".join(record(26, s, struct.pack("<3h", s, 0, 256) * RATE_HZ) for s in range(first, stop))


def ticks(second):
    return 621_355_968_000_000_000 + (START_S + second) * 10**7


def sleep(second):
    return record(3, second, b"\x08")


def wake(second):
    return record(3, second, b"\x09")


def usb(second):
    return record(26, second, b"Z")


def battery(second):
    return record(2, second, b"\x04\x10")


@pytest.fixture
def gt3x(tmp_path):
    def write(log, info="", serial="TAS1", **members):
        with zipfile.ZipFile(tmp_path / "a.gt3x", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("info.txt", f"Serial Number: {serial}\r\nSample Rate: {RATE_HZ}\r\n{info}")
            for name, content in ({"log": log} if log else {}).items() | members.items():
                archive.writestr(name + (".json" if isinstance(content, str) else ".bin"), content)
        return tmp_path / "a.gt3x"

    return write


@pytest.mark.parametrize(
    ("serial", "info", "kind", "expected_g"),
    [
        ("MRA1", "", 0, np.array([-200, 100, 300]) / 341),
        ("MOS2", "Firmware: 1.9.2", 0, np.array([-200, 100, 300]) / 256),
        ("MOS2", "Firmware: 1.6.0", 0, np.array([100, 200, 300]) / 256),
        ("TAS1", "Firmware: 1.6.0", 0, np.array([-200, 100, 300]) / 256),
        ("CPW1", "Acceleration Scale: 512", 27, np.array(COUNTS) / 512),
    ],
)
def test_scale_and_axes_of_each_device(gt3x, serial, info, kind, expected_g):
    samples = samples_of(gt3x(record(kind, 0, twelve_bit(COUNTS)), info, serial))
    np.testing.assert_allclose(samples.xyz_g, np.tile(expected_g, (RATE_HZ, 1)), atol=5.1e-4)


def test_an_agdc_is_calibrated_by_the_values_for_its_rate(gt3x):
    values = {"offsetX": 10, "offsetY": -20, "offsetZ": 30, "sensitivityXX": 24_000, "sensitivityYY": 25_000}
    values |= {"sensitivityZZ": 26_000, "sensitivityXY": 1000, "sensitivityXZ": 0, "sensitivityYZ": -1000}
    stored = {"isCalibrated": False, "calibrationMethod": 2} | {f"{name}_30": n for name, n in values.items()}
    heat = {"calibrationMethod": 1, "tempLow": 20, "tempHigh": 40, "adxlTempLow": -50, "adxlTempHigh": 150}
    log = b"".join(
        record(27, s, twelve_bit(COUNTS)) + record(30, s + 1, struct.pack("<BHBh", 0, 999, 1, 100 * s - 50))
        for s in range(3)
    )
    path = gt3x(log, "Acceleration Scale: 1", calibration=json.dumps(stored), temperature_calibration=json.dumps(heat))
    xy, yz, samples = 1 / 260 - 1 / 250, 1 / 240 - 1 / 250, samples_of(path)
    expected_g = [90 / 240 - 180 * xy, -180 / 250 + 90 * xy + 270 * yz, 270 / 260 - 180 * yz]
    np.testing.assert_allclose(samples.xyz_g[-1], expected_g, atol=1e-6)
    assert samples.temperature_c[::RATE_HZ] == pytest.approx([20, 20, 30])
    for unusable in ("{", json.dumps(stored | {"offsetY_30": None}), json.dumps(stored | {"calibrationMethod": 3})):
        with pytest.raises(wristlab.FileError, match=r"uncalibrated counts.*calibration\.json"):
            wristlab.inspect(gt3x(log, "Acceleration Scale: 1", calibration=unusable))


NO_SLEEP_MODE = record(21, 0, struct.pack("<HHI", 1, 2, 0))
BETWEEN = {
    "sleep and wake": (sleep(10) + wake(100), 90),
    "events a second off": (sleep(11) + wake(99), 90),
    "a wake that was not logged": (sleep(10), 90),
    "a gap after waking": (sleep(10) + wake(40), 30),
    "plugged in while asleep": (sleep(10) + usb(50), 40),
    "plugged in while awake": (usb(10), 0),
    "asleep, plugged in, asleep": (sleep(10) + wake(30) + usb(30) + sleep(80) + wake(100), 40),
    "damage that may hide a wake": (sleep(10) + battery(60) + b"junk" + battery(90), 50),
    "damage before a wake": (sleep(10) + b"junk" + battery(90) + wake(100), 90),
    "firmware without events": (battery(60), 90),
    "damage, without events": (b"junk" + battery(60), 0),
    "sleep turned off": (NO_SLEEP_MODE, 0),
}


@pytest.mark.parametrize("name", BETWEEN)
def test_idle_sleep_is_told_from_a_gap(gt3x, name):
    between, idle_s = BETWEEN[name]
    path = gt3x(active(0, 10) + between + active(100, 110))
    found, samples = wristlab.inspect(path), samples_of(path)
    assert (found["samples"], found["idle_sleep_s"]) == (600, idle_s)
    assert found["gap_s"] == pytest.approx(90 - idle_s, abs=0.1)
    assert (samples.xyz_g[samples.filled] == samples.xyz_g[299]).all()
    np.testing.assert_equal(
        Chunk.join(list(open_recording(path, block_bytes=7).read(Damage()))).parts(), samples.parts()
    )


@pytest.mark.parametrize(
    ("ending", "last_sample_s", "idle_s"),
    [
        (sleep(10) + battery(60), None, 50),
        (sleep(10) + battery(60), 95, 85),
        (sleep(10) + battery(60) + battery(120), 95, 85),
        (sleep(10) + battery(60), 9000, 170),  # its battery ran out
        (sleep(10) + wake(40) + battery(60), 95, 30),
        (battery(60), 95, 0),
    ],
)
def test_idle_sleep_can_last_to_the_end(gt3x, ending, last_sample_s, idle_s):
    info = f"Last Sample Time: {ticks(last_sample_s)}" if last_sample_s else ""
    assert wristlab.inspect(gt3x(active(0, 10) + ending, info))["idle_sleep_s"] == idle_s


def test_a_second_logged_twice_counts_once(gt3x):
    assert wristlab.inspect(gt3x(active(0, 5) + active(4, 10)))["samples"] == 300


@pytest.mark.parametrize("block_bytes", [7, 9999])
def test_logged_light_stands_until_it_changes_even_in_sleep(gt3x, block_bytes):
    lux = {second: record(5, second, struct.pack("<H", value)) for second, value in {1: 8, 4: 700, 6: 0}.items()}
    path = gt3x(active(0, 1) + lux[1] + active(1, 3) + sleep(3) + lux[4] + lux[6] + wake(7) + active(7, 8))
    samples = Chunk.join(list(open_recording(path, block_bytes=block_bytes).read(Damage())))
    np.testing.assert_array_equal(samples.light_lux[::RATE_HZ], [np.nan, 8, 8, 8, 700, 700, 0, 0])


@pytest.mark.parametrize(("serial", "lux"), [("NEO1", [0, 0, 2500, 1375]), ("MRA1", [0, 0, 6000, 3575])])
def test_light_in_the_old_format(gt3x, serial, lux):
    readings = struct.pack("<4H", 19, 0xFFFF, 2200, 1100)
    path = gt3x(None, f"Start Date: {ticks(0)}", serial, activity=twelve_bit(COUNTS) * 5, lux=readings)
    np.testing.assert_array_equal(samples_of(path).light_lux[::RATE_HZ], [*lux, np.nan])


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_zip_is_a_recording_by_its_own_members(tmp_path, compression):
    def zipped(name, members):
        with zipfile.ZipFile(tmp_path / name, "w", compression) as archive:
            for member, content in members.items():
                archive.writestr(member, content)
        return Source(tmp_path / name)

    noise = np.random.default_rng(0).bytes(5000)
    recording = zipped("renamed.zip", {"extra.bin": noise, "info.txt": "Sample Rate: 30", "log.bin": noise})
    assert looks_like_recording(recording)
    inner = zipped("P01.gt3x", {"info.txt": "Sample Rate: 30", "log.bin": noise}).path.read_bytes()
    assert not looks_like_recording(zipped("study.zip", {"P01.gt3x": inner}))
    assert not looks_like_recording(zipped("other.zip", {"info.txt": "About this study", "P01.csv": "time,x,y,z"}))
