"""The public function that reports on a scored cohort."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.digests import array_digest
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.inference.batch.folder import REPORT_FOLDER
from wristlab.inference.batch.model_validation import recorded_validation
from wristlab.inference.cohort.analysis import analyse, read_scored
from wristlab.inference.cohort.covariates import Covariates
from wristlab.inference.cohort.design import Plan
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
        include_all: Whether to analyse the recordings that fail a quality check too.

    Returns:
        The report's tables.

    Example:
        >>> wristlab.cohort("scored", covariates="covariates.csv", by=["sex"], adjust=["age"]).tables["tests"]
    """
    scored = Path(scored_dir)
    if not output_dir and not isinstance(covariates, pd.DataFrame):
        output_dir = scored / REPORT_FOLDER
    plan = Plan(_names(by), _names(adjust), _names(categorical), _names(continuous), southern, id_pattern)
    notes = Notes()
    if include_all:
        notes.add("all-included", "every scored recording is analysed, whatever its quality flags")
    table = read_scored(scored, notes)
    if include_all:
        table["include"] = table["acc-overall-avg"].notna().astype(int)

    known = _covariates(covariates, encoding, notes)
    folder = claim_folder(
        output_dir,
        overwrite,
        "cohort",
        known.digest() if known else None,
        plan,
        include_all,
        inputs=[covariates] if isinstance(covariates, str | os.PathLike) else [],
    )
    folder.set_data(_digest_of(table))
    results = analyse(table, known, plan, notes, recorded_validation(scored))
    notes.print()
    if isinstance(folder, NoFolder):
        return results
    with folder.publishing() as staging:
        write_cohort_report(staging, printable(scored.resolve().name), results)
    return results


def _covariates(given: PathLike | pd.DataFrame | None, encoding: str | None, notes: Notes) -> Covariates | None:
    """The covariates in a file or a data frame, if there are any."""
    encoding = ReadOptions(encoding=encoding).encoding  # which refuses an unknown one
    if isinstance(given, pd.DataFrame):
        return Covariates.of_frame(given)
    return Covariates.read(Source(Path(given)), encoding, notes) if given else None


def _names(given: Sequence[str]) -> list[str]:
    """Names as a list, though a single one may be given as a string."""
    return [given] if isinstance(given, str) else list(given)


def _digest_of(table: pd.DataFrame) -> str:
    """A digest of who is in the cohort and of their overall results, by which a report of other data is told."""
    decisive = table.filter(regex="^(name|participant|visit|include)$|-overall-")
    return array_digest(pd.util.hash_pandas_object(decisive).to_numpy())
