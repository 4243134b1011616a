"""One offline HTML page, with its figures and tables saved beside it."""

import base64
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import write_bytes
from wristlab.data_schemas.writing.tables import write_csv

from .drawing import rendered

_MOST_ROWS = 200
_MOST_WARNINGS = 10
_PIXELS_AN_INCH = 100
_LEAST_P_SHOWN = 0.001
# Three letters in a row make a word. Numbers may have fewer, as in "0.1 to 0.2".
_WORD = re.compile(r"[^\W\d]{3}")
_SIMULATED_STUDY = "These figures show how wristlab works. They say nothing about accuracy on real recordings."


def number(value: float | None, digits: int = 3) -> str:
    """A number as the pages print it, with a true minus sign; a dash if it is missing."""
    if value is None or pd.isna(value):
        return "–"
    rounded = round(value, digits) + 0.0  # adding zero turns -0.0 into 0.0
    return f"{rounded:,.{digits}f}".replace("-", "−")


def span(bounds: tuple[float, float], digits: int = 3) -> str:
    """An interval as "low to high"."""
    low, high = bounds
    return f"{number(low, digits)} to {number(high, digits)}"


def with_span(value: float | None, bounds: tuple[float, float], digits: int = 3) -> str:
    """A number, followed by its interval in brackets if it has one."""
    if pd.isna(bounds[0]):
        return number(value, digits)
    return f"{number(value, digits)} ({span(bounds, digits)})"


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 participant" or "1,200 epochs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def joined(phrases: list[str], most: int | None = None) -> str:
    """Phrases as in "a, b and c". Those after the first `most` are only counted."""
    if most is not None and len(phrases) > most:
        phrases = [*phrases[:most], f"{len(phrases) - most} more"]
    if len(phrases) < 2:
        return "".join(phrases)
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"


def with_minus_signs(sentence: str) -> str:
    """A sentence that was made for plain text, with a true minus sign before each negative number."""
    return re.sub(r"(?<!\w)-(?=\d)", "−", sentence)


def p_value(p: float) -> str:
    """A p-value to three decimals, or "<0.001"."""
    return f"<{_LEAST_P_SHOWN}" if p < _LEAST_P_SHOWN else number(p)


def simulated_notice(is_simulated: bool) -> str:
    """What the page of a simulated study says at its top; nothing for a real study."""
    return _SIMULATED_STUDY if is_simulated else ""


def shown_warnings(notes: Notes) -> list[str]:
    """Every note in full if the page has room, and otherwise each kind once, so that none crowds out another."""
    return notes.texts() if len(notes) <= _MOST_WARNINGS else notes.lines()


@dataclass
class Page:
    """A report as it is built up. Text, figures and tables go into the section that was begun last.

    Attributes:
        folder: Where `report.html`, `figures/` and `tables/` are written.
        title: Its heading.
        subtitle: The line under that.
        warnings: The lines under "Worth knowing".
        simulated: The notice that the data is simulated, if it is.
        headlines: The name, value and detail of each large figure at the top.
        links: The files beside it that it points to, by the text of each link.
        sections: The blocks under each heading, as `templates/page.html` reads them.
    """

    folder: Path
    title: str
    subtitle: str
    warnings: list[str]
    simulated: str = ""
    headlines: list[tuple[str, str, str]] = field(default_factory=list)
    links: dict[str, str] = field(default_factory=dict)
    sections: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    def section(self, heading: str) -> None:
        """Begin a section."""
        self.sections[heading] = []

    def _add(self, kind: str, text: str, **parts: Any) -> None:
        """Add a block to the last section."""
        last_section = list(self.sections.values())[-1]
        last_section.append({"kind": kind, "text": text, **parts})

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self._add("text", text)

    def reference(self, text: str) -> None:
        """Add one entry of a list of references."""
        self._add("reference", text)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Show a figure, and save it as `figures/NAME.png` and `.svg`."""
        png = rendered(figure, "png")
        write_bytes(self.folder / "figures" / f"{name}.png", png)
        write_bytes(self.folder / "figures" / f"{name}.svg", rendered(figure, "svg"))
        width = round(figure.get_figwidth() * _PIXELS_AN_INCH)
        self._add("figure", caption, png=base64.b64encode(png).decode(), width=width)

    def save(self, name: str, table: pd.DataFrame) -> None:
        """Save a table as `tables/NAME.csv`, without showing it."""
        write_csv(self.folder / "tables" / f"{name}.csv", table)

    def table(self, table: pd.DataFrame, caption: str, digits: int = 3) -> None:
        """Show the first rows of a table, with fractions rounded to `digits`, without saving it."""
        rows = [[_cell_text(cell, digits) for cell in row] for row in table.head(_MOST_ROWS).itertuples(index=False)]
        # Text is set to the left and numbers to the right. The first column names the row.
        is_text = [column == 0 or any(_WORD.search(row[column]) for row in rows) for column in range(table.shape[1])]
        if len(table) > _MOST_ROWS:
            caption += f" The first {_MOST_ROWS} of {len(table):,} rows are shown."
        self._add("table", caption, header=list(table.columns), rows=rows, is_text=is_text)

    def write(self) -> None:
        """Write `report.html`. The template escapes all text."""
        html = template("page.html").render(page=self, version=WRISTLAB_VERSION, most_warnings=_MOST_WARNINGS)
        write_bytes(self.folder / "report.html", html.encode())


def template(name: str) -> jinja2.Template:
    """One of `templates/`, set to escape all text."""
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template(name)


def _cell_text(cell: Any, digits: int) -> str:
    """Text as it is, a whole number without decimals, and any other number to `digits`."""
    if isinstance(cell, str):
        return cell
    return number(cell, 0 if isinstance(cell, int) else digits)
