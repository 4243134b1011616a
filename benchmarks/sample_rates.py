"""How far ENMO and MVPA fall at low sample rates, in real recordings of about 100 Hz that are thinned to each rate.

Usage: python benchmarks/sample_rates.py DATA, where DATA holds `oxwalk/` and `selfback/`.

Thinning keeps every Nth sample, as a device with no filter of its own would. "Plain" is ENMO of those samples as they
stand, with no resampling and no filter, which is how GGIR defines it.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import wristlab

KEEP_ONE_IN = (1, 2, 3, 4, 5, 8)
SELFBACK_PEOPLE = 6


def measures(samples: pd.DataFrame) -> dict[str, float]:
    """One recording's mean ENMO in mg, its share of MVPA, and its plain ENMO in mg."""
    summary = wristlab.score(samples, calibrate=False, jobs=1).summary
    plain_g = np.maximum(np.linalg.norm(samples[list("xyz")], axis=1) - 1, 0)
    return {
        "ENMO": summary["acc-recorded-overall-avg"],
        "MVPA": summary["cutPointMVPA-recorded-overall-avg"],
        "plain": 1000 * plain_g.mean(),
    }


def changes(paths: list[Path]) -> pd.DataFrame:
    """A row a rate: the change of each mean measure from the full rate, and ENMO against plain ENMO, in per cent."""
    rows = []
    for path in paths:
        samples = pd.read_csv(path, usecols=["time", *"xyz"], parse_dates=["time"])
        rows += [{"Hz": 100 / step} | measures(samples.iloc[::step]) for step in KEEP_ONE_IN]
    means = pd.DataFrame(rows).groupby("Hz", sort=False).mean()
    table = 100 * (means / means.iloc[0] - 1)
    table["ENMO against plain"] = 100 * (means["ENMO"] / means["plain"] - 1)
    return table


def main() -> None:
    """Print the table of each data set."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    for name in ("oxwalk", "selfback"):
        paths = sorted((data / name).glob("*.csv.gz"))[:SELFBACK_PEOPLE]
        print(f"{name}, {len(paths)} recordings\n{changes(paths).round(1).to_string()}\n")


if __name__ == "__main__":
    main()
