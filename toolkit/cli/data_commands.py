"""The commands that look at, convert or download data."""

import json
from typing import Any

import wristlab

from .options import add_command, add_settings, add_shared


def add_commands(commands: Any, with_settings: bool) -> None:
    inspect = add_command(
        commands,
        "inspect",
        "say what a recording, a study or a model holds",
        file="a recording, a study's folder or zip, or a model.wlm",
    )
    inspect.add_argument(
        "-o",
        "--output",
        metavar="PICTURE",
        help="draw a study's labels over its signal, in a .png, .svg or .pdf file or a folder (default: no picture)",
    )
    add_shared(inspect, "--scheme --jobs")
    inspect.add_argument("--json", action="store_true", help="print JSON (default: text)")

    features = add_command(
        commands, "features", "write the table of epochs and their features", study="a study, or one recording"
    )
    features.add_argument(
        "-o", "--output", required=True, metavar="TABLE", help="a .parquet, .csv or .csv.gz file (required)"
    )
    add_shared(features, "--epoch --recipe --jobs --no-cache --overwrite")

    fetch = add_command(
        commands, "fetch", "download a public data set", "the current folder", name="the data set: capture24"
    )
    fetch.add_argument("--url", help="download from a mirror (default: the Oxford Research Archive)")
    fetch.add_argument("--sha256", metavar="HEX", help="also require this checksum (default: the zip's own checksums)")
    inspect.set_defaults(run=_inspect)
    features.set_defaults(run=_features)
    fetch.set_defaults(run=_fetch)
    if with_settings:
        from wristlab.data_schemas.study_options import StudyOptions

        add_settings(inspect, "what a file cannot say", StudyOptions, without="axes")
        add_settings(features, "what a file cannot say", StudyOptions)


def _inspect(**arguments: Any) -> None:
    from wristlab.data_schemas.notes import log

    as_json = arguments.pop("json", False)
    facts = wristlab.inspect(**arguments)
    for warning in facts.get("warnings", ()):
        log.warning("%s: %s", arguments["file"], warning)
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    if facts.get("format") == "study":
        from wristlab.reports.study_listing import study_text

        print(study_text(facts))
        return
    for name, value in facts.items():
        lines = [f"{key}: {item}" for key, item in value.items()] if isinstance(value, dict) else [value]
        if value not in (None, []) and name != "warnings":
            text = ", ".join(map(str, value)) if isinstance(value, list) else f"\n{'':17}".join(map(str, lines))
            print(f"{name:17}{text}")


def _features(**arguments: Any) -> None:
    table = wristlab.features(**arguments)
    print(f"{len(table):,} epochs of {table['pid'].nunique()} recordings\n{arguments['output']}")


def _fetch(**arguments: Any) -> None:
    from wristlab.experiments.datasets.download import CAPTURE24_CITATION

    print(f"{wristlab.fetch(**arguments)}\n{CAPTURE24_CITATION}")
