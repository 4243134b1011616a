"""All that the step counter has learned. `benchmarks/fit_steps.py` remakes the file, which credits its data."""

import json
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files

import numpy as np

from wristlab.data_schemas.arrays import Floats

from .cadence import scoring_terms
from .gate import Gate

WEIGHTS_FILE = "weights.json"


@dataclass(frozen=True)
class StepWeights:
    """A weight for each of the cadence's `scoring_terms`, and the gate."""

    cadence: Floats
    gate: Gate

    @cached_property
    def cadence_scoring(self) -> Floats:
        """The matrix that turns a window's evidence into the score of each candidate."""
        return np.tensordot(self.cadence, scoring_terms(), axes=1).astype(np.float32)


@cache
def shipped_weights() -> StepWeights:
    """The weights that come with wristlab."""
    stored = json.loads(files(__package__).joinpath(WEIGHTS_FILE).read_text(encoding="utf-8"))
    gate = Gate(
        hidden_weights=np.array(stored["hidden_weights"], np.float32),
        hidden_biases=np.array(stored["hidden_biases"], np.float32),
        output_weights=np.array(stored["output_weights"], np.float32),
        output_bias=stored["output_bias"],
    )
    return StepWeights(np.array(stored["cadence"]), gate)
