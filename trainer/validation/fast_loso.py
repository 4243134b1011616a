"""Leave-one-subject-out validation at the cost of about ten fits or fewer, however many participants there are.

Each person gets a model of their own, which `assemble` builds from everyone else's labels as in any other fit. Its
learners are stand-ins for votes that were found for many people at once, by learners that never saw that person.
What is too costly to share (the choice among candidates, and regressions of MET) is done once for each group of people.
"""

import json
from dataclasses import dataclass, replace
from typing import Any, ClassVar, cast

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.runtime.parallel import ordered_map
from wristlab.trainer.dataset import Dataset, Target, split_people
from wristlab.trainer.fitting import Learned, assemble, with_gap_rule
from wristlab.trainer.learners.contract import FitOptions, Fitted
from wristlab.trainer.learners.forest import derived_seed
from wristlab.trainer.learners.met_regression import fit_met_regression

from .folds import Arrays, FoldRunner
from .met_baseline import baseline_mets
from .quick_votes import Poll, Votes, can_poll, group_count
from .selection import choose

# For recipes whose fits cannot be shared, such as those with learned shapes or a user's classifier.
PLAIN_FOLDS = 10


@dataclass(frozen=True)
class _Known:
    """Stands in for a predictor whose output for the person's rows is known already."""

    TAG: ClassVar[str] = ""
    ARRAYS: ClassVar[tuple[str, ...]] = ()

    output: Floats

    def probabilities(self, features: Floats, threads: int = 1) -> Floats:
        return self.output

    def check(self, feature_count: int, class_count: int) -> None:
        raise ValueError("it is never stored")


def shares_fits(recipe: Recipe, people: int, has_classes: bool) -> bool:
    """Whether `fast_loso` applies. If not, `PLAIN_FOLDS` folds of participants take its place."""
    return has_classes and all(can_poll(one, people) for one in recipe.candidates or [recipe])


def fast_loso(
    data: Dataset, recipe: Recipe, seed: int, runner: FoldRunner, with_baseline: bool
) -> tuple[Arrays, list[str]]:
    """The arrays of a fold, for everyone at once, and the name of each group's recipe."""
    groups = split_people(data.everyone, group_count(len(data.pids)), seed)
    group_of = np.argmax(groups, axis=0)
    candidates = tuple(one.replace(bridge_s=s) for s in (None, 0) for one in recipe.candidates or (recipe,))
    chosen = (
        _chosen(data, recipe, groups, seed, runner)
        if recipe.candidates
        else [with_gap_rule(data, ~group, recipe) for group in groups]
    )
    numbers = np.array([_candidate_number(candidates, one) for one in chosen])[group_of]
    mets = _regressed_mets(data, chosen, groups, seed, runner, with_baseline)
    out: Arrays = {name: np.full(len(data.person), -1) for name in ("forest", "predicted")}
    out |= {"met_predicted": np.full(len(data.person), np.nan), "met_baseline": mets["baseline"]}

    for number in np.unique(numbers):
        candidate, people, name = candidates[number], numbers == number, f" of candidate {number + 1}"
        poll = Poll(data, data.behaviour, candidate, people, seed, runner, name if len(set(numbers)) > 1 else "")
        polls = {data.behaviour.scheme: poll}
        if data.energy and data.energy.scheme not in polls and candidate.met_learner == "class-means":
            polls[data.energy.scheme] = replace(poll, target=data.energy, name=f"{poll.name} for METs")
        votes = {scheme: (one.target, one.votes()) for scheme, one in polls.items()}

        def predict(person: int, votes: dict[str, tuple[Target, Votes]] = votes) -> None:
            for name, values in _predicted(data, person, chosen[group_of[person]], votes, mets["regression"]).items():
                out[name][data.person == person] = values

        list(ordered_map(predict, np.flatnonzero(people).tolist(), runner.jobs))
    names = [one.name for one in (chosen if recipe.candidates else [recipe])]
    return {name: values[data.rows_of(data.everyone)] for name, values in out.items()}, names


def _predicted(
    data: Dataset, person: int, recipe: Recipe, votes: dict[str, tuple[Target, Votes]], regressed: Floats
) -> Arrays:
    rows = np.flatnonzero(data.person == person)

    def learned(others: Target) -> Learned:
        target, found = votes[others.scheme]
        kept = np.array([target.classes.index(name) for name in others.classes])
        fitted = Fitted([_Known(found.probabilities[np.ix_(rows, kept)])], np.empty(0))
        return fitted, found.tables[person][np.ix_(kept, kept)]

    model = assemble(data, np.arange(len(data.pids)) != person, recipe, True, learned)
    if recipe.met_learner == "regression":
        model = replace(model, met_trees=cast(Any, _Known(regressed[rows, None])))
    found = model.predict_design(np.empty((len(rows), 0)), data.spacing[rows])
    numbers = np.array([*(data.behaviour.classes.index(name) for name in model.classes), -1])
    return {"forest": numbers[found.unsmoothed], "predicted": numbers[found.smoothed], "met_predicted": found.met}


def _chosen(data: Dataset, recipe: Recipe, groups: list[Bools], seed: int, runner: FoldRunner) -> list[Recipe]:
    def work(group: int, threads: int) -> Arrays:
        best = choose(data, ~groups[group], recipe, FitOptions(derived_seed(seed, group), threads))
        return {"recipe": np.array(best.model_dump_json())}

    return [Recipe(**json.loads(str(arrays["recipe"]))) for arrays in runner.run("Choices", len(groups), work)]


def _candidate_number(candidates: tuple[Recipe, ...], chosen: Recipe) -> int:
    """The first candidate whose votes serve: one that differs from the choice in its smoothing at most."""
    smoothing = {name: getattr(chosen, name) for name in ("smoother", "stickiness", "prior_weight")}
    return next(
        number
        for number, one in enumerate(candidates)
        if one.needs_emissions >= chosen.needs_emissions and dict(one) | smoothing == dict(chosen)
    )


def _regressed_mets(
    data: Dataset, recipes: list[Recipe], groups: list[Bools], seed: int, runner: FoldRunner, with_baseline: bool
) -> Arrays:
    """Every row's MET by the `baseline`, and by its recipe's own `regression`; NaN where there is none."""

    def work(group: int, threads: int) -> Arrays:
        test, recipe, options = groups[group], recipes[group], FitOptions(derived_seed(seed, group), threads)
        arrays = {"baseline": baseline_mets(data, ~test, test, recipe, options.seed)} if with_baseline else {}
        if recipe.met_learner == "regression" and (known := data.rows_of(~test) & np.isfinite(data.met)).any():
            trees = fit_met_regression(data.fixed(recipe)[known], data.met[known], recipe, options).trees
            arrays["regression"] = trees.probabilities(data.fixed(recipe)[data.rows_of(test)], threads)[:, 0]
        return arrays

    mets = {name: np.full(len(data.person), np.nan) for name in ("baseline", "regression")}
    if data.has_met and (with_baseline or any(recipe.met_learner == "regression" for recipe in recipes)):
        for test, arrays in zip(groups, runner.run("MET regressions", len(groups), work), strict=True):
            for name, values in arrays.items():
                mets[name][data.rows_of(test)] = values
    return mets
