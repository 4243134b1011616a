"""Smoothing that keeps short bouts."""

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from wristlab import Recipe
from wristlab.trainer.hmm import Hmm
from wristlab.trainer.persistence import persistence
from wristlab.trainer.validation.metrics import margins_of
from wristlab.trainer.validation.selection import _scores

OF_A_SCRIPT = Hmm(np.full(2, 0.5), np.array([[0.9999, 0.0001], [0.0001, 0.9999]]), np.eye(2))
BASE = Recipe(epoch_s=10, evidence="probabilities", bridge_s=0)


def votes_for(verdicts):
    return 0.1 + 0.8 * np.eye(2)[verdicts]


def adjacent(count):
    return np.append(np.inf, np.ones(count - 1))


def test_no_bout_is_expected_to_last_longer_than_the_limit():
    hmm = Hmm(np.full(3, 1 / 3), np.array([[0.997, 0.001, 0.002], [0.2, 0.5, 0.3], [0.01, 0.01, 0.98]]), np.eye(3))
    capped = hmm.transitions_under(BASE.replace(longest_bout_s=100))
    np.testing.assert_allclose(capped, [[0.9, 0.1 / 3, 0.2 / 3], [0.2, 0.5, 0.3], [0.05, 0.05, 0.9]])
    np.testing.assert_allclose(np.diag(hmm.transitions_under(BASE.replace(longest_bout_s=1))), 1 / 3)


def test_persistence_is_the_kappa_of_each_verdict_with_the_last_within_one_recording():
    bouts = np.repeat(np.random.default_rng(0).integers(0, 3, 40), 4)
    shuffled = np.random.default_rng(1).permutation(bouts)
    found = persistence(np.append(bouts, shuffled), np.tile(adjacent(160), 2), epoch_s=10)
    assert found[:160] == pytest.approx(cohen_kappa_score(bouts[1:], bouts[:-1]), abs=0.01)
    assert found[160:] == pytest.approx(cohen_kappa_score(shuffled[1:], shuffled[:-1]), abs=0.01)


def test_a_script_is_trusted_only_in_the_hours_in_which_verdicts_persist():
    long_bouts = np.tile(np.repeat([0, 1], 60), 6)
    with_errors = long_bouts ^ (np.arange(720) % 30 == 15)
    one_epoch_bouts = (np.arange(720) % 5 == 2).astype(int)
    votes = votes_for(np.append(with_errors, one_epoch_bouts))
    doubting = BASE.replace(least_persistence=0.3)
    for smoother in ("hmm", "marginals"):
        classes = OF_A_SCRIPT.most_likely(doubting.replace(smoother=smoother), votes, adjacent(1440))
        assert classes[:500].tolist() == long_bouts[:500].tolist()
        assert classes[-500:].tolist() == one_epoch_bouts[-500:].tolist()
    for trusting in (BASE, doubting.replace(bridge_s=30)):
        assert not OF_A_SCRIPT.most_likely(trusting, votes, adjacent(1440))[-500:].any()


def test_marginals_can_differ_from_the_most_likely_path():
    """The four paths weigh 0.4 for (0, 0), nothing for (0, 1), and 0.3 each for (1, 0) and (1, 1)."""
    hmm = Hmm(np.array([0.4, 0.6]), np.array([[1 - 1e-9, 1e-9], [0.5, 0.5]]), np.eye(2))
    silent = np.full((2, 2), 0.5)
    assert hmm.most_likely(BASE, silent, adjacent(2)).tolist() == [0, 0]
    assert hmm.most_likely(BASE.replace(smoother="marginals"), silent, adjacent(2)).tolist() == [1, 0]


def test_the_choice_counts_a_rare_class_that_kappa_would_give_up():
    gives_up = np.array([[460, 40, 0], [40, 450, 0], [5, 5, 0]])
    finds_it = np.array([[450, 40, 10], [40, 445, 5], [1, 1, 8]])
    assert np.trace(gives_up) > np.trace(finds_it)
    assert _scores(margins_of(finds_it)) > _scores(margins_of(gives_up))
