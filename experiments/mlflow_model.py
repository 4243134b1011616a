"""What MLflow loads. Logged models name this module, so it must not move."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.inference.scoring import Scorer
from wristlab.preprocessing.readers import open_recording


@dataclass(frozen=True)
class _Predictor:
    """What `mlflow.pyfunc.load_model` wraps."""

    scorer: Scorer

    def predict(self, model_input: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """The time series of a data frame of samples, which has the columns `time`, `x`, `y` and `z`."""
        return self.scorer.score(open_recording(model_input), ReadOptions(), 1).time_series


def _load_pyfunc(path: str) -> _Predictor:
    """Open the model file at `path`, to score with the default settings. MLflow calls this by its name."""
    return _Predictor(Scorer.of(path, ScoreSettings()))
