"""Whether smoothing made held-out predictions worse, as it does where bouts are shorter than the HMM expects."""

from wristlab.data_schemas.errors import quoted
from wristlab.data_schemas.metrics import BehaviourFigures, ClassFigures, RunMetrics
from wristlab.data_schemas.notes import Notes

_MOST_KAPPA_LOST = 0.03
# The learner finds a class if it gets this many of its epochs right, and this share of them.
_FEWEST_EPOCHS_FOUND = 3
_LEAST_SHARE_FOUND = 0.05
# Smoothing wipes the class out if it leaves no more than this share of as many right.
_MOST_SHARE_LEFT = 0.1
_MOST_CLASSES_NAMED = 5


def smoothing_notes(metrics: RunMetrics) -> Notes:
    """One note if smoothing lowers kappa by much or wipes out a class, with the figures before and after it."""
    notes = Notes()
    behaviours = metrics.assessment.behaviours
    if behaviours is None:
        return notes
    kappa_before = behaviours.before_smoothing.overall.kappa
    kappa_after = behaviours.final.overall.kappa
    kappas = f"from {kappa_before:.3f} to {kappa_after:.3f}"
    wiped_out = _wiped_out_classes(behaviours)
    if kappa_before - kappa_after > _MOST_KAPPA_LOST:
        cause = f"smoothing lowers kappa {kappas}"
        if wiped_out:
            cause += f", and wipes out {wiped_out}"
    elif wiped_out:
        cause = f"smoothing wipes out {wiped_out}, while kappa goes {kappas}"
    else:
        return notes
    notes.add("smoothing-harms", cause, _remedy(metrics))
    return notes


def _wiped_out_classes(behaviours: BehaviourFigures) -> str:
    """The classes that smoothing wipes out, in words, each with its sensitivity before and after; empty if none."""
    all_epochs = sum(figures.epochs for figures in behaviours.final.per_class.values())
    phrases = []
    for name, before in behaviours.before_smoothing.per_class.items():
        found_before = before.rates.sensitivity
        found_after = behaviours.final.per_class[name].rates.sensitivity
        if _is_found(before, all_epochs) and found_after <= _MOST_SHARE_LEFT * found_before:
            phrases.append(f"{quoted(name)} ({found_before:.0%} of it is found before, and {found_after:.0%} after)")
    named = ", ".join(phrases[:_MOST_CLASSES_NAMED])
    if len(phrases) > _MOST_CLASSES_NAMED:
        named += f" and {len(phrases) - _MOST_CLASSES_NAMED} more"
    return named


def _is_found(figures: ClassFigures, all_epochs: int) -> bool:
    """Whether predictions get some of a class right, and more often than guessing would."""
    if not figures.epochs:
        return False
    share_found = figures.rates.sensitivity
    finds_enough = share_found >= _LEAST_SHARE_FOUND and round(share_found * figures.epochs) >= _FEWEST_EPOCHS_FOUND
    return finds_enough and figures.rates.precision > figures.epochs / all_epochs


def _remedy(metrics: RunMetrics) -> str:
    """What to try, given what has been run."""
    if metrics.cv == "external":
        return "Bouts here may be shorter than in the model's training; train on data like this with --recipe auto"
    if metrics.recipe.candidates:
        return (
            "The recipe chose its smoothing on the training participants, as --recipe auto does, and it did not suit "
            'those held out; try a recipe with smoother = "none", or a shorter --epoch'
        )
    return "Try --recipe auto, which chooses how much to smooth"
