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

    def fit(self, X: Any, y: Any) -> Any:
        """Learn from features `X` and labels `y`, and return the classifier."""

    def predict(self, X: Any) -> Any:
        """The label of each row of `X`."""


RecipeLike = Recipe | PathLike | Classifier
DEFAULT_RECIPE = "willetts2018"
BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
# Recipes that name each other more deeply than this are taken to do so in a circle.
_MOST_NESTING = 5
# Word processors curl quotes and harden spaces.
_PLAIN_CHARACTERS = str.maketrans(
    {"\N{LEFT DOUBLE QUOTATION MARK}": '"', "\N{RIGHT DOUBLE QUOTATION MARK}": '"', "\N{NO-BREAK SPACE}": " "}
)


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
        return _load(os.fspath(recipe), folder=Path(), depth=0)
    if is_classifier(recipe):
        return Recipe(name=type(recipe).__name__, learner=recipe)
    if not isinstance(recipe, Recipe):
        raise UsageError(f"a recipe is a name, a file, a Recipe or a scikit-learn classifier, not {quoted(recipe)}")
    return with_known_sets(recipe)


def _load(name: str, folder: Path, depth: int) -> Recipe:
    """The built-in recipe of this name, or else that in the file of this name in `folder`.

    `depth` counts the recipes through which it was reached, as their base or candidate.
    """
    path = BUILT_IN.get(name.strip().lower(), folder / name)
    if not path.is_file():
        raise UsageError(f"{quoted(name)} is neither a recipe file nor one of {', '.join(BUILT_IN)}")
    source = Source(path)
    if depth > _MOST_NESTING:
        raise FileError(source, "recipes name each other in a circle", "Remove one `base` or `candidates`")
    try:
        settings = _written_settings(source)
        settings.setdefault("name", Path(source.name).stem)
        return _recipe_of(settings, path.parent, depth)
    except (tomllib.TOMLDecodeError, UsageError, TypeError, RecursionError) as error:
        raise FileError(source, f"it is not a valid recipe: {error}", "See docs/recipes.md") from None


def _written_settings(source: Source) -> dict[str, Any]:
    """The settings in a TOML file, by names in lower case and with underscores for hyphens."""
    lines = read_text(source).translate(_PLAIN_CHARACTERS).splitlines()
    written = tomllib.loads("\n".join(lines))
    return {name.strip().lower().replace("-", "_"): value for name, value in written.items()}


def _recipe_of(written: dict[str, Any], folder: Path, depth: int) -> Recipe:
    """The recipe that a file's settings stand for, with the base and the candidates that they name loaded."""
    settings = dict(written)
    base = Recipe()
    if "base" in settings:
        base = _load(str(settings.pop("base")), folder, depth + 1)
    if "candidates" in settings:
        settings["candidates"] = [_load(str(name), folder, depth + 1) for name in settings["candidates"]]
    if settings.get("candidates", base.candidates):  # they must share one signal, be it the default
        settings = dict(base.signal) | settings
    return with_known_sets(base.replace(**settings))


def save_recipe(path: Path, recipe: Recipe) -> None:
    """Write a recipe as TOML, with every setting, so that the file means the same whatever later defaults are."""
    settings = recipe.model_dump(mode="json", exclude={"candidates", "choose"}, exclude_none=True)
    lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in settings.items()]
    write_bytes(path, "".join(lines).encode())
