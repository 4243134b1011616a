"""A simulated scored cohort with planted effects, without the cost of simulating its signals."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

AGE_EFFECT_MG_A_YEAR = -0.25
WEEKEND_EFFECT_MG = -3.0
_MEAN_MG = 28.0


def planted_cohort(template: dict[str, Any], count: int, folder: Path, seed: int) -> pd.DataFrame:
    """Write noisy copies of one summary, and return covariates. Age and weekends matter; sex and colour do not."""
    rng = np.random.default_rng(seed)
    people = pd.DataFrame({"pid": [f"{number:06}" for number in range(count)], "age": rng.integers(45, 80, count)})
    people = people.assign(sex=rng.choice(["F", "M"], count), colour=rng.choice(["blue", "green", "red"], count))
    names = [
        name
        for name, value in template.items()
        if name.endswith("-avg") and value is not None and "wearTime" not in name
    ]
    is_acc = np.array([bool(re.search("(^|-recorded-)acc-", name)) for name in names])
    weekend_share = np.array([_weekend_share(name) for name in names])
    usual = np.array([template[name] for name in names]) / np.where(is_acc, template["acc-overall-avg"], 1)
    # Only the planted effect may set weekends apart, whatever the template's person did.
    for days in ("weekday", "weekend", "hourOfWeekday", "hourOfWeekend"):
        these = np.array([name.startswith(f"acc-{days}-") for name in names])
        if these.any():
            usual[these] /= usual[these].mean()
    nightly = [name for name, value in template.items() if re.match("nights-|days-|sleep-regularity", name) and value]
    for pid, age in zip(people["pid"], people["age"], strict=True):
        own_mg = _MEAN_MG + AGE_EFFECT_MG_A_YEAR * (age - 62) + rng.normal(0, 5) + WEEKEND_EFFECT_MG * weekend_share
        values = usual * np.where(is_acc, own_mg, 1) * rng.normal(1, 0.05, len(names))
        summary = template | dict(zip(names, values.round(5).tolist(), strict=True))
        summary |= {
            "participant": pid,
            "file-name": f"simulated-{pid}",
            "file-startTime": f"2024-{rng.integers(1, 13):02}-06T10:00:00.000",
        }
        summary |= _varied_nights_and_days(template, nightly, rng) if nightly else {}
        summary["wearTime-overall(days)"] -= rng.exponential(0.2)
        (folder / pid).mkdir(parents=True, exist_ok=True)
        (folder / pid / f"{pid}-summary.json").write_bytes(orjson.dumps(summary))
    return people


def _weekend_share(name: str) -> float:
    """How much of the time behind a summary's variable is at weekends."""
    if re.search("[wW]eekend|-sat-|-sun-", name):
        return 1
    return 0 if "eekday" in name else 2 / 7


def _varied_nights_and_days(template: dict[str, Any], names: list[str], rng: np.random.Generator) -> dict[str, float]:
    """With no planted effect. A time of day moves by hours, and anything else by a share."""
    noise = (rng.normal() + rng.normal(0, 0.3, len(names))).tolist()
    return {
        name: (template[name] + by) % 24
        if re.search(r"(onset|wake|midpoint)\(", name)
        else template[name] * (1 - abs(by) / 20)
        for name, by in zip(names, noise, strict=True)
    }
