"""The section of a cohort report that puts the model's known bias beside each behaviour's mean."""

import pandas as pd

from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.summary_names import EXPECTED_TIME_CAVEAT

from .page import Page, number, with_span


def add_known_bias(page: Page, results: Analysis) -> None:
    """Add the section, unless no model gave behaviours. It says so if the model was never validated on daily life."""
    table = results.tables.get("known-bias")
    if table is None or table.empty:
        return
    facts = results.facts["known_bias"]
    has_expected_time = (table["estimate"] == "expected").any()
    shown = pd.DataFrame({"Behaviour": table["behaviour"]})
    if has_expected_time:
        shown["Time"] = table["estimate"]
    shown["Mean (h/day)"] = _with_intervals(table[["mean", "mean_low", "mean_high"]], 2)
    caption = "With 95% intervals. That of the mean allows only for who is in the cohort, not for the model's error."

    page.section("How far the behaviours can be trusted")
    if facts["reason"]:
        page.text(f"{facts['reason']} So no mean is corrected, and each may be wrong by far more than its interval.")
    else:
        page.text(
            f"The model was validated on whole days of {facts['participants']:,} held-out participants. The corrected "
            "mean is the mean less their bias, and its interval includes the uncertainty of that bias. It holds only "
            "in people like them, with the same device and wrist. No other figure in this report is corrected."
        )
        shown["Known bias (h/day)"] = _with_intervals(table[["bias", "bias_low", "bias_high"]], 2)
        shown["Corrected mean (h/day)"] = _with_intervals(table[["corrected", "corrected_low", "corrected_high"]], 2)
        shown["Slope"] = [number(slope, 2) for slope in table["slope"]]
        shown["ICC"] = [number(icc, 2) for icc in table["icc"]]
        caption += (
            " The bias is predicted − true. A slope below 1 shrinks differences between people and between groups, "
            "and an ICC near 0 does not tell people apart."
        )
    if table["part_day_bias_min"].notna().any():
        part_day = table[["part_day_bias_min", "part_day_bias_low_min", "part_day_bias_high_min"]]
        shown["Known bias within the labelled time (min)"] = _with_intervals(part_day, 1)
        caption += f" The bias is predicted − true, in {facts['participants']:,} held-out participants."
    page.table(shown, caption)

    if has_expected_time:
        page.text(
            "Counted time is that of the epochs given a class, and expected time is the sum of the class's "
            f"probabilities. {EXPECTED_TIME_CAVEAT}"
        )
    elif facts["expected_reason"]:
        page.text(f"There is no expected time: {facts['expected_reason']}.")


def _with_intervals(columns: pd.DataFrame, digits: int) -> list[str]:
    """Three columns, of a value and the ends of its interval, as one of text."""
    return [with_span(value, (low, high), digits) for value, low, high in columns.to_numpy(float)]
