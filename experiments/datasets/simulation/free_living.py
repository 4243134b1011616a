"""A simulated person's day and night: a diary of bouts, and the wrist signal that goes with it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Floats


@dataclass(frozen=True)
class Activity:
    """Something that a simulated person does.

    Attributes:
        name: What the annotations call it.
        behaviour: Its class in the scheme `Behaviour`.
        met: Its energy cost, in METs.
        usual_min: The mean length of a bout of it.
        share: How often it is chosen, relative to the other waking activities.
        rhythm_hz: The frequency of its regular movement.
        rhythm_g: The amplitude of that movement.
        fidget_g: The size of its irregular movement.
    """

    name: str
    behaviour: str
    met: float
    usual_min: float
    share: float
    rhythm_hz: float
    rhythm_g: float
    fidget_g: float

    @property
    def annotation(self) -> str:
        """Its label, in the form that CAPTURE-24's have."""
        return f"simulated {self.name};MET {self.met}"


SLEEP = Activity("sleeping", "sleep", 0.95, 25, 0, 0, 0, 0.004)
WAKING = (
    Activity("resting", "sit-stand", 1.2, 14, 3, 0, 0, 0.012),
    Activity("desk work", "sit-stand", 1.5, 14, 3, 0, 0, 0.05),
    Activity("housework", "mixed", 2.8, 8, 3, 1.4, 0.06, 0.12),
    Activity("strolling", "walking", 2.8, 6, 2, 1.6, 0.14, 0.08),
    Activity("brisk walk", "walking", 4.3, 6, 1.5, 2.0, 0.34, 0.08),
    Activity("driving", "vehicle", 2.0, 10, 1.5, 7.0, 0.035, 0.05),
    Activity("cycling", "bicycling", 6.8, 10, 1.2, 5.0, 0.14, 0.11),
)
_SENSOR_NOISE_G = 0.004
# A waking arm tends to point this way. A sleeping one lies any way.
_WAKING_POSTURE = np.array([0, -1.2, 0.8])


def diary(rng: np.random.Generator, start_hour: float, hours: float) -> Iterator[tuple[Activity, float]]:
    """Bouts and their lengths in seconds. Each person has their own bedtime, and does everything at least once."""
    bed_hour = rng.normal(23, 0.6)
    night_h = rng.normal(7.5, 0.6)
    shares = np.array([activity.share for activity in WAKING])
    not_yet_done = list(rng.permutation(len(WAKING)))
    gone_h = 0.0
    while gone_h < hours:
        since_bedtime_h = (start_hour + gone_h - bed_hour) % 24
        if since_bedtime_h < night_h:
            activity = SLEEP
        elif not_yet_done:
            activity = WAKING[not_yet_done.pop()]
        else:
            activity = WAKING[rng.choice(len(WAKING), p=shares / shares.sum())]
        length_h = min(activity.usual_min * rng.uniform(0.3, 1.7) / 60, hours - gone_h + 1e-9)
        yield activity, length_h * 3600
        gone_h += length_h


def wrist_signal(
    rng: np.random.Generator, start_hour: float, hours: float, rate_hz: float
) -> Iterator[tuple[Activity, Floats]]:
    """One person's bouts, each with its samples in g, of shape (samples, 3)."""
    usual_vigour = rng.lognormal(0, 0.25)
    pace = rng.normal(1, 0.06)
    gone_s = 0.0
    samples_done = 0
    for activity, length_s in diary(rng, start_hour, hours):
        gone_s += length_s
        count = round(gone_s * rate_hz) - samples_done
        if count > 0:
            vigour = usual_vigour * rng.lognormal(0, 0.3)
            yield activity, _bout(rng, activity, count, rate_hz, vigour, pace)
        samples_done += count


def _bout(
    rng: np.random.Generator, activity: Activity, count: int, rate_hz: float, vigour: float, pace: float
) -> Floats:
    """`count` samples of one bout, in g: a posture, fidgeting, a rhythm along gravity, and the sensor's noise.

    `vigour` scales the size of the movement, and `pace` its frequency.
    """

    def wander(every_s: float) -> Floats:
        """A value for each sample, on straight lines between standard normal values this far apart."""
        knots = np.arange(0, count + every_s * rate_hz, every_s * rate_hz)
        return np.interp(np.arange(count), knots, rng.normal(size=len(knots))).astype(np.float32)

    posture = rng.normal(size=3)
    if activity is not SLEEP:
        posture += _WAKING_POSTURE
    posture = (posture / np.linalg.norm(posture)).astype(np.float32)
    # Effort comes and goes within a bout, so that single epochs are often mistaken and smoothing has work to do.
    effort = np.float32(vigour) * np.maximum(0.9 + 0.8 * wander(25), 0)
    fidget_g = np.float32(activity.fidget_g) * effort
    xyz_g = posture + np.column_stack([fidget_g * wander(0.3) for _ in range(3)])
    phase = 2 * np.pi * activity.rhythm_hz * pace * np.arange(count) / rate_hz + 2 * wander(4)
    rhythm_g = np.float32(activity.rhythm_g) * effort * np.sin(phase).astype(np.float32)
    xyz_g += np.outer(rhythm_g, posture)
    return xyz_g + np.float32(_SENSOR_NOISE_G) * rng.standard_normal((count, 3), np.float32)
