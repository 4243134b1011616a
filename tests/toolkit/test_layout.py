"""The import rule between folders, and that no modules import each other in a circle."""

import ast
import fnmatch
import tomllib
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from support import ROOT
from wristlab.experiments.runs import own_wheel

LAYERS = ["data_schemas", "preprocessing", "trainer", "inference"]
MAY_IMPORT = {name: set(LAYERS[: at + 1]) for at, name in enumerate(LAYERS)}
MAY_IMPORT |= {"reports": {"data_schemas", "reports"}, "experiments": {*LAYERS, "reports", "experiments"}}


def dotted(path):
    return ".".join(["wristlab", *path.relative_to(ROOT).with_suffix("").parts]).replace(".toolkit", "")


FILES = {dotted(p).removesuffix(".__init__"): p for top in (*MAY_IMPORT, "toolkit") for p in (ROOT / top).rglob("*.py")}


def imported_by(path):
    """Our modules, be they imported at the top, inside a function or only for their types."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), dotted(path.parent))
            found |= {name if (name := f"{module}.{alias.name}") in FILES else module for alias in node.names}
    return found & set(FILES)


IMPORTS = {name: imported_by(path) for name, path in FILES.items()}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_the_import_rule(folder):
    used = {one for name, ours in IMPORTS.items() if name.startswith(f"wristlab.{folder}") for one in ours}
    assert used and {f"{name}.".split(".")[1] for name in used} <= MAY_IMPORT[folder]


def test_there_is_no_import_circle():
    TopologicalSorter(IMPORTS).prepare()
    with pytest.raises(CycleError):
        TopologicalSorter(IMPORTS | {"wristlab.trainer.model": {"wristlab.trainer.model_file"}}).prepare()


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert {name for name, path in FILES.items() if path.name == "__init__.py"} == set(listed)


def test_the_wheel_of_a_logged_model_has_every_kind_of_data_file():
    package_data = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-data"]
    shipped = own_wheel._source_files()
    for package, patterns in package_data.items():
        for pattern in patterns:
            assert fnmatch.filter(shipped, f"{package.replace('.', '/')}/{pattern}"), pattern
