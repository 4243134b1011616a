"""One offline HTML page, with its figures and tables saved beside it."""

import base64
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import write_bytes
from wristlab.data_schemas.writing.tables import write_csv

from .drawing import rendered

_MOST_ROWS = 200
_PIXELS_AN_INCH = 100
SIMULATED_STUDY = "These figures show how wristlab works. They say nothing about accuracy on real recordings."


def number(value: float | None, digits: int = 3) -> str:
    if value is None or pd.isna(value):
        return "–"
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def span(bounds: Any, digits: int = 3) -> str:
    return f"{number(bounds[0], digits)} to {number(bounds[1], digits)}"


def with_span(value: float, bounds: Any, digits: int = 3) -> str:
    return number(value, digits) + ("" if pd.isna(bounds[0]) else f" ({span(bounds, digits)})")


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else number(p)


@dataclass
class Page:
    folder: Path
    title: str
    subtitle: str
    warnings: list[str]
    simulated: str = ""
    headlines: list[tuple[str, str, str]] = field(default_factory=list)
    sections: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    def section(self, heading: str) -> None:
        self.sections[heading] = []

    def _add(self, kind: str, text: str, **parts: Any) -> None:
        next(reversed(self.sections.values())).append({"kind": kind, "text": text, **parts})

    def text(self, text: str) -> None:
        self._add("text", text)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        png = rendered(figure, "png")
        write_bytes(self.folder / "figures" / f"{name}.png", png)
        write_bytes(self.folder / "figures" / f"{name}.svg", rendered(figure, "svg"))
        self._add(
            "figure", caption, png=base64.b64encode(png).decode(), width=round(figure.get_figwidth() * _PIXELS_AN_INCH)
        )

    def save(self, name: str, table: pd.DataFrame) -> None:
        write_csv(self.folder / "tables" / f"{name}.csv", table)

    def table(self, table: pd.DataFrame, caption: str, digits: int = 3) -> None:
        def shown(cell: Any) -> str:
            return cell if isinstance(cell, str) else number(cell, 0 if isinstance(cell, int) else digits)

        rows = [[shown(cell) for cell in row] for row in table.head(_MOST_ROWS).itertuples(index=False)]
        is_text = [
            not index or any(re.search(r"[^\W\d]{3}", row[index]) for row in rows) for index in range(table.shape[1])
        ]
        more = f" The first {_MOST_ROWS} of {len(table):,} rows are shown." if len(table) > _MOST_ROWS else ""
        self._add("table", caption + more, header=list(table.columns), rows=rows, is_text=is_text)

    def write(self) -> None:
        loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
        template = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template("page.html")
        write_bytes(self.folder / "report.html", template.render(page=self, version=WRISTLAB_VERSION).encode())
