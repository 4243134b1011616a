"""The commands that fit or test a model."""

import argparse
from pathlib import Path
from typing import Any

import wristlab

from .cohort_commands import print_report_paths, print_scored
from .options import READING, SEVERAL, add_command, add_output_folder, add_settings, add_shared
from .validation_text import print_validation

_STUDY = "a study's folder or zip, or a feature table"
# What is learned, and how a run that learns it goes.
_TARGET_OPTIONS = ("--scheme", "--met-scheme", "--epoch", "--recipe")
_RUN_OPTIONS = ("--trees", "--seed", "--jobs", "--no-cache", "--overwrite", "--no-track", "--track-participants")


def add_commands(commands: Any, with_settings: bool) -> None:
    """Add `demo`, `train`, `evaluate`, `tune` and `compare`."""
    _add_demo(commands)
    study_readers = [_add_train(commands), _add_evaluate(commands), _add_tune(commands), _add_compare(commands)]
    if with_settings:
        from wristlab.data_schemas.study_options import StudyOptions

        for parser in study_readers:
            add_settings(parser, READING, StudyOptions)


def _add_demo(commands: Any) -> None:
    """Add the `demo` command and its options."""
    demo = add_command(commands, "demo", "run the whole flow on a small simulated study and cohort")
    demo.set_defaults(run=_demo)
    add_output_folder(demo, default="wristlab-demo")
    add_shared(demo, "--jobs")


def _add_studies_and_output(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of a command that pools its studies and writes a folder."""
    parser.add_argument("study", nargs="+", metavar="STUDY", help=f"{_STUDY}; several are pooled")
    add_output_folder(parser)


def _add_train(commands: Any) -> argparse.ArgumentParser:
    """Add the `train` command and its options, and return its parser."""
    train = add_command(commands, "train", "validate and fit a model on a labelled study")
    train.set_defaults(run=lambda **arguments: print_validation(wristlab.train(**arguments)))
    _add_studies_and_output(train)
    add_shared(train, *_TARGET_OPTIONS)
    train.add_argument(
        "--cv", metavar="METHOD", help="loso, loso-fast, study, none, or a number of folds (default: loso)"
    )
    train.add_argument(
        "--emissions",
        choices=("out-of-bag", "participant"),
        help="the HMM's emissions come from trees that never saw the epoch, or the person (default: out-of-bag)",
    )
    train.add_argument(
        "--no-travel",
        dest="travel",
        action="store_false",
        help="skip the test on another wrist, make and rate (default: test, if the study has recordings)",
    )
    train.add_argument(
        "--learning-curve",
        action="store_true",
        help="also train on fewer participants, to show whether labelling more would help (default: off)",
    )
    add_shared(train, "--holdout", "--ignore", "--merge", *_RUN_OPTIONS)
    return train


def _add_evaluate(commands: Any) -> argparse.ArgumentParser:
    """Add the `evaluate` command and its options, and return its parser."""
    evaluate = add_command(commands, "evaluate", "test a model on another study")
    evaluate.set_defaults(run=lambda **arguments: print_validation(wristlab.evaluate(**arguments)))
    evaluate.add_argument("model", metavar="MODEL", help="a model.wlm")
    evaluate.add_argument("study", metavar="STUDY", help=_STUDY)
    add_output_folder(evaluate)
    evaluate.add_argument("--scheme", help="the study's scheme (default: the one with the model's name or classes)")
    add_shared(evaluate, "--ignore", "--merge", "--jobs", "--no-cache", "--overwrite")
    return evaluate


def _add_tune(commands: Any) -> argparse.ArgumentParser:
    """Add the `tune` command and its options, and return its parser."""
    tune = add_command(commands, "tune", "search for a recipe's best settings")
    tune.set_defaults(run=lambda **arguments: print_validation(wristlab.tune(**arguments)))
    _add_studies_and_output(tune)
    add_shared(tune, *_TARGET_OPTIONS)
    tune.add_argument(
        "--trials", type=int, metavar="N", help="trials in all, earlier runs included (default: 30 without --minutes)"
    )
    tune.add_argument("--minutes", type=float, help="start no trial after this many minutes (default: no limit)")
    tune.add_argument(
        "--holdout", metavar="IDS", help="participants to keep from the search (default: a random quarter)"
    )
    add_shared(tune, "--merge", *_RUN_OPTIONS)
    return tune


def _add_compare(commands: Any) -> argparse.ArgumentParser:
    """Add the `compare` command and its options, and return its parser."""
    compare = add_command(commands, "compare", "validate several recipes on the same folds")
    compare.set_defaults(run=_compare)
    _add_studies_and_output(compare)
    compare.add_argument(
        "--recipe",
        "--recipes",
        dest="recipes",
        metavar="NAME_OR_FILE",
        help="recipes; the first is the reference (default: willetts2018 linear context)",
        **SEVERAL,
    )
    add_shared(compare, "--scheme", "--epoch")
    compare.add_argument("--cv", metavar="METHOD", help="loso, loso-fast, study, or a number of folds (default: 5)")
    compare.add_argument(
        "--protocol",
        choices=("willetts", "kheirkhahan", "none"),
        help="whose further analyses to run (default: willetts)",
    )
    compare.add_argument(
        "--by", metavar="COLUMN", help="metadata columns for subgroups (default: sex and age)", **SEVERAL
    )
    compare.add_argument(
        "--locomotion",
        metavar="CLASS",
        help="classes that are locomotion (default: those named walk, stair, jog or run)",
        **SEVERAL,
    )
    add_shared(compare, "--holdout", *_RUN_OPTIONS)
    return compare


def _demo(**arguments: Any) -> int:
    """Run `demo`, print what its training and its scoring found, and return the exit status."""
    from wristlab.inference.batch.folder import REPORT_FOLDER

    trained, scored = wristlab.demo(**arguments)
    print_validation(trained)
    status = print_scored(scored)
    print_report_paths(scored.output_dir / REPORT_FOLDER)
    return status


def _compare(**arguments: Any) -> None:
    """Run `compare`, and print its main tables and the report's path."""
    results = wristlab.compare(**arguments)
    if results.facts["simulated"]:
        print("The data is simulated.")
    for name in ("recipes", "bouts", "bout-mets"):
        if name in results.tables:
            print(results.tables[name].to_string(index=False, float_format="{:.3f}".format))
    print(Path(arguments["output_dir"]) / "report.html")
