"""The public function that reports on a scored cohort."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.digests import array_digest
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.results import Analysis
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.inference.batch.folder import REPORT_FOLDER
from wristlab.inference.cohort.analysis import Plan, analyse, read_scored
from wristlab.preprocessing.source import Source
from wristlab.reports.cohort_report import write_cohort_report

from .keywords import public
from .runs.folder import RunFolder


@public
def cohort(
    scored_dir: PathLike,
    output_dir: PathLike | None = None,
    *,
    covariates: PathLike | None = None,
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
        output_dir: The folder for the report; by default `cohort-report` within `scored_dir`.
        covariates: A table with a column of participant IDs.
        by: The covariates to compare by; by default the first eight.
        adjust: The covariates to adjust for.
        categorical: Covariates whose numbers are codes; by default those with at most ten values.
        continuous: Covariates whose numbers are amounts; by default those with more.
        id_pattern: A regular expression that finds the participant, and perhaps the `visit`, in a file's name.
        southern: Whether spring begins on 1 September, and not on 1 March.
        include_all: Whether to analyse the recordings that fail a quality check too.

    Returns:
        The report's tables.

    Example:
        >>> wristlab.cohort("scored", covariates="covariates.csv", by=["sex"], adjust=["age"]).tables["tests"]
    """
    scored, source = Path(scored_dir), Source(Path(covariates)) if covariates else None
    by, adjust, categorical, continuous = (
        [names] if isinstance(names, str) else list(names) for names in (by, adjust, categorical, continuous)
    )
    plan = Plan(by, adjust, categorical, continuous, southern, id_pattern)
    table, warnings = read_scored(scored)
    if include_all:
        table["include"] = table["acc-overall-avg"].notna().astype(int)
    folder = RunFolder(
        output_dir or scored / REPORT_FOLDER,
        overwrite,
        "cohort",
        source and source.digest(),
        plan,
        include_all,
        inputs=[covariates] if covariates else [],
    )
    decisive = table.filter(regex="^(name|participant|visit|include)$|-overall-")
    folder.set_data(array_digest(pd.util.hash_pandas_object(decisive).to_numpy()))
    results = analyse(table, source, plan, ReadOptions(encoding=encoding).encoding)
    results.warnings[:0] = warnings
    if include_all:
        results.warnings.insert(0, "every scored recording is analysed, whatever its quality flags")
    for warning in results.warnings:
        log.warning("%s", warning)
    with folder.publishing() as staging:
        write_cohort_report(staging, printable(scored.resolve().name), results)
    return results
