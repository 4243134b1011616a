"""How well two measures of the same people's minutes agree: bias, limits, slope and intraclass correlation.

Every function takes one value for each participant. A figure that too few or too alike people leave undefined is NaN.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from wristlab.data_schemas.arrays import Floats, ratio
from wristlab.data_schemas.metrics import Interval
from wristlab.data_schemas.time_use import TimeAgreement

# Bland and Altman (1986): 95% of differences lie within this many SDs of their mean.
LIMIT_SDS = 1.96
# The upper end of a two-sided 95% interval.
_UPPER_QUANTILE = 0.975
# A line passes through any two points, so slopes and correlations need a third.
_FEWEST_FOR_A_LINE = 3
# A variance below this is the rounding error of a constant.
_LEAST_VARIANCE = 1e-18
_NO_INTERVAL = Interval(np.nan, np.nan)


class Estimate(NamedTuple):
    """A figure and its 95% interval."""

    value: float
    interval: Interval


def time_agreement(true_min: Floats, predicted_min: Floats, total_min: Floats) -> TimeAgreement:
    """Every figure of one class. `total_min` is each participant's time in all the classes together."""
    people = len(true_min)
    errors_min = predicted_min - true_min
    bias_min = float(errors_min.mean())
    error_sd_min = _sd(errors_min)
    bias_se_min = error_sd_min / people**0.5
    true_share = true_min / total_min
    predicted_share = predicted_min / total_min
    fitted_slope = slope(true_min, predicted_min)
    icc = intraclass_correlation(true_min, predicted_min)
    return TimeAgreement(
        true_min=float(true_min.mean()),
        true_sd_min=_sd(true_min),
        predicted_min=float(predicted_min.mean()),
        predicted_sd_min=_sd(predicted_min),
        bias_min=bias_min,
        bias_se_min=bias_se_min,
        bias_interval=_t_interval(bias_min, bias_se_min, people - 1),
        limits=Interval(bias_min - LIMIT_SDS * error_sd_min, bias_min + LIMIT_SDS * error_sd_min),
        slope=fitted_slope.value,
        slope_interval=fitted_slope.interval,
        icc=icc.value,
        icc_interval=icc.interval,
        r=_correlation(true_min, predicted_min),
        share_r=_correlation(true_share, predicted_share),
        share_icc=intraclass_correlation(true_share, predicted_share).value,
        error_min=float(np.abs(errors_min).mean()),
        guess_error_min=_guess_error_min(true_min, total_min),
        participants_with_class=int(np.count_nonzero(true_min)),
    )


def slope(true: Floats, predicted: Floats) -> Estimate:
    """The least-squares slope of predicted on true values."""
    people = len(true)
    if people < _FEWEST_FOR_A_LINE or not _variance(true):
        return Estimate(np.nan, _NO_INTERVAL)
    centred_true = true - true.mean()
    centred_predicted = predicted - predicted.mean()
    true_squares = float((centred_true**2).sum())
    value = float((centred_true * centred_predicted).sum()) / true_squares
    residuals = centred_predicted - value * centred_true
    residual_variance = float((residuals**2).sum()) / (people - 2)
    return Estimate(value, _t_interval(value, (residual_variance / true_squares) ** 0.5, people - 2))


def intraclass_correlation(true: Floats, predicted: Floats) -> Estimate:
    """ICC(A,1) of McGraw and Wong (1996): two-way, absolute agreement, single measures. A bias lowers it."""
    n = len(true)
    if n < _FEWEST_FOR_A_LINE or not _variance(true):
        return Estimate(np.nan, _NO_INTERVAL)
    # The three mean squares of a two-way ANOVA with two measures of each of n people.
    of_people = _variance(true + predicted) / 2
    of_measures = n * float(np.mean(predicted - true)) ** 2 / 2
    of_error = _variance(predicted - true) / 2
    icc = float(ratio(of_people - of_error, of_people + of_error + 2 * (of_measures - of_error) / n))
    if np.isclose(icc, 1):
        return Estimate(icc, Interval(icc, icc))

    # Their interval, with Satterthwaite's degrees of freedom.
    a = 2 * icc / (n * (1 - icc))
    b = 1 + a * (n - 1)
    freedom = ratio((a * of_measures + b * of_error) ** 2, (a * of_measures) ** 2 + (b * of_error) ** 2 / (n - 1))
    f_low = special.fdtri(n - 1, freedom, _UPPER_QUANTILE)
    f_high = special.fdtri(freedom, n - 1, _UPPER_QUANTILE)
    disagreement = 2 * of_measures + (n - 2) * of_error
    with np.errstate(invalid="ignore", over="ignore"):  # next to no freedom makes an F infinite, and its end NaN
        low = ratio(n * (of_people - f_low * of_error), f_low * disagreement + n * of_people)
        high = ratio(n * (f_high * of_people - of_error), disagreement + n * f_high * of_people)
    return Estimate(icc, Interval(float(low), float(high)))


def _guess_error_min(true_min: Floats, total_min: Floats) -> float:
    """The mean absolute error of giving each person the mean share of the others.

    Their own share is left out, as it is from the model that they are tested on.
    """
    shares = true_min / total_min
    others_share = ratio(shares.sum() - shares, len(shares) - 1)
    return float(np.abs(others_share * total_min - true_min).mean())


def _correlation(first: Floats, second: Floats) -> float:
    """Pearson's r."""
    if len(first) < _FEWEST_FOR_A_LINE or not _variance(first) or not _variance(second):
        return np.nan
    return float(np.corrcoef(first, second)[0, 1])


def _t_interval(value: float, standard_error: float, freedom: int) -> Interval:
    """The 95% interval from Student's t with so many degrees of freedom."""
    if freedom < 1:
        return _NO_INTERVAL
    reach = float(special.stdtrit(freedom, _UPPER_QUANTILE)) * standard_error
    return Interval(value - reach, value + reach)


def _variance(values: Floats) -> float:
    """The sample variance, which is exactly 0 for a constant."""
    if len(values) < 2:
        return np.nan
    variance = float(np.var(values, ddof=1))
    return variance if variance > _LEAST_VARIANCE else 0.0


def _sd(values: Floats) -> float:
    """The sample standard deviation."""
    return float(np.sqrt(_variance(values)))
