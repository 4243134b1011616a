"""The layouts of a sleep diary. To add one, write a file that ends in a `Layout`, and list that here."""

from . import ggir_advanced, ggir_basic, long_table
from .layout import Row
from .sheet import Sheet

# The first that recognises a sheet reads it.
LAYOUTS = (ggir_advanced.LAYOUT, ggir_basic.LAYOUT, long_table.LAYOUT)


def rows_of(sheet: Sheet) -> list[Row]:
    """What a diary says of each sleep or day, still as text, whatever its layout."""
    layout = next(layout for layout in LAYOUTS if layout.recognises(sheet))
    return layout.read(sheet)
