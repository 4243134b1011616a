"""Files that are joined give what they would as one file, wherever they were cut."""

import re

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import moving
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.joined import open_joined
from wristlab.preprocessing.readers.recording import Chunk, Damage
from wristlab.preprocessing.signal.clock import resolve_clock
from wristlab.preprocessing.source import Source

RATE_HZ = 5
ROWS_A_MINUTE = 60 * RATE_HZ
LONDON = ReadOptions(timezone="Europe/London")
# Each starts at 00:30 on London's wall clock. The clocks change 30 minutes later in spring, and 90 in autumn.
SPRING, AUTUMN = "2021-03-28 00:30Z", "2021-10-30 23:30Z"
VALUES = [f",{x:.2f},{y:.2f},{z:.2f}\n" for x, y, z in moving(60, RATE_HZ)]


def utc_times(start, minutes):
    return pd.date_range(start, periods=minutes * ROWS_A_MINUTE, freq="200ms").as_unit("ns")


def write_cut(folder, stamps, cuts_min, names=None):
    """A file for each piece. By default their names are against the order of time."""
    text = np.datetime_as_string(stamps.to_numpy(), "ms").tolist()
    lines = [stamp + VALUES[row % len(VALUES)] for row, stamp in enumerate(text)]
    edges = [0, *(minute * ROWS_A_MINUTE for minute in cuts_min), len(lines)]
    names = names or "zyxwvu"
    paths = [folder / f"{name}.csv" for name in names[: len(edges) - 1]]
    for path, first, last in zip(paths, edges, edges[1:], strict=False):
        path.write_text("time,x,y,z\n" + "".join(lines[first:last]))
    return [Source(path) for path in sorted(paths)]


def read_in_utc(recording, options):
    time_ns = Chunk.join(list(recording.read(Damage()))).time_ns
    clock = resolve_clock(recording.clock, options, time_ns[0], time_ns[-1])
    return time_ns - clock.device_offset_s * 10**9, clock.iso(time_ns[-1])


@pytest.mark.parametrize(
    ("start", "end", "cuts_min"),
    [
        *((SPRING, "05:29:59", cuts) for cuts in ([], [10], [30], [120])),
        *((AUTUMN, "03:29:59", cuts) for cuts in ([], [60], [90], [120], [150], [50, 90, 130])),
    ],
)
def test_wall_clock_stamps_keep_their_time_wherever_they_are_cut(tmp_path, start, end, cuts_min):
    utc = utc_times(start, 240)
    joined = open_joined(write_cut(tmp_path, utc.tz_convert("Europe/London").tz_localize(None), cuts_min), LONDON)
    utc_ns, last = read_in_utc(joined, LONDON)
    np.testing.assert_array_equal(utc_ns, utc.asi8)
    assert last[11:19] == end and not joined.warnings


@pytest.mark.parametrize(
    ("zone", "start", "cuts_min"),
    [
        ("Europe/London", "2021-10-31 00:40Z", [20, 40]),  # the first stamp, 01:40, is not the earliest
        ("America/New_York", "2021-03-14 06:30Z", [30]),
        ("America/Sao_Paulo", "2019-02-17 01:30Z", [30]),  # at midnight
    ],
)
def test_other_changes_of_the_clock_at_a_cut(tmp_path, zone, start, cuts_min):
    utc, options = utc_times(start, 100), ReadOptions(timezone=zone)
    joined = open_joined(write_cut(tmp_path, utc.tz_convert(zone).tz_localize(None), cuts_min), options)
    np.testing.assert_array_equal(read_in_utc(joined, options)[0], utc.asi8)


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("cuts_min", [[30, 90], [60], [30, 60, 90]])
def test_a_devices_clock_that_runs_through_the_change_is_left_alone(tmp_path, start, cuts_min):
    utc = utc_times(start, 120)
    stamps = utc.tz_localize(None) + utc[0].tz_convert("Europe/London").utcoffset()
    joined = open_joined(write_cut(tmp_path, stamps, cuts_min), LONDON)
    np.testing.assert_array_equal(read_in_utc(joined, LONDON)[0], utc.asi8)


def test_two_files_of_the_repeated_hour_go_by_name_with_a_note(tmp_path):
    utc = utc_times(AUTUMN, 160)
    sources = write_cut(tmp_path, utc.tz_convert("Europe/London").tz_localize(None), [30, 90, 150], "abcd")
    joined = open_joined(sources, LONDON)
    np.testing.assert_array_equal(read_in_utc(joined, LONDON)[0], utc.asi8)
    (note,) = joined.warnings
    assert note.kind == "repeated-hour" and "'b.csv', 'c.csv' lie" in note.cause


def test_the_end_of_summer_time_at_a_cut_asks_for_the_zone(tmp_path):
    wall = utc_times(AUTUMN, 100).tz_convert("Europe/London").tz_localize(None)
    joined = open_joined(write_cut(tmp_path, wall, [90]), ReadOptions())
    with pytest.raises(wristlab.FileError, match=r"overlaps.*--timezone"):
        list(joined.read(Damage()))


def test_the_damage_of_every_file_is_counted(tmp_path):
    sources = write_cut(tmp_path, utc_times(SPRING, 3).tz_localize(None), [1, 2])
    for source in sources:
        lines = source.path.read_text().splitlines()
        lines[50] = lines[50].replace(",", ",?", 1)
        source.path.write_text("\n".join(lines) + "\n")
    alone, together = Damage(), Damage()
    list(open_recording(sources[0]).read(alone))
    list(open_joined(sources, ReadOptions()).read(together))
    assert (alone.blocks, together.blocks) == (1, 3)


@pytest.mark.parametrize("cuts_min", [[], [30], [35]])
def test_a_zone_that_the_stamps_name_serves_as_the_option_does(tmp_path, cuts_min):
    utc = utc_times(SPRING, 40)
    sources = write_cut(tmp_path, utc.tz_convert("Europe/London").tz_localize(None), cuts_min)
    for source in sources:
        source.path.write_text(re.sub(r"(:\d\d\.\d+),", r"\1 [Europe/London],", source.path.read_text()))
    utc_ns, last = read_in_utc(open_joined(sources, ReadOptions()), ReadOptions())
    np.testing.assert_array_equal(utc_ns, utc.asi8)
    assert last == "2021-03-28T02:09:59.800+01:00"
