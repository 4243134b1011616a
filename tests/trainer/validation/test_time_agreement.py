"""The agreement of two measures, against published figures and other libraries."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from wristlab.trainer.validation.time_agreement import intraclass_correlation, time_agreement

# Peak flow in 17 people by two meters (Bland and Altman 1986, first readings).
LARGE_METER = np.array([494, 395, 516, 434, 476, 557, 413, 442, 650, 433, 417, 656, 267, 478, 178, 423, 427], float)
MINI_METER = np.array([512, 430, 520, 428, 500, 600, 364, 380, 658, 445, 432, 626, 260, 477, 259, 350, 451], float)
DAY = np.full(17, 1440.0)


def test_bias_and_limits_are_those_of_bland_and_altmans_example():
    """They give a mean of -2.1, an SD of 38.8, and -22.0 to 17.8 for the mean's interval."""
    found = time_agreement(MINI_METER, LARGE_METER, DAY)
    assert found.bias_min == pytest.approx(-2.1, abs=0.05)
    assert found.bias_interval == pytest.approx((-22.0, 17.8), abs=0.06)
    assert found.limits == pytest.approx((-2.1 - 1.96 * 38.8, -2.1 + 1.96 * 38.8), abs=0.15)


def test_slope_and_correlation_are_scipys():
    predicted = 0.4 * LARGE_METER + 100
    found, line = time_agreement(MINI_METER, predicted, DAY), stats.linregress(MINI_METER, predicted)
    reach = stats.t.ppf(0.975, 15) * line.stderr
    assert (found.slope, found.r, found.share_r) == pytest.approx((line.slope, line.rvalue, line.rvalue))
    assert found.slope_interval == pytest.approx((line.slope - reach, line.slope + reach))


@pytest.mark.parametrize(
    ("scale", "shift", "icc", "interval"),
    [
        (1, 0, 0.945928, (0.857411, 0.980079)),
        (1, 80, 0.768427, (-0.064060, 0.945276)),
        (0.2, 400, 0.348181, (-0.094969, 0.692228)),
        (-0.3, 600, -0.577022, (-0.885774, -0.086054)),
    ],
)
def test_icc_and_its_interval_are_those_of_pingouin(scale, shift, icc, interval):
    """From the ICC(A,1) of `intraclass_corr` in pingouin 0.7.0."""
    found = intraclass_correlation(MINI_METER, scale * LARGE_METER + shift)
    assert (found.value, *found.interval) == pytest.approx((icc, *interval), abs=1e-5)


def test_a_model_that_only_knows_the_mean_is_seen_through_however_unequal_the_recordings():
    rng = np.random.default_rng(0)
    total_min = rng.uniform(100, 1000, 200)
    shares = rng.normal(0.5, 0.05, 200)
    found = time_agreement(shares * total_min, rng.normal(0.5, 0.01, 200) * total_min, total_min)
    assert min(found.r, found.icc) > 0.9 and max(abs(found.share_r), abs(found.share_icc)) < 0.15
    assert found.error_min >= found.guess_error_min
    others = [np.delete(shares, person).mean() for person in range(200)]
    assert found.guess_error_min == pytest.approx(np.mean(np.abs(others - shares) * total_min))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("true", "predicted", "undefined"),
    [
        ([5], [7], {"bias_se_min", "slope", "icc", "r", "guess_error_min"}),
        ([5, 6], [7, 9], {"slope", "icc", "r"}),
        ([0, 0, 0], [0, 0, 0], {"slope", "icc", "r"}),
        ([1, 2, 4], [0, 0, 0], {"r"}),
        ([1, 2, 4], [1, 2, 4], set()),
        ([1, 2, 3], [3, 2, 1], set()),
    ],
)
def test_too_few_or_alike_people_give_nan_and_no_warning(true, predicted, undefined):
    found = time_agreement(np.array(true, float), np.array(predicted, float), np.full(len(true), 10.0))
    names = ("bias_min", "bias_se_min", "slope", "icc", "r", "guess_error_min")
    assert {name for name in names if pd.isna(getattr(found, name))} == undefined
