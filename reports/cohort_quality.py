"""`quality.html`: every recording, worst first, to sort and filter in a browser with no server."""

import base64
import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson
import pandas as pd

from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import write_bytes

from .page import template

# The worst recordings are in the page as rows, with their pictures. The rest are data, from which it makes rows.
_MOST_ROWS = 300
_LONGEST_REMARK = 200
_PICTURE_HEIGHT = 24
_WIDEST_DAY = 14
_WIDEST_PICTURE = 180
# Within a script element, the first of these could end it.
_ESCAPES = {b"<": rb"\u003c", b">": rb"\u003e", b"&": rb"\u0026"}


@dataclass(frozen=True)
class _Column:
    """A column of the page: its heading, its name in the table, and its decimals, or None if it holds text."""

    heading: str
    name: str
    decimals: int | None = None


_COLUMNS = (
    _Column("Rank", "rank", 0),
    _Column("Recording", "name"),
    _Column("Status", "status"),
    _Column("Flags and reasons", "remarks"),
    _Column("Participant, visit", "owner"),
    _Column("Wear (days)", "wear_days", 1),
    _Column("Valid days", "valid_days", 0),
    _Column("Valid nights", "valid_nights", 0),
    _Column("Calibration", "calibration"),
    _Column("Its error (mg)", "calibration_error_mg", 1),
    _Column("Unfamiliar (%)", "unfamiliar_percent", 0),
)
# The picture comes after this many columns, so that it is in view without scrolling.
_COLUMNS_BEFORE_PICTURE = 2


def write_quality_page(folder: Path, name: str, tables: dict[str, pd.DataFrame], simulated: str) -> None:
    """Write the page of the cohort called `name`. Its one script is allowed by its hash, so no other can run."""
    recordings = tables["recordings"]
    cells = _cells(recordings)
    days_of = dict(list(tables["days-drawn"].groupby("name")))
    rows = []
    for name_of_row, own_cells in zip(recordings["name"], cells[:_MOST_ROWS], strict=False):
        texts = [_text(cell, column) for cell, column in zip(own_cells, _COLUMNS, strict=True)]
        rows.append({"texts": texts, "picture": _picture(days_of[name_of_row]) if name_of_row in days_of else None})

    data = orjson.dumps({"decimals": [column.decimals for column in _COLUMNS], "rows": cells})
    for character, escape in _ESCAPES.items():
        data = data.replace(character, escape)
    script = (Path(__file__).parent / "templates" / "quality.js").read_text(encoding="utf-8")
    html = template("quality.html").render(
        title=f"Quality: {name}",
        simulated=simulated,
        counts=_counts(recordings),
        columns=_COLUMNS,
        before_picture=_COLUMNS_BEFORE_PICTURE,
        rows=rows,
        has_more=len(cells) > len(rows),
        data=data.decode(),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=WRISTLAB_VERSION,
    )
    write_bytes(folder / "quality.html", html.encode())


def _counts(recordings: pd.DataFrame) -> dict[str, str]:
    """The page's headline figures."""
    is_included = recordings["include"] == 1
    counts = {
        "Recordings": len(recordings),
        "Excluded": (~is_included).sum(),
        "Included, with flags": (is_included & (recordings["flags"] != "")).sum(),
    }
    return {heading: f"{count:,}" for heading, count in counts.items()}


def _cells(recordings: pd.DataFrame) -> list[list[Any]]:
    """Each recording's cells in the order of `_COLUMNS`: text, a rounded number, or None."""
    owners = zip(recordings["participant"], recordings["visit"], strict=True)
    remarks = zip(recordings["flags"], recordings["exclusion"], strict=True)
    table = recordings.assign(
        rank=range(1, len(recordings) + 1),
        owner=[", ".join(filter(None, parts)) for parts in owners],
        status=recordings["include"].map({1: "included", 0: "excluded"}),
        remarks=["; ".join(dict.fromkeys(filter(None, parts)))[:_LONGEST_REMARK] for parts in remarks],
        unfamiliar_percent=100 * recordings["unfamiliar_share"],
    )
    columns = []
    for column in _COLUMNS:
        cells = table[column.name]
        if column.decimals is not None:
            cells = cells.round(column.decimals)
        columns.append(cells.astype(object).where(cells.notna(), None).tolist())
    return [list(row) for row in zip(*columns, strict=True)]


def _text(cell: Any, column: _Column) -> str:
    """A cell as the page shows it. The script does the same for the rows that it makes."""
    if cell is None:
        return "–"
    return cell if column.decimals is None else f"{cell:.{column.decimals}f}"


def _picture(days: pd.DataFrame) -> dict[str, Any]:
    """What the template needs to draw one recording: a bar of wear for each day, and a dot for each valid night."""
    day_width = min(_WIDEST_DAY, _WIDEST_PICTURE / len(days))
    bars = []
    for position, day in enumerate(days.itertuples()):
        height = max(_PICTURE_HEIGHT * min(day.wear_h / 24, 1), 1)
        bars.append(
            {
                "x": round(position * day_width, 1),
                "y": round(_PICTURE_HEIGHT - height, 1),
                "height": round(height, 1),
                "state": day.state,
                "has_night": day.valid_night,
                "title": f"{day.date}: {day.wear_h:.1f} h",
            }
        )
    return {"bars": bars, "bar_width": round(0.85 * day_width, 1), "width": round(day_width * len(days) + 3)}
