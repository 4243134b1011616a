"""Figures that show in a Jupyter notebook without pyplot, which would choose a backend and keep them open."""

import io
import sys
import warnings
from typing import Any

from matplotlib.figure import Figure

_DPI = 100
# The figures of the running cell that have not been shown yet, in the order in which they were made.
_waiting: list["InlineFigure"] = []


class InlineFigure(Figure):
    """A matplotlib figure that gives a notebook its own picture. IPython looks for these methods' names."""

    def _repr_png_(self) -> bytes:
        """The figure as a PNG file."""
        buffer = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.savefig(buffer, format="png", dpi=_DPI)
        return buffer.getvalue()

    def _ipython_display_(self) -> None:
        """Show the figure now, after any that were made before it and are still waiting."""
        if self not in _waiting:
            _publish(self)
        while self in _waiting:
            _publish(_waiting.pop(0))


def show_when_cell_ends(figure: InlineFigure) -> None:
    """Have a notebook show the figure once, even if it is not the cell's last value. Elsewhere, do nothing."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    if shell is None or not hasattr(shell, "kernel"):
        return
    if _show_waiting not in shell.events.callbacks["post_execute"]:
        shell.events.register("post_execute", _show_waiting)
    _waiting.append(figure)


def _show_waiting() -> None:
    """Show the figures that the cell made and did not show."""
    while _waiting:
        _publish(_waiting.pop(0))


def _publish(figure: InlineFigure) -> None:
    """Send a figure to IPython's display. Only IPython's own calls lead here, so it is imported already."""
    forms: dict[str, Any] = {"image/png": figure._repr_png_(), "text/plain": repr(figure)}
    sys.modules["IPython.display"].display(forms, raw=True)
