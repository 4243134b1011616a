"""GENEActiv's CSV: 100 lines of preamble, then time, x, y, z, light, button and temperature."""

from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.sample_tables.columns import holds_epochs
from wristlab.preprocessing.readers.sample_tables.layout import Export, Head, TextLayout
from wristlab.preprocessing.readers.vendor_headers import (
    geneactiv_clock,
    geneactiv_serial,
    header_number,
    header_text,
    usable_rate,
)

_SLOW_SENSOR_COLUMNS = {"light": 4, "temperature": 6}
_COLUMNS_OF_RAW = 7
# An export by epoch adds the sum of magnitudes, three SDs and the peak light.
_COLUMNS_OF_EPOCHS = 12


def _recognises(head: Head) -> bool:
    """Whether the preamble names a GENEActiv."""
    return "GENEActiv" in (header_text(head.text[:2000], "Device Type") or "")


def _layout(head: Head) -> TextLayout:
    """The table, with the device, clock and rate of its preamble. An export by epoch is refused."""
    layout = head.table(under_preamble=True)
    if layout.width >= _COLUMNS_OF_EPOCHS:
        raise holds_epochs(head.source, "GENEActiv's summaries", "A raw export is needed, or the .bin file")
    preamble = head.preamble(layout)
    layout.device_id = geneactiv_serial(preamble)
    layout.clock = geneactiv_clock(preamble)
    layout.stated = ReadOptions(rate_hz=usable_rate(header_number(preamble, "Measurement Frequency")))
    are_free = set(_SLOW_SENSOR_COLUMNS.values()).isdisjoint(layout.columns.values())
    if layout.width >= _COLUMNS_OF_RAW and are_free:
        layout.columns |= _SLOW_SENSOR_COLUMNS
    return layout


EXPORT = Export("geneactiv-csv", _recognises, _layout)
