"""Days and trimming where clocks change, above all at midnight, against the standard library's zones."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, MINUTE_NS
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.inference.timeline.trimming import trim
from wristlab.preprocessing.readers.recording import ClockFacts
from wristlab.preprocessing.signal.clock import Clock, resolve_clock

every_change = pytest.mark.parametrize(
    ("zone", "date", "hours"),
    [
        ("America/Sao_Paulo", "2018-11-04", 23),  # 00:00 to 01:00
        ("America/Sao_Paulo", "2019-02-16", 25),  # 24:00 to 23:00
        ("America/Santiago", "2022-09-11", 23),
        ("America/Santiago", "2022-04-02", 25),
        ("Asia/Beirut", "2020-03-29", 23),
        ("America/Havana", "2021-03-14", 23),
        ("America/Havana", "2021-11-07", 25),  # 01:00 to 00:00, so midnight comes twice
        ("America/Nuuk", "2024-03-30", 23),  # 23:00 to 24:00
        ("Europe/London", "2021-03-28", 23),
        ("Europe/London", "2021-10-31", 25),
    ],
)


def ns(text):
    return int(np.datetime64(text, "ns").astype(np.int64))


def day_start_ns(zone, date):
    """The first quarter hour of UTC that the zone puts on the date."""
    moment = datetime.fromisoformat(date).replace(tzinfo=UTC) - timedelta(days=1)
    while moment.astimezone(ZoneInfo(zone)).date().isoformat() != date:
        moment += timedelta(minutes=15)
    return ns(moment.replace(tzinfo=None))


def clock_at_utc(zone, start_ns, end_ns):
    return resolve_clock(ClockFacts(0, absolute=True), ReadOptions(timezone=zone), start_ns, end_ns)


def kept_ns(zone, whole_ns, **settings):
    return trim("r", whole_ns, clock_at_utc(zone, *whole_ns), ScoreSettings(**settings), (None, None)).kept_ns


@every_change
def test_the_day_of_the_change_is_the_long_or_short_one(zone, date, hours):
    start_ns = day_start_ns(zone, date)
    clock = clock_at_utc(zone, start_ns - DAY_NS, start_ns + 2 * DAY_NS)
    midnights_ns = clock.from_local_ns(ns(date) + np.arange(-1, 3) * DAY_NS)
    assert midnights_ns[1] == start_ns
    assert (np.diff(midnights_ns) / HOUR_NS).tolist() == [24, hours, 24]


@every_change
def test_a_day_has_its_length_though_the_recording_sees_only_a_minute_of_it(zone, date, hours):
    for after_ns in (0, hours * HOUR_NS - MINUTE_NS):
        start_ns = day_start_ns(zone, date) + after_ns
        clock = clock_at_utc(zone, start_ns, start_ns + MINUTE_NS)
        assert np.diff(clock.from_local_ns(ns(date) + np.array([0, DAY_NS]))) == hours * HOUR_NS


@every_change
def test_later_local_times_are_never_earlier_on_the_device(zone, date, hours):
    clock = clock_at_utc(zone, ns(date) - DAY_NS, ns(date) + 2 * DAY_NS)
    assert (np.diff(clock.from_local_ns(ns(date) + np.arange(-120, 1560) * MINUTE_NS)) >= 0).all()


@every_change
@pytest.mark.parametrize("spare_h", [0, 0.5, 5])
def test_whole_days_keeps_just_the_day_of_the_change(zone, date, hours, spare_h):
    start_ns, spare_ns = day_start_ns(zone, date), round(spare_h * HOUR_NS)
    end_ns = start_ns + hours * HOUR_NS
    assert kept_ns(zone, (start_ns - spare_ns, end_ns + spare_ns), whole_days=True) == (start_ns, end_ns)
    whole_ns = (start_ns - DAY_NS - spare_ns, end_ns + DAY_NS)
    assert kept_ns(zone, whole_ns, whole_days=True, first_days=1) == (start_ns - DAY_NS, start_ns)


@every_change
def test_whole_days_drops_a_day_that_lacks_an_hour(zone, date, hours):
    start_ns = day_start_ns(zone, date)
    end_ns = start_ns + hours * HOUR_NS
    assert kept_ns(zone, (start_ns + HOUR_NS, end_ns + DAY_NS), whole_days=True) == (end_ns, end_ns + DAY_NS)
    assert kept_ns(zone, (start_ns - DAY_NS, end_ns - HOUR_NS), whole_days=True) == (start_ns - DAY_NS, start_ns)


def test_a_manifests_offset_is_used_or_said_to_be_ignored():
    whole_ns, span = (ns("2021-06-01"), ns("2021-06-02")), ("2021-06-01T12:00:00+02:00", None)
    zoned = trim("r", whole_ns, clock_at_utc("Europe/London", *whole_ns), ScoreSettings(), span)
    assert zoned.kept_ns[0] == ns("2021-06-01T10:00") and not zoned.warnings
    unzoned = trim("r", whole_ns, Clock("no zone"), ScoreSettings(), span)
    assert unzoned.kept_ns[0] == ns("2021-06-01T12:00") and unzoned.warnings.has("span-offset-without-zone")
