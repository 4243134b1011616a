"""Each participant's class probabilities from learners that never saw them, without a whole fit for each.

A learner declares its `fast_parts`, whose probabilities are averaged. Each kind of part is polled in its own way:

- Trees are grown a few at a time, each few without one group of people, and vote only on that group.
- The regression is fitted without a group, and then quickly refitted for each member with the rest of the group.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset, Target, split_people
from wristlab.trainer.hmm import vote_table
from wristlab.trainer.learners import counts_errors_by_participant, learner_of
from wristlab.trainer.learners.balance import STANDARD_TREES, default_trees
from wristlab.trainer.learners.blend import random_trees
from wristlab.trainer.learners.contract import FastPart, FitOptions
from wristlab.trainer.learners.growing import tree_settings
from wristlab.trainer.learners.trees import Trees
from wristlab.trainer.seeds import derived_seed

from ..fold_arrays import Arrays
from ..folds import FoldRunner
from .binned_trees import balanced_draws, grow_trees
from .shared_fit import SharedFit

# A tree leaves out a tenth of the people. In a large study a fifth costs no accuracy, and half the time.
_GROUPS = 10
_FEW_GROUPS = 5
_LARGE_STUDY_PEOPLE = 100
# The people are dealt into groups afresh in each of several rounds, which share the trees between them.
_MOST_ROUNDS = 10
_FEWEST_TREES_A_ROUND = 3
# Out-of-bag votes make only a small table of shares, for which this many epochs of a class are plenty.
_MOST_VOTERS_A_CLASS = 2000


@dataclass(frozen=True)
class Votes:
    """The result of a poll.

    Attributes:
        target: The labels of the whole study, whose classes the arrays follow.
        probabilities: Of shape (epochs, classes); zeros for people who were not polled.
        tables: The `vote_table` for each person's HMM, of shape (people, classes, classes).
    """

    target: Target
    probabilities: Floats
    tables: Floats

    def probabilities_for(self, rows: Ints, classes: list[str]) -> Floats:
        """The probabilities of some classes at some epochs."""
        return self.probabilities[np.ix_(rows, self.target.numbers_of(classes))]

    def table_for(self, person: int, classes: list[str]) -> Floats:
        """One person's `vote_table`, for some classes."""
        numbers = self.target.numbers_of(classes)
        return np.asarray(self.tables[person][np.ix_(numbers, numbers)])


@dataclass(frozen=True)
class Poll:
    """The work of finding the votes on some `people`. `name` tells its folds on disk from those of other polls."""

    data: Dataset
    target: Target
    recipe: Recipe
    people: Bools
    seed: int
    runner: FoldRunner
    name: str

    def votes(self) -> Votes:
        """The mean probabilities of the learner's parts, with the tables of its first part."""
        parts = [_POLL_OF_PART[part](self) for part in learner_of(self.recipe).fast_parts]
        return Votes(self.target, np.mean([part.probabilities for part in parts], axis=0), parts[0].tables)

    def labels_without(self, held_out: Bools) -> Ints:
        """Every epoch's label, but -1 for those of the held-out people."""
        return np.where(self.data.rows_of(~held_out), self.target.labels, -1)

    def gathered(self, what: str, groups: list[Bools], vote_on: Callable[[int], Arrays]) -> Votes:
        """The sum of `vote_on(group's number)` over the groups that hold someone to be polled.

        That gives `votes`, of shape (the group's epochs, classes), and perhaps a `table` of out-of-bag votes.
        """
        class_count = len(self.target.classes)
        votes = np.zeros((len(self.data.person), class_count))
        tables = np.zeros((len(self.data.pids), class_count, class_count))
        needed = [number for number, group in enumerate(groups) if self._needs_votes_on(group)]
        results = self.runner.run(what + self.name, len(needed), lambda fold, _threads: vote_on(needed[fold]))
        for number, arrays in zip(needed, results, strict=True):
            group = groups[number]
            votes[self.data.rows_of(group)] += arrays["votes"]
            if "table" in arrays:
                tables[group] += arrays["table"]
            if counts_errors_by_participant(self.recipe):
                self._add_peers_votes(tables, group, arrays["votes"])
        probabilities = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1e-9)
        return Votes(self.target, probabilities, tables)

    def _needs_votes_on(self, group: Bools) -> bool:
        """Whether the group holds someone to be polled, and leaves some labels outside it to learn from."""
        return bool((group & self.people).any() and (self.labels_without(group) >= 0).any())

    def _add_peers_votes(self, tables: Floats, group: Bools, votes: Floats) -> None:
        """Add the votes on the rest of a group to each member's table: these trees saw those people no more."""
        rows = self.data.rows_of(group)
        labels, person = self.target.labels[rows], self.data.person[rows]
        for member in np.flatnonzero(group):
            is_peer = (person != member) & (labels >= 0)
            tables[member] += vote_table(labels[is_peer], votes[is_peer])


class _FewTrees(NamedTuple):
    """The trees that were grown without one group, and the `vote_table` of their out-of-bag votes if it is needed."""

    trees: Trees
    table: Floats | None = None


def group_count(people: int) -> int:
    """The most groups into which so many people are dealt."""
    return _GROUPS if people <= _LARGE_STUDY_PEOPLE else _FEW_GROUPS


def can_poll(recipe: Recipe, people: int) -> bool:
    """Whether the fits of a recipe with no candidates can be shared, in a study of so many people."""
    parts = learner_of(recipe).fast_parts
    if not parts or recipe.learned_sets:
        return False
    if counts_errors_by_participant(recipe):
        # The errors are counted on the rest of a person's group, on which only the balanced trees vote too.
        return parts == (FastPart.BALANCED_TREES,) and people >= 2 * _FEW_GROUPS
    return True


def poll_sentences(recipe: Recipe, people: int) -> list[str]:
    """For the methods paragraph, a sentence for each part of the learner on how it left participants out."""
    sentences = []
    for part in learner_of(recipe).fast_parts:
        if part is FastPart.RANK_REGRESSION:
            sentences.append(
                "The logistic regression was refitted without each participant in turn, with its ranks and starting "
                f"values from a fit that left out {_left_out(min(_FEW_GROUPS, people), people)}, that one included."
            )
        else:
            sentences.append(
                f"Each tree left out {_left_out(_tree_group_count(recipe, people), people)}, and each participant was "
                "predicted by only the trees that never saw them."
            )
    return sentences


def _left_out(groups: int, people: int) -> str:
    """The size of one of so many even groups, in words such as "3 or 4 of the 34 participants"."""
    smallest, largest = people // groups, ceil(people / groups)
    size = f"{smallest}" if smallest == largest else f"{smallest} or {largest}"
    return f"{size} of the {people} participants"


def _tree_group_count(recipe: Recipe, people: int) -> int:
    """The number of groups, of which each tree leaves out one. Errors counted on peers need two people in each."""
    most = people // 2 if counts_errors_by_participant(recipe) else people
    return min(group_count(people), most)


def _poll_balanced_trees(poll: Poll) -> Votes:
    """The votes of a balanced forest."""
    return _poll_trees(poll, default_trees, _grow_balanced_trees)


def _poll_random_trees(poll: Poll) -> Votes:
    """The votes of extremely randomised trees."""
    return _poll_trees(poll, lambda _labels: STANDARD_TREES, _grow_random_trees)


def _poll_trees(
    poll: Poll, usual_trees: Callable[[Ints], int], grow: Callable[[Poll, Ints, int, int], _FewTrees]
) -> Votes:
    """The votes on each person by a whole forest's worth of trees, from `grow(poll, labels, trees, seed)`.

    Each round deals the people into groups afresh, so that anyone's trees have between them seen everyone else.
    """
    data, recipe = poll.data, poll.recipe
    groups_a_round = _tree_group_count(recipe, len(data.pids))
    rounds = min(_MOST_ROUNDS, ceil((recipe.trees or STANDARD_TREES) / _FEWEST_TREES_A_ROUND))
    if groups_a_round == len(data.pids):  # every deal would be the same
        rounds = 1
    groups = []
    for deal in range(rounds):
        groups += split_people(data.everyone, groups_a_round, derived_seed(poll.seed, deal))

    def vote_on(number: int) -> Arrays:
        """The votes on one group by its round's share of the trees."""
        labels = poll.labels_without(groups[number])
        all_trees = recipe.trees or usual_trees(labels[labels >= 0])
        own_round = number // groups_a_round
        share = ceil((all_trees - own_round) / rounds)  # the earlier rounds take the remainder
        grown = grow(poll, labels, share, derived_seed(poll.seed, 1, number))
        sums = grown.trees.sums(data.fixed(recipe)[data.rows_of(groups[number])])
        arrays = {"votes": _widened(sums, labels, len(poll.target.classes)).astype(np.float32)}
        if grown.table is not None:
            arrays["table"] = grown.table
        return arrays

    return poll.gathered("Forests", groups, vote_on)


def _grow_balanced_trees(poll: Poll, labels: Ints, tree_count: int, seed: int) -> _FewTrees:
    """Balanced trees on the labelled rows, with their out-of-bag votes if the HMM's emissions come from those."""
    features = poll.data.fixed(poll.recipe)
    rng = np.random.default_rng(seed)
    own_labels = _renumbered(labels)
    draws = balanced_draws(own_labels, tree_count, rng)
    trees = grow_trees(features, own_labels, draws, rng, **tree_settings(poll.recipe))
    if not poll.recipe.needs_emissions or counts_errors_by_participant(poll.recipe):
        return _FewTrees(trees)
    voted_rows = np.flatnonzero(_thinned(labels, labels, _MOST_VOTERS_A_CLASS, seed))
    in_bag = np.array([np.isin(voted_rows, draw, kind="table") for draw in draws])
    sums = _widened(trees.sums(features[voted_rows], skip=in_bag), labels, len(poll.target.classes))
    return _FewTrees(trees, vote_table(labels[voted_rows], sums))


def _grow_random_trees(poll: Poll, labels: Ints, tree_count: int, seed: int) -> _FewTrees:
    """Extremely randomised trees on the labelled rows."""
    rows = _thinned(labels, labels, learner_of(poll.recipe).most_epochs_a_class, seed)
    features = poll.data.fixed(poll.recipe)[rows]
    grown = random_trees(features, _renumbered(labels)[rows], poll.recipe.replace(trees=tree_count), FitOptions(seed))
    return _FewTrees(grown.trees)


def _poll_regression(poll: Poll) -> Votes:
    """The linear learner's probabilities: one fit without a group, then a refit for each member that adds the rest."""
    data, labels = poll.data, poll.target.labels
    features = data.fixed(poll.recipe)
    groups = split_people(data.everyone, _FEW_GROUPS, poll.seed)

    def vote_on(number: int) -> Arrays:
        """The probabilities for one group's epochs."""
        outside_labels = poll.labels_without(groups[number])
        is_kept = _thinned(labels, outside_labels, learner_of(poll.recipe).most_epochs_a_class, poll.seed)
        shared_rows = is_kept & (outside_labels >= 0)
        shared = SharedFit.of(features[shared_rows], labels[shared_rows], poll.recipe.penalty)

        rows = data.rows_of(groups[number])
        inputs = shared.scaled(features[rows])
        votes = np.zeros((len(inputs), len(poll.target.classes)), np.float32)
        for member in np.flatnonzero(groups[number] & poll.people):
            is_own = data.person[rows] == member
            is_peer = is_kept[rows] & ~is_own
            fit = shared.refitted(inputs[is_peer], labels[rows][is_peer])
            votes[np.ix_(is_own, fit.classes)] = fit.probabilities(inputs[is_own])
        return {"votes": votes}

    return poll.gathered("Linear fits", groups, vote_on)


_POLL_OF_PART = {
    FastPart.BALANCED_TREES: _poll_balanced_trees,
    FastPart.RANDOM_TREES: _poll_random_trees,
    FastPart.RANK_REGRESSION: _poll_regression,
}


def _thinned(labels: Ints, counted_labels: Ints, most_a_class: int | None, seed: int) -> Bools:
    """Flag labelled rows at random, each at the rate that would leave about so many of its class in `counted_labels`.

    The rates come from other labels than those flagged, so that a held-out person's own have no say in them.
    """
    counts = np.bincount(counted_labels[counted_labels >= 0], minlength=labels.max() + 1)
    chance = np.random.default_rng([seed, 1]).random(len(labels))
    return (labels >= 0) & (chance * counts[labels] < (most_a_class or np.inf))


def _present(labels: Ints) -> Ints:
    """The classes that occur, in order."""
    counts = np.bincount(labels + 1)[1:]  # the first count is that of the label -1
    return np.flatnonzero(counts)


def _renumbered(labels: Ints) -> Ints:
    """The labels with the classes that occur numbered from 0, so that a held-out person's own class leaves no trace."""
    return np.where(labels >= 0, np.searchsorted(_present(labels), labels), -1)


def _widened(sums: Floats, labels: Ints, class_count: int) -> Floats:
    """Votes with a column for every class, from those of trees that were grown on the `_renumbered` labels."""
    wide = np.zeros((len(sums), class_count))
    wide[:, _present(labels)] = sums
    return wide
