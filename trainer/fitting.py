"""Fitting a model to some participants. Nothing here reads a row of anyone else."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints, ratio
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.recipe import Recipe

from .dataset import Dataset, Target
from .design import with_shapes
from .gaps import is_scripted
from .hmm import Hmm
from .learners.contract import FitOptions
from .learners.met_regression import fit_met_regression
from .learning import Learned, learn
from .model import ActivityModel, Stage
from .native_threads import one_openmp_thread
from .rare_classes import learnable
from .shapes.codebook import Codebook
from .shapes.learning import learn_shapes, learn_words


def fit_model(data: Dataset, people: Bools, recipe: Recipe, options: FitOptions) -> ActivityModel:
    """The model of a recipe with no candidates, fitted to these people under the rule for gaps that suits them."""
    return fit_as_given(data, people, with_gap_rule(data, people, recipe), options)


@one_openmp_thread()
def fit_as_given(data: Dataset, people: Bools, recipe: Recipe, options: FitOptions) -> ActivityModel:
    """The model of a recipe in which nothing is left to decide: it has been through `with_gap_rule` and any choice."""
    rows = training_rows(data, people, recipe, options.with_met)
    person = data.person[rows]
    waveforms = data.waveforms(recipe, rows)
    codebooks = []
    if waveforms is not None:
        codebooks = _codebooks(recipe, waveforms, data.behaviour.among(rows), person, options.seed)
    design = with_shapes(data.fixed(recipe)[rows], codebooks, waveforms, options.threads)

    def learn_target(target: Target) -> Learned:
        """The learner, fitted to one scheme's labels."""
        return learn(design, target, person, recipe, options)

    model = replace(assemble(data, people, recipe, options.with_met, learn_target), codebooks=codebooks)
    if options.with_met and recipe.met_learner == "regression":
        model = _with_met_regression(model, design, data.met[rows], options)
    return model


def with_gap_rule(data: Dataset, people: Bools, recipe: Recipe) -> Recipe:
    """The recipe, with `bridge_s` at 0 if these people followed a script, so that nothing reaches across a gap.

    A recipe or a candidate that has its own `bridge_s` keeps it.
    """
    if not _needs_gap_rule(data, people, recipe):
        return recipe
    if not recipe.candidates:
        return recipe.replace(bridge_s=0)
    candidates = [one.replace(bridge_s=0) if one.bridge_s is None else one for one in recipe.candidates]
    return recipe.replace(candidates=candidates)


def script_notes(data: Dataset, people: Bools, given: Recipe, fitted: Recipe) -> Notes:
    """A note if the recipe that was `fitted` to these people stops at gaps because they followed a script."""
    notes = Notes()
    if fitted.bridge_s == 0 and _needs_gap_rule(data, people, given):
        notes.add(
            "scripted-study",
            "classes often change across gaps here, as between scripted tasks, so context and smoothing start afresh "
            "at each gap",
            "bridge_s in a recipe overrules that",
        )
    return notes


def _needs_gap_rule(data: Dataset, people: Bools, recipe: Recipe) -> bool:
    """Whether the recipe or a candidate leaves `bridge_s` open, and these people's labels look scripted."""
    if all(one.bridge_s is not None for one in recipe.alternatives):
        return False
    labels = np.where(data.rows_of(people), data.behaviour.labels, -1)
    return is_scripted(labels, data.spacing, recipe.epoch_s)


def training_rows(data: Dataset, people: Bools, recipe: Recipe, with_met: bool) -> Ints:
    """The row numbers of those of these people's epochs that have something to learn from."""
    is_useful = data.is_known
    if with_met and recipe.met_learner == "regression":
        is_useful = is_useful | np.isfinite(data.met)
    elif with_met and data.energy:
        is_useful = is_useful | (data.energy.labels >= 0)
    return np.flatnonzero(data.rows_of(people) & is_useful)


def assemble(
    data: Dataset, people: Bools, recipe: Recipe, with_met: bool, learn_target: Callable[[Target], Learned]
) -> ActivityModel:
    """A model with all that is counted from these people's labels: its classes, its HMMs and its class METs.

    `learn_target` gives the rest of each stage, from that stage's labels for the `training_rows`.
    """
    rows = training_rows(data, people, recipe, with_met)
    follows_a_training_row = np.diff(rows, prepend=-2) == 1
    spacing = np.where(follows_a_training_row, data.spacing[rows], np.inf)

    behaviour = learnable(data.behaviour.among(rows), recipe)
    behaviour_stage = Stage.without_classes()
    if behaviour.classes:
        behaviour_stage = stage_of(behaviour, spacing, learn_target(behaviour))

    energy_stage = met_by_class = None
    if with_met and recipe.met_learner == "class-means":
        energy = None
        if data.energy and (data.energy.labels[rows] >= 0).any():
            energy = learnable(data.energy.among(rows), recipe)
        met_by_class = class_mets(energy or behaviour, data.met[rows])
        if energy and met_by_class is not None:
            energy_stage = stage_of(energy, spacing, learn_target(energy))

    custom_names = data.table.custom_names if CUSTOM_SET in recipe.features else []
    return ActivityModel(recipe, behaviour_stage, energy_stage, met_by_class, codebooks=[], custom_names=custom_names)


def stage_of(target: Target, spacing: Floats, learned: Learned) -> Stage:
    """A stage of what was learned, with the HMM that is counted from the target's labels and the learner's votes."""
    votes = learned.votes
    if votes is None:
        votes = np.zeros((len(target.classes), len(target.classes)))
    hmm = Hmm.count(target.labels, spacing, votes)
    return Stage(target.scheme, target.classes, learned.predictors, hmm, learned.importance)


def design_of(model: ActivityModel, data: Dataset, rows: Bools, threads: int = 1) -> Floats:
    """The matrix that the model's learners see for some rows of a dataset."""
    fixed = data.fixed(model.recipe)[rows]
    return with_shapes(fixed, model.codebooks, data.waveforms(model.recipe, rows), threads)


def class_mets(target: Target, met: Floats) -> Floats | None:
    """The mean MET of each of the target's classes; None unless every class has one."""
    class_count = len(target.classes)
    is_known = (target.labels >= 0) & np.isfinite(met)
    sums = np.bincount(target.labels[is_known], weights=met[is_known], minlength=class_count)
    means = ratio(sums, np.bincount(target.labels[is_known], minlength=class_count))
    if class_count == 0 or not np.isfinite(means).all():
        return None
    return means


def _with_met_regression(model: ActivityModel, design: Floats, met: Floats, options: FitOptions) -> ActivityModel:
    """The model with trees that regress MET on the design, if any row has a MET."""
    has_met = np.isfinite(met)
    if not has_met.any():
        return model
    grown = fit_met_regression(design[has_met], met[has_met], model.recipe, options)
    if not model.classes:  # then these trees are all that can tell which features matter
        model = replace(model, behaviour=replace(model.behaviour, importance=grown.importance))
    return replace(model, met_trees=grown.trees)


def _codebooks(recipe: Recipe, waveforms: Floats, target: Target, person: Ints, seed: int) -> list[Codebook]:
    """A codebook for each of the recipe's learned feature sets, from the training epochs' waveforms."""
    # Shapes are sought within each pair of person and class; or within each person, if the study has no classes.
    is_used = target.labels >= 0 if target.classes else np.ones(len(person), bool)
    groups = person * max(1, len(target.classes)) + target.labels
    codebooks = []
    for name in recipe.learned_sets:
        if name == "bag-of-words":
            codebooks.append(learn_words(waveforms, recipe.atoms, seed))
        else:
            codebooks.append(learn_shapes(waveforms[is_used], groups[is_used], recipe.atoms, recipe.motif_rate, seed))
    return codebooks
