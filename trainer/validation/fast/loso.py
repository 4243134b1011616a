"""Leave-one-subject-out validation at the cost of about ten fits or fewer, however many participants there are.

Class probabilities are found for many people at once, by learners that never saw the person (`polls.py`). They are then
decoded by an HMM of the person's own, which is counted from everyone else's labels as in any other fit.
What is too costly to share (the choice among candidates, and regressions of MET) is done once for each group of people.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.recipe import Recipe, SmoothingSetting
from wristlab.preprocessing.runtime.parallel import ordered_map
from wristlab.trainer.dataset import Dataset, Target, split_people
from wristlab.trainer.fitting import assemble, with_gap_rule
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.learners.met_regression import fit_met_regression
from wristlab.trainer.learning import Learned
from wristlab.trainer.model import ActivityModel, Evidence, Stage
from wristlab.trainer.seeds import derived_seed
from wristlab.trainer.trust.rehearsal import Rehearsals, parts_by_fold

from ..fold_arrays import Arrays, arrays_of, judged_arrays, unjudged_arrays
from ..folds import FoldRunner
from ..met_baseline import baseline_mets
from ..selection import choose
from .polls import Poll, Votes, can_poll, group_count, poll_sentences


class FastResult(NamedTuple):
    """The result of a fast validation.

    Attributes:
        arrays: The arrays of one fold that holds everyone.
        recipe_names: The name of each group's choice; or the recipe's own, if it has no candidates.
        description: Sentences for the methods paragraph, on how participants were left out.
    """

    arrays: Arrays
    recipe_names: list[str]
    description: str


@dataclass(frozen=True)
class _Group:
    """Some people, and the recipe that was settled for them from everyone else's data."""

    people: Bools
    recipe: Recipe


class _RegressedMets(NamedTuple):
    """Each epoch's MET by the baseline, and by its recipe's own regression; NaN where there is none."""

    baseline: Floats
    own: Floats


# Takes a model that is fitted to everyone but one person, and that person's number. Gives it its `Trust`, if wanted.
_Entrust = Callable[[ActivityModel, int], ActivityModel]


def shares_fits(data: Dataset, recipe: Recipe) -> bool:
    """Whether `fast_loso` can validate this recipe on this study."""
    return bool(data.behaviour.classes) and all(can_poll(one, len(data.pids)) for one in recipe.alternatives)


def fast_loso(
    data: Dataset, recipe: Recipe, seed: int, runner: FoldRunner, with_baseline: bool, with_trust: bool = True
) -> FastResult:
    """Everyone's classes and METs, each by what was learned from the others alone."""
    groups = _settled_groups(data, recipe, seed, runner)
    mets = _regressed_mets(data, groups, seed, runner, with_baseline)
    epoch_count = len(data.person)
    arrays: Arrays = {
        "forest": np.full(epoch_count, -1),
        "predicted": np.full(epoch_count, -1),
        "met_predicted": np.full(epoch_count, np.nan),
        "met_baseline": mets.baseline,
        **unjudged_arrays(epoch_count, len(data.behaviour.classes)),
    }
    rehearsals = Rehearsals(data, seed)
    parts = parts_by_fold([(~one, one) for one in np.eye(len(data.pids), dtype=bool)], seed)

    def entrust(model: ActivityModel, person: int) -> ActivityModel:
        """The model with the trust that the person's team shares, just as in an exact validation."""
        return rehearsals.with_trust(model, parts[person]) if with_trust else model

    by_voter: dict[Recipe, list[_Group]] = {}
    for group in groups:
        by_voter.setdefault(_voter_for(group.recipe, recipe), []).append(group)
    for number, (voter, own_groups) in enumerate(by_voter.items()):
        people = np.any([group.people for group in own_groups], axis=0)
        name = f" of choice {number + 1}" if len(by_voter) > 1 else ""
        votes = _votes_by_scheme(Poll(data, data.behaviour, voter, people, seed, runner, name))
        _fill_in(arrays, data, own_groups, votes, mets.own, entrust, runner.jobs)

    rows = data.rows_of(data.everyone)
    names = [group.recipe.name for group in groups] if recipe.candidates else [recipe.name]
    description = _description(data, recipe, list(by_voter), len(groups))
    return FastResult({name: values[rows] for name, values in arrays.items()}, names, description)


def _settled_groups(data: Dataset, recipe: Recipe, seed: int, runner: FoldRunner) -> list[_Group]:
    """The people in groups, each with the rule for gaps and the candidate that suit everyone outside it."""
    masks = split_people(data.everyone, group_count(len(data.pids)), seed)
    recipes = [with_gap_rule(data, ~people, recipe) for people in masks]

    def choose_for(number: int, threads: int) -> Arrays:
        """One group's choice, as JSON, so that it can be kept on disk."""
        best = choose(data, ~masks[number], recipes[number], FitOptions(derived_seed(seed, number), threads))
        return {"recipe": np.array(best.model_dump_json())}

    if recipe.candidates:
        choices = runner.run("Choices", len(masks), choose_for)
        recipes = [Recipe(**json.loads(str(choice["recipe"]))) for choice in choices]
    return [_Group(people, own) for people, own in zip(masks, recipes, strict=True)]


def _voter_for(settled: Recipe, recipe: Recipe) -> Recipe:
    """The recipe whose votes serve for a settled one: the candidate that it came from, before smoothing was chosen.

    Smoothing changes no vote, so groups whose choices differ only in that can share a poll.
    """
    smoothing = {name: getattr(settled, name) for name in get_args(SmoothingSetting)}
    for candidate in recipe.alternatives:
        voter = candidate.replace(bridge_s=settled.bridge_s) if candidate.bridge_s is None else candidate
        counts_errors_if_needed = voter.needs_emissions or not settled.needs_emissions
        if counts_errors_if_needed and voter.replace(**smoothing) == settled:
            return voter
    return settled


def _votes_by_scheme(poll: Poll) -> dict[str, Votes]:
    """The votes of a poll on behaviours, and of a second one on the MET scheme if that is another and is needed."""
    votes = {poll.target.scheme: poll.votes()}
    energy = poll.data.energy
    if energy and energy.scheme not in votes and poll.recipe.met_learner == "class-means":
        votes[energy.scheme] = replace(poll, target=energy, name=f"{poll.name} for METs").votes()
    return votes


def _fill_in(
    arrays: Arrays,
    data: Dataset,
    groups: list[_Group],
    votes: dict[str, Votes],
    regressed_met: Floats,
    entrust: _Entrust,
    threads: int,
) -> None:
    """Decode the votes on each person of these groups, and write the results into their rows of `arrays`."""
    recipe_of: dict[int, Recipe] = {}
    for group in groups:
        recipe_of |= dict.fromkeys(np.flatnonzero(group.people).tolist(), group.recipe)

    def fill_in_person(person: int) -> None:
        """Write one person's rows."""
        rows = data.person == person
        for name, values in _decoded(data, person, recipe_of[person], votes, regressed_met, entrust).items():
            arrays[name][rows] = values

    list(ordered_map(fill_in_person, recipe_of, threads))


def _decoded(
    data: Dataset, person: int, recipe: Recipe, votes: dict[str, Votes], regressed_met: Floats, entrust: _Entrust
) -> Arrays:
    """One person's fold arrays: the votes on their epochs, smoothed by HMMs that are counted from everyone else."""
    rows = np.flatnonzero(data.person == person)

    def errors_only(others: Target) -> Learned:
        """No predictors, since the votes are in: only the table of errors that the HMM needs."""
        return Learned([], np.empty(0), votes[others.scheme].table_for(person, others.classes))

    def probabilities_in(stage: Stage | None) -> Floats | None:
        """The person's probabilities of the classes that the stage knows; None if there is no such stage."""
        return votes[stage.scheme].probabilities_for(rows, stage.classes) if stage else None

    everyone_else = np.arange(len(data.pids)) != person
    model = entrust(assemble(data, everyone_else, recipe, True, errors_only), person)
    evidence = Evidence(probabilities_in(model.behaviour), probabilities_in(model.energy), regressed_met[rows])
    prediction = model.decode(evidence, data.spacing[rows])
    classes = data.behaviour.classes
    return arrays_of(prediction, model.classes, classes) | judged_arrays(model, prediction, data, rows, classes)


def _regressed_mets(
    data: Dataset, groups: list[_Group], seed: int, runner: FoldRunner, with_baseline: bool
) -> _RegressedMets:
    """Each group's METs by regressions that were fitted to everyone outside it."""

    def regress_for(number: int, threads: int) -> Arrays:
        """The `baseline` and the recipe's own `regression` for one group's rows, each only if it is wanted."""
        tested, recipe = groups[number].people, groups[number].recipe
        options = FitOptions(derived_seed(seed, number), threads)
        arrays = {}
        if with_baseline:
            arrays["baseline"] = baseline_mets(data, ~tested, tested, recipe, options.seed)
        training_rows = data.rows_of(~tested) & np.isfinite(data.met)
        if recipe.met_learner == "regression" and training_rows.any():
            design = data.fixed(recipe)
            trees = fit_met_regression(design[training_rows], data.met[training_rows], recipe, options).trees
            arrays["regression"] = trees.probabilities(design[data.rows_of(tested)], threads)[:, 0]
        return arrays

    mets = _RegressedMets(np.full(len(data.person), np.nan), np.full(len(data.person), np.nan))
    is_wanted = with_baseline or any(group.recipe.met_learner == "regression" for group in groups)
    if data.has_met and is_wanted:
        for group, arrays in zip(groups, runner.run("MET regressions", len(groups), regress_for), strict=True):
            rows = data.rows_of(group.people)
            mets.baseline[rows] = arrays.get("baseline", np.nan)
            mets.own[rows] = arrays.get("regression", np.nan)
    return mets


def _description(data: Dataset, recipe: Recipe, voters: list[Recipe], groups: int) -> str:
    """How participants were really left out, as sentences for the methods paragraph."""
    sentences = []
    for voter in voters:
        sentences += poll_sentences(voter, len(data.pids))
    if recipe.candidates:
        sentences.append(f"The recipe was chosen for each of {groups} groups of participants, from the others alone.")
    if data.has_met and any(voter.met_learner == "regression" for voter in voters):
        sentences.append(f"METs were regressed for each of {groups} groups of participants, from the others alone.")
    return " ".join(dict.fromkeys(sentences))
