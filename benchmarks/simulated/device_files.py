"""Writing simulated signals in the devices' own formats, for tests and benchmarks."""

import struct
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array, Floats, Ints
from wristlab.preprocessing.readers.devices.axivity import BLOCK

_GENEACTIV_GAIN = 25_600


def _in_groups(pieces: Iterable[Floats], size: int) -> Iterator[tuple[Ints, Floats]]:
    """Whole groups of `size` samples, with their numbers."""
    rest, done = np.empty((0, 3), np.float32), 0
    for piece in pieces:
        samples = np.concatenate([rest, piece])
        count = len(samples) // size
        rest = samples[count * size :]
        yield np.arange(done, done + count), samples[: count * size].reshape(count, size, 3)
        done += count


def _cwa_stamps(times: pd.DatetimeIndex) -> Ints:
    """Times as a .cwa packs them, each in 32 bits."""
    fields = (times.year - 2000, times.month, times.day, times.hour, times.minute, times.second)
    return np.sum(
        [np.asarray(part, np.int64) << by for part, by in zip(fields, (26, 22, 17, 12, 6, 0), strict=True)], 0
    )


def _cwa_data(xyz_g: Floats, axes: int) -> Array:
    """Samples as a .cwa block stores them."""
    if axes:
        words = np.full((*xyz_g.shape[:2], axes), 77, "<i2")  # 77 stands in for the gyroscope
        words[..., -3:] = np.rint(xyz_g * 256)
        return words
    counts = np.rint(xyz_g * 256).astype(np.int32).clip(-4096, 4088)
    size = np.maximum(counts, ~counts).max(axis=2)
    exponent = (size > 511).astype(np.int32) + (size > 1023) + (size > 2047)
    x, y, z = np.moveaxis((counts >> exponent[..., None]) & 1023, 2, 0)
    return (x | y << 10 | z << 20 | exponent << 30).astype("<i4")


def write_cwa(
    path: Path,
    pieces: Iterable[Floats],
    start: datetime,
    true_rate_hz: float = 100.0,
    nominal_rate_hz: float = 100.0,
    range_g: int = 8,
    axes: int = 0,
    device_id: int = 1,
) -> Path:
    """Write an Axivity file: packed, or with 3 or 6 `axes` of 16 bits."""
    size = 240 // axes if axes else 120
    rate_code = int(15 - np.log2(3200 / nominal_rate_hz)) | int(np.log2(16 / range_g)) << 6
    with path.open("wb") as file:
        file.write(struct.pack("<2sHBH29xB", b"MD", 1020, 0, device_id, rate_code).ljust(1024, b"\0"))
        for numbers, xyz_g in _in_groups(pieces, size):
            blocks = np.zeros(len(numbers), BLOCK)
            times = pd.Timestamp(start) + pd.to_timedelta(np.rint(numbers * size / true_rate_hz * 1e6), "us")
            fraction = np.asarray(times.microsecond, np.int64) * 32768 // 1_000_000
            blocks["tag"], blocks["length"], blocks["sequence"], blocks["count"] = b"AX", 508, numbers, size
            blocks["stamp"], blocks["fraction"] = _cwa_stamps(times), fraction | 0x8000
            blocks["stamp_sample"] = -(2 * fraction * int(nominal_rate_hz) >> 16)
            blocks["rate_code"], blocks["layout"] = rate_code, axes << 4 | 2 if axes else 0x30
            blocks["temperature"] = 256 + np.rint(12 * np.sin(numbers / 9000))
            blocks["data"] = np.frombuffer(_cwa_data(xyz_g, axes).tobytes(), "V480")
            blocks["checksum"] = -blocks.view("<u2").reshape(-1, 256).sum(axis=1, dtype=np.uint16)
            file.write(blocks.tobytes())
    return path


def write_gt3x(path: Path, pieces: Iterable[Floats], start: datetime, rate_hz: int = 100) -> Path:
    """Write an ActiGraph file of 16-bit records."""
    since = start - datetime(1970, 1, 1)
    header = [("separator", "u1"), ("type", "u1"), ("second", "<u4"), ("size", "<u2")]
    record = np.dtype([*header, ("counts", "<i2", (rate_hz, 3)), ("checksum", "u1")])
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("log.bin", "w", force_zip64=True) as log:
            for numbers, xyz_g in _in_groups(pieces, rate_hz):
                records = np.zeros(len(numbers), record)
                records["separator"], records["type"], records["size"] = 0x1E, 26, 6 * rate_hz
                records["second"], records["counts"] = int(since.total_seconds()) + numbers, np.rint(xyz_g * 256)
                records["checksum"] = ~np.bitwise_xor.reduce(records.view("u1").reshape(-1, record.itemsize), axis=1)
                log.write(records.tobytes())
        archive.writestr(
            "info.txt", f"Serial Number: SIMULATED\r\nSample Rate: {rate_hz}\r\nAcceleration Scale: 256.0\r\n"
        )
    return path


def write_geneactiv(path: Path, pieces: Iterable[Floats], start: datetime, rate_hz: float = 100.0) -> Path:
    """Write the samples as a GENEActiv .bin file."""
    calibration = "".join(f"{axis} gain:{_GENEACTIV_GAIN}\r\n{axis} offset:0\r\n" for axis in "xyz")
    digits = np.frombuffer(b"0123456789ABCDEF", np.uint8)
    with path.open("wb") as file:
        file.write(f"Device Identity\r\nMeasurement Frequency:{rate_hz:g} Hz\r\n{calibration}\r\n".encode())
        for numbers, xyz_g in _in_groups(pieces, 300):
            counts = np.zeros((len(numbers), 300, 4), np.int16)
            counts[..., :3] = np.rint(xyz_g * _GENEACTIV_GAIN / 100).clip(-2048, 2047)
            pages = digits[np.stack([counts >> 8 & 15, counts >> 4 & 15, counts & 15], axis=-1)]
            for number, page in zip(numbers.tolist(), pages, strict=True):
                time = f"{start + timedelta(seconds=number * 300 / rate_hz):%Y-%m-%d %H:%M:%S:%f}"[:-3]
                lines = ("Recorded Data", f"Sequence Number:{number}", f"Page Time:{time}", "Temperature:25.0")
                file.write("\r\n".join([*lines, f"Measurement Frequency:{rate_hz:g}", ""]).encode())
                file.write(page.tobytes() + b"\r\n")
    return path


def write_wav(
    path: Path, pieces: Iterable[Floats], start: datetime, rate_hz: int = 100, aux: Ints | None = None
) -> Path:
    """Write Axivity's resampled export, with this auxiliary channel."""

    def riff(name: bytes, body: bytes) -> bytes:
        """One named part of a RIFF file."""
        return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)

    counts = np.rint(np.concatenate(list(pieces)) * 4096).clip(-32768, 32767)
    frames = np.column_stack([counts, np.zeros(len(counts)) if aux is None else aux]).astype(np.int64).astype("<i2")
    channels = "".join(f"Channel-{n}: Accel-{axis}\nScale-{n}: 8\n" for n, axis in enumerate("XYZ", 1))
    comment = f"Time: {start.isoformat(' ', 'milliseconds')}\n{channels}Channel-4: Aux\n"
    parts = (
        riff(b"fmt ", struct.pack("<HHIIHH", 1, 4, rate_hz, 8 * rate_hz, 8, 16)),
        riff(b"LIST", b"INFO" + riff(b"IART", b"Id: 1\nDevice: CWA\n") + riff(b"ICMT", comment.encode())),
        riff(b"data", frames.tobytes()),
    )
    path.write_bytes(riff(b"RIFF", b"WAVE" + b"".join(parts)))
    return path


def write_edf(path: Path, pieces: Iterable[Floats], start: datetime, rate_hz: int = 100) -> Path:
    """Write plain EDF, with records of a second."""
    counts = np.concatenate([np.rint(xyz_g * 4096).clip(-32768, 32767) for _, xyz_g in _in_groups(pieces, rate_hz)])
    header = f"{0:<168}{start:%d.%m.%y%H.%M.%S}{1024:<52}{len(counts):<8}{1:<8}{3:<4}"
    header += "".join(f"{'Accelerometer ' + axis:<16}" for axis in "xyz") + " " * 240
    header += "".join(3 * f"{value:<8}" for value in ("g", -8, 7.999756, -32768, 32767))
    header += " " * 240 + 3 * f"{rate_hz:<8}" + " " * 96
    path.write_bytes(header.encode() + counts.transpose(0, 2, 1).astype("<i2").tobytes())
    return path


# By the name of the reader. The tests hold every reader against its writer.
WRITERS: dict[str, Callable[..., Path]] = {
    "cwa": write_cwa,
    "gt3x": write_gt3x,
    "geneactiv-bin": write_geneactiv,
    "axivity-wav": write_wav,
    "edf": write_edf,
}
