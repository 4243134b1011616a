"""Options that several commands share, and options made from the fields of settings."""

import argparse
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

if TYPE_CHECKING:
    from pydantic.fields import FieldInfo

    from wristlab.data_schemas.settings import Settings

# What the help calls the value of a setting that has no unit. Any other is N.
_VALUE_NAMES = {
    "axes": "MAPPING",
    "bout_tolerance": "SHARE",
    "columns": "LIST",
    "diary": "FILE",
    "encoding": "NAME",
    "label_tier": "NAME",
    "segments": "NAME=HH:MM-HH:MM",
    "setup_timezone": "ZONE",
    "sleep_class": "CLASS",
    "start": "TIME",
    "timezone": "ZONE",
    "units": "UNIT",
}

# For an option that takes one value or more, and may be repeated.
SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
# The heading of the options for reading recordings.
READING = "what a file cannot say"
SHARED: dict[str, dict[str, Any]] = {
    "--scheme": {"help": "the dictionary's scheme to use (default: Willetts2018 if it is there, else the first)"},
    "--met-scheme": {
        "metavar": "SCHEME",
        "help": "the scheme whose classes carry METs (default: the first with MET in its name, else the behaviours)",
    },
    "--epoch": {
        "dest": "epoch_s",
        "type": int,
        "metavar": "SECONDS",
        "help": "epoch length (default: the recipe's, mostly 30)",
    },
    "--recipe": {
        "metavar": "NAME_OR_FILE",
        "help": "a built-in recipe, such as auto, or a TOML file (default: willetts2018)",
    },
    "--trees": {
        "type": int,
        "metavar": "N",
        "help": "trees in a forest (default: 100 to 2,000, from the class balance)",
    },
    "--holdout": {
        "metavar": "IDS",
        "help": "test on these participants alone, as in P102-P151 or P1,P7 (default: none)",
    },
    "--ignore": {
        "metavar": "FILE",
        "help": "leave out the stretches in these rows of suspects.csv (default: none)",
    },
    "--merge": {
        "metavar": "NAME=CLASS,CLASS",
        "help": "also give the error of time use in classes together, as in on-foot=walking,stairs (default: none)",
        **SEVERAL,
    },
    "--seed": {"type": int, "metavar": "N", "help": "random seed (default: 0)"},
    "--jobs": {"type": int, "metavar": "N", "help": "cores to use (default: all)"},
    "--no-cache": {
        "dest": "cache",
        "action": "store_false",
        "help": "neither read nor write cached features (default: cache)",
    },
    "--overwrite": {"action": "store_true", "help": "replace the results of a different run (default: refuse)"},
    "--no-track": {
        "dest": "track",
        "action": "store_false",
        "default": True,
        "help": "do not log to MLflow (default: log)",
    },
    "--track-participants": {
        "action": "store_true",
        "help": "send the report and predictions to a remote MLflow server too (default: only to a local store)",
    },
}


def add_command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    """Add a command, with the `--quiet` that all have, and return its parser.

    Options that are not given stay out of the call, so that each default is stated once, in the public function.
    """
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=summary, argument_default=argparse.SUPPRESS, allow_abbrev=False
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress (default: show it on stderr)")
    return parser


def add_output_folder(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """Add `-o DIR`. It is required unless there is a `default`, which is only the help's words for it."""
    note = f"default: {default}" if default else "required"
    parser.add_argument(
        "-o", "--output", dest="output_dir", metavar="DIR", required=not default, help=f"output folder ({note})"
    )


def add_shared(parser: argparse.ArgumentParser, *flags: str) -> None:
    """Add some of the options in `SHARED`."""
    for flag in flags:
        parser.add_argument(flag, **SHARED[flag])


def add_settings(parser: argparse.ArgumentParser, title: str, settings: "type[Settings]", without: str = "") -> None:
    """Add a group of options: one for each setting that has a description, but the one named in `without`."""
    from wristlab.data_schemas.settings import flag_of, unit_of

    group = parser.add_argument_group(title)
    for name, field in settings.model_fields.items():
        if not field.description or name == without:
            continue
        help_text = field.description
        if field.default is not None:
            help_text += f" (default: {_as_typed(field.default)})"
        value_name = unit_of(name) or _VALUE_NAMES.get(name, "N")
        group.add_argument(flag_of(name), dest=name, help=help_text, **_how_to_parse(field, value_name))


def _how_to_parse(field: "FieldInfo", value_name: str) -> dict[str, Any]:
    """The keywords of `add_argument` that suit a setting's type."""
    kind = field.annotation
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    if kind is bool:
        return {"action": "store_true" if field.default is False else argparse.BooleanOptionalAction}
    if get_origin(kind) is Literal:
        return {"choices": get_args(kind)}
    if get_origin(kind) is not tuple:
        return {"type": kind, "metavar": value_name}
    item_kinds = get_args(kind)
    count = SEVERAL if ... in item_kinds else {"nargs": len(item_kinds)}
    return {"type": str if item_kinds[0] is str else float, "metavar": value_name, **count}


def _as_typed(value: object) -> str:
    """A default as the help shows it: "no" for False, "60" for 60.0, and "1 5 10" for a tuple."""
    if isinstance(value, tuple):
        return " ".join(map(_as_typed, value)) or "none"
    if value is False:
        return "no"
    if isinstance(value, float):
        return f"{value:g}"
    return str(value)
