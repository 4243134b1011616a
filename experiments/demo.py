"""The whole flow on simulated data: from a labelled study to a cohort's report."""

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike, checked_path
from wristlab.data_schemas.results import ScoredCohort
from wristlab.data_schemas.writing.files import writable_folder, write_bytes
from wristlab.preprocessing.runtime.parallel import job_count
from wristlab.preprocessing.studies.study import SIMULATED_MARK

from .cohort_analysis import cohort
from .datasets.simulation.cohort import write_cohort
from .datasets.simulation.study import write_study
from .runs.validated import ValidatedModel
from .scoring import score_cohort
from .training import train


def demo(output_dir: PathLike = "wristlab-demo", *, jobs: int | None = None) -> tuple[ValidatedModel, ScoredCohort]:
    """Simulate a study, train and validate on it, score a simulated cohort, and report on that.

    Args:
        output_dir: The folder for it all. The cohort's report is in `scored/cohort-report`.
        jobs: Cores to use; by default all that the process may have.

    Returns:
        What `train` and `score_cohort` returned.

    Example:
        >>> trained, scored = wristlab.demo("wristlab-demo")
    """
    folder = writable_folder(checked_path(output_dir, "output_dir"))
    study = folder / "study"
    cohort_folder = folder / "cohort"
    for own in (study, cohort_folder):
        if own.exists() and not (own / SIMULATED_MARK).exists():
            raise FileError(own, "it is there already, and is not the demo's", "Choose another folder")
    log.info("Simulating a study of six people.")
    write_study(study)
    trained = train(study, folder / "model", trees=12, jobs=jobs, cache=False)

    log.info("Simulating and scoring a cohort of seven other people.")
    write_bytes(cohort_folder / SIMULATED_MARK, b"This cohort is simulated.\n")
    people = write_cohort(cohort_folder, job_count(jobs))
    scored = score_cohort(people.recordings, folder / "scored", trained.model, jobs=jobs, actogram=True)

    log.info("Writing the cohort's report.")
    cohort(scored.output_dir, covariates=people.covariates, exclude=people.exclusions, by=["sex"], adjust=["age"])
    return trained, scored
