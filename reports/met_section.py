"""The METs of a validation report."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.metrics import BlandAltman, Interval, MetAssessment, MetFigures, TrueAndPredicted, as_stored

from . import validation_figures as figures
from .drawing import BLUE, GREY, ORANGE, panels
from .page import Page, number, span, with_span

_MOST_POINTS = 4000
_HOURS_A_DAY = 24


def add_mets(page: Page, met: MetAssessment, predictions: pd.DataFrame, whole_days: bool) -> None:
    """Add the section: errors beside the baseline's, by epoch, by intensity and by participant."""
    model = met.model
    page.section("METs")
    page.text("METs are judged against those of the study's labels, so they are only as true as those.")
    _add_errors(page, met)
    page.figure(
        "bland-altman-met-epochs",
        _epoch_figure(predictions, model),
        f"Held-out epochs (at most {_MOST_POINTS:,} are drawn). Left: Bland-Altman, with a bias of "
        f"{number(model.by_epoch.errors.bias, 2)} and 95% limits of {span(model.limits, 2)} MET. Right: residuals by "
        "intensity, with the mean of each band.",
    )
    bands = pd.DataFrame([{"intensity": name, **as_stored(band)} for name, band in model.by_intensity.items()])
    page.save("met-by-intensity", bands)
    page.table(
        bands.set_axis(["True intensity", "Epochs", "Mean true MET", "Bias", "RMSE"], axis=1),
        "Residuals (predicted − true) by intensity: light from 1.6 MET, moderate from 3, vigorous from 6.",
        digits=2,
    )
    _add_participants(page, model.met_hours_a_day.agreement, whole_days)


def _add_participants(page: Page, met_hours_a_day: BlandAltman, whole_days: bool) -> None:
    """Add the Bland-Altman plot of participants: of MET-hours a day if they have whole days, else of mean MET."""
    if whole_days:
        plot = figures.bland_altman({"MET-hours": met_hours_a_day}, "MET-hours a day")
        caption = "Each participant's labelled time is scaled to 24 hours."
    else:
        plot = figures.bland_altman({"Mean MET": _as_mean_met(met_hours_a_day)}, "MET")
        caption = (
            "Each participant's mean over their labelled time. The MET-hours a day in the table above are 24 times "
            "that mean, and so are no real day's unless the labels go round the clock."
        )
    page.figure("bland-altman-met", plot, f"{caption} Lines show the bias and the 95% limits of agreement.")


def _as_mean_met(daily: BlandAltman) -> BlandAltman:
    """An agreement in MET-hours a day, in METs."""
    pairs = {
        pid: TrueAndPredicted(true / _HOURS_A_DAY, predicted / _HOURS_A_DAY)
        for pid, (true, predicted) in daily.true_and_predicted.items()
    }
    limits = Interval(daily.limits.low / _HOURS_A_DAY, daily.limits.high / _HOURS_A_DAY)
    return BlandAltman(daily.bias / _HOURS_A_DAY, limits, pairs)


def _add_errors(page: Page, met: MetAssessment) -> None:
    """Show and save the RMSE and r of the model and the baseline, by epoch and by participant."""
    estimates = {"This model": met.model}
    if met.baseline:
        estimates["Random-forest regressor (baseline)"] = met.baseline
    saved, shown = [], []
    for method, found in estimates.items():
        levels = {"MET, by epoch": found.by_epoch, "MET-hours a day, by participant": found.met_hours_a_day.regression}
        for level, regression in levels.items():
            errors, intervals = regression.errors, regression.intervals
            saved.append((method, level, errors.rmse, *intervals.rmse, errors.r, *intervals.r))
            shown.append(
                (method, level, with_span(errors.rmse, intervals.rmse, 2), with_span(errors.r, intervals.r, 2))
            )
    columns = ["method", "level", "rmse", "rmse_low", "rmse_high", "r", "r_low", "r_high"]
    page.save("met", pd.DataFrame(saved, columns=columns))
    page.table(
        pd.DataFrame(shown, columns=["Method", "Level", "RMSE", "Pearson's r"]),
        "The errors of held-out METs, with 95% intervals.",
    )


def _epoch_figure(predictions: pd.DataFrame, met: MetFigures) -> Figure:
    """The errors of a random sample of epochs: against the mean of both METs, and against the true one."""
    pairs = predictions[["met", "met_predicted"]].dropna().to_numpy()
    drawn = np.random.default_rng(0).permutation(len(pairs))[:_MOST_POINTS]
    true, predicted = pairs[drawn].T
    figure, (left, right) = panels(2, 2, sharey=True)
    for axis, level in ((left, (true + predicted) / 2), (right, true)):
        axis.axhline(0, color=GREY, linewidth=0.6)
        axis.plot(
            level, predicted - true, "o", color=BLUE, markersize=2.5, alpha=0.35, markeredgewidth=0, rasterized=True
        )
    left.set(xlabel="Mean of true and predicted MET", ylabel="Predicted − true (MET)")
    figures.draw_limits(left, met.by_epoch.errors.bias, met.limits)
    bands = met.by_intensity.values()
    right.set_xlabel("True MET")
    right.plot([band.true for band in bands], [band.bias for band in bands], "o-", color=ORANGE)
    return figure
