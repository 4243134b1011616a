"""Recipes as TOML: the built-in ones beside this file, and users' own."""

import json
import os
import tomllib
from pathlib import Path
from typing import Any, Protocol

from wristlab.data_schemas.errors import FileError, UsageError, quoted
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.recipe import Recipe, is_classifier
from wristlab.data_schemas.writing.files import write_bytes
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.decoding import read_text
from wristlab.trainer.design import with_known_sets


class Classifier(Protocol):
    """An unfitted scikit-learn classifier."""

    def fit(self, X: Any, y: Any) -> Any: ...

    def predict(self, X: Any) -> Any: ...


RecipeLike = Recipe | PathLike | Classifier
DEFAULT_RECIPE = "willetts2018"
BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
_MOST_NESTING = 5


def load_recipe(recipe: RecipeLike = DEFAULT_RECIPE) -> Recipe:
    """Read and check a recipe.

    Args:
        recipe: A built-in recipe's name, a TOML file, a `Recipe`, or an unfitted scikit-learn classifier.

    Returns:
        The recipe, which `replace` can change.

    Example:
        >>> wristlab.load_recipe("linear").replace(epoch_s=10)
    """
    if isinstance(recipe, str | os.PathLike):
        return _load(os.fspath(recipe), Path(), 0)
    if is_classifier(recipe):
        return Recipe(name=type(recipe).__name__, learner=recipe)
    if not isinstance(recipe, Recipe):
        raise UsageError(f"a recipe is a name, a file, a Recipe or a scikit-learn classifier, not {quoted(recipe)}")
    return with_known_sets(recipe)


def _load(name: str, folder: Path, depth: int) -> Recipe:
    path = BUILT_IN.get(name.strip().lower(), folder / name)
    if not path.is_file():
        raise UsageError(f"{quoted(name)} is neither a recipe file nor one of {', '.join(BUILT_IN)}")
    source = Source(path)
    if depth > _MOST_NESTING:
        raise FileError(source, "recipes name each other in a circle", "Remove one `base` or `candidates`")
    try:
        # Word processors curl quotes and harden spaces.
        text = read_text(source).translate({0x201C: '"', 0x201D: '"', 0xA0: " "})
        written = tomllib.loads("\n".join(text.splitlines()))
        values: dict[str, Any] = {key.strip().lower().replace("-", "_"): value for key, value in written.items()}
        base = _load(str(values.pop("base")), path.parent, depth + 1) if "base" in values else Recipe()
        values.setdefault("name", Path(source.name).stem)
        if "candidates" in values:
            values["candidates"] = [_load(str(one), path.parent, depth + 1) for one in values["candidates"]]
        if values.get("candidates", base.candidates):  # they must share one signal, be it the default
            values = dict(base.signal) | values
        return with_known_sets(base.replace(**values))
    except (tomllib.TOMLDecodeError, UsageError, TypeError, RecursionError) as error:
        raise FileError(source, f"it is not a valid recipe: {error}", "See docs/recipes.md") from None


def save_recipe(path: Path, recipe: Recipe) -> None:
    """Write every setting, so that the file means the same whatever later defaults are."""
    values = recipe.model_dump(mode="json", exclude={"candidates", "choose"}, exclude_none=True)
    write_bytes(
        path, "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items()).encode()
    )
