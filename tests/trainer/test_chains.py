"""Smoothing must survive any change to hmmlearn's private core, with the same results."""

import sys
from types import SimpleNamespace

import hmmlearn.base  # noqa: F401 (it keeps the real core, as a later release would keep its own)
import numpy as np
import pytest
from hmmlearn import _hmmc

from wristlab import Recipe
from wristlab.trainer import chains
from wristlab.trainer.hmm import Hmm


def core_with(**changes):
    return SimpleNamespace(**vars(_hmmc) | changes)


BROKEN_CORES = {
    "gone": None,
    "renamed": SimpleNamespace(),
    "other arguments": core_with(backward_scaling=lambda lattice: lattice),
    "other meaning": core_with(viterbi=lambda prior, moves, logs: _hmmc.viterbi(prior, moves, np.exp(logs))),
}


@pytest.fixture(autouse=True)
def unprobed_core():
    chains._working_core.cache_clear()
    yield
    chains._working_core.cache_clear()


@pytest.mark.parametrize("core", BROKEN_CORES.values(), ids=BROKEN_CORES)
@pytest.mark.parametrize("evidence", ["class", "probabilities"])
def test_a_broken_core_gives_way_to_the_public_classes(monkeypatch, core, evidence):
    rng = np.random.default_rng(0)
    hmm = Hmm(rng.dirichlet([3] * 3), rng.dirichlet([1] * 3, 3), rng.dirichlet([1] * 3, 3))
    recipe, votes, spacing = Recipe(evidence=evidence, stickiness=2), rng.dirichlet([1] * 3, 200), np.ones(200)
    spacing[[0, 50, 51]], spacing[100] = np.inf, 3
    path, marginals = hmm.most_likely(recipe, votes, spacing), hmm.marginals(recipe, votes, spacing)
    assert chains._working_core() is _hmmc

    chains._working_core.cache_clear()
    monkeypatch.setitem(sys.modules, "hmmlearn._hmmc", core)
    assert chains._working_core() is None
    np.testing.assert_array_equal(hmm.most_likely(recipe, votes, spacing), path)
    np.testing.assert_array_equal(hmm.marginals(recipe, votes, spacing), marginals)
