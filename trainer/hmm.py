"""The empirical hidden Markov model that smooths a learner's output (Willetts et al. 2018).

Departures: half a count is added to every transition and emission, so that nothing unseen in training is impossible;
and the chain runs on through a short gap, as through epochs that say nothing. `spacing` are those of `epoch_spacing`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# hmmlearn's compiled core. Its public classes would import scikit-learn, which takes longer than smoothing a week.
from hmmlearn import _hmmc

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.recipe import Recipe

from .gaps import ADJACENT_STEP, smoothing_steps

_PSEUDO_COUNT = 0.5
# One confidently wrong epoch should not be able to overrule its neighbours.
_LEAST_PROBABILITY = 0.01


@dataclass(frozen=True)
class Hmm:
    """Rows are true classes. `emissions` is the share of held-out votes that each class gets."""

    ARRAYS = ("prior", "transitions", "emissions")

    prior: Floats
    transitions: Floats
    emissions: Floats

    @classmethod
    def count(cls, labels: Ints, spacing: Floats, votes: Floats) -> "Hmm":
        """Count from labels, in which -1 is unlabelled, and from a `vote_table`."""
        size, labelled = len(votes), labels >= 0
        follows = labelled[1:] & labelled[:-1] & (spacing[1:] < ADJACENT_STEP)
        pairs = np.bincount(labels[:-1][follows] * size + labels[1:][follows], minlength=size * size)
        epochs = np.bincount(labels[labelled], minlength=size)
        emitted = votes * (epochs / np.maximum(votes.sum(axis=1), 1e-9))[:, None]
        transitions = _normalised(pairs.reshape(size, size) + _PSEUDO_COUNT)
        return cls(epochs / epochs.sum(), transitions, _normalised(emitted + _PSEUDO_COUNT))

    def check(self, class_count: int) -> None:
        for matrix, rows in ((self.prior[None], 1), (self.transitions, class_count), (self.emissions, class_count)):
            if matrix.shape != (rows, class_count) or not (matrix > 0).all() or not np.allclose(matrix.sum(axis=1), 1):
                raise ValueError("its HMM is not made of probabilities")

    def most_likely(self, recipe: Recipe, probabilities: Floats, spacing: Floats) -> Ints:
        """The Viterbi path through each unbroken run of epochs."""
        if recipe.smoother == "none":
            return self.marginals(recipe, probabilities, spacing).argmax(axis=1)
        paths = [_hmmc.viterbi(*chain)[1][rows] for *chain, rows in self._runs(recipe, probabilities, spacing)]
        return np.concatenate([np.empty(0, np.int64), *paths])

    def marginals(self, recipe: Recipe, probabilities: Floats, spacing: Floats) -> Floats:
        """Each class's probability at each epoch, given the whole of its run."""
        if recipe.smoother == "none":
            return _normalised(probabilities * self.prior**recipe.prior_weight)
        parts: list[Floats] = [np.empty((0, len(self.prior)))]
        for prior, transitions, log_evidence, rows in self._runs(recipe, probabilities, spacing):
            evidence = np.exp(log_evidence)
            _, forward, scaling = _hmmc.forward_scaling(prior, transitions, evidence)
            parts.append(_normalised(forward * _hmmc.backward_scaling(prior, transitions, evidence, scaling))[rows])
        return np.concatenate(parts)

    def _runs(
        self, recipe: Recipe, probabilities: Floats, spacing: Floats
    ) -> Iterator[tuple[Floats, Floats, Floats, Ints]]:
        """The chain of each run, with its missing epochs, and the places in it of those that are there."""
        if recipe.evidence == "class":
            evidence = self.emissions.T[probabilities.argmax(axis=1)]
        else:  # a learner that saw balanced classes gives probabilities in proportion to the likelihood
            evidence = probabilities + _LEAST_PROBABILITY
        log_evidence = np.log(evidence) + recipe.prior_weight * np.log(self.prior)
        transitions = _normalised(self.transitions**recipe.stickiness)
        spacing = smoothing_steps(spacing, recipe)
        for first, stop in pairwise([*np.flatnonzero(np.isinf(spacing)).tolist(), len(spacing)]):
            rows = np.append(0, np.maximum(np.rint(spacing[first + 1 : stop]), 1)).cumsum().astype(np.int64)
            chain = np.zeros((rows[-1] + 1, len(self.prior)))
            chain[rows] = log_evidence[first:stop]
            yield self.prior, transitions, chain, rows


def _normalised(rows: Floats) -> Floats:
    return np.asarray(rows / rows.sum(axis=1, keepdims=True), np.float64)


def vote_table(labels: Ints, votes: Floats) -> Floats:
    """The votes that the epochs of each true class (a row) got for each class (a column)."""
    return np.column_stack([np.bincount(labels, column, votes.shape[1]) for column in votes.T])
