"""A column of typed cells, with what a message needs in order to point at one of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from wristlab.data_schemas.errors import quoted

if TYPE_CHECKING:
    import pandas as pd

# The key, in the `attrs` of a table from `small_tables`, of the decimal mark that its file seems to use.
DECIMAL_MARK = "decimal_mark"


@dataclass(frozen=True)
class Column:
    """The cells of one column, as text.

    Attributes:
        source: The file, for messages.
        name: The column's heading.
        cells: The text of each row.
        lines: The line of the file that each row stands on.
        decimal_mark: "." or "," if the rest of the file suggests one, and otherwise empty.
    """

    source: object
    name: str
    cells: Sequence[str]
    lines: Sequence[object]
    decimal_mark: str = ""

    @classmethod
    def of(cls, source: object, cells: "pd.Series") -> "Column":
        """A column of a table from `read_table` or `as_table`, whose index holds the line numbers."""
        return cls(source, str(cells.name), cells.tolist(), cells.index.tolist(), cells.attrs.get(DECIMAL_MARK, ""))

    def cite(self, row: int) -> str:
        """Where a row stands and what it holds, as in "line 4 has '1,200' for 'income'"."""
        return f"line {self.lines[row]} has {quoted(self.cells[row])} for {quoted(self.name)}"
