"""The openly licensed recordings that the step counter is fitted to, each second marked as walking, not, or unknown."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d

from wristlab.data_schemas.arrays import GRID_RATE_HZ, SECOND_NS, Floats
from wristlab.data_schemas.settings import Calibration
from wristlab.preprocessing.readers.recording import Chunk
from wristlab.preprocessing.signal.resampling import resample
from wristlab.preprocessing.signal.walking.spectra import HOP_S
from wristlab.preprocessing.signal.walking.thinning import THIN_RATE_HZ, ThinSignal, thinned

STEP_SETS = ("pebble-steps", "bangle-steps", "oxwalk")
# Walks that hold long stops, at times that nobody noted. They are tested on, and not fitted to.
_WALKS_WITH_STOPS = {"T187", "T198", "T230", "B012", "B013"}
# DSADS has no counts. These rough cadences, in steps a second, only say which of a gait's peaks is its cadence.
_DSADS_GAITS = {
    "walk_parking_lot": 1.75,
    "treadmill_4kmh_flat": 1.7,
    "treadmill_4kmh_incline": 1.7,
    "treadmill_run_8kmh": 2.6,
    "stairs_up": 1.6,
    "stairs_down": 1.8,
}
_DSADS_STEP_FREE = {"sitting", "standing", "lying_back", "lying_right", "elevator_still", "rowing"}
_DSADS_STEP_FREE |= {"bike_horizontal", "bike_vertical"}
# DSADS would outweigh the rest, so only a part of each of its activities is used.
_DSADS_SECONDS = 60


@dataclass(frozen=True)
class Trial:
    """One recording.

    Attributes:
        source: The folder that it comes from.
        person: Who wore the device or, for Pebble, on which day.
        activity: What they did.
        signal: Its acceleration at 10 Hz.
        walking: For each second, 1 if it is of walking or running, 0 if not, and NaN if that is not known.
        rough_cadence_hz: For each second of walking, about how many steps it has. NaN if not known.
        steps: The counted steps, or NaN.
    """

    source: str
    person: str
    activity: str
    signal: ThinSignal
    walking: Floats
    rough_cadence_hz: Floats
    steps: float = np.nan


def open_trials(data: Path) -> list[Trial]:
    """Every trial of Pebble, Bangle.js, OxWalk and DSADS."""
    trials = []
    for source in STEP_SETS:
        for row in pd.read_csv(data / source / "steps.csv").itertuples():
            trials.append(_counted_trial(data / source / row.file, str(row.participant), row.activity, row.steps))
    for path in sorted(data.glob("dsads-*/P*.csv.gz")):
        trials.extend(_dsads_trials(path))
    return trials


def altered(trial: Trial, speed: float, gain: float, keep: int) -> Trial:
    """A simulated trial: this one played at another speed, with its movement about gravity times `gain`.

    Only the seconds that lie well within walking (`keep` is 1) or well outside it (0) stay marked.
    """
    xyz_g = trial.signal.xyz_g
    gravity_g = uniform_filter1d(uniform_filter1d(xyz_g, 15, axis=1), 15, axis=1)
    points = np.arange(xyz_g.shape[1])
    seconds = int(len(trial.walking) / speed) // HOP_S * HOP_S
    new_points = np.minimum(np.arange(seconds * THIN_RATE_HZ) * speed, points[-1])
    new_xyz_g = CubicSpline(points, gravity_g + gain * (xyz_g - gravity_g), axis=1)(new_points)
    signal = ThinSignal(new_xyz_g.astype(np.float32), trial.signal.present[new_points.astype(int)])
    old_second = ((np.arange(seconds) + 0.5) * speed).astype(int)
    well_within = uniform_filter1d((trial.walking == keep).astype(float), 5) > 0.99
    return replace(
        trial,
        signal=signal,
        walking=np.where(well_within, keep, np.nan)[old_second],
        rough_cadence_hz=speed * trial.rough_cadence_hz[old_second],
        steps=np.nan,
    )


def thin_signal(samples: pd.DataFrame) -> ThinSignal:
    """Samples as the counter sees them, from the start of the first one's second to the end of the last one's hop."""
    time_ns = _time_ns(samples)
    seconds = (int(time_ns[-1] // SECOND_NS) // HOP_S + 1) * HOP_S
    chunk = Chunk(time_ns, np.ascontiguousarray(samples[["x", "y", "z"]], np.float32))
    return thinned(resample(chunk, 0, seconds * GRID_RATE_HZ, SECOND_NS, Calibration()))


def _time_ns(samples: pd.DataFrame) -> np.ndarray:
    """The time of each sample, from the start of the first one's second."""
    time_ns = pd.to_datetime(samples["time"], format="ISO8601").astype("datetime64[ns]").astype(np.int64).to_numpy()
    return time_ns - time_ns[0] // SECOND_NS * SECOND_NS


def _counted_trial(path: Path, person: str, activity: str, steps: int) -> Trial:
    """A recording with a count: of walking throughout, of none, or with its steps marked second by second."""
    samples = pd.read_csv(path)
    signal = thin_signal(samples)
    seconds = len(signal.present) // THIN_RATE_HZ
    walking = np.full(seconds, float(steps > 0))
    cadence_hz = np.full(seconds, steps / (signal.present.sum() / THIN_RATE_HZ) if steps else np.nan)
    if "step" in samples:
        # OxWalk's marks lead the signal by about a second.
        by_second = np.roll(np.bincount(_time_ns(samples) // SECOND_NS, samples["step"], seconds), 1)
        walking = (uniform_filter1d(by_second, 3) > 0.5).astype(float)
        steady = uniform_filter1d((by_second > 0).astype(float), 5) > 0.99
        cadence_hz = np.where(steady, uniform_filter1d(by_second, 5), np.nan)
    elif path.name.split(".")[0] in _WALKS_WITH_STOPS:
        walking[:] = cadence_hz[:] = np.nan
    return Trial(path.parent.name, person, activity, signal, walking, cadence_hz, steps)


def _dsads_trials(path: Path) -> Iterator[Trial]:
    """The middle of each of one person's activities that is plainly a gait or plainly has no steps."""
    person = path.name.split(".")[0]
    for activity, samples in pd.read_csv(path).groupby("annotation"):
        if activity not in _DSADS_GAITS and activity not in _DSADS_STEP_FREE:
            continue
        from_middle_s = (_time_ns(samples) - np.median(_time_ns(samples))) / SECOND_NS
        signal = thin_signal(samples[np.abs(from_middle_s) < _DSADS_SECONDS / 2])
        seconds = len(signal.present) // THIN_RATE_HZ
        walking = np.full(seconds, float(activity in _DSADS_GAITS))
        yield Trial("dsads", person, activity, signal, walking, np.full(seconds, _DSADS_GAITS.get(activity, np.nan)))
