"""Validated activity models from wrist accelerometers. The names in `__all__` are the whole public API.

Each is imported on first use, so that `import wristlab` and `wristlab --help` are quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .data_schemas.versions import WRISTLAB_VERSION as __version__

if TYPE_CHECKING:
    from .data_schemas.errors import FileError, UsageError, WristlabError
    from .data_schemas.recipe import Recipe
    from .data_schemas.results import Analysis, ScoredCohort
    from .data_schemas.settings import Calibration
    from .experiments.cohort_analysis import cohort
    from .experiments.comparison import compare
    from .experiments.datasets.download import fetch
    from .experiments.demo import demo
    from .experiments.evaluation import evaluate
    from .experiments.feature_export import features
    from .experiments.inspection import inspect
    from .experiments.recipes import load_recipe
    from .experiments.runs.validated import ValidatedModel
    from .experiments.scoring import Score, score, score_cohort
    from .experiments.training import train
    from .experiments.tuning import tune
    from .trainer.estimator import ActivityClassifier
    from .trainer.model import ActivityModel
    from .trainer.model_file import load_model

# The module that defines each public name.
_HOMES = {
    "data_schemas.errors": ("FileError", "UsageError", "WristlabError"),
    "data_schemas.recipe": ("Recipe",),
    "data_schemas.results": ("Analysis", "ScoredCohort"),
    "data_schemas.settings": ("Calibration",),
    "experiments.cohort_analysis": ("cohort",),
    "experiments.comparison": ("compare",),
    "experiments.datasets.download": ("fetch",),
    "experiments.demo": ("demo",),
    "experiments.evaluation": ("evaluate",),
    "experiments.feature_export": ("features",),
    "experiments.inspection": ("inspect",),
    "experiments.recipes": ("load_recipe",),
    "experiments.runs.validated": ("ValidatedModel",),
    "experiments.scoring": ("Score", "score", "score_cohort"),
    "experiments.training": ("train",),
    "experiments.tuning": ("tune",),
    "trainer.estimator": ("ActivityClassifier",),
    "trainer.model": ("ActivityModel",),
    "trainer.model_file": ("load_model",),
}
__all__ = [
    "ActivityClassifier", "ActivityModel", "Analysis", "Calibration", "FileError", "Recipe", "Score", "ScoredCohort",
    "UsageError", "ValidatedModel", "WristlabError", "__version__", "cohort", "compare", "demo", "evaluate", "features",
    "fetch", "inspect", "load_model", "load_recipe", "score", "score_cohort", "train", "tune",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """A public name, imported from its module now that it is wanted."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """The public names, for completion in a notebook."""
    return __all__
