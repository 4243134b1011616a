"""Viterbi decoding and the forward-backward algorithm for one Markov chain, by hmmlearn.

hmmlearn's public classes import scikit-learn, which takes longer than smoothing a week. So we call the compiled core
behind them, `hmmlearn._hmmc`, as long as it gives a known answer. It is private and may change in any release; the
public classes then do the same sums.
"""

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.notes import log


class Chain(NamedTuple):
    """A run of slots to be decoded.

    Attributes:
        prior: The chance of each class in the first slot.
        transitions: The chance of each class (a column) after each class (a row).
        log_evidence: The log likelihood of what was seen in each slot (a row), under each class (a column).
    """

    prior: Floats
    transitions: Floats
    log_evidence: Floats


def viterbi_path(chain: Chain) -> Ints:
    """The class of each slot on the most likely path."""
    core = _working_core()
    if core is None:
        return np.asarray(_public_model(chain).predict(chain.log_evidence), np.int64)
    return _path_by_core(core, chain)


def posteriors(chain: Chain) -> Floats:
    """The probability of each class in each slot, given the whole chain, of shape (slots, classes)."""
    core = _working_core()
    if core is None:
        return np.asarray(_public_model(chain).predict_proba(chain.log_evidence))
    return _posteriors_by_core(core, chain)


def _path_by_core(core: Any, chain: Chain) -> Ints:
    """`viterbi_path`, by the compiled core."""
    _, path = core.viterbi(chain.prior, chain.transitions, chain.log_evidence)
    return np.asarray(path)


def _posteriors_by_core(core: Any, chain: Chain) -> Floats:
    """`posteriors`, by the compiled core."""
    evidence = np.exp(chain.log_evidence)
    _, forward, scaling = core.forward_scaling(chain.prior, chain.transitions, evidence)
    backward = core.backward_scaling(chain.prior, chain.transitions, evidence, scaling)
    joint = forward * backward
    return np.asarray(joint / joint.sum(axis=1, keepdims=True))


@cache
def _working_core() -> Any:
    """hmmlearn's compiled core; or None if it is gone, takes other arguments, or gives other answers."""
    try:
        core = import_module("hmmlearn._hmmc")
        if _gives_known_answers(core):
            return core
    except Exception as error:  # there is no telling how a private part will fail
        log.debug("hmmlearn's core cannot be used: %r", error)
    return None


def _gives_known_answers(core: Any) -> bool:
    """Whether the core decodes a chain of two slots as a table of all four paths does."""
    prior = np.array([0.8, 0.2])
    transitions = np.array([[0.9, 0.1], [0.4, 0.6]])
    evidence = np.array([[0.03, 0.6], [0.9, 0.3]])
    chain = Chain(prior, transitions, np.log(evidence))
    paths = (prior * evidence[0])[:, None] * transitions * evidence[1]
    best_path = np.unravel_index(paths.argmax(), paths.shape)
    expected_posteriors = np.array([paths.sum(axis=1), paths.sum(axis=0)]) / paths.sum()
    has_right_path = np.array_equal(_path_by_core(core, chain), best_path)
    return has_right_path and np.allclose(_posteriors_by_core(core, chain), expected_posteriors)


def _public_model(chain: Chain) -> Any:
    """An hmmlearn model with the chain's probabilities, which takes log evidence as its observations."""
    model = _given_evidence_class()(n_components=len(chain.prior), implementation="scaling")
    model.startprob_ = chain.prior
    model.transmat_ = chain.transitions
    return model


@cache
def _given_evidence_class() -> Any:
    """The class of `_public_model`. It is made on first use, since its base imports scikit-learn."""
    from hmmlearn.base import BaseHMM

    class GivenEvidenceHmm(BaseHMM):
        """An HMM with emissions of its own, made in the way that hmmlearn's tutorial gives."""

        def _compute_log_likelihood(self, log_evidence: Floats) -> Floats:
            """The observations themselves, which are log likelihoods already."""
            return log_evidence

    return GivenEvidenceHmm
