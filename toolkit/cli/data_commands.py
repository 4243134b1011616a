"""The commands that look at, convert or download data."""

import json
from typing import Any

import wristlab

from .options import READING, add_command, add_output_folder, add_settings, add_shared

# The width of the names in what `inspect` prints.
_NAME_WIDTH = 17


def add_commands(commands: Any, with_settings: bool) -> None:
    """Add `inspect`, `features` and `fetch`."""
    _add_inspect(commands, with_settings)
    _add_features(commands, with_settings)
    _add_fetch(commands)


def _add_inspect(commands: Any, with_settings: bool) -> None:
    """Add the `inspect` command and its options."""
    inspect = add_command(commands, "inspect", "say what a recording, a study or a model holds")
    inspect.set_defaults(run=_inspect)
    inspect.add_argument("file", metavar="FILE", help="a recording, a study's folder or zip, or a model.wlm")
    inspect.add_argument(
        "-o",
        "--output",
        metavar="PICTURE",
        help="draw a study's labels over its signal, in a .png, .svg or .pdf file or a folder (default: no picture)",
    )
    add_shared(inspect, "--scheme", "--jobs")
    inspect.add_argument("--json", action="store_true", help="print JSON (default: text)")
    if with_settings:
        from wristlab.data_schemas.study_options import StudyOptions

        add_settings(inspect, READING, StudyOptions, without="axes")


def _add_features(commands: Any, with_settings: bool) -> None:
    """Add the `features` command and its options."""
    features = add_command(commands, "features", "write the table of epochs and their features")
    features.set_defaults(run=_features)
    features.add_argument("study", metavar="STUDY", help="a study, or one recording")
    features.add_argument(
        "-o", "--output", required=True, metavar="TABLE", help="a .parquet, .csv or .csv.gz file (required)"
    )
    add_shared(features, "--epoch", "--recipe", "--jobs", "--no-cache", "--overwrite")
    if with_settings:
        from wristlab.data_schemas.study_options import StudyOptions

        add_settings(features, READING, StudyOptions)


def _add_fetch(commands: Any) -> None:
    """Add the `fetch` command and its options."""
    fetch = add_command(commands, "fetch", "download a public data set")
    fetch.set_defaults(run=_fetch)
    fetch.add_argument("name", metavar="NAME", help="the data set: capture24")
    add_output_folder(fetch, default="the current folder")
    fetch.add_argument("--url", help="download from a mirror (default: the Oxford Research Archive)")
    fetch.add_argument("--sha256", metavar="HEX", help="also require this checksum (default: the zip's own checksums)")


def _inspect(**arguments: Any) -> None:
    """Run `inspect`, and print what it finds as JSON, as a study's listing, or a fact a line."""
    from wristlab.data_schemas.notes import warn

    as_json = arguments.pop("json", False)
    facts = wristlab.inspect(**arguments)
    for warning in facts.get("warnings", ()):
        warn("inspection", warning, subject=arguments["file"])
    if as_json:
        print(json.dumps(facts, indent=2))
    elif facts.get("format") == "study":
        from wristlab.reports.study_listing import study_text

        print(study_text(facts))
    else:
        validation = facts.get("validation")
        if validation and validation.get("time_use"):  # it would fill several screens
            facts["validation"] = validation | {"time_use": "see --json"}
        for name, value in facts.items():
            if value not in (None, []) and name != "warnings":
                print(f"{name} ".ljust(_NAME_WIDTH) + _fact_text(value))


def _fact_text(value: object) -> str:
    """A fact as text: a list on one line, and a dictionary an entry a line, indented to follow the fact's name."""
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, dict):
        next_line = "\n".ljust(1 + _NAME_WIDTH)
        return next_line.join(f"{key}: {item}" for key, item in value.items())
    return str(value)


def _features(**arguments: Any) -> None:
    """Run `features`, and print the table's size and path."""
    table = wristlab.features(**arguments)
    print(f"{len(table):,} epochs of {table['pid'].nunique()} recordings")
    print(arguments["output"])


def _fetch(**arguments: Any) -> None:
    """Run `fetch`, and print the file's path and how to cite it."""
    from wristlab.experiments.datasets.download import CAPTURE24_CITATION

    print(wristlab.fetch(**arguments))
    print(CAPTURE24_CITATION)
