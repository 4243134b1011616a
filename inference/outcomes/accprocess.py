"""Further names that scripts written for accProcess read."""

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS
from wristlab.data_schemas.summary_names import MVPA, VPA
from wristlab.inference.measures.cut_points import MODERATE, VIGOROUS, share_in
from wristlab.inference.timeline.slots import weekday_of
from wristlab.preprocessing.signal.wear import nonwear_episodes

from .averages import means
from .findings import Fields, Findings
from .whole_day import balanced_means

_LONG_NONWEAR_MIN = 60


def summarise(found: Findings) -> Fields:
    """Three facts of the file, and then moderate or vigorous time, and vigorous time."""
    first_local_ns = found.clock.local_ns(np.array(found.stored_ns))[0]
    yield "file-size", found.recording.size_bytes
    yield "file-firstDay(0=mon,6=sun)", int(weekday_of(first_local_ns // DAY_NS))
    yield "wearTime-numNonWearEpisodes(>1hr)", _long_nonwear_episodes(found)
    yield from _time_from_band(found, MVPA, MODERATE)
    yield from _time_from_band(found, VPA, VIGOROUS)


def _long_nonwear_episodes(found: Findings) -> int:
    """How many episodes of an hour or more touch the part that is summarised, whatever `--nonwear` is."""
    start_ns, end_ns = nonwear_episodes(found.survey.windows, _LONG_NONWEAR_MIN, found.recording.annotations)
    kept_start_ns, kept_end_ns = found.trim.kept_ns
    return int(np.count_nonzero((end_ns > kept_start_ns) & (start_ns < kept_end_ns)))


def _time_from_band(found: Findings, variable: str, lowest_band: int) -> Fields:
    """The means, and each day's recorded hours, of the share of time at or above a band."""
    name = found.ledger.own_name(variable)
    summed = found.ledger.summed(share_in(found.bands, lowest_band, VIGOROUS))
    yield from means(name, summed, found.timeline.weekdays)
    yield from balanced_means(name, summed, found.timeline.weekdays)
    for day, seconds in enumerate(summed.recorded.integral.sum(axis=1)):
        yield f"day{day}-recorded-{name}(hrs)", seconds / 3600
