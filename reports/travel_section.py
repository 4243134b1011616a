"""The validation report's account of how the model fares on another wrist, make or rate."""

import pandas as pd

from wristlab.data_schemas.metrics import RunMetrics

from .page import Page, number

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
    page.save("travel", table)
    shown = {
        "Recordings": table["change"].map(_CHANGES),
        "Kappa": kappas,
        "Difference": table["difference"].map(number),
    }
    page.table(
        pd.DataFrame(shown),
        f"One split: {travel.epochs:,} epochs of {travel.participants} held-out participants, whose recordings "
        "were changed before their features were taken. Compare the rows with each other, not with the figures above.",
    )
    if set(travel.large_drops) - {"rate_25_hz"}:
        page.text(
            "This model depends on how the device lies on the arm. To score recordings from another make or wrist, "
            "give --axes auto, or train with --recipe portable."
        )
    if "rate_25_hz" in travel.large_drops:
        advice = "This model depends on the sample rate."
        if metrics.recipe.features != ("portable",):
            advice += " To score slower recordings, train with --recipe portable."
        page.text(advice)
