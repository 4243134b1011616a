"""The commands that score recordings and report on a cohort."""

from pathlib import Path
from typing import Any

import wristlab

from .options import READING, SEVERAL, add_command, add_output_folder, add_settings, add_shared

_ID_PATTERN = r"where a file's name has the participant, as in '(P\d+)_(?P<visit>\d+)' (default: the whole name)"


def add_commands(commands: Any, with_settings: bool) -> None:
    """Add `score` and `cohort`."""
    _add_score(commands, with_settings)
    _add_cohort(commands, with_settings)


def _add_score(commands: Any, with_settings: bool) -> None:
    """Add the `score` command and its options."""
    score = add_command(commands, "score", "turn recordings into summaries, time series and a cohort table")
    score.set_defaults(run=_score)
    add_output_folder(score)
    score.add_argument(
        "recordings", nargs="+", metavar="FILE_OR_FOLDER", help="recordings, folders of them, or manifests"
    )
    score.add_argument(
        "--model", action="append", help="a model.wlm; repeat it for several (default: acceleration alone)"
    )
    score.add_argument(
        "--join",
        action="store_true",
        help="score the files of one participant and visit, or failing that of one folder, as one (default: apart)",
    )
    score.add_argument("--id-pattern", metavar="REGEX", help=_ID_PATTERN)
    score.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler (default: on this machine)")
    score.add_argument("--shard", metavar="I/N", help="score only the Ith of N shares, counting from 1 (default: all)")
    add_shared(score, "--jobs", "--overwrite")
    if with_settings:
        from wristlab.data_schemas.read_options import ReadOptions
        from wristlab.data_schemas.score_settings import ScoreSettings
        from wristlab.data_schemas.settings import Calibration

        add_settings(score, "summaries", ScoreSettings)
        add_settings(score, "your own calibration, in place of autocalibration", Calibration)
        add_settings(score, READING, ReadOptions)


def _add_cohort(commands: Any, with_settings: bool) -> None:
    """Add the `cohort` command and its options."""
    cohort = add_command(commands, "cohort", "report on a scored cohort")
    cohort.set_defaults(run=_cohort)
    cohort.add_argument("scored_dir", metavar="SCORED_DIR", help="the output of `score`")
    add_output_folder(cohort, default="SCORED_DIR/cohort-report")
    cohort.add_argument("--covariates", metavar="FILE", help="a table with a column of participant IDs (default: none)")
    cohort.add_argument("--by", metavar="COLUMN", help="covariates to compare by (default: the first eight)", **SEVERAL)
    cohort.add_argument("--adjust", metavar="COLUMN", help="covariates to adjust for (default: none)", **SEVERAL)
    for flag, what in (
        ("--categorical", "covariates whose numbers are codes (default: up to ten values, which repeat)"),
        ("--continuous", "covariates whose numbers are amounts (default: the others)"),
    ):
        cohort.add_argument(flag, metavar="COLUMN", help=what, **SEVERAL)
    cohort.add_argument("--id-pattern", metavar="REGEX", help=_ID_PATTERN)
    cohort.add_argument("--southern", action="store_true", help="spring begins on 1 September (default: 1 March)")
    cohort.add_argument(
        "--include-all", action="store_true", help="analyse recordings that fail a quality check too (default: no)"
    )
    cohort.add_argument(
        "--exclude",
        metavar="FILE",
        help="a table of participant, optionally visit and date, and reason (default: none)",
    )
    cohort.add_argument(
        "--outcomes", metavar="NAME", help="names from codebook.csv to analyse (default: the main ones)", **SEVERAL
    )
    add_shared(cohort, "--overwrite")
    if with_settings:
        from wristlab.data_schemas.inclusion_rule import InclusionRule
        from wristlab.data_schemas.read_options import ReadOptions

        cohort.add_argument("--encoding", metavar="NAME", help=ReadOptions.model_fields["encoding"].description)
        add_settings(cohort, "the inclusion rule", InclusionRule)


def _score(**arguments: Any) -> int:
    """Run `score`, and return its exit status. The options for a calibration become one argument."""
    coefficients = {name: arguments.pop(name) for name in wristlab.Calibration.model_fields if name in arguments}
    if coefficients:
        arguments["calibration"] = wristlab.Calibration(**coefficients)
    return print_scored(wristlab.score_cohort(**arguments))


def print_scored(result: "wristlab.ScoredCohort") -> int:
    """Print the counts of a scoring run, and where its tables are. Returns the exit status: 1 if any file failed."""
    print(f"{result.scored} scored, {result.skipped} already done, {len(result.failures)} failed")
    table = result.table
    if table is not None:
        if len(table) == 1 and not table["error"].iloc[0]:
            _print_recording(table.iloc[0])
        else:
            print(f"{int(table['include'].sum())} of {len(table)} pass the quality checks")
        print(result.output_dir / "cohort.csv")
        if result.failures:
            print(result.output_dir / "failures.csv")
    return 1 if result.failures else 0


def _print_recording(row: Any) -> None:
    """Print the main figures of a cohort's only recording, from its row of the table."""
    print(f"{row['name']}: {row['wearTime-overall(days)']:.2f} days of wear, {_mean_acceleration(row)}")
    if row["exclusion"]:
        print(f"A cohort analysis would leave it out: {row['exclusion']}")


def _mean_acceleration(row: Any) -> str:
    """A recording's mean acceleration in words: over 24 hours if it has that, else over the time that it covers."""
    known = row.dropna()
    if "acc-24h-avg" in known:
        return f"mean acceleration {known['acc-24h-avg']:.1f} mg"
    if "acc-overall-avg" in known:
        return f"mean acceleration {known['acc-overall-avg']:.1f} mg over part of the day (no 24-hour mean)"
    return "no mean acceleration"


def _cohort(**arguments: Any) -> None:
    """Run `cohort`, and print the participant flow, the statistical models and the report's paths."""
    from wristlab.inference.batch.folder import REPORT_FOLDER

    results = wristlab.cohort(**arguments)
    print(results.tables["flow"].to_string(index=False))
    for model in results.facts.get("models", {}).values():
        print(f"Model: {model}")
    folder = arguments.get("output_dir") or Path(arguments["scored_dir"]) / REPORT_FOLDER
    print_report_paths(Path(folder))


def print_report_paths(folder: Path) -> None:
    """Print where a cohort's table to analyse, its quality page and its report are."""
    for name in ("people.csv", "quality.html", "report.html"):
        print(folder / name)
