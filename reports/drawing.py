"""The look of every figure."""

import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from threading import RLock
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

INK, GREY, BLUE, ORANGE = "#1d2733", "#9aa5b1", "#0072b2", "#d55e00"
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


@contextmanager
def styled() -> Iterator[None]:
    """Figures must be made and saved within this. matplotlib's settings are global, hence the lock."""
    with _LOCK, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support|constrained_layout")
        logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
        yield


def use_fonts_for(text: str) -> None:
    """Add installed fonts that have the letters that the default font lacks. Call it within `styled`."""
    from matplotlib import font_manager, ft2font

    def lacking(path: str, letters: set[str]) -> set[str]:
        font = ft2font.FT2Font(path)
        return {letter for letter in letters if not font.get_char_index(ord(letter))}

    families, missing = ["DejaVu Sans"], lacking(font_manager.findfont("DejaVu Sans"), set(text) - set("\n\t"))
    for font in font_manager.fontManager.ttflist:
        if missing and "Last Resort" not in font.name and (still := lacking(font.fname, missing)) != missing:
            families, missing = [*families, font.name], still
    matplotlib.rcParams["font.family"] = families


def colours(count: int) -> list[Any]:
    return (
        list(_COLOURS[:count])
        if count <= len(_COLOURS)
        else list(matplotlib.colormaps["turbo"](np.linspace(0, 1, count)))
    )


def short(text: object, most: int = 28) -> str:
    label = "".join(letter for letter in str(text) if letter.isprintable())
    return label if len(label) <= most else label[: most - 1] + "…"


def panels(
    count: int, columns: int = 1, height_in: float = 3.0, width_in: float = WIDTH_IN, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure of `count` axes, each `height_in` tall."""
    columns = min(columns, count)
    rows = ceil(count / columns)
    figure = Figure((width_in, height_in * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def colour_legend(figure: Figure, names: Sequence[object], palette: Sequence[Any], title: str | None = None) -> None:
    handles = [Patch(color=colour) for colour in palette[:40]]
    labels = [" " + short(name) for name in names[:40]]  # matplotlib would hide a label that starts with _
    columns = min(len(labels), max(2, 110 // (max(map(len, labels)) + 7)))
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, title=title and short(title), handlelength=1
    )


def rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(
        buffer, format=kind, dpi=DPI, metadata={"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
    )
    figure.set_layout_engine("none")  # a second format keeps the layout, which is most of the work
    return buffer.getvalue()


def heat_map(axis: Any, values: Any, names: Sequence[str], cell_text: Any, **style: Any) -> None:
    """A square matrix. `cell_text(row, column)` labels the cells while there is room."""
    image = axis.imshow(values, **{"cmap": "Blues", "vmin": 0, "vmax": 1} | style)
    if len(names) <= 40:
        axis.set_xticks(range(len(names)), map(short, names), rotation=35, ha="right", rotation_mode="anchor")
        axis.set_yticks(range(len(names)), map(short, names))
    axis.tick_params(length=0)
    axis.spines[:].set_visible(False)
    if len(names) <= 16:
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if abs(np.nan_to_num(value)) > 0.55 * image.norm.vmax else INK
            size = 8.5 if len(names) <= 9 else 6.5
            axis.text(column, row, cell_text(row, column), ha="center", va="center", color=colour, fontsize=size)
