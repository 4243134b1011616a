"""The same values, typed in many ways into every kind of table, must come out of its real reader as they were."""

import csv
import io
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from label_support import SAMPLES, write_files
from wristlab.data_schemas.errors import Problems
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.inference.batch.inputs import JOIN, KEEP_APART
from wristlab.inference.batch.manifest import read_manifest
from wristlab.inference.cohort.covariates import Covariates
from wristlab.inference.routine.diary import read_diary
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.study import open_study
from wristlab.preprocessing.studies.table_file import read_table_file

ROWS = 4
NIGHT = timedelta(hours=8)
UNIX_EPOCH = datetime(1970, 1, 1)
# Each spelling of a time, and the offset from UTC that it states.
TIMES = [
    (lambda time: f"{time:%Y-%m-%d %H:%M:%S}", None),
    (lambda time: f"{time:%Y/%m/%d %H:%M}", None),
    (lambda time: f"{time:%d.%m.%Y %H:%M}", None),
    (lambda time: f"{time:%m/%d/%y %I:%M %p}", None),
    (lambda time: f"{time:%a %d %b %Y, %H:%M}", None),
    (lambda time: f"{time:%Y%m%dT%H%M%S}", None),
    (lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.10f}", None),
    (lambda time: f"{time:%Y-%m-%dT%H:%M:%S}Z", 0),
    (lambda time: f"{time:%Y-%m-%dT%H:%M}−03:30", -12_600),
    (lambda time: f"{(time - UNIX_EPOCH).total_seconds():.0f}", 0),
]
# The marks for thousands and for decimals.
SEPARATORS = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\u202f", ","), ("'", ".")]
MISSING = ["", "NA", "n/a", "#N/A", "NaN", "null", ".", "-", "None", "unknown"]
SWITCHES = [("yes", "no"), ("TRUE", "FALSE"), ("1", "0"), ("1.0", "0.0"), ("Y", "N"), ("x", "no")]


@dataclass(frozen=True)
class Typist:
    """True values for four rows, and one person's way of typing them. The last row's amount is missing."""

    starts: list[datetime]
    amounts: list[float]
    switches: list[bool]
    time_spelling: int
    separators: tuple[str, str]
    missing: str
    yes_and_no: tuple[str, str]
    delimiter: str
    has_total: bool

    @property
    def offset_s(self):
        return TIMES[self.time_spelling][1]

    def time(self, time):
        return TIMES[self.time_spelling][0](time)

    def number(self, value):
        if np.isnan(value):
            return self.missing
        thousands, decimal = self.separators
        text = f"{value:,.2f}".removesuffix(".00")
        return text.translate(str.maketrans({",": thousands, ".": decimal}))

    def table(self, **columns):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter)
        writer.writerows([list(columns), *zip(*columns.values(), strict=True)])
        if self.has_total:
            writer.writerow(["Total", ROWS])
        return text.getvalue()

    def start_cells(self):
        return [self.time(start) for start in self.starts]

    def end_cells(self):
        return [self.time(start + NIGHT) for start in self.starts]

    def amount_cells(self):
        return [self.number(amount) for amount in self.amounts]


@st.composite
def typists(draw):
    # From the 13th on, the order of day and month shows.
    first = datetime(draw(st.integers(2001, 2060)), draw(st.integers(1, 12)), draw(st.integers(13, 23)), 21)
    starts = [first + timedelta(days=row, minutes=draw(st.integers(0, 179))) for row in range(ROWS)]
    # One with decimals, one like 1,200 and one like 950.
    amounts = [draw(st.integers(500, 2000)) + 0.25, draw(st.integers(1000, 3000)), draw(st.integers(500, 990)), np.nan]
    return Typist(
        starts,
        amounts,
        [True, False, draw(st.booleans()), draw(st.booleans())],
        draw(st.integers(0, len(TIMES) - 1)),
        draw(st.sampled_from(SEPARATORS)),
        draw(st.sampled_from(MISSING)),
        draw(st.sampled_from(SWITCHES)),
        draw(st.sampled_from(",;\t")),
        draw(st.booleans()),
    )


PIDS = [f"P{row}" for row in range(ROWS)]


def ns(times):
    return [pd.Timestamp(time).value for time in times]


def saved(folder, name, text):
    return Source(write_files(folder, {name: text}) / name)


def study_with(folder, name, text):
    problems = Problems()
    study = open_study(
        write_files(folder, {f"{pid}.csv": SAMPLES for pid in PIDS} | {name: text}), StudyOptions(), problems
    )
    problems.raise_any()
    return study


def check_manifest(folder, typist):
    yes, no = typist.yes_and_no
    joins = [yes if switch else no for switch in typist.switches]
    ends = [*typist.end_cells()[:-1], typist.missing]
    text = typist.table(path=[f"{pid}.cwa" for pid in PIDS], start=typist.start_cells(), end=ends, join=joins)
    inputs = read_manifest(saved(folder, "manifest.csv", text), ReadOptions(), Notes())
    offset = {None: "", 0: "+00:00", -12_600: "-03:30"}[typist.offset_s]
    assert [row.wear_start for row in inputs] == [start.isoformat() + offset for start in typist.starts]
    assert [row.wear_end for row in inputs] == [
        (start + NIGHT).isoformat() + offset for start in typist.starts[:-1]
    ] + [""]
    assert [row.join for row in inputs] == [JOIN if switch else KEEP_APART for switch in typist.switches]


def check_diary(folder, typist):
    text = typist.table(
        participant=["P0"] * ROWS, bed=typist.start_cells(), rise=[*typist.end_cells()[:-1], typist.missing]
    )
    diary = read_diary(str(saved(folder, "diary.csv", text).path), ReadOptions())
    span_ns = np.array(ns([typist.starts[0] - NIGHT, typist.starts[-1] + 2 * NIGHT]))
    sleeps = diary.nights_of("P0", span_ns).sleeps
    assert [sleep.bed.wall_ns for sleep in sleeps] == ns(typist.starts[:-1])
    assert [sleep.rise.wall_ns for sleep in sleeps] == ns(start + NIGHT for start in typist.starts[:-1])
    assert {sleep.bed.offset_s for sleep in sleeps} == {typist.offset_s} and diary.participants == {"P0"}


def check_labels(folder, typist):
    text = typist.table(
        pid=PIDS, start=typist.start_cells(), end=typist.end_cells(), label="abab", met=typist.amount_cells()
    )
    [(_, file)] = study_with(folder, "labels.csv", text).labels.files
    [reading] = file.readings
    offset = timedelta(seconds=typist.offset_s or 0)
    assert reading.times["start"].tolist() == ns(start - offset for start in typist.starts)
    assert reading.times["end"].tolist() == ns(start + NIGHT - offset for start in typist.starts)
    assert set(reading.times["start_is_utc"]) == {typist.offset_s is not None}
    np.testing.assert_array_equal(file.rows["met"], typist.amounts)


def check_metadata(folder, typist):
    study = study_with(folder, "metadata.csv", typist.table(pid=PIDS, label_offset=typist.amount_cells()))
    assert study.label_offsets_s == dict(zip(PIDS[:-1], typist.amounts[:-1], strict=True))


def check_covariates(folder, typist):
    source = saved(folder, "covariates.csv", typist.table(pid=PIDS, income=typist.amount_cells()))
    values = Covariates.read(source, None, Notes()).values(["income"], [], Notes())
    assert values.index.tolist() == PIDS
    np.testing.assert_array_equal(values["income"], typist.amounts)


def check_feature_table(folder, typist):
    features = np.nan_to_num(typist.amounts, nan=700)[:, None] + np.arange(ROWS)[:, None] ** 2 * np.arange(4)
    columns = {f"f{number}": [typist.number(value) for value in values] for number, values in enumerate(features.T)}
    epochs = [typist.starts[0] + timedelta(minutes=row) for row in range(ROWS)]
    text = typist.table(
        pid=PIDS, time=[typist.time(epoch) for epoch in epochs], annotation="abab", met=typist.amount_cells(), **columns
    )
    table = read_table_file(saved(folder, "features.csv", text), ReadOptions(), keeps_copies=True)
    assert table.epochs["time"].tolist() == epochs
    np.testing.assert_array_equal(table.epochs["met"], typist.amounts)
    [values] = table.features.values()
    np.testing.assert_array_equal(values, features)


@pytest.mark.parametrize(
    "check", [check_manifest, check_diary, check_labels, check_metadata, check_covariates, check_feature_table]
)
@settings(max_examples=20)
@given(typist=typists())
def test_every_kind_of_table_reads_every_spelling(tmp_path_factory, check, typist):
    check(tmp_path_factory.mktemp("typed"), typist)
