"""The learners, one a file.

To add one, write a file here that has a `LEARNER` (see `contract.py`, and `linear.py` for an example), and add the
file's name to `LEARNER_NAMES` in `data_schemas/recipe.py`. No other code knows a learner by name.
"""

from importlib import import_module

from wristlab.data_schemas.recipe import LEARNER_NAMES, Recipe

from . import own_classifier
from .contract import Learner, Predictor

LEARNERS: dict[str, Learner] = {name: import_module(f"{__name__}.{name}").LEARNER for name in LEARNER_NAMES}

# Every kind of predictor that a model file may hold, by the name of its folder there.
PREDICTORS: dict[str, type[Predictor]] = {
    kind.TAG: kind for learner in (*LEARNERS.values(), own_classifier.LEARNER) for kind in learner.stores
}


def learner_of(recipe: Recipe) -> Learner:
    """The learner that a recipe names, or the one that wraps its scikit-learn classifier."""
    return LEARNERS.get(recipe.learner_name, own_classifier.LEARNER)


def counts_errors_by_participant(recipe: Recipe) -> bool:
    """Whether the HMM's emissions come from votes on held-out participants, by choice or for want of others."""
    return recipe.needs_emissions and (recipe.emissions == "participant" or not learner_of(recipe).has_out_of_bag)
