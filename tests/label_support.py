"""Reading a study's labels against recordings that are only described, which takes no time."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from wristlab.data_schemas.errors import Problems
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.readers.recording import ClockFacts
from wristlab.preprocessing.studies.labelling import label_recordings
from wristlab.preprocessing.studies.study import open_study

SAMPLES = "time,x,y,z\n2023-05-17 09:30:00.00,0,0,1\n2023-05-17 09:30:00.05,0,0,1\n"
MORNING = [(0, 40, "sit"), (40, 110, "walk"), (130, 180, "cycle")]


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def read_study(path, start="2023-05-17 09:30", length_s=180, **options):
    """Each participant's labels as (start, end, annotation) in seconds from `start`, and all that was said."""
    problems, options, first_ns = Problems(), StudyOptions(**options), pd.Timestamp(start).value
    study = open_study(path, options, problems)
    window_ns = first_ns + np.arange(0, length_s, 10) * 10**9
    span_ns = (first_ns, first_ns + length_s * 10**9)
    one = SimpleNamespace(
        annotations=None, clock=ClockFacts(), span_ns=span_ns, window_ns=window_ns, window_sd_g=np.zeros(len(window_ns))
    )
    labelling = label_recordings(study, dict.fromkeys(study.recordings, one), options)
    problems.errors += labelling.all_errors()
    problems.raise_any()
    labels = {
        pid: [
            ((start_ns - first_ns) / 1e9, (end_ns - first_ns) / 1e9, found.names[code])
            for start_ns, end_ns, code in zip(found.start_ns, found.end_ns, found.codes, strict=True)
        ]
        if (found := person.annotated)
        else []
        for pid, person in labelling.people.items()
    }
    return labels, "\n".join([*study.warnings.texts(), *labelling.all_warnings().texts()])


def read_file(folder, content, name="P01_labels.csv", **options):
    labels, said = read_study(write_files(folder, {"P01.csv": SAMPLES, "P02.csv": SAMPLES, name: content}), **options)
    return labels["P01"], said
