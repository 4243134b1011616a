"""ActiLife's raw CSV: ten lines of preamble, then samples in g, with or without stamps and column names.

Where the device stored no sample, the export has 0,0,0.
"""

import re

from wristlab.preprocessing.readers.sample_tables.columns import holds_epochs
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout
from wristlab.preprocessing.readers.vendor_headers import actigraph_range_g, header_text, usable_rate

_PREAMBLE_CHARACTERS = 2000
# A raw export states an epoch of no length.
_STATES_AN_EPOCH = re.compile(r"Epoch Period \(hh:mm:ss\) (?!0?0:00:00)")


def _title(head: Head) -> str:
    """ActiLife's first line, which states the date format and the rate; empty if the file has none."""
    found = re.search(r"File Created By ActiGraph[^\r\n]*", head.text[:_PREAMBLE_CHARACTERS], re.IGNORECASE)
    return found[0] if found else ""


def _recognises(head: Head) -> bool:
    """Whether the file has ActiLife's title."""
    return bool(_title(head))


def _layout(head: Head) -> TextLayout:
    """The table, with the device, rate and start of its preamble. An export of counts is refused."""
    if _STATES_AN_EPOCH.search(head.text[:_PREAMBLE_CHARACTERS]):
        raise holds_epochs(head.source, "ActiLife's activity counts")
    layout = head.table(under_preamble=True)
    preamble, title = head.preamble(layout), _title(head)
    layout.device_id = header_text(preamble, "Serial Number")
    layout.range_g = actigraph_range_g(layout.device_id or "")
    layout.zeros_are_missing = True
    rate = re.search(r"at (\d+) Hz", title)
    date, time = header_text(preamble, "Start Date"), header_text(preamble, "Start Time")
    layout.stated = layout.stated.replace(
        units="g",
        date_order=_date_order(title),
        rate_hz=usable_rate(float(rate[1])) if rate else None,
        start=f"{date} {time}" if date and time else None,
    )
    return layout


def _date_order(title: str) -> str | None:
    """The order that the title states, such as "dmy" for `date format dd/MM/yyyy`; None if it states none."""
    pattern = re.search(r"date format (\S+)", title)
    if pattern is None:
        return None
    letters = re.findall("[dmy]", pattern[1].lower())
    order = "".join(dict.fromkeys(letters))
    return order if order in ("dmy", "mdy", "ymd") else None


EXPORT = Export("actilife-csv", _recognises, _layout)
