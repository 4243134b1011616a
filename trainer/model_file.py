"""Opening `model.wlm`. `docs/model-format.md` specifies it."""

from typing import Any

from wristlab.data_schemas.arrays import Array
from wristlab.data_schemas.limits import MAX_CLASSES
from wristlab.data_schemas.paths import PathLike, checked_path
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.source import Source

from .archive import MANIFEST, damaged, read_archive
from .design import with_known_sets
from .hmm import Hmm
from .learners import PREDICTORS
from .learners.trees import Trees
from .model import ActivityModel, Stage
from .model_id import SETTINGS_OF_OLDER_FILES, model_digest
from .shapes.codebook import Codebook
from .trust.epochs import own_feature_count
from .trust.familiarity import Description, Limits
from .trust.judgement import Trust
from .trust.probabilities import Calibrator

__all__ = ["is_model", "load_model", "model_digest"]

# Enough of a zip to hold the name of its first member.
_HEAD_BYTES = 64


def is_model(source: Source) -> bool:
    """Whether a file is meant as a model: by its suffix, or as a zip that opens with a manifest."""
    head = source.head(_HEAD_BYTES)
    opens_with_manifest = head.startswith(b"PK") and MANIFEST.encode() in head
    return source.suffix == ".wlm" or opens_with_manifest


def load_model(path: PathLike) -> ActivityModel:
    """Read a model file. Nothing in it is run, and every array is checked before use.

    Args:
        path: A `model.wlm` from this release or an earlier one.

    Returns:
        The model, which `score` and `evaluate` take.

    Example:
        >>> wristlab.load_model("model/model.wlm").classes
    """
    source = Source(checked_path(path, "path"))
    try:
        manifest, arrays = read_archive(source)
        model = _restored_model(manifest, arrays)
        _check_model(model, manifest["feature_names"])
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged(source, error) from None
    return model


def _restored_model(manifest: dict[str, Any], arrays: dict[str, Array]) -> ActivityModel:
    """The model that a file's manifest and arrays stand for, not yet checked."""
    recipe = with_known_sets(Recipe(**(SETTINGS_OF_OLDER_FILES | manifest["recipe"])))
    energy = None
    if "energy" in manifest["stages"]:
        energy = _restored_stage("energy", manifest, arrays)
    met_trees = None
    if "met/trees/roots.npy" in arrays:
        met_trees = _restored_part(Trees, "met/trees", arrays)
    codebook_count = len(recipe.learned_sets)
    return ActivityModel(
        recipe=recipe,
        behaviour=_restored_stage("behaviour", manifest, arrays),
        energy=energy,
        met_by_class=arrays.get("met/by_class.npy"),
        codebooks=[_restored_part(Codebook, f"codebook{number}", arrays) for number in range(codebook_count)],
        custom_names=manifest["custom_names"],
        training=dict(manifest["training"]),
        validation=dict(manifest["validation"]),
        met_trees=met_trees,
        trust=_restored_trust(arrays),
    )


def _restored_trust(arrays: dict[str, Array]) -> Trust | None:
    """The model's `Trust`; None if it has none, as before format 3."""
    if not any(name.startswith("trust/") for name in arrays):
        return None
    by_clock = None
    if "trust/calibrator_by_clock/weights.npy" in arrays:
        by_clock = _restored_part(Calibrator, "trust/calibrator_by_clock", arrays)
    return Trust(
        description=_restored_part(Description, "trust/description", arrays),
        limits=_restored_part(Limits, "trust/limits", arrays),
        calibrator=_restored_part(Calibrator, "trust/calibrator", arrays),
        calibrator_by_clock=by_clock,
    )


def _restored_stage(name: str, manifest: dict[str, Any], arrays: dict[str, Array]) -> Stage:
    """The stage whose arrays lie in the folder `name`. Each subfolder but the HMM's holds one predictor."""
    tags: list[str] = []
    for member in arrays:
        path = member.split("/")
        if len(path) == 3 and path[0] == name and path[1] not in ("hmm", *tags):
            tags.append(path[1])
    about = manifest["stages"][name]
    return Stage(
        scheme=about["scheme"],
        classes=about["classes"],
        predictors=[_restored_part(PREDICTORS[tag], f"{name}/{tag}", arrays) for tag in tags],
        hmm=_restored_part(Hmm, f"{name}/hmm", arrays),
        importance=arrays[f"{name}/importance.npy"],
    )


def _restored_part(kind: Any, folder: str, arrays: dict[str, Array]) -> Any:
    """A dataclass of arrays, from those in `folder` that its `ARRAYS` name. One that is absent is None."""
    return kind(**{name: arrays.get(f"{folder}/{name}.npy") for name in kind.ARRAYS})


def _check_model(model: ActivityModel, stored_feature_names: list[str]) -> None:
    """Raise ValueError unless the parts of a model from a file fit each other, and are safe to use."""
    for codebook in model.codebooks:
        codebook.check()
    if model.feature_names != stored_feature_names:
        raise ValueError("its features are not those of its recipe")
    feature_count = len(stored_feature_names)
    if model.met_trees:
        model.met_trees.check(feature_count, 1)
    gives_only_mets = model.met_trees and not model.classes and not model.energy
    if not gives_only_mets:
        for stage in model.stages.values():
            _check_stage(stage, feature_count)
    if model.met_by_class is not None and model.met_by_class.shape != (len(model.met_stage.classes),):
        raise ValueError("its MET table does not match its classes")
    if model.trust:
        model.trust.check(own_feature_count(model.recipe, len(model.custom_names)), len(model.classes))


def _check_stage(stage: Stage, feature_count: int) -> None:
    """Raise ValueError unless a stage has named classes, and an HMM and predictors of the right sizes."""
    has_named_classes = len(stage.classes) <= MAX_CLASSES and all(isinstance(name, str) for name in stage.classes)
    if not stage.predictors or not has_named_classes:
        raise ValueError("its classes or learners are missing")
    stage.hmm.check(len(stage.classes))
    for predictor in stage.predictors:
        predictor.check(feature_count, len(stage.classes))
