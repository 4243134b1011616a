"""Further names that scripts written for accProcess read."""

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS
from wristlab.data_schemas.summary_names import MVPA, VPA, own_variable
from wristlab.inference.measures.cut_points import MODERATE, VIGOROUS, intensity_bands, share_in
from wristlab.inference.timeline.slots import weekday_of
from wristlab.preprocessing.signal.wear import nonwear_episodes

from .averages import means
from .findings import Fields, Findings
from .whole_day import balanced_means


def summarise(found: Findings) -> Fields:
    timeline, kept_ns = found.timeline, found.trim.kept_ns
    start_ns, end_ns = nonwear_episodes(found.survey.windows, 60, found.recording.annotations)
    yield "file-size", found.recording.size_bytes
    yield "file-firstDay(0=mon,6=sun)", int(weekday_of(found.clock.local_ns(np.array(found.stored_ns)) // DAY_NS)[0])
    yield "wearTime-numNonWearEpisodes(>1hr)", int(((end_ns > kept_ns[0]) & (start_ns < kept_ns[1])).sum())
    bands = intensity_bands(timeline, found.settings)
    for variable, lowest in ((MVPA, MODERATE), (VPA, VIGOROUS)):
        name = own_variable(variable, found.variables.totals)
        totals = found.variables.totals_of(share_in(bands, lowest, VIGOROUS), is_share=True)
        yield from means(name, totals, timeline.weekdays)
        yield from balanced_means(name, totals, timeline.weekdays)
        for day, total_s in enumerate(totals.recorded[0].sum(axis=1)):
            yield f"day{day}-recorded-{name}(hrs)", total_s / 3600
