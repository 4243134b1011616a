"""The look of every figure."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from threading import RLock
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .inline import InlineFigure

INK = "#1d2733"
GREY = "#9aa5b1"
BLUE = "#0072b2"
ORANGE = "#d55e00"
DPI = 150
WIDTH_IN = 9.6
# Okabe and Ito's colours, which stay apart under colour blindness, then Tol's.
_COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#332288",
    "#ddcc77",
    "#882255",
    "#999933",
    "#44aa99",
)
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#566273",
    "axes.axisbelow": True,
    "grid.color": "#e6eaef",
    "legend.frameon": False,
    "svg.hashsalt": "wristlab",
    "text.parse_math": False,  # a label such as $x^$ is text
    "text.usetex": False,
}
_LOCK = RLock()
_DEFAULT_FONT = "DejaVu Sans"
# Beyond these counts, text would be too small to read.
_MOST_NAMES = 40
_MOST_CLASSES_WITH_CELL_TEXT = 16
# A legend's width, and the room that each entry needs beside its label, in letters.
_LEGEND_LETTERS = 110
_HANDLE_LETTERS = 7
# The height of the ticks and the title under an axis.
_AXIS_TEXT_LETTERS = 3.6


@contextmanager
def styled() -> Iterator[None]:
    """Figures must be made and saved within this. matplotlib's settings are global, hence the lock."""
    with _LOCK, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support|constrained_layout")
        logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
        yield


def use_fonts_for(text: str) -> None:
    """Add installed fonts that have the letters that the default font lacks. Call it within `styled`."""
    from matplotlib import font_manager

    families = [_DEFAULT_FONT]
    missing = _lacking(font_manager.findfont(_DEFAULT_FONT), set(text) - set("\n\t"))
    for font in font_manager.fontManager.ttflist:
        if not missing:
            break
        if "Last Resort" in font.name:  # it has a placeholder for every letter
            continue
        still_missing = _lacking(font.fname, missing)
        if still_missing != missing:
            families.append(font.name)
            missing = still_missing
    matplotlib.rcParams["font.family"] = families


def _lacking(font_path: str, letters: set[str]) -> set[str]:
    """Those of the letters that the font in this file cannot draw."""
    from matplotlib.ft2font import FT2Font

    font = FT2Font(font_path)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def colours(count: int) -> list[Any]:
    """So many distinct colours: safe for colour blindness as far as those last, and otherwise along a rainbow."""
    if count <= len(_COLOURS):
        return list(_COLOURS[:count])
    return list(matplotlib.colormaps["turbo"](np.linspace(0, 1, count)))


def short(text: object, most: int = 28) -> str:
    """A user's text as a label: without control characters, and cut to `most` letters."""
    label = "".join(letter for letter in str(text) if letter.isprintable())
    return label if len(label) <= most else label[: most - 1] + "…"


def panels(
    count: int, columns: int = 1, height_in: float = 3.0, width_in: float = WIDTH_IN, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure, and its `count` axes row by row, each `height_in` tall. `shared` is for `sharex` and `sharey`."""
    columns = min(columns, count)
    rows = ceil(count / columns)
    figure = InlineFigure((width_in, height_in * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def one_panel(ax: Any, height_in: float, width_in: float = WIDTH_IN) -> tuple[Figure, Any]:
    """A user's own axes `ax` with their figure; or if that is None, a new figure of this size with its one panel."""
    if ax is not None:
        return ax.figure.figure, ax  # the first may be only a part of a figure
    figure, (axis,) = panels(1, height_in=height_in, width_in=width_in)
    return figure, axis


def class_legend(above: Any, classes: list[str], order: Sequence[str]) -> None:
    """A `colour_legend` of classes in this order. Colours go by their stored order, so all figures agree."""
    palette = colours(len(classes))
    colour_legend(above, order, [palette[classes.index(name)] for name in order])


def colour_legend(above: Any, names: Sequence[object], palette: Sequence[Any], title: str | None = None) -> None:
    """Put a legend of the first names and their colours under a figure or a user's axes, in as many columns as fit."""
    handles = [Patch(color=colour) for colour in palette[:_MOST_NAMES]]
    labels = [" " + short(name) for name in names[:_MOST_NAMES]]  # matplotlib would hide a label that starts with _
    entry_letters = max(map(len, labels)) + _HANDLE_LETTERS
    place: dict[str, Any] = {"loc": "outside lower center"}
    room_letters = _LEGEND_LETTERS
    if not isinstance(above, Figure):
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": _AXIS_TEXT_LETTERS}
        room_letters = round(_LEGEND_LETTERS * above.bbox.width / above.figure.dpi / WIDTH_IN)
    columns = min(len(labels), max(2, room_letters // entry_letters))
    heading = short(title) if title else None
    above.legend(handles, labels, ncols=columns, title=heading, handlelength=1, **place)


def rendered(figure: Figure, kind: str) -> bytes:
    """The figure as a file of this kind, such as "png" or "svg". Those two hold no date, so reruns give equal files."""
    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
    figure.savefig(buffer, format=kind, dpi=DPI, metadata=metadata)
    figure.set_layout_engine("none")  # a second format keeps the layout, which is most of the work
    return buffer.getvalue()


def heat_map(axis: Any, values: Any, names: Sequence[str], cell_text: Callable[[int, int], str], **style: Any) -> None:
    """Draw a square matrix, by default of shares. `cell_text(row, column)` labels the cells while there is room."""
    default_style = {"cmap": "Blues", "vmin": 0, "vmax": 1}
    image = axis.imshow(values, **(default_style | style))
    if len(names) <= _MOST_NAMES:
        axis.set_xticks(range(len(names)), map(short, names), rotation=35, ha="right", rotation_mode="anchor")
        axis.set_yticks(range(len(names)), map(short, names))
    axis.tick_params(length=0)
    axis.spines[:].set_visible(False)
    if len(names) > _MOST_CLASSES_WITH_CELL_TEXT:
        return
    font_size = 8.5 if len(names) <= 9 else 6.5
    for (row, column), value in np.ndenumerate(values):
        is_dark = abs(np.nan_to_num(value)) > 0.55 * image.norm.vmax
        colour = "white" if is_dark else INK
        axis.text(column, row, cell_text(row, column), ha="center", va="center", color=colour, fontsize=font_size)
