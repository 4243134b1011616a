"""What `train`, `evaluate` and `tune` print: the main figures of a validation, and where its files are."""

from typing import Any

import wristlab


def print_validation(result: "wristlab.ValidatedModel") -> None:
    """Print what was validated, how well it did, and the paths of the report and the model."""
    metrics = result.metrics
    if metrics["simulated"]:
        print("The data is simulated: these figures say nothing about accuracy on real recordings.")
    target = f"{metrics['scheme']}: {len(metrics['classes'])} classes" if metrics["classes"] else "METs"
    method = f"in {metrics['cv']} folds" if metrics["cv"].isdigit() else metrics["cv"]
    print(f"{target}, {metrics['participants']} participants, validation {method}")
    if metrics["epochs"] and metrics["classes"]:
        _print_agreement(metrics)
    if metrics["time_use"]:
        _print_time_use(metrics["time_use"], metrics["class_order"])
    _print_further_figures(metrics)
    if metrics["learning_curve"]:
        print(metrics["learning_curve"]["conclusion"])

    if result.output_dir is None:
        return
    print(result.output_dir / "report.html")
    if metrics["cv"] != "external":
        print(result.output_dir / "model.wlm")
    if metrics.get("tuning"):
        print(result.output_dir / "recipe.toml")


def _print_agreement(metrics: dict[str, Any]) -> None:
    """Print a table of kappa, accuracy and macro F1, each with its interval and its value before smoothing."""
    print(f"{'':10}{'final':>7}  {'95% interval':>15}  before smoothing  ({metrics['epochs']:,} held-out epochs)")
    for name in ("kappa", "accuracy", "macro_f1"):
        final = _figure(metrics[name])
        interval = " to ".join(map(_figure, metrics["intervals"][name]))
        unsmoothed = _figure(metrics["forest_only"][name])
        print(f"{name:10}{final:>7}  {interval:>15}  {unsmoothed:>16}")


def _print_time_use(time_use: dict[str, Any], class_order: list[str]) -> None:
    """Print each class's true and predicted time, the bias, and the mean absolute error beside that of guessing."""
    rows = [*((name, time_use["per_class"][name]) for name in class_order), *time_use["merged"].items()]
    print(f"{'true':>8}{'predicted':>11}{'bias':>9}{'error':>9}{'guessing':>10}  (mean {time_use['unit']})")
    for name, found in rows:
        minutes = f"{found['true_min']:8.1f}{found['predicted_min']:11.1f}{found['bias_min']:+9.1f}"
        guess_error = "n/a" if found["guess_error_min"] is None else f"{found['guess_error_min']:.1f}"
        print(f"{minutes}{found['error_min']:9.1f}{guess_error:>10}  {name}")


def _print_further_figures(metrics: dict[str, Any]) -> None:
    """Print the figures that only some runs have: of METs, of a published study, of tuning, and of pooled studies."""
    met = metrics["met"]
    if met:
        print(f"MET RMSE {_figure(met['rmse'])}, r {_figure(met['r'])}")
    probabilities, unfamiliar = metrics["probabilities"], metrics["unfamiliar"]
    if probabilities:
        print(f"Brier score {_figure(probabilities['brier'])}; {unfamiliar['share']:.1%} of epochs are unfamiliar")
    published = metrics.get("published")
    if published:
        print(f"{published['source']} report a kappa of {published['kappa']}.")
    tuning = metrics.get("tuning")
    if tuning:
        print(f"Best of {tuning['trials']} trials; untuned, these people's kappa is {_figure(tuning['untuned_kappa'])}")
    for study, own in metrics.get("per_study", {}).items():
        shown = f"kappa {_figure(own['kappa'])}" if metrics["classes"] else f"MET RMSE {_figure(own['met_rmse'])}"
        print(f"{study}: {shown}, {own['participants']} participants")


def _figure(value: float | None) -> str:
    """A figure to three decimals, or "n/a" if it could not be worked out."""
    return "n/a" if value is None else f"{value:.3f}"
