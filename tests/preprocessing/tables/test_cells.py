"""The parsers of typed cells, each held to values that are known."""

from datetime import datetime

import numpy as np
import pytest

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.signal.clock import Clock
from wristlab.preprocessing.tables.cells.column import Column
from wristlab.preprocessing.tables.cells.durations import durations_s
from wristlab.preprocessing.tables.cells.missing import is_missing, is_missing_text, missing_codes, missing_levels
from wristlab.preprocessing.tables.cells.numbers import AmbiguousNumberError, plain_code, read_numbers
from wristlab.preprocessing.tables.cells.switches import read_switches
from wristlab.preprocessing.tables.cells.times import Moment, parse_times, settled_date_order

NAN = float("nan")
AGES = list(range(40, 70))


def column(cells, decimal_mark=""):
    return Column("t.csv", "income", cells, range(2, len(cells) + 2), decimal_mark)


@pytest.mark.parametrize(
    ("cells", "file_mark", "expected", "is_guess"),
    [
        (["1,200", "950"], ".", [1200, 950], True),
        (["1,200", "950"], "", [1200, 950], True),
        (["1,200", "950.5"], ",", [1200, 950.5], True),
        (["1.200", "950"], ",", [1200, 950], True),
        (["1.200", "950"], ".", [1.2, 950], True),
        (["130,000", "900"], ".", [130_000, 900], True),
        (["130.000", "900"], ",", [130_000, 900], True),
        (["1.200", "0"], ",", [1.2, 0], True),
        (["1,200", "3"], "", [1.2, 3], True),
        (["1,200", "2,5"], ".", [1.2, 2.5], False),
        (["1,200", "3"], ",", [1.2, 3], False),
        (["1.125", "2.250"], ",", [1.125, 2.25], False),
        (["1.234", "950"], ".", [1.234, 950], False),
        (["1.200,5", "1 200", "1\u202f200,5", "1'200.5"], "", [1200.5, 1200, 1200.5, 1200.5], False),
        (["1,200,000", "1,200.5"], "", [1_200_000, 1200.5], False),
        (["−3", "+4", "1E3", ",5", "NA", "unknown", ""], "", [-3, 4, 1000, 0.5, NAN, NAN, NAN], False),
    ],
)
def test_a_column_settles_its_separators_and_reports_a_guess(cells, file_mark, expected, is_guess):
    notes = Notes()
    np.testing.assert_array_equal(read_numbers(column(cells, file_mark), notes), expected)
    assert notes.has("separator-guessed") is is_guess


@pytest.mark.parametrize(("cells", "file_mark"), [(["1,200", "950"], ","), (["1,200", "2.5"], ""), (["1,200"], "")])
def test_a_separator_that_nothing_settles_is_refused(cells, file_mark):
    with pytest.raises(AmbiguousNumberError, match=r"line 2 has '1,200' for 'income', which could be 1200 or 1\.2"):
        read_numbers(column(cells, file_mark), Notes())


@pytest.mark.parametrize("cell", ["12 kg", "1,2,3", "1.200.5", "inf", "1e999", "1_000"])
def test_other_text_among_numbers_is_refused_by_its_line(cell):
    with pytest.raises(FileError, match="line 3 has"):
        read_numbers(column(["1", cell]), Notes())


def test_only_zero_decimals_are_dropped_from_a_code():
    codes = ["1.0", "12,00", "-3.0", "007", "1.10", "01.0", "1.000"]
    assert [plain_code(code) for code in codes] == ["1", "12", "-3", "007", "1.10", "01.0", "1.000"]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*AGES, -999, -999], [-999]),
        ([*AGES, -9, -1, 999], [-9, -1, 999]),
        ([*AGES, 77, 88, 99], []),
        ([0, 1, 2, 1, 99], [99]),
        ([22.5, 31.0, 99.9], [99.9]),
        ([1.2, 3.5, -99], [-99]),
        ([-3, -2, -1, 0, 1, 2, 3] * 3, []),
        ([-1, 1] * 10, []),
        ([-12, -9, 4, 20], []),
        ([-400, -99, 250], []),
        ([400, 999, 2500, 9999, 12_000], []),
    ],
)
def test_a_code_for_missing_is_judged_against_the_rest(values, codes):
    assert missing_codes(np.array(values, float)) == codes


def test_none_is_no_number_but_may_be_a_group_or_a_label():
    notes = Notes()
    assert is_missing("None") and not is_missing_text("None") and is_missing_text("#N/A")
    assert missing_levels(column(["none", "NA", "statin", "", "Unknown"]), notes).tolist() == [0, 1, 0, 1, 1]
    assert "'NA', 'Unknown' in 'income' is taken as missing" in notes.texts()[0]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["yes", "Y", "no", "NA"], [True, True, False, None]),
        (["1.0", "0.0", ""], [True, False, None]),
        (["x", "x", ""], [True, True, None]),
        (["1", "1", "2", "2"], None),
        (["x", "x", "y", "y"], None),
        (["yes", "A"], None),
    ],
)
def test_switches_are_told_from_labels_of_groups(cells, expected):
    assert read_switches(cells) == expected


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-05-16 23:15", "2024-05-16T23:15:00"),
        ("Thu 16th May 2024, 11:15 pm", "2024-05-16T23:15:00"),
        ("5/16/24 23:15", "2024-05-16T23:15:00"),
        ("45428.96875", "2024-05-16T23:15:00"),
        ("45428,39583", "2024-05-16T09:30:00"),
        ("20240516", "2024-05-16T00:00:00"),
        ("20240516T231500Z", "2024-05-16T23:15:00+00:00"),
        ("2024-05-16T23:15−03:30", "2024-05-16T23:15:00-03:30"),
        ("1715901300", "2024-05-16T23:15:00+00:00"),
        ("1715901300000", "2024-05-16T23:15:00+00:00"),
    ],
)
def test_dates_and_times(cell, expected):
    times = parse_times([cell])
    assert times[0].moment(settled_date_order("t.csv", times)).iso() == expected


def test_times_of_day_and_dates_alone_are_told_apart():
    cells = ["23:15", "23.15", "2315", "23h15", "11:15 p.m.", "1899-12-30 23:15:00", "30/12/1899 23:15", "0.96875"]
    assert {(time.date_code, time.of_day_ns) for time in parse_times(cells)} == {(None, 83_700 * 10**9)}
    dates = parse_times(["2024-05-16", "45428", "2024-05-16 00:00", "45428.0"])
    assert [time.of_day_ns for time in dates] == [None, None, 0, 0]
    assert parse_times(["", "late", "25:61", "13 pm", "10-11"]) == [None] * 5


def test_the_order_of_day_and_month_is_the_columns():
    assert settled_date_order("t.csv", parse_times(["05/06/2024", "05/13/2024"])) == "mdy"
    with pytest.raises(FileError, match="05/06/2024 could be day-first or month-first"):
        settled_date_order("t.csv", parse_times(["05/06/2024", "05/07/2024"]))


def test_a_moment_goes_onto_a_recordings_clock():
    def ns(hour):
        return int((datetime(2024, 7, 1, hour) - datetime(1970, 1, 1)).total_seconds()) * 10**9

    set_in_winter = Clock("", device_offset_s=0, zone="Europe/London", offsets_s=(3600,))
    assert Moment(ns(12)).on_device(set_in_winter) == ns(11)
    assert Moment(ns(12), 0).on_device(set_in_winter) == ns(12)
    assert Moment(ns(12)).in_zone("America/New_York").on_device(set_in_winter) == ns(16)
    assert Moment(ns(12), 0).on_device(Clock("")) is None


def test_durations_keep_their_sign_and_their_own_unit():
    cells = ["-0:30:00", "1,5", "90 s", "1 day, 1:00:00", "10:30", "soon"]
    np.testing.assert_array_equal(durations_s(column(cells), "min", Notes()), [-1800, 90, 90, 90_000, 630, NAN])
