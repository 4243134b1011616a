"""Fitting a recipe's learner to one scheme's labels, and counting the errors that its HMM should expect of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.recipe import Recipe

from .dataset import Target, split_people
from .hmm import vote_table
from .learners import counts_errors_by_participant, learner_of
from .learners.balance import default_trees
from .learners.contract import FitOptions, Predictor
from .learners.growing import fit_one_class
from .rare_classes import learnable
from .seeds import derived_seed

_EMISSION_FOLDS = 5


class Learned(NamedTuple):
    """What a learner leaves for a `Stage`.

    Attributes:
        predictors: Their probabilities are averaged.
        importance: Each feature's share in their decisions.
        votes: The `vote_table` that the HMM's emissions come from; None if it needs none.
    """

    predictors: list[Predictor]
    importance: Floats
    votes: Floats | None


def learn(design: Floats, target: Target, person: Ints, recipe: Recipe, options: FitOptions) -> Learned:
    """The recipe's learner, fitted to the labelled rows of the design. `person` numbers each row's participant."""
    is_labelled = target.labels >= 0
    if not is_labelled.all():
        design, person = design[is_labelled], person[is_labelled]
        target = replace(target, labels=target.labels[is_labelled])

    by_participant = counts_errors_by_participant(recipe)
    if by_participant and person.min() == person.max():  # nobody can be held out
        if learner_of(recipe).has_out_of_bag:
            by_participant = False
        else:  # parts of the one person stand for other people
            person = np.arange(len(person)) * _EMISSION_FOLDS // len(person)
            by_participant = len(person) > 1

    with_out_of_bag = recipe.needs_emissions and not by_participant
    learned = _fit_learner(design, target.labels, recipe, replace(options, with_out_of_bag=with_out_of_bag))
    if not by_participant:
        return learned
    votes = held_out_probabilities(design, target, person, recipe, options)
    return Learned(learned.predictors, learned.importance, vote_table(target.labels, votes))


def held_out_probabilities(design: Floats, target: Target, person: Ints, recipe: Recipe, options: FitOptions) -> Floats:
    """Each row's class probabilities by a learner that never saw its participant, of shape (rows, classes).

    Every row must be labelled. The folds share one forest's trees between them, so this costs about one more forest.
    """
    probabilities = np.zeros((len(design), len(target.classes)))
    all_trees = recipe.trees or default_trees(target.labels)
    smaller = recipe.replace(trees=max(1, all_trees // _EMISSION_FOLDS))
    people, person = np.unique(person, return_inverse=True)
    everyone = np.ones(len(people), bool)
    for held_out in split_people(everyone, _EMISSION_FOLDS, derived_seed(options.seed, 1)):
        test_rows = held_out[person]
        training = learnable(target.among(~test_rows), recipe)
        is_learned = training.labels >= 0
        training_rows = np.flatnonzero(~test_rows)[is_learned]
        predictors = _fit_learner(design[training_rows], training.labels[is_learned], smaller, options).predictors
        cells = np.ix_(np.flatnonzero(test_rows), target.numbers_of(training.classes))
        for predictor in predictors:
            probabilities[cells] += predictor.probabilities(design[test_rows], options.threads)
        probabilities[cells] /= len(predictors)
    return probabilities


def _fit_learner(design: Floats, labels: Ints, recipe: Recipe, options: FitOptions) -> Learned:
    """One fit, to no more epochs than the learner needs, with the table of its out-of-bag votes if it gave any."""
    if labels.max() == 0:  # a fold can be left with one class, which learners refuse
        fitted = fit_one_class(design.shape[1], recipe)
        return Learned(fitted.predictors, fitted.importance, None)
    learner = learner_of(recipe)
    rows = _capped_rows(labels, options.most_epochs_a_class or learner.most_epochs_a_class, options.seed)
    fitted = learner.fit(design[rows], labels[rows], recipe, options)
    votes = None if fitted.out_of_bag is None else vote_table(labels[rows], fitted.out_of_bag)
    return Learned(fitted.predictors, fitted.importance, votes)


def _capped_rows(labels: Ints, most_a_class: int | None, seed: int) -> Ints | slice:
    """A random choice of at most so many rows of each class, in order. All rows come as a slice, to spare a copy."""
    if not most_a_class or np.bincount(labels).max() <= most_a_class:
        return slice(None)
    rng = np.random.default_rng(seed)
    chosen = [rng.permutation(np.flatnonzero(labels == label))[:most_a_class] for label in np.unique(labels)]
    return np.sort(np.concatenate(chosen))
