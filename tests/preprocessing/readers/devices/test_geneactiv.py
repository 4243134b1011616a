import re

import numpy as np
import pytest

import wristlab
from simulated.device_files import write_geneactiv
from support import MONDAY, moving, samples_of
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.recording import Chunk, Damage


def test_a_fractional_rate_and_decimal_commas(tmp_path):
    path = write_geneactiv(tmp_path / "a.bin", [moving(35, 85.7)], MONDAY, 85.7)
    usual = wristlab.inspect(path)
    path.write_bytes(path.read_bytes().replace(b".", b","))
    assert wristlab.inspect(path) == usual and usual["sample_rate_hz"] == 85.7


@pytest.mark.parametrize(("true_hz", "stated_hz"), [(200 / 3, 66.7), (600 / 7, 85.7), (40, 40), (1000, 1000)])
def test_pages_stamped_in_whole_seconds_follow_one_another(tmp_path, true_hz, stated_hz):
    path = write_geneactiv(tmp_path / "a.bin", [moving(120)], MONDAY, true_hz)
    content = re.sub(rb"(Page Time:.{19}):\d+", rb"\1:000", path.read_bytes())
    path.write_bytes(content.replace(b"Frequency:%g" % true_hz, b"Frequency:%g" % stated_hz))
    time_ns = Chunk.join(list(open_recording(path, block_bytes=9000).read(Damage()))).time_ns
    np.testing.assert_allclose((time_ns - time_ns[0]) / 1e9, np.arange(12_000) / true_hz, atol=1e-6)


@pytest.mark.parametrize(("model", "levels"), [(1.1, [0, 255, 300, 600, 1023]), (1.2, [0, 255, 344, 1120, 5872])])
def test_every_count_light_level_and_temperature(tmp_path, model, levels):
    counts = np.resize(np.arange(-2048, 2048), (1500, 3))
    readings = np.resize([0, 255, 300, 600, 1023], 1500)
    digits = [
        f"{x & 4095:03X}{y & 4095:03x}{z & 4095:03X}{n << 2 | 2:03X}"
        for (x, y, z), n in zip(counts, readings, strict=True)
    ]
    header = f"Device Identity\nDevice Model:{model}\nMeasurement Frequency:100 Hz\nVolts:50\nLux:900\n"
    header += "x gain:25000\nx offset:-900\ny gain:24000\ny offset:70\nz gain:26000\nz offset:1200\n"
    pages = (
        f"Recorded Data\nPage Time:2024-02-29 10:00:{3 * page:02}:250\nTemperature:{heat}\nMeasurement Frequency:100\n"
        f"{''.join(digits[300 * page :][:300])}\n"
        for page, heat in enumerate(["25.5", "-3.25", "7", "0.05", "31,5"])
    )
    (tmp_path / "a.bin").write_text(header + "".join(pages))
    samples = samples_of(tmp_path / "a.bin")
    np.testing.assert_allclose(samples.xyz_g, (counts * 100 - [-900, 70, 1200]) / [25_000, 24_000, 26_000], atol=1e-6)
    np.testing.assert_allclose(samples.light_lux, np.resize(levels, 1500) * 18)
    assert samples.temperature_c[::300] == pytest.approx([25.5, -3.25, 7, 0.05, 31.5])
    assert samples.time_ns[300] == np.datetime64("2024-02-29T10:00:03.250", "ns").astype(int)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"05-06 00:00:06", b"02-30 00:00:06"),
        (b"00:00:06:000", b"00:0x:06:000"),
        (b"Page Time:2024-05-06 00:00:06", b"Pa~e Time:2024-05-06 00:00:06"),
        (b"06:000\r\nTemperature:25.0", b"06:000\r\nTemperature:2?.0"),
        (b"06:000\r\nTemperature", b"06:000\r\nTemp~rature"),
    ],
)
def test_a_damaged_page_header_costs_that_page(tmp_path, old, new):
    path = write_geneactiv(tmp_path / "a.bin", [moving(15)], MONDAY)
    kept = samples_of(path)[np.arange(1500) // 300 != 2]
    path.write_bytes(path.read_bytes().replace(old, new))
    np.testing.assert_equal(samples_of(path).parts(), kept.parts())
    assert wristlab.inspect(path)["damaged_blocks"] == 1
