"""The report of `wristlab compare`."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.results import Analysis

from .drawing import BLUE, panels, short, styled, use_fonts_for
from .methods_text import validation_name
from .page import SIMULATED_STUDY, Page, number, span, with_span

_SECTIONS = {
    "subgroups": ("Subgroups", "Held-out kappa within each subgroup."),
    "transfer": ("Transfer between subgroups", "The first recipe, trained on one subgroup and tested on another."),
    "bouts": ("Bouts", "Each held-out bout takes the majority of its epochs' predictions."),
    "bout-mets": (
        "METs of bouts",
        "A random forest regresses each bout's MET on its mean features, and on its predicted labels.",
    ),
}
_CURVES = {"trees": "Trees", "participants": "Training participants"}


def write_comparison_report(folder: Path, results: Analysis) -> None:
    facts, tables = results.facts, results.tables
    subtitle = f"Scheme {facts['scheme']} · {facts['epoch_s']} s epochs · {validation_name(facts['cv'])}"
    page = Page(
        folder, f"Recipes compared: {facts['study']}", subtitle, results.warnings, SIMULATED_STUDY * facts["simulated"]
    )
    for name, table in tables.items():
        page.save(name, table)
    recipes = tables["recipes"]
    for row in recipes.sort_values("kappa", ascending=False).head(4).itertuples():
        page.headlines.append(
            (f"Kappa: {row.recipe}", number(row.kappa), f"95%: {span((row.kappa_low, row.kappa_high), 2)}")
        )
    with styled():
        use_fonts_for("".join(recipes["recipe"]))
        page.section("Recipes")
        page.table(
            _with_intervals(recipes),
            f"All recipes saw the same folds. Differences are from {recipes['recipe'].iloc[0]}.",
        )
        page.figure(
            "recipes",
            _forest_plot(recipes),
            "Kappa, and its paired difference from the first recipe, with 95% intervals.",
        )
        page.text(
            "The best of several recipes is flattered by being picked. The auto recipe gives a figure that is not."
        )
        for name, (heading, caption) in _SECTIONS.items():
            if len(tables.get(name, ())):
                page.section(heading)
                page.table(_with_intervals(tables[name]), caption)
        if curves := {name: tables[name] for name in _CURVES if len(tables.get(name, ()))}:
            page.section("How much is enough")
            page.figure("learning-curves", _curves(curves), "The first recipe's held-out kappa, with 95% intervals.")
    page.write()


def _with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.copy()
    for name in [name.removesuffix("_low") for name in table if name.endswith("_low")]:
        bounds = zip(shown.pop(f"{name}_low"), shown.pop(f"{name}_high"), strict=True)
        shown[name] = list(map(with_span, table[name], bounds))
    titles = {"rmse": "RMSE", "r2": "R²", "macro_f1": "Macro F1"}
    return shown.rename(columns=lambda name: titles.get(name, name.replace("_", " ").capitalize()))


def _forest_plot(recipes: pd.DataFrame) -> Figure:
    figure, axes = panels(2, 2, 0.3 * len(recipes) + 0.7, sharey=True)
    for axis, name in zip(axes, ("kappa", "difference"), strict=True):
        axis.hlines(range(len(recipes)), recipes[f"{name}_low"], recipes[f"{name}_high"], color=BLUE)
        axis.plot(recipes[name], range(len(recipes)), "o", color=BLUE)
        axis.set(xlabel=name.capitalize(), ylim=(len(recipes) - 0.5, -0.5))
        axis.grid(axis="x")
    axes[0].set_yticks(range(len(recipes)), map(short, recipes["recipe"]))
    axes[1].axvline(0, color="black", linewidth=0.7)
    return figure


def _curves(curves: dict[str, pd.DataFrame]) -> Figure:
    figure, axes = panels(len(curves), 2, 2.8, 4.8 * len(curves))
    for axis, (name, table) in zip(axes, curves.items(), strict=True):
        axis.fill_between(table[name], table["kappa_low"], table["kappa_high"], color=BLUE, alpha=0.2, linewidth=0)
        axis.plot(table[name], table["kappa"], "o-", color=BLUE)
        axis.set(xscale="log", xlabel=_CURVES[name], ylabel="Kappa")
        axis.set_xticks(table[name], table[name])
        axis.minorticks_off()
        axis.grid()
    return figure
