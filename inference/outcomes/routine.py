"""Means over valid nights and days, and the sleep regularity index (Phillips et al. 2017)."""

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, Bools, Floats, ratio
from wristlab.inference.timeline.slots import weekday_of

from .findings import Fields, Findings, kinds_of_day

_OF_NIGHTS = ("period(mins)", "sleep(mins)", "waso(mins)", "awakenings", "efficiency")


def summarise(found: Findings) -> Fields:
    nights, local_ns = found.nights.table, found.nights.local_ns
    of_nights = {name: nights[name].to_numpy() for name in _OF_NIGHTS}
    # A night belongs to the weekend if it ends on one, which holds for those who sleep by day too.
    for kind, chosen in kinds_of_day(weekday_of(local_ns[:, 1] // DAY_NS)).items():
        valid = chosen & (nights["valid"].to_numpy() == 1)
        yield from _means(f"nights-{kind}", of_nights, valid)
        for name, times_ns in zip(("onset", "wake", "midpoint"), local_ns[valid].T, strict=True):
            yield f"nights-{kind}-{name}(hrs)", _circular_mean_h(times_ns % DAY_NS / DAY_NS)
    yield "sleep-regularityIndex", _regularity(found) if nights["valid"].sum() >= 2 else np.nan
    # A day's sleep is never imputed, so its mean would fall with every unworn night.
    of_days = {name: values for name, values in found.days.completed.items() if name != "sleep(mins)"}
    for kind, chosen in kinds_of_day(found.timeline.weekdays).items():
        yield from _means(f"days-{kind}", of_days, chosen & (found.days.table["valid"].to_numpy() == 1))


def _means(prefix: str, columns: dict[str, Floats], rows: Bools) -> Fields:
    values = np.array(list(columns.values()))[:, rows]
    means = ratio(np.nansum(values, axis=1), (~np.isnan(values)).sum(axis=1))
    yield f"{prefix}-valid(num)", int(rows.sum())
    yield from zip((f"{prefix}-{name}" for name in columns), means.tolist(), strict=True)


def _circular_mean_h(shares_of_day: Floats) -> float:
    resultant = np.exp(2j * np.pi * shares_of_day).sum()
    return round(np.angle(resultant) * 12 / np.pi, 6) % 24 if abs(resultant) > 1e-9 else np.nan


def _regularity(found: Findings) -> float:
    """From -100 to 100: how often a minute is in the same state as that minute of the next day. Hours count alike."""
    share = ratio(*found.timeline.by_minute(found.nights.asleep))
    known, asleep = ~np.isnan(share), share > 0.5
    pairs = known[1:] & known[:-1]
    alike, compared = (
        flags.reshape(-1, 24, 60).sum(axis=(0, 2)) for flags in (pairs & (asleep[1:] == asleep[:-1]), pairs)
    )
    return float(200 * ratio(alike, compared).mean() - 100)
