"""The report of `wristlab compare`."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from wristlab.data_schemas.metrics import ComparisonFacts
from wristlab.data_schemas.notes import Notes

from .drawing import BLUE, panels, short, styled, use_fonts_for
from .label_needs_section import draw_curve
from .methods_text import validation_name
from .page import Page, number, shown_warnings, simulated_notice, span, with_span

# The heading and caption of each table that a protocol may give.
_SECTIONS = {
    "subgroups": ("Subgroups", "Held-out kappa within each subgroup."),
    "transfer": ("Transfer between subgroups", "The first recipe, trained on one subgroup and tested on another."),
    "bouts": ("Bouts", "Each held-out bout takes the majority of its epochs' predictions."),
    "bout-mets": (
        "METs of bouts",
        "A random forest regresses each bout's MET on its mean features, and on its predicted labels.",
    ),
}
# The title of each learning curve's x axis. Its table has a column of the table's own name.
_CURVES = {"trees": "Trees", "participants": "Training participants"}
_COLUMN_TITLES = {"rmse": "RMSE", "r2": "R²", "macro_f1": "Macro F1"}
_MOST_HEADLINES = 4


def write_comparison_report(
    folder: Path, facts: ComparisonFacts, tables: dict[str, pd.DataFrame], cv_by_recipe: dict[str, str], notes: Notes
) -> None:
    """Write `report.html` with its figures and tables. `cv_by_recipe` has the validation that really ran for each."""
    validations = [validation_name(cv) for cv in dict.fromkeys(cv_by_recipe.values())]
    subtitle = f"Scheme {facts.scheme} · {facts.epoch_s} s epochs · {' or '.join(validations)}"
    title = f"Recipes compared: {facts.study}"
    page = Page(folder, title, subtitle, shown_warnings(notes), simulated_notice(facts.simulated))
    for name, table in tables.items():
        page.save(name, table)
    recipes = tables["recipes"]
    for row in recipes.sort_values("kappa", ascending=False).head(_MOST_HEADLINES).itertuples():
        interval = span((row.kappa_low, row.kappa_high), 2)
        page.headlines.append((f"Kappa: {row.recipe}", number(row.kappa), f"95%: {interval}"))
    with styled():
        use_fonts_for("".join(recipes["recipe"]))
        _add_recipes(page, recipes, shares_folds=len(validations) == 1)
        for name, (heading, caption) in _SECTIONS.items():
            if name in tables:
                page.section(heading)
                page.table(_with_intervals(tables[name]), caption)
        curves = {name: tables[name] for name in _CURVES if name in tables}
        if curves:
            page.section("How much is enough")
            page.figure("learning-curves", _curves(curves), "The first recipe's held-out kappa, with 95% intervals.")
    page.write()


def _add_recipes(page: Page, recipes: pd.DataFrame, shares_folds: bool) -> None:
    """Add the table and the plot of each recipe's kappa."""
    page.section("Recipes")
    if shares_folds:
        folds = "All recipes saw the same folds."
    else:
        folds = "All recipes were tested on the same people, but not in the same folds."
    page.table(_with_intervals(recipes), f"{folds} Differences are from {recipes['recipe'].iloc[0]}.")
    caption = "Kappa, and its paired difference from the first recipe, with 95% intervals."
    page.figure("recipes", _interval_plot(recipes), caption)
    page.text("The best of several recipes is flattered by being picked. The auto recipe gives a figure that is not.")


def _with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """A table to show: each NAME, NAME_low and NAME_high become one column of text, and the columns get titles."""
    shown = table.copy()
    estimates = [column.removesuffix("_low") for column in table if column.endswith("_low")]
    for name in estimates:
        bounds = zip(shown.pop(f"{name}_low"), shown.pop(f"{name}_high"), strict=True)
        shown[name] = list(map(with_span, table[name], bounds))
    return shown.rename(columns=lambda name: _COLUMN_TITLES.get(name, name.replace("_", " ").capitalize()))


def _interval_plot(recipes: pd.DataFrame) -> Figure:
    """A point and an interval for each recipe: its kappa on the left, and its difference on the right."""
    figure, axes = panels(2, 2, height_in=0.3 * len(recipes) + 0.7, sharey=True)
    places = range(len(recipes))
    for axis, name in zip(axes, ("kappa", "difference"), strict=True):
        axis.hlines(places, recipes[f"{name}_low"], recipes[f"{name}_high"], color=BLUE)
        axis.plot(recipes[name], places, "o", color=BLUE)
        axis.set(xlabel=name.capitalize(), ylim=(len(recipes) - 0.5, -0.5))
        axis.grid(axis="x")
    left, right = axes
    left.set_yticks(places, map(short, recipes["recipe"]))
    right.axvline(0, color="black", linewidth=0.7)
    return figure


def _curves(curves: dict[str, pd.DataFrame]) -> Figure:
    """A panel for each learning curve: kappa and its interval against a count, on a log scale."""
    figure, axes = panels(len(curves), 2, height_in=2.8, width_in=4.8 * len(curves))
    for axis, (name, table) in zip(axes, curves.items(), strict=True):
        draw_curve(axis, table[name], table[["kappa", "kappa_low", "kappa_high"]])
        axis.set(xlabel=_CURVES[name], ylabel="Kappa")
    return figure
