"""The empirical hidden Markov model that smooths a learner's output (Willetts et al. 2018).

Departures: half a count is added to every transition and emission, so that nothing unseen in training is impossible;
and the chain runs on through a short gap, as through epochs that say nothing. `gaps.py` explains `spacing`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.recipe import Recipe

from .chains import Chain, posteriors, viterbi_path
from .gaps import ADJACENT_SPACING, smoothing_spacing
from .persistence import persistence

_PSEUDO_COUNT = 0.5
# One confidently wrong epoch should not be able to overrule its neighbours.
_LEAST_PROBABILITY = 0.01


class _Run(NamedTuple):
    """Epochs that are smoothed together: their chain, in which missing epochs have slots too, and each one's slot."""

    chain: Chain
    slots: Ints


@dataclass(frozen=True)
class Hmm:
    """The probabilities of a hidden Markov model whose states are the classes.

    Attributes:
        prior: Each class's share of the training epochs.
        transitions: The chance of each class (a column) in the epoch after each class (a row).
        emissions: The share of the held-out votes on each true class (a row) that went to each class (a column).
    """

    ARRAYS = ("prior", "transitions", "emissions")

    prior: Floats
    transitions: Floats
    emissions: Floats

    @classmethod
    def count(cls, labels: Ints, spacing: Floats, votes: Floats) -> "Hmm":
        """The HMM that is counted from labels, in which -1 is unlabelled, and from a `vote_table`."""
        class_count = len(votes)
        is_labelled = labels >= 0
        follows = is_labelled[1:] & is_labelled[:-1] & (spacing[1:] < ADJACENT_SPACING)
        before, after = labels[:-1][follows], labels[1:][follows]
        pairs = np.bincount(before * class_count + after, minlength=class_count**2).reshape(class_count, class_count)
        epochs = np.bincount(labels[is_labelled], minlength=class_count)
        # Votes are scaled to one an epoch, so that half a count weighs the same however many trees voted.
        epochs_a_vote = epochs / np.maximum(votes.sum(axis=1), 1e-9)
        emitted = votes * epochs_a_vote[:, None]
        return cls(
            prior=epochs / epochs.sum(),
            transitions=_normalised(pairs + _PSEUDO_COUNT),
            emissions=_normalised(emitted + _PSEUDO_COUNT),
        )

    def check(self, class_count: int) -> None:
        """Raise ValueError unless each row has a positive probability for each class, and sums to 1."""
        for matrix, rows in ((self.prior[None], 1), (self.transitions, class_count), (self.emissions, class_count)):
            if matrix.shape != (rows, class_count) or not (matrix > 0).all() or not np.allclose(matrix.sum(axis=1), 1):
                raise ValueError("its HMM is not made of probabilities")

    def most_likely(self, recipe: Recipe, probabilities: Floats, spacing: Floats) -> Ints:
        """Each epoch's class under the recipe's smoother, from a learner's (epochs, classes) probabilities."""
        if recipe.smoother != "hmm":
            return self.marginals(recipe, probabilities, spacing).argmax(axis=1)
        paths = [viterbi_path(run.chain)[run.slots] for run in self._runs(recipe, probabilities, spacing)]
        path = np.concatenate([np.empty(0, np.int64), *paths])
        if recipe.checks_persistence:
            flickers = _flickers(recipe, probabilities, spacing)
            path[flickers] = self._unsmoothed(recipe, probabilities[flickers]).argmax(axis=1)
        return path

    def marginals(self, recipe: Recipe, probabilities: Floats, spacing: Floats) -> Floats:
        """Each class's probability at each epoch, given the whole of its run, of shape (epochs, classes)."""
        if not recipe.uses_hmm:
            return self._unsmoothed(recipe, probabilities)
        parts = [posteriors(run.chain)[run.slots] for run in self._runs(recipe, probabilities, spacing)]
        marginals = np.concatenate([np.empty((0, len(self.prior))), *parts])
        if recipe.checks_persistence:
            flickers = _flickers(recipe, probabilities, spacing)
            marginals[flickers] = self._unsmoothed(recipe, probabilities[flickers])
        return marginals

    def transitions_under(self, recipe: Recipe) -> Floats:
        """The transitions as the recipe uses them: raised to its stickiness, and with no bout expected too long."""
        transitions = _normalised(self.transitions**recipe.stickiness)
        class_count = len(transitions)
        if recipe.longest_bout_s is None or class_count == 1:
            return transitions
        # A class that is left with a chance of p in each epoch lasts 1 / p epochs. At most, all classes are alike.
        least_leaving = min(recipe.epoch_s / recipe.longest_bout_s, 1 - 1 / class_count)
        elsewhere = np.where(np.eye(class_count, dtype=bool), 0, transitions)
        leaving = np.maximum(elsewhere.sum(axis=1), least_leaving)
        return _normalised(elsewhere) * leaving[:, None] + np.diag(1 - leaving)

    def _unsmoothed(self, recipe: Recipe, probabilities: Floats) -> Floats:
        """The learner's probabilities, weighted by the recipe's power of each class's prevalence."""
        return _normalised(probabilities * self.prior**recipe.prior_weight)

    def _log_evidence(self, recipe: Recipe, probabilities: Floats) -> Floats:
        """The log likelihood of the learner's output at each epoch (a row), were each class (a column) the true one."""
        if recipe.evidence == "class":
            evidence = self.emissions.T[probabilities.argmax(axis=1)]
        else:  # a learner that saw balanced classes gives probabilities in proportion to the likelihood
            evidence = probabilities + _LEAST_PROBABILITY
        return np.asarray(np.log(evidence) + recipe.prior_weight * np.log(self.prior))

    def _runs(self, recipe: Recipe, probabilities: Floats, spacing: Floats) -> Iterator[_Run]:
        """The epochs, cut at each gap that smoothing does not reach across."""
        log_evidence = self._log_evidence(recipe, probabilities)
        transitions = self.transitions_under(recipe)
        spacing = smoothing_spacing(spacing, recipe)
        run_starts = np.flatnonzero(np.isinf(spacing)).tolist()
        for first, stop in pairwise([*run_starts, len(spacing)]):
            slots_onward = np.maximum(np.rint(spacing[first + 1 : stop]), 1)
            slots = np.append(0, slots_onward).cumsum().astype(np.int64)
            slot_evidence = np.zeros((slots[-1] + 1, len(self.prior)))  # an empty slot favours no class
            slot_evidence[slots] = log_evidence[first:stop]
            yield _Run(Chain(self.prior, transitions, slot_evidence), slots)


def _flickers(recipe: Recipe, probabilities: Floats, spacing: Floats) -> Bools:
    """Flag the epochs around which the learner's verdicts persist too little for the recipe to smooth them."""
    return persistence(probabilities.argmax(axis=1), spacing, recipe.epoch_s) < recipe.least_persistence


def _normalised(rows: Floats) -> Floats:
    """The rows, each scaled to sum to 1."""
    return np.asarray(rows / rows.sum(axis=1, keepdims=True), np.float64)


def vote_table(labels: Ints, votes: Floats) -> Floats:
    """Sum (epochs, classes) votes into those that the epochs of each true class (a row) got for each (a column)."""
    class_count = votes.shape[1]
    return np.column_stack([np.bincount(labels, weights=column, minlength=class_count) for column in votes.T])
