"""What is done with a class of only a few epochs, such as a slip of typing makes, and what the user is told of it.

`learners/balance.py` has the rule for which classes are rare.
"""

from difflib import get_close_matches

import numpy as np

from wristlab.data_schemas.errors import listed, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.recipe import Recipe

from .dataset import Dataset, Target
from .learners import learner_of
from .learners.balance import are_rare, is_tiny_beside

# The least share of their letters that two names have in common if one is a slip for the other, as difflib counts it.
_LEAST_LIKENESS = 0.7


def learnable(target: Target, recipe: Recipe) -> Target:
    """The target as the recipe's learner should see it: without its rare classes, unless the learner bears them.

    We cannot know whether a user's classifier balances the classes, in which case a rare one would starve the rest.
    """
    if learner_of(recipe).bears_rare_classes:
        return target
    return target.without(rare_classes(target))


def rare_classes(target: Target) -> list[str]:
    """The names of the target's classes that are too rare to be balanced with the others."""
    return [target.classes[label] for label in np.flatnonzero(are_rare(target.epoch_counts()))]


def rare_class_sentence(data: Dataset, recipe: Recipe) -> str:
    """For the methods paragraph, what the recipe's learner did with the study's rare classes; empty if it has none."""
    names = rare_classes(data.behaviour)
    if not names:
        return ""
    if learner_of(recipe).bears_rare_classes:
        return f"Classes with too few epochs ({listed(names)}) were learned from, but took no part in the balancing."
    return f"Classes with too few epochs ({listed(names)}) were left out of training, but not of validation."


def rare_class_notes(data: Dataset, recipe: Recipe) -> Notes:
    """A note for each rare class of the study: its epochs, the class that it resembles, and what becomes of it."""
    if all(learner_of(one).bears_rare_classes for one in recipe.alternatives):
        consequence = "too few to balance the other classes against, so it will seldom be predicted"
    else:
        consequence = "too few to balance the other classes against, so this learner is trained without it"
    notes = Notes()
    for target in data.targets:
        rare = rare_classes(target)
        for name, count in zip(target.classes, target.epoch_counts(), strict=True):
            lookalike = _far_commoner_lookalike(target, name)
            if name not in rare and lookalike is None:
                continue
            epochs = "1 epoch" if count == 1 else f"{count} epochs"
            cause = f"the class {quoted(name)} has only {epochs}"
            remedy = "label more of it, or merge it with another class in the dictionary"
            if name in rare:
                cause += f", {consequence}"
            if lookalike is not None:
                remedy = f"its name resembles {quoted(lookalike)}, so correct it if it is a slip of typing"
            notes.add("rare-class", cause, remedy)
    return notes


def _far_commoner_lookalike(target: Target, name: str) -> str | None:
    """The class that is spelled most like this one, among those beside which it is tiny; None if none is like it."""
    counts = dict(zip(target.classes, target.epoch_counts().tolist(), strict=True))
    commoner = {other.casefold(): other for other, count in counts.items() if is_tiny_beside(counts[name], count)}
    matches = get_close_matches(name.casefold(), commoner, n=1, cutoff=_LEAST_LIKENESS)
    return commoner[matches[0]] if matches else None
