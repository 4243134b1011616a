"""The validation report's account of how the model fares on another wrist, make or rate."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.metrics import Interval, RunMetrics, Travel

from .page import Page, counted, with_span

_NO_INTERVAL = Interval(np.nan, np.nan)
_CHANGES = {
    "as_worn": "As worn",
    "other_wrist": "Other wrist (x reversed)",
    "upside_down": "Upside down (x and y reversed)",
    "other_make": "Other make (a quarter turn about z)",
    "rate_25_hz": "Sampled at 25 Hz",
}


def add_travel(page: Page, metrics: RunMetrics) -> None:
    """Add the section, if the test was run and gave a kappa, with advice on any large drop."""
    travel = metrics.training.travel if metrics.training else None
    if travel is None:
        return
    kappas = pd.Series(travel.kappa, dtype=float).dropna()
    if "as_worn" not in kappas:
        return
    page.section("Other devices")
    table = pd.DataFrame({"change": kappas.index, "kappa": kappas, "difference": kappas - kappas["as_worn"]})
    intervals = [travel.intervals[name] or _NO_INTERVAL for name in kappas.index]
    differences = [travel.difference_intervals.get(name) or _NO_INTERVAL for name in kappas.index]
    table[["kappa_low", "kappa_high"]] = intervals
    table[["difference_low", "difference_high"]] = differences
    page.save("travel", table)
    shown = {
        "Recordings": table["change"].map(_CHANGES),
        "Kappa": list(map(with_span, kappas, intervals)),
        "Difference": ["", *map(with_span, table["difference"].iloc[1:], differences[1:])],  # none for "as worn"
    }
    page.table(
        pd.DataFrame(shown),
        f"One split: {travel.epochs:,} epochs of {counted(travel.participants, 'held-out participant')}, whose "
        "recordings were changed before their features were taken. The 95% intervals of the differences are paired. "
        "Compare the rows with each other, not with the figures above.",
    )
    turns = set(travel.large_drops) - {"rate_25_hz"}
    if turns:
        page.text(
            f"This model {_depends(travel, turns)} on how the device lies on the arm. To score recordings from another "
            "make or wrist, give --axes auto, or train with --recipe portable."
        )
    if "rate_25_hz" in travel.large_drops:
        advice = f"This model {_depends(travel, {'rate_25_hz'})} on the sample rate."
        if metrics.recipe.features != ("portable",):
            advice += " To score slower recordings, train with --recipe portable."
        page.text(advice)


def _depends(travel: Travel, changes: set[str]) -> str:
    """The verb for some large drops: it is hedged if all of their intervals reach zero."""
    are_unsure = all((travel.difference_intervals[name] or _NO_INTERVAL).high >= 0 for name in changes)
    return "may depend" if are_unsure else "depends"
