"""The public function that reports on a scored cohort."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.digests import array_digest
from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.inclusion_rule import InclusionRule
from wristlab.data_schemas.notes import Notes, warn
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.inference.batch.folder import REPORT_FOLDER, TABLES
from wristlab.inference.cohort.analysis import analyse
from wristlab.inference.cohort.covariates import Covariates
from wristlab.inference.cohort.design import Plan
from wristlab.inference.cohort.exclusions import Exclusions
from wristlab.inference.cohort.reading import read_scored
from wristlab.preprocessing.source import Source
from wristlab.reports.cohort_report import write_cohort_report

from .keywords import public
from .runs.folder import NoFolder, claim_folder


@public
def cohort(
    scored_dir: PathLike,
    output_dir: PathLike | None = None,
    *,
    covariates: PathLike | pd.DataFrame | None = None,
    by: Sequence[str] = (),
    adjust: Sequence[str] = (),
    categorical: Sequence[str] = (),
    continuous: Sequence[str] = (),
    id_pattern: str | None = None,
    southern: bool = False,
    include_all: bool = False,
    exclude: PathLike | pd.DataFrame | None = None,
    min_valid_days: int | None = None,
    min_weekend_days: int | None = None,
    min_valid_nights: int | None = None,
    min_wear_h: float | None = None,
    valid_day_h: float | None = None,
    outcomes: Sequence[str] = (),
    encoding: str | None = None,
    overwrite: bool = False,
) -> Analysis:
    """Analyse the output of `score_cohort`, and write the report.

    Args:
        scored_dir: The folder that `score_cohort` wrote.
        output_dir: The folder for the report; by default `cohort-report` within `scored_dir`. But if
            `covariates` is a data frame, nothing is written unless this is given.
        covariates: A table with a column of participant IDs, as a file or a data frame.
        by: The covariates to compare by; by default the first eight.
        adjust: The covariates to adjust for.
        categorical: Covariates whose numbers are codes; by default those with at most ten values, which repeat.
        continuous: Covariates whose numbers are amounts; by default the others.
        id_pattern: A regular expression that finds the participant, and perhaps the `visit`, in a file's name.
        southern: Whether spring begins on 1 September, and not on 1 March.
        include_all: Whether to analyse the recordings that fail a quality check too. `exclude` and your own rule still
            hold.
        exclude: A table of `participant`, optionally `visit` and `date`, and `reason`, as a file or a data frame. A
            row with a date removes that day and its night from the means over valid days and nights.
        min_valid_days: The fewest valid days of an included recording. It replaces the check of wear made when scoring.
        min_weekend_days: The fewest valid Saturdays and Sundays.
        min_valid_nights: The fewest valid nights.
        min_wear_h: The least hours of wear in all. It replaces the check of wear made when scoring.
        valid_day_h: The least hours of wear of a valid day; by default as when scoring.
        outcomes: Names from the codebook to analyse, in place of the default outcomes.

    Returns:
        The report's tables, with `people`, `days`, `nights` and the `codebook` among them.

    Example:
        >>> wristlab.cohort("scored", covariates="covariates.csv", by=["sex"], adjust=["age"]).tables["tests"]
    """
    rule = InclusionRule.among(locals())
    encoding = ReadOptions(encoding=encoding).encoding  # which refuses an unknown one
    plan = Plan(
        by=_names(by),
        adjust=_names(adjust),
        categorical=_names(categorical),
        continuous=_names(continuous),
        southern=southern,
        id_pattern=id_pattern,
        include_all=include_all,
        rule=rule,
        outcomes=_names(outcomes),
    )
    notes = Notes()
    if include_all:
        notes.add("all-included", "every scored recording is analysed, whatever its quality flags")
    scored_path = Path(scored_dir)
    scored = read_scored(scored_path, notes)
    known = _covariates(covariates, encoding, notes)
    exclusions = _exclusions(exclude, encoding, notes)

    if not output_dir and not isinstance(covariates, pd.DataFrame):
        output_dir = scored_path / REPORT_FOLDER
    folder = claim_folder(
        output_dir,
        overwrite,
        "cohort",
        known.digest() if known else None,
        exclusions.table.to_csv() if exclusions else None,
        plan,
        inputs=[given for given in (covariates, exclude) if isinstance(given, str | os.PathLike)],
    )
    folder.set_data(_digest_of(scored.table))
    results = analyse(scored, known, exclusions, plan, notes)
    del scored  # the summaries of a large cohort need not be in memory while its files are written
    notes.print()
    if isinstance(folder, NoFolder):
        return results
    with folder.publishing() as staging:
        write_cohort_report(staging, printable(scored_path.resolve().name), results)
        _spare_other_files(staging, folder.path, overwrite)
    return results


def _covariates(given: PathLike | pd.DataFrame | None, encoding: str | None, notes: Notes) -> Covariates | None:
    """The covariates in a file or a data frame, if there are any."""
    if isinstance(given, pd.DataFrame):
        return Covariates.of_frame(given)
    return Covariates.read(Source(Path(given)), encoding, notes) if given else None


def _exclusions(given: PathLike | pd.DataFrame | None, encoding: str | None, notes: Notes) -> Exclusions | None:
    """The exclusions in a file or a data frame, if there are any."""
    if isinstance(given, pd.DataFrame):
        return Exclusions.of_frame(given, notes)
    return Exclusions.read(Source(Path(given)), encoding, notes) if given else None


def _spare_other_files(staging: Path, folder: Path, overwrite: bool) -> None:
    """Keep the report's tables from replacing those of `score`, or a user's own, that have their names."""
    is_scored_folder = any((folder / name).exists() for name in ("cohort.csv", "cohort.parquet"))
    has_our_tables = (folder / "quality.html").exists()
    renamed = []
    for staged in sorted(staging.glob("*.*")):
        if is_scored_folder and staged.name in TABLES:
            renamed.append(staged.rename(staged.with_name(f"people-{staged.name}")).name)
        elif staged.name != "report.html" and (folder / staged.name).exists() and not (has_our_tables or overwrite):
            cause = "wristlab did not write it, and a table of the report would replace it"
            raise FileError(folder / staged.name, cause, "Move it, choose another folder, or give --overwrite")
    if renamed:
        cause = f"it has the days and nights of `score`, so the report's are {listed(renamed)}"
        warn("tables-renamed", cause, subject=folder)


def _names(given: Sequence[str]) -> list[str]:
    """Names as a list, though a single one may be given as a string."""
    return [given] if isinstance(given, str) else list(given)


def _digest_of(table: pd.DataFrame) -> str:
    """A digest of who is in the cohort and of their overall results, by which a report of other data is told."""
    decisive = table.filter(regex="^(name|participant|visit|include)$|-overall-")
    return array_digest(pd.util.hash_pandas_object(decisive).to_numpy())
