"""The variables of a summary, a group a file.

A group is a function that takes `Findings`, changes nothing, and yields names with their values: a number (NaN if
unknown), text or None. No other group, and no class of a user's, may come to the same name. A new group goes last,
so that released names keep their order.
"""

from . import (
    accprocess,
    applicability,
    averages,
    cosinor,
    daily,
    distribution,
    intensity,
    later_measures,
    quality,
    rhythm,
    routine,
    trimmed,
    whole_day,
)

GROUPS = (
    quality.summarise,
    averages.summarise,
    rhythm.summarise,
    distribution.summarise,
    daily.summarise,
    whole_day.summarise,
    accprocess.summarise,
    trimmed.summarise,
    routine.summarise,
    cosinor.summarise,
    intensity.summarise,
    applicability.summarise,
    later_measures.summarise,
)
