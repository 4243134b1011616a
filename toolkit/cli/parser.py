"""The commands and their options. Each option's `dest` is the keyword of the command's public function."""

import argparse
from typing import Any

from wristlab.data_schemas.versions import WRISTLAB_VERSION

from .options import add_settings, add_shared

_STUDY = "a study's folder or zip, or a feature table"
_RUN = "--trees --seed --jobs --no-cache --overwrite --no-track --track-participants"


def build_parser(with_settings: bool = True) -> argparse.ArgumentParser:
    """The options that come from settings need pydantic, which a plain `wristlab --help` should not wait for."""
    parser = argparse.ArgumentParser(
        prog="wristlab",
        description="Train and validate activity models on wrist-accelerometer recordings, and score cohorts.",
        epilog="Start with `wristlab demo`. `wristlab COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"wristlab {WRISTLAB_VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, summary: str, default_output: str | None = None, /, **inputs: str
    ) -> argparse.ArgumentParser:
        # Options that are not given stay out of the call, so that each default is stated once, in the function.
        sub = commands.add_parser(
            name, help=summary, description=summary, argument_default=argparse.SUPPRESS, allow_abbrev=False
        )
        for dest, what in inputs.items():
            sub.add_argument(dest, metavar=dest.upper(), help=what)
        if name not in ("inspect", "features"):
            note = f"default: {default_output}" if default_output else "required"
            sub.add_argument(
                "-o",
                "--output",
                dest="output_dir",
                metavar="DIR",
                required=not default_output,
                help=f"output folder ({note})",
            )
        sub.add_argument("-q", "--quiet", action="store_true", help="show no progress (default: show it on stderr)")
        return sub

    add_shared(command("demo", "run the whole flow on a small simulated study", "wristlab-demo"), "--jobs")

    train = command("train", "validate and fit a model on a labelled study", study=_STUDY)
    add_shared(train, "--scheme --met-scheme --epoch --recipe")
    train.add_argument("--cv", metavar="METHOD", help="loso, loso-fast, none, or a number of folds (default: loso)")
    train.add_argument(
        "--emissions",
        choices=("out-of-bag", "participant"),
        help="the HMM's emissions come from trees that never saw the epoch, or the person (default: out-of-bag)",
    )
    add_shared(train, f"--holdout {_RUN}")

    evaluate = command("evaluate", "test a model on another study", model="a model.wlm", study=_STUDY)
    evaluate.add_argument("--scheme", help="the study's scheme (default: the one with the model's name or classes)")
    add_shared(evaluate, "--jobs --no-cache --overwrite")

    score = command("score", "turn recordings into summaries, time series and a cohort table")
    score.add_argument(
        "recordings", nargs="+", metavar="FILE_OR_FOLDER", help="recordings, folders of them, or manifests"
    )
    score.add_argument(
        "--model", action="append", help="a model.wlm; repeat it for several (default: acceleration alone)"
    )
    score.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler (default: on this machine)")
    score.add_argument("--shard", metavar="I/N", help="score only the Ith of N shares, counting from 1 (default: all)")
    add_shared(score, "--jobs --overwrite")

    inspect = command("inspect", "say what a recording or a model holds", file="a recording or a model.wlm")
    inspect.add_argument("--json", action="store_true", help="print JSON (default: text)")

    features = command("features", "write the table of epochs and their features", study="a study, or one recording")
    features.add_argument(
        "-o", "--output", required=True, metavar="TABLE", help="a .parquet, .csv or .csv.gz file (required)"
    )
    add_shared(features, "--epoch --recipe --jobs --no-cache --overwrite")

    tune = command("tune", "search for a recipe's best settings", study=_STUDY)
    add_shared(tune, "--scheme --met-scheme --epoch --recipe")
    tune.add_argument(
        "--trials", type=int, metavar="N", help="trials in all, earlier runs included (default: 30 without --minutes)"
    )
    tune.add_argument("--minutes", type=float, help="start no trial after this many minutes (default: no limit)")
    tune.add_argument(
        "--holdout", metavar="IDS", help="participants to keep from the search (default: a random quarter)"
    )
    add_shared(tune, _RUN)

    compare = command("compare", "validate several recipes on the same folds", study=_STUDY)
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    compare.add_argument(
        "--recipe",
        "--recipes",
        dest="recipes",
        metavar="NAME_OR_FILE",
        help="recipes; the first is the reference (default: willetts2018 linear context)",
        **several,
    )
    add_shared(compare, "--scheme --epoch")
    compare.add_argument("--cv", metavar="METHOD", help="loso, loso-fast, or a number of folds (default: 5)")
    compare.add_argument(
        "--protocol",
        choices=("willetts", "kheirkhahan", "none"),
        help="whose further analyses to run (default: willetts)",
    )
    compare.add_argument(
        "--by", metavar="COLUMN", help="metadata columns for subgroups (default: sex and age)", **several
    )
    compare.add_argument(
        "--locomotion",
        metavar="CLASS",
        help="classes that are locomotion (default: those named walk, stair, jog or run)",
        **several,
    )
    add_shared(compare, f"--holdout {_RUN}")

    cohort = command(
        "cohort", "report on a scored cohort", "SCORED_DIR/cohort-report", scored_dir="the output of `score`"
    )
    cohort.add_argument("--covariates", metavar="FILE", help="a table with a column of participant IDs (default: none)")
    cohort.add_argument("--by", metavar="COLUMN", help="covariates to compare by (default: the first eight)", **several)
    cohort.add_argument("--adjust", metavar="COLUMN", help="covariates to adjust for (default: none)", **several)
    cohort.add_argument("--southern", action="store_true", help="spring begins on 1 September (default: 1 March)")
    cohort.add_argument(
        "--include-all", action="store_true", help="analyse recordings that fail a quality check too (default: no)"
    )
    add_shared(cohort, "--overwrite")

    fetch = command("fetch", "download a public data set", "the current folder", name="the data set: capture24")
    fetch.add_argument("--url", help="download from a mirror (default: the Oxford Research Archive)")
    fetch.add_argument("--sha256", metavar="HEX", help="also require this checksum (default: the zip's own checksums)")
    if with_settings:
        from wristlab.data_schemas.settings import Calibration, ReadOptions, ScoreSettings

        add_settings(score, "summaries", ScoreSettings)
        add_settings(score, "your own calibration, in place of autocalibration", Calibration)
        for reads_recordings in (train, evaluate, score, inspect, features, tune, compare):
            add_settings(reads_recordings, "what a file cannot say", ReadOptions)
        cohort.add_argument("--encoding", metavar="NAME", help=ReadOptions.model_fields["encoding"].description)
    return parser
