"""How a result shows itself at a prompt and in a notebook: a few facts, and the names of what holds the rest."""

import html
import math
from collections.abc import Mapping

import pandas as pd

_MOST_LETTERS = 200
_MOST_ROWS = 12
_MOST_COLUMNS = 10


class Brief:
    """Gives a result a short `repr`, and an HTML one. A dataclass must have `repr=False`, or it would make its own."""

    def _facts(self) -> Mapping[str, object]:
        """What is worth knowing at a glance, by name."""
        raise NotImplementedError

    def _main_table(self) -> pd.DataFrame | None:
        """A table to show under the facts in a notebook, if there is one."""
        return None

    def __repr__(self) -> str:
        facts = [f"{name}: {_shortened(value)}" for name, value in self._facts().items()]
        return "\n  ".join([type(self).__name__, *facts])

    def _repr_html_(self) -> str:
        """The facts and the main table as HTML, in which users' text is escaped. Jupyter looks for this name."""
        rows = [
            f'<tr><th>{html.escape(name)}</th><td style="text-align: left">{html.escape(_shortened(value))}</td></tr>'
            for name, value in self._facts().items()
        ]
        page = f"<strong>{type(self).__name__}</strong><table>{''.join(rows)}</table>"
        table = self._main_table()
        if table is not None and len(table):
            page += table.to_html(
                index=False, max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, float_format="{:,.3f}".format, na_rep=""
            )
        return f"<div>{page}</div>"


def _shortened(value: object) -> str:
    """A value as one line of text that is not too long."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value))
    return text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 3]}..."


def figure_text(value: float | None, digits: int = 3) -> str:
    """A number to so many decimals, or "n/a" if it is missing."""
    if value is None or math.isnan(value):
        return "n/a"
    return f"{value:,.{digits}f}"


def size_text(table: pd.DataFrame) -> str:
    """The size of a table, as in "120 rows, 8 columns"."""
    return f"{len(table):,} rows, {table.shape[1]:,} columns"


def warnings_text(warnings: list[str]) -> str:
    """The number of warnings, and the first of them."""
    if not warnings:
        return "none"
    if len(warnings) == 1:
        return warnings[0]
    return f"{len(warnings):,}; the first: {warnings[0]}"
