"""The parts of a cohort's report that papers print: who was left out, Table 1, the effects and the composition."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.results import Analysis

from .cohort_figures import clock_text
from .cohort_tables import titled
from .drawing import BLUE, INK, colour_legend, colours, panels, short
from .page import Page, number, p_value, with_span

_EVERYONE = "everyone"
_MOST_GROUPS_SHOWN = 6
_MOST_LISTED = 20
_MOST_FOREST_PANELS = 24
_MOST_FOREST_TERMS = 16
_FOREST_COLUMNS = 4
_MOST_BARS = 30
_PARTS = {"sleep_min": "sleep", "sedentary_min": "sedentary", "light_min": "light", "mvpa_min": "MVPA"}
_SIGNIFICANT_DIGITS = 3


def _decimals(size: float) -> int:
    """The decimals that show a figure of this size to three significant digits."""
    if not np.isfinite(size) or size == 0:
        return 1
    return int(np.clip(_SIGNIFICANT_DIGITS - 1 - np.floor(np.log10(abs(size))), 0, 8))


def _mean_and_sd(mean: float, sd: float) -> str:
    """As in "28.4 (6.1)". A dash if there is no mean."""
    if pd.isna(mean):
        return "–"
    decimals = _decimals(np.fmax(abs(mean), sd))
    return f"{number(mean, decimals)} ({number(sd, decimals)})"


def _count(people: float, percent: float) -> str:
    """As in "12 (40.0%)", or the count alone if it has no percentage."""
    return number(people, 0) if pd.isna(percent) else f"{number(people, 0)} ({number(percent, 1)}%)"


def _row_name(characteristic: str, category: str) -> str:
    """A characteristic, with its category if it has one."""
    return f"{characteristic}: {category}" if category else characteristic


def add_exclusions(page: Page, results: Analysis) -> None:
    """Add what the exclusion file did, which means follow it, and how those left out compare with those left in."""
    tables, facts = results.tables, results.facts
    if len(tables.get("exclusions", ())):
        effects = tables["exclusions"]
        idle_first = effects.sort_values("effect", key=lambda effect: ~effect.str.startswith("no "), kind="stable")
        caption = "What the rows of the exclusion file did. All are in exclusions.csv."
        page.table(titled(idle_first.head(_MOST_LISTED)), caption)
    rule = facts["inclusion_rule"]
    if rule["excluded_days"] or rule["excluded_nights"] or rule["valid_day_is_new"]:
        means = {
            "Changed, as they rest on valid days or nights": facts["means_of_valid_days"],
            "Unchanged, as they rest on the whole recording": facts["other_means"],
        }
        rows = [(which, ", ".join(codes) or "none") for which, codes in means.items()]
        caption = (
            "Which means follow the excluded dates and the length of a valid day. The hourly profiles and the "
            "cumulative intensity do not."
        )
        page.table(pd.DataFrame(rows, columns=["Means", "Variables"]), caption)
    if len(tables.get("included-excluded", ())):
        caption = (
            "People analysed beside people left out: mean (SD) or number (%). The difference is standardised. P is "
            "from Welch's t test, Fisher's exact test for two categories, or the chi-squared test for more."
        )
        page.table(_included_and_excluded(tables["included-excluded"]), caption)


def _included_and_excluded(compared: pd.DataFrame) -> pd.DataFrame:
    """The comparison as text. A factor's p value stands on its first row only."""
    rows = []
    for row, is_repeat in zip(compared.to_dict("records"), compared["characteristic"].duplicated(), strict=True):
        cells = {"Characteristic": _row_name(row["characteristic"], row["category"])}
        for side in ("included", "excluded"):
            if row["category"]:
                cells[side.capitalize()] = _count(row[f"{side}_people"], row[f"{side}_percent"])
            else:
                cells[side.capitalize()] = _mean_and_sd(row[f"{side}_mean"], row[f"{side}_sd"])
        rows.append(cells | {"Difference": number(row["difference"], 2), "p": "" if is_repeat else p_value(row["p"])})
    return pd.DataFrame(rows)


def add_table_1(page: Page, results: Analysis) -> None:
    """Save Table 1 with the groups of every factor, and show it with those of the first that has few."""
    figures = results.tables["characteristics"]
    columns = {}
    for group, own in figures.groupby(["factor", "level"], sort=False):
        cells = {}
        for row in own.itertuples():
            cells[_row_name(row.characteristic, row.category)] = _table_1_cell(row, results.facts["times_of_day"])
        columns[group] = cells
    table = pd.DataFrame(columns).fillna("–")
    factors = table.columns.get_level_values(0)
    table.columns = ["Overall" if factor == _EVERYONE else f"{factor}: {level}" for factor, level in columns]
    page.save("table1", table.reset_index(names="Characteristic"))

    few_groups = [factor for factor in factors.unique()[1:] if (factors == factor).sum() <= _MOST_GROUPS_SHOWN]
    shown = table.loc[:, factors.isin([_EVERYONE, *few_groups[:1]])]
    page.section("Table 1")
    caption = (
        "The people analysed: mean (SD), or number (% of those known). The SD of a time of day is in hours. table1.csv "
        "has every factor's groups, and characteristics.csv adds medians and quartiles."
    )
    page.table(shown.reset_index(names="Characteristic"), caption)


def _table_1_cell(row: Any, times_of_day: list[str]) -> str:
    """One row of the table of characteristics, as text."""
    if row.category or row.characteristic == "people":
        return _count(row.people, row.percent)
    if row.characteristic in times_of_day and pd.notna(row.mean):
        return f"{clock_text(row.mean)} ({number(row.sd, 2)})"
    return _mean_and_sd(row.mean, row.sd)


def add_coefficients(page: Page, results: Analysis) -> None:
    """Add the forest plot and the table of effects, if any could be estimated."""
    effects = results.tables["coefficients"].dropna(subset=["estimate", "low", "high"])
    if effects.empty:
        return
    page.section("Effects")
    caption = (
        "Differences in each outcome, with 95% intervals: against a factor's first group, or for so much more of "
        "an amount. A filled point's interval leaves out zero."
    )
    if effects["term"].nunique() > _MOST_FOREST_TERMS or effects["outcome"].nunique() > _MOST_FOREST_PANELS:
        caption += " Only the first terms and outcomes are drawn."
    page.figure("forest", forest_plot(effects, results.facts["amount_sds"]), caption)
    estimates = []
    for row in effects.itertuples():
        estimates.append(with_span(row.estimate, (row.low, row.high), _decimals(max(abs(row.low), abs(row.high)))))
    shown = {
        "Outcome": effects["label"].mask(effects["label"].duplicated(), ""),
        "Term": _term_names(effects),
        "Estimate (95% interval)": estimates,
        "p": effects["p"].map(p_value),
        "People": effects["n"],
    }
    models = "; ".join(effects["model"].unique())
    caption = f"Linear regressions on: {models}. An amount's effect is of one unit. P is uncorrected."
    page.table(pd.DataFrame(shown), f"{caption} All are in coefficients.csv.")


def _term_names(effects: pd.DataFrame) -> list[str]:
    """Each term, with the group that it is against."""
    pairs = zip(effects["term"], effects["reference"], strict=True)
    return [f"{term} vs {reference}" if reference else term for term, reference in pairs]


def _in_round_units(effects: pd.DataFrame, amount_sds: dict[str, float]) -> pd.DataFrame:
    """The effects with a `row_name`, and an amount's per the power of ten nearest its SD, so that it can be seen."""
    effects = effects.assign(row_name=_term_names(effects))
    for name, sd in amount_sds.items():
        unit = 10.0 ** round(np.log10(sd)) if sd > 0 else 1.0
        is_own = (effects["term"] == name) & (effects["reference"] == "")
        effects.loc[is_own, ["estimate", "low", "high"]] *= unit
        effects.loc[is_own, "row_name"] = f"{name}, per {unit:g}"
    return effects


def forest_plot(effects: pd.DataFrame, amount_sds: dict[str, float]) -> Figure:
    """A panel for each outcome, in its own unit, with a row for each term."""
    effects = _in_round_units(effects, amount_sds)
    terms = list(effects["row_name"].unique())[:_MOST_FOREST_TERMS]
    effects = effects[effects["row_name"].isin(terms)]
    outcomes = list(effects["label"].unique())[:_MOST_FOREST_PANELS]
    figure, axes = panels(len(outcomes), _FOREST_COLUMNS, 0.62 + 0.2 * len(terms), sharey=True)
    for axis, outcome in zip(axes, outcomes, strict=True):
        own = effects[effects["label"] == outcome]
        places = [terms.index(name) for name in own["row_name"]]
        is_clear = (own["low"] > 0) | (own["high"] < 0)
        axis.axvline(0, color=INK, linewidth=0.7)
        axis.hlines(places, own["low"], own["high"], color=BLUE, linewidth=1.3)
        axis.scatter(own["estimate"], places, 18, np.where(is_clear, BLUE, "white"), edgecolors=BLUE, zorder=3)
        axis.set_title(short(outcome, 34), fontsize=8)
        axis.locator_params(axis="x", nbins=4)
        axis.tick_params(labelsize=7.5)
    axes[0].set_yticks(range(len(terms)), [short(term, 30) for term in terms])
    axes[0].set_ylim(len(terms) - 0.4, -0.6)
    return figure


def add_composition(page: Page, results: Analysis) -> None:
    """Add the compositional means, if anyone has both valid days and valid nights."""
    if "composition" not in results.tables:
        return
    means = results.tables["composition"]
    means = means[(means["factor"] == _EVERYONE) | means.duplicated("factor", keep=False)]
    names = ["Overall" if row.factor == _EVERYONE else f"{row.factor}: {row.level}" for row in means.itertuples()]
    page.section("The 24-hour composition")
    page.figure(
        "composition", composition_bars(means.head(_MOST_BARS), names[:_MOST_BARS]), "The mean day of each group."
    )
    shown = pd.DataFrame({"Group": names, "People": means["people"]})
    for column, part in _PARTS.items():
        shown[f"{part[0].upper()}{part[1:]} (min)"] = means[column]
    page.table(
        shown, "Compositional means: each part's geometric mean, scaled so that they add up to 1,440 minutes.", 1
    )


def composition_bars(means: pd.DataFrame, names: list[str]) -> Figure:
    """A bar of 24 hours for each group, divided into the parts of its mean day."""
    figure, (axis,) = panels(1, height_in=0.9 + 0.26 * len(names), width_in=8)
    palette = colours(len(_PARTS))
    start_h = np.zeros(len(names))
    for column, colour in zip(_PARTS, palette, strict=True):
        length_h = means[column].to_numpy() / 60
        axis.barh(range(len(names)), length_h, left=start_h, color=colour)
        start_h = start_h + length_h
    axis.set_yticks(range(len(names)), [short(name, 34) for name in names])
    axis.set(xlim=(0, 24), xticks=range(0, 25, 4), xlabel="Hours a day")
    axis.invert_yaxis()
    colour_legend(figure, list(_PARTS.values()), palette)
    return figure
