"""Fitting a model to some participants. Nothing here reads a row of anyone else."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints, ratio
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.recipe import Recipe

from .dataset import Dataset, Target, split_people
from .design import with_shapes
from .gaps import is_scripted
from .hmm import Hmm, vote_table
from .learners import LEARNERS, learner_of
from .learners.contract import FitOptions, Fitted
from .learners.forest import default_trees, derived_seed
from .learners.met_regression import fit_met_regression
from .model import ActivityModel, Stage
from .shapes.codebook import Codebook
from .shapes.learning import learn_shapes, learn_words

# A fit, and the `vote_table` that its HMM's emissions come from, if it needs any.
Learned: TypeAlias = tuple[Fitted, Floats | None]
_EMISSION_FOLDS = 5


def fit_model(data: Dataset, people: Bools, recipe: Recipe, options: FitOptions) -> ActivityModel:
    recipe = with_gap_rule(data, people, recipe)
    rows = training_rows(data, people, recipe, options.with_met)
    waveforms, person = data.waveforms(recipe, rows), data.person[rows]
    codebooks = [] if waveforms is None else _codebooks(recipe, waveforms, data.behaviour.among(rows), person, options)
    design = with_shapes(data.fixed(recipe)[rows], codebooks, waveforms, options.threads)
    model = assemble(data, people, recipe, options.with_met, lambda one: learn(design, one, person, recipe, options))
    model = replace(model, codebooks=codebooks)
    return with_met_regression(model, design, data.met[rows], options) if options.with_met else model


def with_gap_rule(data: Dataset, people: Bools, recipe: Recipe) -> Recipe:
    """Unless the recipe says otherwise, nothing reaches across a gap if these people followed a script."""
    labels = np.where(data.rows_of(people), data.behaviour.labels, -1)
    stops = recipe.bridge_s is None and is_scripted(labels, data.spacing, recipe.epoch_s)
    return recipe.replace(bridge_s=0) if stops else recipe


def training_rows(data: Dataset, people: Bools, recipe: Recipe, with_met: bool) -> Ints:
    """These people's epochs that have something to learn from."""
    known = data.is_known
    if with_met and recipe.met_learner == "regression":
        known = known | np.isfinite(data.met)
    elif with_met and data.energy:
        known = known | (data.energy.labels >= 0)
    return np.flatnonzero(data.rows_of(people) & known)


def assemble(
    data: Dataset, people: Bools, recipe: Recipe, with_met: bool, learned: Callable[[Target], Learned]
) -> ActivityModel:
    """All of a model that comes from labels alone, around what is `learned` for each target among `training_rows`."""
    rows = training_rows(data, people, recipe, with_met)
    spacing = np.where(np.diff(rows, prepend=-2) == 1, data.spacing[rows], np.inf)
    behaviour = met_target = data.behaviour.among(rows)
    by_class = with_met and recipe.met_learner == "class-means"
    if by_class and data.energy and (data.energy.labels[rows] >= 0).any():
        met_target = data.energy.among(rows)
    met_by_class = class_mets(met_target, data.met[rows]) if by_class else None
    has_energy = met_target is not behaviour and met_by_class is not None
    return ActivityModel(
        recipe,
        stage_of(behaviour, spacing, *learned(behaviour)) if behaviour.classes else Stage.without_classes(),
        stage_of(met_target, spacing, *learned(met_target)) if has_energy else None,
        met_by_class,
        [],
        data.table.custom_names if CUSTOM_SET in recipe.features else [],
    )


def with_met_regression(model: ActivityModel, design: Floats, met: Floats, options: FitOptions) -> ActivityModel:
    if model.recipe.met_learner != "regression" or not (known := np.isfinite(met)).any():
        return model
    grown = fit_met_regression(design[known], met[known], model.recipe, options)
    behaviour = model.behaviour if model.classes else replace(model.behaviour, importance=grown.importance)
    return replace(model, behaviour=behaviour, met_trees=grown.trees)


def design_of(model: ActivityModel, data: Dataset, rows: Bools, threads: int = 1) -> Floats:
    return with_shapes(data.fixed(model.recipe)[rows], model.codebooks, data.waveforms(model.recipe, rows), threads)


def class_mets(target: Target, met: Floats) -> Floats | None:
    """Each class's mean MET; None unless every class has one."""
    known = (target.labels >= 0) & np.isfinite(met)
    size = len(target.classes)
    means = ratio(
        np.bincount(target.labels[known], met[known], size), np.bincount(target.labels[known], minlength=size)
    )
    return means if size and np.isfinite(means).all() else None


def _codebooks(recipe: Recipe, waveforms: Floats, target: Target, person: Ints, options: FitOptions) -> list[Codebook]:
    labelled = (target.labels >= 0) | (not target.classes)
    groups = (person * max(1, len(target.classes)) + target.labels)[labelled]
    return [
        learn_words(waveforms, recipe.atoms, options.seed)
        if name == "bag-of-words"
        else learn_shapes(waveforms[labelled], groups, recipe.atoms, recipe.motif_rate, options.seed)
        for name in recipe.learned_sets
    ]


def stage_of(target: Target, spacing: Floats, fitted: Fitted, votes: Floats | None) -> Stage:
    size = len(target.classes)
    hmm = Hmm.count(target.labels, spacing, np.zeros((size, size)) if votes is None else votes)
    return Stage(target.scheme, target.classes, fitted.predictors, hmm, fitted.importance)


def learn(design: Floats, target: Target, person: Ints, recipe: Recipe, options: FitOptions) -> Learned:
    labelled = target.labels >= 0
    if not labelled.all():
        design, person = design[labelled], person[labelled]
    labels = target.labels[labelled]
    if person.min() == person.max() and recipe.learner != "forest":  # then parts of the one person stand for others
        person = np.arange(len(person)) * _EMISSION_FOLDS // len(person)
    by_participant = recipe.needs_emissions and recipe.emissions == "participant" and person.min() < person.max()
    out_of_bag = recipe.needs_emissions and not by_participant
    fitted, votes = _fit_learner(design, labels, recipe, replace(options, with_out_of_bag=out_of_bag))
    if by_participant:
        votes = _participant_votes(design, Target("", target.classes, labels), person, recipe, options)
    return fitted, votes


def capped_rows(labels: Ints, most: int | None, seed: int) -> Ints | slice:
    """At most so many rows of each class."""
    if not most or np.bincount(labels).max() <= most:
        return slice(None)
    rng = np.random.default_rng(seed)
    return np.sort(np.concatenate([rng.permutation(np.flatnonzero(labels == k))[:most] for k in np.unique(labels)]))


def _fit_learner(design: Floats, labels: Ints, recipe: Recipe, options: FitOptions) -> Learned:
    learner = learner_of(recipe) if labels.any() else LEARNERS["forest"]  # a fold can be left with one class
    rows = capped_rows(labels, options.most_epochs_a_class or learner.most_epochs_a_class, options.seed)
    fitted = learner.fit(design[rows], labels[rows], recipe, options)
    return fitted, None if fitted.out_of_bag is None else vote_table(labels[rows], fitted.out_of_bag)


def _participant_votes(design: Floats, target: Target, person: Ints, recipe: Recipe, options: FitOptions) -> Floats:
    """The vote table of learners that never saw the participant, at about the cost of one more forest."""
    votes = np.zeros((len(design), len(target.classes)))
    smaller = recipe.replace(trees=max(1, (recipe.trees or default_trees(target.labels)) // _EMISSION_FOLDS))
    ordinal = np.unique(person, return_inverse=True)[1]
    for held_out in split_people(np.ones(ordinal.max() + 1, bool), _EMISSION_FOLDS, derived_seed(options.seed, 1)):
        rows = held_out[ordinal]
        seen, labels = np.unique(target.labels[~rows], return_inverse=True)
        for predictor in _fit_learner(design[~rows], labels, smaller, options)[0].predictors:
            votes[np.ix_(rows, seen)] += predictor.probabilities(design[rows], options.threads)
    return vote_table(target.labels, votes)
