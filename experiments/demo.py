"""The whole flow on a small simulated study."""

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.results import ScoredCohort
from wristlab.data_schemas.writing.files import writable_folder
from wristlab.preprocessing.studies.study import SIMULATED_MARK

from .datasets.simulation.study import write_recording, write_study
from .runs.validated import ValidatedModel
from .scoring import score_cohort
from .training import train


def demo(output_dir: PathLike = "wristlab-demo", *, jobs: int | None = None) -> tuple[ValidatedModel, ScoredCohort]:
    """Simulate a study, train and validate on it, and score a new simulated person.

    Args:
        output_dir: The folder for the study, the model and the scored recording.
        jobs: Cores to use; by default all that the process may have.

    Returns:
        What `train` and `score_cohort` returned.

    Example:
        >>> trained, scored = wristlab.demo("wristlab-demo")
    """
    folder = writable_folder(output_dir)
    study, recording = folder / "study", folder / "simulated-day.csv.gz"
    if study.exists() and not (study / SIMULATED_MARK).exists():
        raise FileError(study, "it is there already, and is not the demo's", "Choose another folder")
    log.info("Simulating a study of six people.")
    write_study(study)
    write_recording(recording, seed=99, start_hour=9, hours=24, rate_hz=20, labelled=False)
    trained = train(study, folder / "model", trees=12, jobs=jobs, cache=False)
    log.info("Scoring a new simulated person.")
    return trained, score_cohort(recording, folder / "scored", trained.model, jobs=jobs, actogram=True)
