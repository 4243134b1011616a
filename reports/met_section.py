"""The METs of a validation report."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.metrics import MetAssessment, MetFigures, as_stored

from . import validation_figures as figures
from .drawing import BLUE, GREY, ORANGE, panels
from .page import Page, number, span, with_span

_MOST_POINTS = 4000


def add_mets(page: Page, met: MetAssessment, predictions: pd.DataFrame) -> None:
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
    daily = figures.bland_altman({"MET-hours": model.met_hours_a_day.agreement}, "MET-hours a day")
    page.figure("bland-altman-met", daily, figures.DAILY_CAPTION)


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
    page.table(pd.DataFrame(shown, columns=["Method", "Level", "RMSE", "Pearson's r"]), "With 95% intervals.")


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
