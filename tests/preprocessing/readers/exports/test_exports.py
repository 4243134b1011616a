"""Each vendor's export, written here as its maker describes it, from one simulated signal."""

import gzip
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wristlab
from support import REAL, moving, needs_real_data, samples_of
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers import companion_kind, looks_like_recording, open_recording
from wristlab.preprocessing.readers.exports import EXPORTS, holds_samples
from wristlab.preprocessing.readers.recording import Chunk, Damage
from wristlab.preprocessing.source import Source

RATE_HZ, G = 40, 9.80665
# In steps of 1/64 g, which every format can hold, and different on each axis.
XYZ = np.rint((moving(10, RATE_HZ) * [1, 1, 0.8] + [0.5, -0.3, 0]) * 64) / 64
GRAVITY = np.column_stack([np.linspace(0.4, 0.6, len(XYZ)), np.tile([-0.3, 0.8], (len(XYZ), 1))])
TIMES = pd.date_range(datetime(2023, 5, 17, 9, 30), periods=len(XYZ), freq="25ms").as_unit("ns")
NS = TIMES.asi8
ONES = np.ones(len(XYZ))


def rows(*columns, sep=",", end="\n"):
    cells = [part for column in columns for part in np.atleast_2d(np.asarray(column).T)]
    return "".join(sep.join(map(str, row)) + end for row in zip(*cells, strict=True))


def stamps(pattern, suffix=""):
    return [stamp[:-3] + suffix for stamp in TIMES.strftime(pattern)]


def actilife(xyz=XYZ, stamped=False, named=True):
    preamble = [
        "------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.3 Firmware v1.7.2 "
        "date format dd/MM/yyyy at 40 Hz  Filter Normal -----------",
        "Serial Number: TAS1H00000001",
        "Start Time 09:30:00",
        "Start Date 17/05/2023",
        "Epoch Period (hh:mm:ss) 00:00:00",
        "-" * 50,
        *["Timestamp," * stamped + "Accelerometer X,Accelerometer Y,Accelerometer Z"] * named,
    ]
    return "\r\n".join([*preamble, rows(*[stamps("%d/%m/%Y %H:%M:%S.%f")] * stamped, xyz, end="\r\n")])


def geneactiv():
    preamble = "Device Type,GENEActiv\nDevice Unique Serial Code,011152\nMeasurement Frequency,40 Hz\n"
    return preamble + "\n" * 97 + rows(stamps("%Y-%m-%d %H:%M:%S:%f"), XYZ, range(len(XYZ)), 0 * ONES, 24.5 * ONES)


def empatica(start="1684315800.000000"):
    return f"{start}, {start}, {start}\n40.000000, 40.000000, 40.000000\n" + rows((XYZ * 64).astype(int))


def shimmer(sensors=("WR",), time="Unix", sep="\t", form="CAL"):
    names = [f"Timestamp_{time}", *(f"Accel_{s}_{axis}" for s in sensors for axis in "XYZ"), "Temperature_BMP280"]
    units = ["ms" if time == "Unix" else "yyyy/mm/dd hh:mm:ss.000", *["m/(s^2)"] * 3 * len(sensors), "Degrees Celsius"]
    when = [f"{ms:.12E}".replace("+", "") for ms in NS / 1e6] if time == "Unix" else stamps("%Y/%m/%d %H:%M:%S.%f")
    signals = [XYZ * G if sensor == sensors[-1] else -XYZ * G for sensor in sensors]
    header = f'"sep={sep}"\r\n' + "".join(f"Shimmer_A1B2_{name}_{form}{sep}" for name in names)
    return f"{header}\r\n{sep.join(units)}{sep}\r\n" + rows(when, *signals, 31.5 * ONES, sep=sep, end=sep + "\r\n")


def shimmer_capture():
    signals = [name for name in ("Timestamp", *(f"Low Noise Accelerometer {a}" for a in "XYZ")) for _ in range(2)]
    header = [["Shimmer"] * 8, signals, ["RAW", "CAL"] * 4, ["no units", "mSecs", *["no units", "m/(sec^2)"] * 3]]
    raw = (2000 * ONES).astype(int)
    body = rows(raw, NS // 10**6, raw, XYZ[:, 0] * G, raw, XYZ[:, 1] * G, raw, XYZ[:, 2] * G)
    return "".join(",".join(row) + "\n" for row in header) + body


def sensorlog(raw=True, sep=","):
    sensors = ["accelerometerAcceleration"] * raw + ["motionUserAcceleration", "motionGravity"]
    names = ["loggingTime(txt)", "loggingSample(N)", *(f"{s}{axis}(G)" for s in sensors for axis in "XYZ")]
    signals = [XYZ, 0 * XYZ, GRAVITY] if raw else [XYZ - GRAVITY, GRAVITY]
    when = stamps("%Y-%m-%d %H:%M:%S.%f", " +0200")
    body = rows(when, range(len(XYZ)), *signals, ["stationary"] * len(XYZ), (0 * ONES).astype(int), sep=sep)
    return sep.join([*names, "activity(txt)", "label(N)"]) + "\n" + body


def wrist_motion(scale=1.0):
    names = [f"{part}{axis}" for part in ("rotationRate", "gravity", "acceleration") for axis in "XYZ"]
    body = rows(NS, (NS - NS[0]) / 1e9, -XYZ, GRAVITY * scale, (XYZ - GRAVITY) * scale)
    return ",".join(["time", "seconds_elapsed", *names]) + "\n" + body


def phone_sensor(xyz_g, time_ns=NS):
    return "time,seconds_elapsed,z,y,x\n" + rows(time_ns, (time_ns - NS[0]) / 1e9, xyz_g[:, ::-1] * G)


def axivity(origin_days=None):
    if origin_days is None:
        return rows([f"{s:.4f}" for s in NS / 1e9], XYZ)
    return rows([f"{day:.12f}" for day in NS / 86_400e9 + origin_days], XYZ)


def mhealth(header="HEADER_TIMESTAMP,X,Y,Z"):
    return header + "\n" + rows(stamps("%Y-%m-%d %H:%M:%S.%f"), XYZ)


def polar(phone=None, sensor_start_ns=599_616_251 * 10**9, unit="mg"):
    header = f"Phone timestamp;sensor timestamp [ns];X [{unit}];Y [{unit}];Z [{unit}]\n"
    phone = stamps("%Y-%m-%dT%H:%M:%S.%f") if phone is None else phone
    return header + rows(phone, NS - NS[0] + sensor_start_ns, XYZ * 1000, sep=";")


NHANES_LOG = "DAY_OF_DATA,START_TIME,END_TIME,DATA_QUALITY_FLAG_CODE,DATA_QUALITY_FLAG_VALUE\n"
LONG_NAMES = ",".join(["HEADER_TIME_STAMP", *(f"{axis}_ACCELERATION_METERS_PER_SECOND_SQUARED" for axis in "XYZ")])

# For each member: its variants, each with the clock's offset from UTC.
SAMPLES = {
    "actilife-csv": {
        "": (actilife(), None),
        "stamped": (actilife(stamped=True), None),
        "no names": (actilife(named=False), None),
    },
    "geneactiv-csv": {"": (geneactiv(), None)},
    "mhealth-csv": {"": (mhealth(), None), "long names": (mhealth(LONG_NAMES), None)},
    "polar-csv": {"": (polar(), None), "zoned": (polar(stamps("%Y-%m-%dT%H:%M:%S.%f", "+00:00")), 0)},
    "empatica-csv": {
        "": (empatica(), 0),
        "dated": (empatica("2023-05-17 09:30:00"), 0),
        "saved again": ("sep=;\n" + empatica().replace(",", ";").replace(".", ",").replace("40,000000", "40", 1), 0),
    },
    "shimmer-csv": {
        "": (shimmer(), 0),
        "two sensors": (shimmer(("LN", "WR"), sep=";"), 0),
        "formatted times": (shimmer(("LN",), "FormattedUnix", ","), None),
        "ShimmerCapture": (shimmer_capture(), 0),
    },
    "sensorlog-csv": {"": (sensorlog(), 7200), "motion alone": (sensorlog(False, ";"), 7200)},
    "sensor-logger-csv": {"": (wrist_motion(), 0), "m/s2": (wrist_motion(G), 0), "total": (phone_sensor(XYZ), 0)},
    "axivity-csv": {"": (axivity(), None), "Excel": (axivity(25_569), None), "MATLAB": (axivity(719_529), None)},
}
VARIANTS = [(name, variant) for name in SAMPLES for variant in SAMPLES[name]]


def written(folder, content, name="wrist.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def test_every_member_has_a_sample():
    assert sorted(export.format for export in EXPORTS) == sorted([*SAMPLES, "epochs"])


@pytest.mark.parametrize(("name", "variant"), VARIANTS)
def test_each_export_gives_the_signal_and_its_clock(tmp_path, name, variant):
    content, offset_s = SAMPLES[name][variant]
    path = written(tmp_path, content, "wrist.txt")
    for block_bytes in (997, 1 << 20):
        recording = open_recording(path, block_bytes=block_bytes, threads=2)
        samples, damage = Chunk.join(list(recording.read(Damage()))), Damage()
        np.testing.assert_array_equal(samples.time_ns, NS)
        np.testing.assert_allclose(samples.xyz_g, XYZ, atol=1e-6)
    recording.read(damage)
    assert (recording.format, recording.sample_rate_hz, recording.clock.utc_offset_s) == (name, RATE_HZ, offset_s)
    assert damage == Damage() and recording.annotations is None
    others = [note for note in recording.warnings if "apple-sign" not in note.kind]
    assert len(others) == (variant in ("two sensors", "m/s2", "total"))
    may_be_apples = name in ("sensorlog-csv", "sensor-logger-csv") and variant != "total"
    assert len(recording.warnings) - len(others) == may_be_apples
    assert holds_samples(Source(path), ReadOptions()) and companion_kind(Source(path)) is None


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=25)
@given(data=st.data())
def test_a_cut_or_altered_export_is_refused_or_loses_only_that(tmp_path, name, data):
    content = bytearray(data.draw(st.sampled_from(list(SAMPLES[name].values())))[0].encode())
    at = data.draw(st.integers(0, 300) | st.integers(0, len(content) - 1))
    change = data.draw(
        st.none() | st.sampled_from([b"", b"\n", b",", b'"', b"9", b"\0", b"e9"]) | st.binary(max_size=3)
    )
    content[at : len(content) if change is None else at + 1] = change or b""
    try:
        samples = samples_of(written(tmp_path, bytes(content)))
    except wristlab.FileError:
        assert change is None or at < 1000
        return
    assert np.isfinite(samples.xyz_g).all() and (np.diff(samples.time_ns) > 0).all()
    if at >= 1000:
        sound = np.abs(samples.xyz_g[:, None] - XYZ).max(axis=2).min(axis=1) < 1e-5
        assert (~sound).sum() <= 2 and (change is None or len(samples) >= len(XYZ) - 2)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_cut_in_gzip_data_keeps_the_whole_rows_before_it(tmp_path, name):
    packed = gzip.compress(SAMPLES[name][""][0].encode(), 0)
    path = written(tmp_path, packed[: len(packed) // 2])
    samples = samples_of(path)
    np.testing.assert_allclose(samples.xyz_g, XYZ[: len(samples)], atol=1e-6)
    assert len(samples) > 150 and "cut short" in wristlab.inspect(path)["warnings"][-1]


@pytest.mark.parametrize("stamped", [False, True])
def test_actilifes_zeros_are_gaps_that_keep_their_time(tmp_path, stamped):
    missing = np.isin(np.arange(len(XYZ)), [0, 7, *range(100, 110), 399])
    path = written(tmp_path, actilife(np.where(missing[:, None], 0, XYZ), stamped))
    np.testing.assert_array_equal(samples_of(path).time_ns, NS[~missing])
    assert "13 rows of 0,0,0" in wristlab.inspect(path)["warnings"][0]


def test_a_first_row_that_lacks_an_axis_is_no_header(tmp_path):
    first, rest = axivity().split("\n", 1)
    found = wristlab.inspect(written(tmp_path, first.rsplit(",", 1)[0] + ",NaN\n" + rest))
    assert found["samples"] == len(XYZ) - 1 and "1 rows with an empty cell" in found["warnings"][0]


def test_the_user_overrules_what_a_preamble_states(tmp_path):
    found = wristlab.inspect(written(tmp_path, actilife()), start="2020-01-02 03:04:05", rate_hz=41, units=2)
    assert (found["start"], found["sample_rate_hz"]) == ("2020-01-02T03:04:05.000", 41)
    assert found["mean_g"] == pytest.approx(XYZ.mean(axis=0) / 2, abs=1e-5)
    assert not any("not used" in warning for warning in found["warnings"])


def test_a_stated_rate_gives_way_to_stamps_that_are_far_from_it(tmp_path):
    for stated, expected in (("40.5", 40.5), ("100", 40)):
        path = written(tmp_path, geneactiv().replace("40 Hz", stated))
        assert open_recording(path).sample_rate_hz == expected


def test_light_temperature_and_devices_come_through(tmp_path):
    samples = samples_of(written(tmp_path, geneactiv()))
    assert samples.light_lux.tolist() == list(range(len(XYZ))) and set(samples.temperature_c) == {24.5}
    path = written(tmp_path, shimmer(("LN",)))
    assert set(samples_of(path).temperature_c) == {31.5}
    assert (open_recording(path).device_id, open_recording(path).range_g) == ("A1B2", 2)
    limits_g = open_recording(written(tmp_path, empatica())).limits_g
    assert limits_g.tolist() == [[-2] * 3, [127 / 64] * 3]


def test_only_axivitys_unix_times_are_a_wall_clock(tmp_path):
    recording = open_recording(written(tmp_path, rows(NS // 10**6, XYZ)))
    assert (recording.format, recording.clock.utc_offset_s) == ("csv", 0)
    recording = open_recording(written(tmp_path, rows(NS / 1e9, XYZ)))
    assert recording.clock.utc_offset_s is None and "--setup-timezone UTC" in recording.warnings.texts()[0]


@pytest.mark.parametrize("zipped", [False, True])
def test_sensor_loggers_gravity_and_zone_come_from_the_files_beside(tmp_path, monkeypatch, zipped):
    monkeypatch.setattr("wristlab.preprocessing.readers.exports.sensor_logger.BLOCK_BYTES", 1500)
    files = {
        "Accelerometer.csv": phone_sensor(XYZ - GRAVITY),
        "Gravity.csv": phone_sensor(GRAVITY[:301:2], NS[:301:2]),
        "Metadata.csv": "version,device name,recording timezone,platform\n3,phone,Europe/Rome,android\n",
    }
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, content in files.items():
            archive.write(written(tmp_path, content, name), f"day/{name}")
    source = Source(tmp_path / "all.zip", "day/Accelerometer.csv") if zipped else tmp_path / "Accelerometer.csv"
    recording = open_recording(source, block_bytes=2100)
    samples = Chunk.join(list(recording.read(Damage())))
    np.testing.assert_allclose(samples.xyz_g[:301], XYZ[:301], atol=1e-6)
    assert len(samples) == 311 and "89 rows" in recording.warnings.texts()[1] and recording.clock.zone == "Europe/Rome"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("Accelerometer.csv", phone_sensor(XYZ - GRAVITY), "lacks gravity.*Gravity.csv"),
        ("Gravity.csv", phone_sensor(GRAVITY), "another sensor"),
        ("Light.csv", "time,seconds_elapsed,lux\n" + rows(NS, ONES, ONES), "another sensor"),
        ("EDA.csv", "1684315800.000000\n4.000000\n0.1\n0.2\n", "ACC.csv"),
        ("a.csv", shimmer(form="UNCAL"), "calibrated"),
        ("a.csv", shimmer(("WR", "WR")), "several devices.*--columns"),
        ("a.csv", sensorlog(False).replace("motionGravity", "gyroRotation"), "SensorLog"),
    ],
    ids=range(7),
)
def test_an_export_without_whole_acceleration_says_what_to_give(tmp_path, name, content, message):
    with pytest.raises(wristlab.FileError, match=message):
        wristlab.inspect(written(tmp_path, content, name))
    assert not holds_samples(Source(tmp_path / name), ReadOptions())


@pytest.mark.parametrize("prefix", ["", "P01_"])
def test_a_watchs_acceleration_goes_with_the_watchs_gravity_only(tmp_path, prefix):
    path = written(tmp_path, phone_sensor(XYZ - GRAVITY), f"{prefix}WatchAccelerometer.csv")
    written(tmp_path, phone_sensor(-GRAVITY), f"{prefix}Gravity.csv")
    with pytest.raises(wristlab.FileError, match=r"lacks gravity.*WatchGravity\.csv"):
        open_recording(path)
    written(tmp_path, gzip.compress(phone_sensor(GRAVITY).encode()), f"{prefix}WatchGravity.csv.gz")
    np.testing.assert_allclose(samples_of(path).xyz_g, XYZ, atol=1e-6)
    written(tmp_path, "version,recording timezone\n3,Europe/Rome\n", f"{prefix}Metadata.csv")
    total = written(tmp_path, phone_sensor(XYZ), f"{prefix}WatchTotalAcceleration.csv")
    assert open_recording(path).clock.zone == open_recording(total).clock.zone == "Europe/Rome"


@pytest.mark.parametrize(
    ("name", "metadata", "kinds"),
    [
        ("AccelerometerUncalibrated.csv", "ios,false", ["apple-sign"]),
        ("AccelerometerUncalibrated.csv", "ios,true", []),
        ("AccelerometerUncalibrated.csv", "android,false", []),
        ("AccelerometerUncalibrated.csv", None, ["possible-apple-sign"]),
        ("WatchAccelerometer.csv", None, []),
    ],
)
def test_apples_sign_is_kept_and_named(tmp_path, name, metadata, kinds):
    if metadata:
        written(tmp_path, f"version,platform,standardisation\n3,{metadata}\n", "Metadata.csv")
    path = written(tmp_path, phone_sensor(XYZ), name)
    assert [note.kind for note in open_recording(path).warnings if "--axes" in note.remedy] == kinds
    np.testing.assert_allclose(samples_of(path).xyz_g, XYZ, atol=1e-6)


@pytest.mark.parametrize("sensor_start_ns", [0, 599_616_251 * 10**9])
@pytest.mark.parametrize(("zone", "offset_s"), [("", None), ("+02:00", 7200)])
def test_polars_packets_are_spaced_by_the_sensors_clock(tmp_path, sensor_start_ns, zone, offset_s):
    arrivals = np.repeat(stamps("%Y-%m-%dT%H:%M:%S.%f", zone)[19::20], 20)
    path = written(tmp_path, polar(arrivals, sensor_start_ns), "Polar_H10_16E0A933_20230517_093000_ACC.txt")
    recording = open_recording(path)
    np.testing.assert_array_equal(samples_of(path).time_ns, NS)
    assert (recording.device_id, recording.clock.utc_offset_s) == ("16E0A933", offset_s)
    assert [note.kind for note in recording.warnings] == ["timed-by-sensor"]


def test_an_nhanes_file_has_its_device_and_range_from_its_name(tmp_path):
    name = "GT3XPLUS-AccelerationCalibrated-2x5x0.NEO1G00000001.2000-01-06-13-00-00-000-P0000.sensor.csv"
    recording = open_recording(written(tmp_path, mhealth(), name))
    assert (recording.device_id, recording.range_g) == ("NEO1G00000001", 6)


@pytest.mark.parametrize(
    ("name", "content", "called"),
    [
        ("1_Logs.csv", NHANES_LOG + "1,12:59:10.000,12:59:10.012,COUNT_SPIKES_X,1\n", "NHANES"),
        ("2_Logs.csv", NHANES_LOG, "NHANES"),
        ("a_GYRO.csv", polar(unit="dps"), "Polar"),
        ("a_HR.txt", "Phone timestamp;HR [bpm]\n2023-05-17T09:30:00.000;64\n", "Polar"),
        ("WatchGravity.csv", phone_sensor(GRAVITY), "Sensor Logger"),
        ("EDA.csv", "1684315800.000000\n4.000000\n0.1\n0.2\n", "Empatica"),
    ],
    ids=range(6),
)
def test_the_files_that_come_with_a_recording_are_named_and_are_none(tmp_path, name, content, called):
    source = Source(written(tmp_path, content, name))
    assert called in companion_kind(source) and not looks_like_recording(source)
    with pytest.raises(wristlab.FileError, match=called):
        open_recording(source)


def test_columns_choose_among_an_exports_signals(tmp_path):
    path = written(tmp_path, shimmer(("LN", "WR")))
    np.testing.assert_allclose(samples_of(path, columns="1,2,3,4").xyz_g, -XYZ, atol=1e-6)
    assert wristlab.inspect(written(tmp_path, sensorlog()), columns="1,3,4,5,13")["annotations"] == ["0"]


@pytest.mark.parametrize(
    ("start", "called"),
    [
        ('\ufeff"Actiware Export File  (Version 05.00 )",\r\n"Filename:","",\r\n', "Actiware"),
        ('"Fichier d\'exportation Actiware (Version 05.00)"\n', "Actiware"),
        ("Actiware-exportbestand (versie 05.00),,,\n", "Actiware"),
        ("Actical List Export File  (Version 03.00),,,\n", "Actical"),
        ("P01\r\n17-May-2023\r\n09:30\r\n 4 \r\n00\r\nV000001\r\nX\r\n", "awd"),
        ("acceleration (mg) - 2023-05-17 09:30:00 - 2023-05-18 09:29:55 - sampleRate = 5 seconds,imputed\n", "Biobank"),
        ("time,acc,light,sedentary\n", "'acc'"),
        (actilife(XYZ[:0]).replace("ss) 00:00:00", "ss) 00:01:00"), "ActiLife"),
    ],
    ids=range(8),
)
def test_epoch_files_are_refused_by_name(tmp_path, start, called):
    with pytest.raises(wristlab.FileError, match=f"{called}.* by epoch.*raw export is needed"):
        wristlab.inspect(written(tmp_path, start + "12,0,3,1\n" * 9))


@needs_real_data
def test_a_real_geneactiv_exports_light_and_temperature_are_its_columns():
    path = REAL / "devices" / "geneactiv-export.csv"
    table, samples = pd.read_csv(path, skiprows=100, header=None), samples_of(path)
    np.testing.assert_allclose(np.column_stack([samples.light_lux, samples.temperature_c]), table[[4, 6]], rtol=1e-6)


@pytest.mark.parametrize(("content", "sep"), [(polar(), ";"), (mhealth(LONG_NAMES), ",")], ids=["polar", "mhealth"])
def test_an_exports_columns_may_be_reordered_and_annotated(tmp_path, content, sep):
    table = pd.read_csv(written(tmp_path, content), sep=sep, dtype=str).iloc[:, ::-1].assign(annotation="walk")
    path = written(tmp_path, table.to_csv(sep=sep, index=False))
    np.testing.assert_array_equal(samples_of(path).time_ns, NS)
    np.testing.assert_allclose(samples_of(path).xyz_g, XYZ, atol=1e-6)
    assert open_recording(path).annotations.names == ["walk"]
