"""The sections of a validation report on calibrated probabilities and on unfamiliar epochs."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.metrics import RunMetrics
from wristlab.data_schemas.summary_names import EXPECTED_TIME_CAVEAT
from wristlab.data_schemas.trust_figures import ProbabilityFigures, UnfamiliarFigures

from .drawing import GREY, colour_legend, colours, panels
from .page import Page, number, with_span

# The share of a bin with fewer epochs is mostly chance, so it is saved but not drawn.
_FEWEST_DRAWN_EPOCHS = 10
# The area of a bin's point, in square points: this, and so much more for each tenfold of its epochs.
_LEAST_POINT_AREA = 6
_POINT_AREA_A_DECADE = 16


def add_trust(page: Page, metrics: RunMetrics) -> None:
    """Add both sections; or say why they are missing, where classes were tested."""
    if metrics.probabilities:
        _add_probabilities(page, metrics, metrics.probabilities)
    elif metrics.assessment.behaviours and metrics.trust_reason:
        page.section("Probabilities")
        page.text(f"There are no probabilities, and no epoch is flagged as unfamiliar: {metrics.trust_reason}.")
    if metrics.unfamiliar and metrics.classes:
        _add_unfamiliar(page, metrics, metrics.unfamiliar)


def _add_probabilities(page: Page, metrics: RunMetrics, figures: ProbabilityFigures) -> None:
    """Add the Brier score and the reliability diagram."""
    page.section("Probabilities")
    page.text(
        f"The Brier score is {with_span(figures.brier, figures.brier_interval)}. A perfect model has 0, and giving "
        f"every epoch the classes' shares has {number(figures.brier_of_shares)}. The probability of the likeliest "
        f"class is off by {_percent(figures.calibration_error)} on average. The probabilities were calibrated on "
        f"held-out training participants. {EXPECTED_TIME_CAVEAT}"
    )
    caption = (
        "Reliability diagram: each class's probability in tenths, against the share of those epochs that are truly in "
        f"it. Larger points hold more epochs, and tenths with under {_FEWEST_DRAWN_EPOCHS} are not drawn."
    )
    page.figure("reliability", reliability_diagram(figures, metrics.classes, metrics.class_order), caption)
    rows = [{"class": name, **vars(one)} for name, bins in figures.reliability.items() for one in bins]
    page.save("reliability", pd.DataFrame(rows))


def reliability_diagram(figures: ProbabilityFigures, classes: list[str], order: list[str]) -> Figure:
    """A line for each class, which follows the diagonal if its probabilities are true. The legend is in `order`."""
    figure, (axis,) = panels(1, height_in=4.4, width_in=6.5)
    colour_of = dict(zip(classes, colours(len(classes)), strict=True))
    axis.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, linestyle="--")
    for name, bins in figures.reliability.items():
        drawn = [one for one in bins if one.epochs >= _FEWEST_DRAWN_EPOCHS]
        probabilities = [one.probability for one in drawn]
        observed = [one.observed for one in drawn]
        decades = np.log10([one.epochs / _FEWEST_DRAWN_EPOCHS for one in drawn])
        axis.plot(probabilities, observed, color=colour_of[name], linewidth=1)
        axis.scatter(probabilities, observed, _LEAST_POINT_AREA + _POINT_AREA_A_DECADE * decades, color=colour_of[name])
    axis.set(xlabel="Probability given", ylabel="Share truly in the class", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    axis.grid()
    colour_legend(figure, order, [colour_of[name] for name in order])
    return figure


def _add_unfamiliar(page: Page, metrics: RunMetrics, figures: UnfamiliarFigures) -> None:
    """Add the flagged share of the epochs: in all, and in each true and each predicted class."""
    page.section("Unfamiliar epochs")
    text = (
        f"{_percent(figures.share)} of the tested epochs are unfamiliar: unlike anything that their predicted class "
        "held in training. They keep that class in all the figures here."
    )
    if not np.isnan(figures.share_of_unlabelled):
        text += (
            f" The share is {_percent(figures.share_of_labelled)} of the labelled epochs, and "
            f"{_percent(figures.share_of_unlabelled)} of those with no class in the scheme."
        )
    if not np.isnan([figures.accuracy_if_familiar, figures.accuracy_if_unfamiliar]).any():
        text += (
            f" Accuracy is {number(figures.accuracy_if_familiar, 2)} in familiar epochs, and "
            f"{number(figures.accuracy_if_unfamiliar, 2)} in unfamiliar ones."
        )
    page.text(text)
    shares = pd.DataFrame({"of_true": figures.by_true_class, "of_predicted": figures.by_predicted_class})
    page.save("unfamiliar", shares.rename_axis("class").reset_index())
    shown = 100 * shares.loc[metrics.class_order]
    shown = shown.set_axis(["Of its true epochs (%)", "Of those predicted as it (%)"], axis=1)
    page.table(shown.rename_axis("Class").reset_index(), "The unfamiliar share of each class.", digits=1)


def _percent(share: float) -> str:
    """A share as a percentage, to one decimal."""
    return f"{number(100 * share, 1)}%"
