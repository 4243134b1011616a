"""Gathering what a report says of a fitted model and of the run, so that the report itself computes nothing."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.accounts import CodebookAccount, ModelAccount, Procedure
from wristlab.data_schemas.arrays import Ints
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.signal.antialiasing import UNFILTERED_UP_TO_HZ
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.design import SET_PHRASES
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.rare_classes import rare_class_sentence
from wristlab.trainer.validation.held_out import HeldOut

# Learned shapes are shown on a sample of about this many epochs, shared evenly among the classes.
_SAMPLED_EPOCHS = 1200
_FEWEST_SAMPLED_A_CLASS = 5
_FEWEST_MAPPED_EPOCHS = 11


def procedure_of(data: Dataset, model: ActivityModel, cv: str, held_out: HeldOut) -> Procedure:
    """What really ran, when the validation `cv` was asked for and gave `held_out`."""
    # A table that does not say how it was calibrated is from a release that had no such filter.
    rates_hz = [facts.rate_hz or 0 for facts in data.table.recordings.values() if facts.calibration_source]
    return Procedure(
        cv=held_out.cv or cv,
        cv_detail=held_out.description,
        # A finished model learned its classes from another study.
        rare_classes="" if cv == "external" else rare_class_sentence(data, model.recipe),
        is_pooled=bool(data.studies),
        antialiased_recordings=sum(rate_hz > UNFILTERED_UP_TO_HZ for rate_hz in rates_hz),
    )


def validation_notes(cv: str, held_out: HeldOut, recipe: Recipe) -> Notes:
    """A note if plain folds took the place of the validation `cv`, which is what the results go on naming."""
    notes = Notes()
    if held_out.cv and held_out.cv != cv:
        cause = f"{cv} cannot share the fits of the recipe {recipe.name!r}, so it was validated in {held_out.cv} folds"
        notes.add("other-validation-ran", f"{cause} of participants")
    return notes


def account_of(model: ActivityModel, data: Dataset) -> ModelAccount:
    """The model as a report describes it. Its learned shapes, if it has any, are shown on this study's epochs."""
    described, recipe, hmm = model.describe(), model.recipe, model.behaviour.hmm
    importance = pd.DataFrame({"feature": model.feature_names, "importance": model.behaviour.importance})
    codebooks: list[CodebookAccount] = []
    embedding = None
    if model.codebooks and data.behaviour.classes:
        codebooks, embedding = _learned_shapes(model, data)
    return ModelAccount(
        recipe=recipe,
        classes=model.classes,
        learner=described["learner"] or "",
        feature_phrases=[SET_PHRASES[name] for name in recipe.features],
        participants=model.training.get("participants"),
        met_class_count=0 if model.met_by_class is None else len(model.met_by_class),
        met_scheme=model.energy.scheme if model.energy else None,
        met_tree_count=described["met_trees"] or 0,
        importance=importance.sort_values("importance", ascending=False, kind="stable"),
        transitions=hmm.transitions if model.classes and recipe.uses_hmm else None,
        emissions=hmm.emissions if model.classes and recipe.needs_emissions else None,
        codebooks=codebooks,
        embedding=embedding,
    )


def _learned_shapes(model: ActivityModel, data: Dataset) -> tuple[list[CodebookAccount], pd.DataFrame | None]:
    """Each codebook with its weights by class, and a map of the same sample of epochs if there are enough."""
    rows = _even_sample(data)
    labels = np.array(data.behaviour.classes, object)[data.behaviour.labels[rows]]
    waveforms = data.table.features["waveform"][rows]
    accounts, standardised = [], []
    for kind, codebook in zip(model.recipe.learned_sets, model.codebooks, strict=True):
        values = pd.DataFrame(codebook.transform(waveforms), columns=codebook.names)
        scores = (values - values.mean()) / values.std().clip(lower=1e-6)
        weights = scores.groupby(labels).mean()
        if codebook.idf is None:  # its features are distances, which are smaller the more an atom is used
            weights = -weights
        accounts.append(CodebookAccount(kind, pd.DataFrame(codebook.atoms, codebook.names), weights))
        standardised.append(scores)
    features = np.hstack(standardised)
    if len(rows) < _FEWEST_MAPPED_EPOCHS or not features.any():
        return accounts, None

    from sklearn.manifold import TSNE

    tsne = TSNE(perplexity=min(30, len(rows) / 4), max_iter=500, init="random", random_state=0)
    return accounts, pd.DataFrame(tsne.fit_transform(features), columns=["x", "y"]).assign(label=labels)


def _even_sample(data: Dataset) -> Ints:
    """The numbers of some random rows: as many of each class, as far as each has them."""
    class_count = len(data.behaviour.classes)
    most_a_class = max(_FEWEST_SAMPLED_A_CLASS, _SAMPLED_EPOCHS // class_count)
    rng = np.random.default_rng(0)
    rows_by_class = [np.flatnonzero(data.behaviour.labels == label) for label in range(class_count)]
    return np.concatenate([rng.permutation(rows)[:most_a_class] for rows in rows_by_class])
