"""Opening `model.wlm`. `docs/model-format.md` specifies it."""

from pathlib import Path
from typing import Any

from wristlab.data_schemas.arrays import Array
from wristlab.data_schemas.digests import array_digest, digest
from wristlab.data_schemas.limits import MAX_CLASSES
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.source import Source

from .archive import MANIFEST, damaged, read_archive
from .design import with_known_sets
from .hmm import Hmm
from .learners import PREDICTORS
from .learners.trees import Trees
from .model import ActivityModel, Stage
from .shapes.codebook import Codebook


def is_model(source: Source) -> bool:
    head = source.head(64)
    return source.suffix == ".wlm" or (head.startswith(b"PK") and MANIFEST.encode() in head)


def model_digest(model: ActivityModel) -> str:
    """Two models with one digest give the same predictions."""
    # Settings that came after format 1 count only where they tell models apart, so that its models keep their digests.
    later = {"met_learner", "choose"} | ({"bridge_s"} if model.recipe.bridge_s == 0 else set())
    arrays = {name: array_digest(array) for name, array in model.arrays()}
    if model.unstorable:
        import joblib

        arrays["classifiers"] = joblib.hash(model.unstorable)
    return digest(model.recipe.model_dump(exclude=later), model.classes, arrays)[:16]


def load_model(path: PathLike) -> ActivityModel:
    """Read a model file. Nothing in it is run, and every array is checked before use.

    Args:
        path: A `model.wlm` from this release or an earlier one.

    Returns:
        The model, which `score` and `evaluate` take.

    Example:
        >>> wristlab.load_model("model/model.wlm").classes
    """
    source = Source(Path(path))
    try:
        return _assembled(*read_archive(source))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged(source, error) from None


def _assembled(manifest: dict[str, Any], arrays: dict[str, Array]) -> ActivityModel:
    def restored(kind: Any, folder: str) -> Any:
        return kind(*(arrays.get(f"{folder}/{name}.npy") for name in kind.ARRAYS))

    def stage(name: str) -> Stage:
        tags = dict.fromkeys(key.split("/")[1] for key in arrays if key.startswith(f"{name}/") and key.count("/") == 2)
        predictors = [restored(PREDICTORS[tag], f"{name}/{tag}") for tag in tags if tag != "hmm"]
        about, hmm = manifest["stages"][name], restored(Hmm, f"{name}/hmm")
        return Stage(about["scheme"], about["classes"], predictors, hmm, arrays[f"{name}/importance.npy"])

    # Models of format 1 were trained with every gap as a break, so that is what their features mean.
    recipe = with_known_sets(Recipe(**{"bridge_s": 0} | manifest["recipe"]))
    model = ActivityModel(
        recipe,
        stage("behaviour"),
        stage("energy") if "energy" in manifest["stages"] else None,
        arrays.get("met/by_class.npy"),
        [restored(Codebook, f"codebook{number}") for number in range(len(recipe.learned_sets))],
        manifest["custom_names"],
        dict(manifest["training"]),
        dict(manifest["validation"]),
        restored(Trees, "met/trees") if "met/trees/roots.npy" in arrays else None,
    )
    for codebook in model.codebooks:
        codebook.check()
    if model.feature_names != manifest["feature_names"]:
        raise ValueError("its features are not those of its recipe")
    if model.met_trees:
        model.met_trees.check(len(model.feature_names), 1)
    for one in model.stages.values() if model.classes or model.energy or not model.met_trees else ():
        if (
            not one.predictors
            or len(one.classes) > MAX_CLASSES
            or not all(isinstance(name, str) for name in one.classes)
        ):
            raise ValueError("its classes or learners are missing")
        one.hmm.check(len(one.classes))
        for predictor in one.predictors:
            predictor.check(len(model.feature_names), len(one.classes))
    if model.met_by_class is not None and model.met_by_class.shape != (len((model.energy or model.behaviour).classes),):
        raise ValueError("its MET table does not match its classes")
    return model
