import contextlib
import csv
import io
import re
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import wristlab
from label_support import MORNING, read_file
from wristlab.preprocessing.studies.labels import LAYOUTS


def table(header, row, rows=MORNING):
    """A line for each label, from a pattern in which s, e and d are its start, end and duration."""

    def forms(letter, seconds):
        moment = datetime(2023, 5, 17, 9, 30) + timedelta(seconds=seconds)
        return {
            letter: seconds,
            f"{letter}_ms": seconds * 1000,
            f"{letter}_min": seconds / 60,
            f"{letter}_hms": f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}",
            f"{letter}_mmss": f"{seconds // 60:02}:{seconds % 60:02}",
            f"{letter}_at": moment,
            f"{letter}_days": (moment - datetime(1899, 12, 30)) / timedelta(1),
            f"{letter}_part": (34_200 + seconds) / 86_400,
        }

    lines = [
        row.format(a=a, n=n + 1, **forms("s", s), **forms("e", e), **forms("d", e - s))
        for n, (s, e, a) in enumerate(rows)
    ]
    return "\n".join([header, *lines] if header else lines) + "\n"


def tabs(text):
    return text.replace(",", "\t")


ELAN_ROW = "activity,,{s_hms}.000,{s}.0,{e_hms}.000,{e}.0,{d_hms}.000,{d}.0,{a}"
ELAN_HEADER = "Begin Time - hh:mm:ss.ms,Begin Time - ss.msec,End Time - hh:mm:ss.ms,End Time - ss.msec"
BORIS_HEADER = (
    "Observation id,Observation date,Media file,Subject,Behavior,Behavioral category,Behavior type,Start (s),Stop (s)"
)
BORIS_ROW = "P01 visit,2024-01-01 12:00:00,a.mp4,No focal subject,{a},,STATE,{s}.000,{e}.000"
STAGES = [(0, 30, "W"), (30, 60, "W"), (60, 90, "N1"), (90, 120, "N2"), (150, 180, "REM")]
HYPNOGRAM = "W\nW\nN1\nN2\n?\nREM\n"
# For each layout: a file, its labels, and a part of what must be said of it.
SAMPLES = {
    "table": (table("pid,start,duration_s,annotation", "P01,{s_at},{d},{a}"), MORNING, ""),
    "BORIS": (table(BORIS_HEADER, BORIS_ROW), MORNING, "BORIS.*first sample"),
    "ELAN": (table(f"{ELAN_HEADER},Moves", "{s_hms}.000,{s}.0,{e_hms}.000,{e}.0,{a}"), MORNING, "ELAN.*first sample"),
    "ELAN with no header": (table("", ELAN_ROW), MORNING, "ELAN.*first sample"),
    "hypnogram": (HYPNOGRAM, STAGES, r"'\?' is taken as not scored.*30 s.*first sample"),
}


def workbook(rows):
    book, stored = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stored)
    return stored.getvalue()


def as_cell(text):
    """What a spreadsheet makes of a text that it opens."""
    for parse in (float, datetime.fromisoformat, time.fromisoformat):
        with contextlib.suppress(ValueError):
            return parse(text)
    return text or None


SAVED = {
    "as it is": lambda text: text,
    "with tabs, as UTF-16": lambda text: tabs(text).replace("\n", "\r\n").encode("utf-16"),
    "with decimal commas": lambda text: text.replace(",", ";").replace(".0", ",0"),
    "under a title": lambda text: f"\ufeffExported on Monday\n\n{text}\n\n",
    "as a workbook": lambda text: workbook([[*map(as_cell, row)] for row in csv.reader(io.StringIO(text))]),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.name)
def test_every_layout_reads_the_same_however_it_is_saved(tmp_path, layout, saved):
    text, expected, assumed = SAMPLES[layout.name]
    labels, said = read_file(tmp_path, SAVED[saved](text), "P01.xlsx" if "workbook" in saved else "P01.txt")
    assert labels == expected and re.search(assumed, said)
    assert layout.recognises(text.splitlines()[0].split(",")) and not layout.recognises(
        ["time", "x", "y", "z", "label"]
    )


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.name)
@settings(max_examples=30, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_cut_or_altered_files_give_sound_labels_or_a_plain_error(tmp_path, layout, data):
    cells = re.split("([,\n])", SAMPLES[layout.name][0])
    junk = st.sampled_from(
        ["", "-1", "1e99", "9" * 25, "25:61", "0:07", "\n", ",", '"', "\0", "nan", "٣", "W", "1/2/3"]
    )
    for at, cell in data.draw(st.lists(st.tuples(st.integers(0, len(cells) - 1), junk), max_size=3)):
        cells[at] = cell
    text = "".join(cells)
    with contextlib.suppress(wristlab.WristlabError):
        labels, said = read_file(tmp_path, text[: len(text) - data.draw(st.integers(0, len(text)))])
        edges = [edge for start, end, _ in labels for edge in (start, end)]
        assert edges == sorted(edges) and (labels or "P01_labels.csv" in said)


TABULAR = "{s}.000,a.mp4,200.0,25.0,Ann,{a},,,START\n{e}.000,a.mp4,200.0,25.0,Ann,{a},,,STOP"
TABULAR_HEADER = "Time,Media file path,Total length,FPS,Subject,Behavior,Behavioral category,Comment,Status"


@pytest.mark.parametrize(
    ("header", "row", "assumed"),
    [
        ("START_TIME,STOP_TIME,LABEL_NAME", "{s_at},{e_at},{a}", "^$"),
        ("id,start,end,label", "{n},{s_at},{e_at},{a}", "^$"),
        ("start,end,label", "{s_days},{e_days},{a}", "^$"),
        ("start,Duration (min),label", "{s_at},{d_min},{a}", "^$"),
        ("start,durationMs,label", "{s_at},{d_ms},{a}", "^$"),
        ("start,duration,label", "{s_at},{d_hms},{a}", "^$"),
        ("start,duration (mm:ss),label", "{s_at},{d_mmss},{a}", "^$"),
        ("start,duration,label", "{s_at},{d},{a}", "durations are seconds"),
        ("start,duration,label", "{s_at},{d_min} min,{a}", "^$"),
        ("date,start,end,label", "01/02/2023,{s_at},{e_at},{a}", "^$"),
        ("day,start,end,label", "1,{s_at:%X},{e_at:%X},{a}", "times of day"),
        ("date,start,end,label", "2023-05-17,{s},{e},{a}", "are seconds"),
        ("start,end,label,note", '{s_at},{e_at},{a},"52 a, 32 b, 21 c, d 13"', "^$"),
        ("End Time - msec,Moves,Begin Time - msec", "{e_ms},{a},{s_ms}", "ELAN"),
        ("Date,From,To,Activity", "17/05/2023,{s_at:%I:%M:%S %p},{e_at:%I:%M:%S %p},{a}", "^$"),
        ("Date,From,To,Activity", "17.05.2023,{s_at:%H.%M.%S},{e_at:%H.%M.%S},{a}", "^$"),
        ("Date,From,To,Activity", "45063,{s_part},{e_part},{a}", "^$"),
        ("start_date,start_time,end_date,end_time,label", "2023-05-17,{s_at:%X},2023-05-17,{e_at:%X},{a}", "^$"),
        ("date,time,duration_s,label", "2023-05-17,{s_at:%X},{d},{a}", "^$"),
        ("start,end,label", "{s_at},{e_at:%X},{a}", "^$"),
        ("start,end,label", "{s_at:%X},{e_at:%X},{a}", "times of day"),
        ("start,end,label", "{s_hms},{e_hms},{a}", "counted from the recording's first sample"),
        ("start,end,label", "{s_mmss},{e_mmss},{a}", "minutes:seconds from"),
        ("start,end,label", "{s},{e},{a}", "seconds from the recording's first sample"),
        ("start,end,label", "{s_min} min,{e} s,{a}", "counted from"),
        ("start_ms,end_ms,label", "{s_ms},{e_ms},{a}", "milliseconds from"),
        ("onset,duration,trial_type", "{s},{d},{a}", "column 'trial_type'"),
        ("", "{s}.000000,{e}.000000,{a}", "start, end and label"),
        ("", "P01,{s},{e},{a}", "beginning with 'P01'"),
        ("", "moves,{s_hms}.000,{e_hms}.000,{a}", "ELAN"),
        ("", "moves,7,{s}.0,{e}.0,{a}", "ELAN"),
        ("", "moves,Ann,{s_ms},{e_ms},{d_ms},{a}", "milliseconds"),
        ("", "moves,,{s}.0,{s_ms},{s_hms}:00,{e}.0,{e_ms},{e_hms}:00,{a} [a{n}]", "are seconds"),
        ("", "{a},,{s}.0,{e}.0,{d}.0,", "each tier's name is its label"),
        ('"#file:///a.mp4 -- offset: 0, duration: 00:03:00.000 / 180.000 / 180000"\n', ELAN_ROW, "ELAN"),
        ("", f"{ELAN_ROW}\nhand,,{{s_hms}}.000,{{s}}.0,{{e_hms}}.000,{{e}}.0,{{d_hms}}.000,{{d}}.0,x", "not 'hand'"),
        ("Temps de départ - msec,temps de fin - msec,Gestes,Notes", "{s_ms},{e_ms},{a},good", "not 'Notes'"),
        ("Tier,Begin Time - msec,Duration - msec,Annotation", "moves,{s_ms},{d_ms},{a}", "ELAN"),
        (BORIS_HEADER, f"{BORIS_ROW}\nP01 visit,,a.mp4,,cough,,POINT,{{s}}.5,{{s}}.5", "point events are left out"),
        (f"Observation id,first\n\nTime offset (s),0.0\n{TABULAR_HEADER}", TABULAR, "BORIS"),
        ("Observation id,Subject,Behavior,Behavior type,Time", "7,P01,{a},STOP,{e}\n7,P01,{a},START,{s}", "BORIS"),
    ],
)
def test_the_same_labels_in_many_forms(tmp_path, header, row, assumed):
    labels, said = read_file(tmp_path, table(header, row))
    assert labels == MORNING and re.search(assumed, said)


@pytest.mark.parametrize(
    "text",
    [
        table(BORIS_HEADER, BORIS_ROW),
        table(BORIS_HEADER, BORIS_ROW.replace("P01 visit", "first").replace("No focal subject", "P01")),
        table(BORIS_HEADER, BORIS_ROW.replace("P01 visit", "first").replace("a.mp4", r"C:\films\P01.mp4")),
        table(f"Observation id,P01\n{TABULAR_HEADER}", TABULAR),
        table("", ELAN_ROW + ",P01.eaf,/films/P01.eaf"),
        table(f"{ELAN_HEADER},Moves,File", "{s_hms}.000,{s}.0,{e_hms}.000,{e}.0,{a},P01.eaf"),
    ],
)
def test_an_export_for_the_whole_study_says_whose_the_labels_are(tmp_path, text):
    assert read_file(tmp_path, text, "labels.csv")[0] == MORNING


def test_a_workbooks_own_dates_times_and_durations(tmp_path):
    night = [("date", "start", "duration", "label"), (date(2023, 5, 17), time(23, 50), timedelta(hours=25), "a")]
    night += [(date(2023, 5, 18), timedelta(hours=24, minutes=50), time(0, 0, 1, 500_000), "b")]
    labels, _ = read_file(tmp_path, workbook(night), "P01.xlsx", start="2023-05-17 23:50", length_s=100_000)
    assert labels == [(0, 90_000, "a"), (90_000, 90_001.5, "b")]


NIGHT = [(0, 1800, "read"), (1800, 5400, "doze"), (5400, 9000, "sleep")]


@pytest.mark.parametrize("length_s", [9000, 80_000])
@pytest.mark.parametrize(
    "rows",
    [
        "date,start,end,label\n2023-05-17,23:00,23:30,read\n2023-05-17,23:30,00:30,doze\n2023-05-18,00:30,01:30,sleep",
        "date,start,end,label\n2023-05-18,00:30,01:30,sleep\n2023-05-17,23:30,00:30,doze\n2023-05-17,23:00,23:30,read",
        "date,start,end,label\n2023-05-17,23:00,23:30,read\n2023-05-17,23:30,00:30,doze\n2023-05-17,00:30,01:30,sleep",
        "date,start,end,label\n2023-05-17,23:00,23:30,read\n2023-05-17,23:30,24:30,doze\n2023-05-17,24:30,25:30,sleep",
        "date,time,label\n2023-05-17,23:00,read\n2023-05-17,23:30,doze\n2023-05-17,00:30,sleep\n2023-05-17,01:30,",
        "start,label\n23:00,read\n23:30,doze\n00:30,sleep\n01:30,END",
        "start,end,label\n11:00 PM,11:30 PM,read\n11:30 PM,12:30 AM,doze\n12:30 AM,1:30 AM,sleep",
    ],
)
def test_a_night_runs_past_midnight(tmp_path, rows, length_s):
    assert read_file(tmp_path, rows, start="2023-05-17 23:00", length_s=length_s)[0] == NIGHT


def test_rows_out_of_order_are_not_moved_to_the_next_day(tmp_path):
    rows = "date,start,end,label\n2023-05-17,22:00,23:00,b\n2023-05-17,09:30,10:30,a"
    assert read_file(tmp_path, rows, length_s=200_000)[0] == [(0, 3600, "a"), (45_000, 48_600, "b")]


@pytest.mark.parametrize(
    ("start", "first", "expected_s"),
    [("09:00", "09:30:00", 1800), ("09:00", "00:15:00", 900), ("00:10", "00:15:00", 300), ("09:00", "02:00:00", 7200)],
)
def test_the_recording_tells_a_time_of_day_from_a_time_since_the_start(tmp_path, start, first, expected_s):
    labels, _ = read_file(
        tmp_path, f"start,duration_s,label\n{first},60,a", start=f"2023-05-17 {start}", length_s=36_000
    )
    assert labels == [(expected_s, expected_s + 60, "a")]


def test_seconds_late_in_a_recording_are_no_spreadsheet_dates(tmp_path):
    assert read_file(tmp_path, "start,end,label\n45063,45100,a", length_s=86_400)[0] == [(45_063, 45_100, "a")]


def test_starts_alone_last_until_the_next_but_epochs_keep_their_length(tmp_path):
    labels, said = read_file(tmp_path, table("time,label", "{s_at},{a}", MORNING[::-1]))
    assert labels == [(0, 40, "sit"), (40, 130, "walk"), (130, 180, "cycle")] and "until the next" in said
    rows = [(start, start + 10, "ab"[start > 30]) for start in (0, 10, 20, 30, 40, 50, 60, 100)]
    assert read_file(tmp_path, table("time,label", "{s_at},{a}", rows))[0] == rows


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("stage", "{a}"),
        ("Epoch,Stage", "{n},{a}"),
        ("Stage,Scorer", "{a},AB"),
        ("", "{n} {a}"),
        ("", "{s} {a}"),
        ("", "{s_at:%X}\t{a}"),
        ("pid,epoch,stage", "P01,{n},{a}"),
        ("Time,Sleep stage", "{s_at},{a}"),
    ],
)
def test_hypnograms_with_epoch_numbers_or_times(tmp_path, header, row):
    text = table(header, row, sorted([*STAGES, (120, 150, "?")]))
    assert read_file(tmp_path, text, "P01_hypnogram.txt")[0] == STAGES


def test_a_hypnogram_of_another_epoch_length_is_noticed(tmp_path):
    text = "X\n" + "2\n" * 7 + "X\n"
    assert "hypnogram lasts 4.5 min and its recording 3.0 min" in read_file(tmp_path, text, "P01_hypnogram.txt")[1]
    labels, said = read_file(tmp_path, text, "P01_hypnogram.txt", hypnogram_epoch_s=20)
    assert labels[:2] == [(0, 20, "X"), (20, 40, "2")] and "hypnogram lasts" not in said


TIERS = table("", "left,{s}.0,{e}.0,{d}.0,{a}\nright,{s}.0,{e}.0,{d}.0,rest")


def test_a_tier_can_be_chosen(tmp_path):
    assert read_file(tmp_path, TIERS, label_tier="Left")[0] == MORNING


def test_a_slip_of_the_keys_is_no_disagreement(tmp_path):
    assert read_file(tmp_path, "start,end,label\n0,40.5,a\n40,60,b")[0] == [(0, 40.5, "a"), (40.5, 60, "b")]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("von,bis,was\n0,40,sit", {}, "no header row.*begins 'von, bis, was'"),
        ("", {}, "it is empty"),
        (table("start,end,label", "{s_ms},{e_ms},{a}"), {}, "last 50.0 h.*start_ms"),
        (table("start (frames),end,label", "{s},{e},{a}"), {}, "counts frames"),
        (table("start,end,label", "{s_part},{e_part},{a}"), {}, "could be times of day"),
        (table("start,Ende,label", "{s_at},{e_at},{a}"), {}, "'Ende' holds times"),
        (table("start,duration,label", "{s_at},{d_mmss},{a}"), {}, "unit of durations"),
        ("start,duration,label\n09:30,2,a\n09:32,1,b", {}, "unit of durations"),
        (table("start,duration,label", "{s_at},long,{a}"), {}, "line 2 has 'long'"),
        (table("date,start,end,label", "2023-05-17,{e_at:%X},{s_at:%X},{a}"), {}, "line 2 ends before"),
        (table("date,start,end,label", ",{s_at:%X},{e_at:%X},{a}"), {}, "line 2 has '' for 'date'"),
        (table("start,end,label", "{s_at:%X},{e_at:%X},{a}"), {"length_s": 200_000}, "more than one day"),
        (table("pid,start,end,label", "P02,{s},{e},{a}"), {}, "named after 'P01'.*for 'P02'"),
        ("date,start,end,label\n2023-05-17,930,940,a", {}, "could be times of day"),
        (TIERS, {}, "Choose 'left' or 'right' with --label-tier"),
        (TIERS, {"label_tier": "feet"}, "one of 'left', 'right'"),
        (table(BORIS_HEADER, BORIS_ROW.replace("visit", "visit {n}")), {}, "more than one observation"),
        (table(BORIS_HEADER, BORIS_ROW.replace("No focal subject", "child {n}")), {}, "more than one subject"),
        (table(TABULAR_HEADER, TABULAR)[:-45], {}, "'cycle' has 1 START and 0 STOP|where START"),
        ("W\nW\n\nN1\nN2\nN2\n", {}, "line 3 is empty"),
        (HYPNOGRAM, {"label_tier": "a"}, "--label-tier can have no effect"),
        (TIERS, {"label_tier": "left", "hypnogram_epoch_s": 20}, "--hypnogram-epoch can have no effect"),
    ],
)
def test_what_cannot_be_told_is_refused_with_the_cause(tmp_path, text, options, message):
    with pytest.raises(wristlab.FileError, match=message):
        read_file(tmp_path, text, **options)
