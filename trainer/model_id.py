"""The `model-id` by which a scored folder knows its model. A stored model's id must never change.

If it did, the folders that users scored with that model would be refused. So nothing that is added to `Recipe` or to
the model may count for a model that was stored before the addition.
"""

from typing import Any

from wristlab.data_schemas.digests import array_digest, digest
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.runtime.large_arrays import let_go

from .model import ActivityModel

_ID_LENGTH = 16

# The settings of model format 1, which always count. Never add to these, or take from them.
_FIRST_SETTINGS = frozenset(
    {
        *("name", "epoch_s", "max_gap_s", "calibrate"),
        *("features", "context_s", "atoms", "motif_rate"),
        *("learner", "trees", "min_leaf_epochs", "split_features", "penalty"),
        *("smoother", "evidence", "emissions", "stickiness", "prior_weight"),
        "candidates",
    }
)
# Settings of format 2 that never count, since the arrays already show all that they did.
_UNCOUNTED_SETTINGS = frozenset({"met_learner", "choose"})

# What a later setting means in a file that lacks it, where that is not the setting's default.
# Models of format 1 were trained with every gap as a break, so that is what their features mean.
SETTINGS_OF_OLDER_FILES: dict[str, Any] = {"bridge_s": 0}


def model_digest(model: ActivityModel) -> str:
    """The model's id, as 16 hexadecimal digits. Two models with one id give the same predictions.

    An array that a later release adds is absent from older models, so it leaves their ids alone.
    """
    arrays = {}
    for name, array in model.arrays():
        arrays[name] = array_digest(array)
        let_go()
    if model.unstorable:
        import joblib

        arrays["classifiers"] = joblib.hash(model.unstorable)
    return digest(_counted_settings(model.recipe), model.classes, arrays)[:_ID_LENGTH]


def _counted_settings(recipe: Recipe) -> dict[str, Any]:
    """The settings that go into the id, by name. A later one counts only where an older file would read otherwise."""
    counted = set(_FIRST_SETTINGS)
    for name, field in type(recipe).model_fields.items():
        if name in _FIRST_SETTINGS or name in _UNCOUNTED_SETTINGS:
            continue
        value_when_absent = SETTINGS_OF_OLDER_FILES.get(name, field.get_default(call_default_factory=True))
        if getattr(recipe, name) != value_when_absent:
            counted.add(name)
    return recipe.model_dump(include=counted)
