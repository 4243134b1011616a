"""Recordings as text: a vendor's export a file. Text that none of them recognises is read as a plain table."""

import re

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.read_options import ReadOptions, is_zone
from wristlab.preprocessing.readers.recording import ClockFacts, Recording
from wristlab.preprocessing.readers.sample_tables.delimited import open_table
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout
from wristlab.preprocessing.source import Source

from . import actilife, axivity, empatica, epochs, geneactiv, mhealth, polar, sensor_logger, sensorlog, shimmer

# The first that recognises a file reads it.
EXPORTS = (
    epochs.EXPORT,
    actilife.EXPORT,
    geneactiv.EXPORT,
    mhealth.EXPORT,
    polar.EXPORT,
    empatica.EXPORT,
    shimmer.EXPORT,
    sensorlog.EXPORT,
    sensor_logger.EXPORT,
    axivity.EXPORT,
)
_PLAIN = Export("csv", lambda head: True, Head.table)
# For the exports that come as several files: each names those of its files that hold no acceleration.
_COMPANIONS = (mhealth.companion, polar.companion, empatica.companion, sensor_logger.companion)
# As in 2014-05-07 13:29:50.439+0100 [Europe/London].
_ZONE_AFTER_STAMP = re.compile(rb"\d ?\[([\w/+-]+)\]")


def text_layout(source: Source, options: ReadOptions) -> TextLayout:
    """How to read a text file's rows, from the first export that recognises it. Raises FileError if none can."""
    head = Head(source, options)
    export = next(export for export in (*EXPORTS, _PLAIN) if export.recognises(head))
    layout = head.placed(export.layout(head))
    layout.format = export.format
    first_rows = head.data[layout.bytes_before : layout.bytes_before + 500]
    named = _ZONE_AFTER_STAMP.search(first_rows)
    if named and is_zone(named[1].decode()):
        layout.clock = ClockFacts(zone=named[1].decode())
    return layout


def open_text(source: Source, options: ReadOptions, block_bytes: int, threads: int) -> Recording:
    """Open a text recording, which parses all of its rows."""
    return open_table(source, text_layout(source, options), options, block_bytes, threads)


def holds_samples(source: Source, options: ReadOptions) -> bool:
    """Whether a text file is plainly a recording: a vendor's export, or a table with times and three axes."""
    try:
        layout = text_layout(source, options)
    except FileError:
        return False
    return "time" in layout.columns or layout.format != _PLAIN.format


def companion_kind(source: Source, options: ReadOptions | None = None) -> str | None:
    """What a file is, in a few words, if it comes with a recording but holds no acceleration. None for any other.

    NHANES's log is one, and so are the files of an app's other sensors. In a folder they are passed over.
    """
    try:
        head = Head(source, options or ReadOptions())
        for companion in _COMPANIONS:
            kind = companion(head)
            if kind is not None:
                return kind
    except FileError:  # no text, or text so odd that its reader must say what is wrong
        pass
    return None
