"""The methods paragraph of a validation report. People paste it into papers, so it says only what really ran."""

from collections import Counter

from wristlab.data_schemas.accounts import ModelAccount, Procedure
from wristlab.data_schemas.axes import IDENTITY
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.metrics import RecordingEntry, RunMetrics
from wristlab.data_schemas.recipe import Recipe
from wristlab.data_schemas.suspects import IGNORED_REASON

from .page import counted, joined

_CALIBRATION = "to gravity (van Hees et al. 2014)"
_VALIDATIONS = {
    "loso": "leave-one-subject-out cross-validation",
    "loso-fast": "fast leave-one-subject-out validation (loso-fast)",
    "study": "leave-one-study-out cross-validation",
    "holdout": "prediction of held-out participants",
    "external": "external validation of a model trained beforehand",
    "none": "not validated",
}


def validation_name(cv: str) -> str:
    """A value of `--cv` in words."""
    return _VALIDATIONS.get(cv, f"{cv}-fold cross-validation, grouped by participant")


def methods(metrics: RunMetrics, model: ModelAccount, procedure: Procedure) -> str:
    """The paragraph: the data, the signal, the model, how its settings were found, and how it was tested."""
    sentences = [
        *_data(metrics, procedure),
        *_signal(metrics, model.recipe, procedure),
        *_cleaning(metrics),
        _features(model.recipe, model.feature_phrases),
        *_classification(model, procedure),
        *_gaps(model),
        *_mets(model),
        *_choice(metrics, model, procedure),
        *_tuning(metrics),
        *_validation(metrics, procedure),
        *_trust(metrics),
        *_learning_curve(metrics),
        *_final_fit(metrics, model, procedure),
        f"The analysis used wristlab {metrics.wristlab} with seed {metrics.seed}.",
    ]
    return " ".join(sentences)


def _data(metrics: RunMetrics, procedure: Procedure) -> list[str]:
    """That the data is simulated, if it is. Pooled studies count as simulated if any of them is."""
    if not metrics.simulated:
        return []
    if procedure.is_pooled:
        return ["At least one of the pooled studies was simulated."]
    return ["The data were simulated."]


def _signal(metrics: RunMetrics, recipe: Recipe, procedure: Procedure) -> list[str]:
    """How recordings became labelled epochs; or that a table supplied those, where it does not say how."""
    recordings = list(metrics.recordings.values())
    has_known_signal = all(one.sample_rate_hz is not None for one in recordings)
    if recipe.features == (CUSTOM_SET,) or not has_known_signal:
        which = "Epochs"
        if recipe.features != (CUSTOM_SET,) and any(one.sample_rate_hz is not None for one in recordings):
            which = "Some of the epochs"
        return [f"{which} ({recipe.epoch_s} s) were supplied in a table, with their labels and features."]

    sentences = [_calibration(recordings, recipe)]
    turned = sum(one.axes != IDENTITY for one in recordings)
    if turned:
        sentences.append(f"The axes of {counted(turned, 'recording')} were swapped or reversed.")
    if procedure.antialiased_recordings:
        fast = counted(procedure.antialiased_recordings, "recording")
        sentences.append(f"An anti-aliasing filter was applied to {fast} sampled at over 110 Hz.")
    sentences.append(f"Samples were interpolated linearly to 100 Hz, leaving gaps over {recipe.max_gap_s:g} s missing.")
    if set(recipe.features) - {"portable", CUSTOM_SET}:  # those two do not use this magnitude
        sentences.append("Vector magnitude was low-passed at 20 Hz (fourth-order Butterworth; Doherty et al. 2017).")
    sentences.append(
        f"Non-overlapping {recipe.epoch_s} s epochs with at least 95% of their samples took the annotation that "
        "covered most of them, if at least half was annotated."
    )
    return sentences


def _cleaning(metrics: RunMetrics) -> list[str]:
    """How many labels `--ignore` left out, if any."""
    epochs = metrics.excluded_epochs.get(IGNORED_REASON)
    if not epochs:
        return []
    return [
        f"The labels of {counted(epochs, 'epoch')} were set aside as suspect, and were neither trained on nor scored, "
        "so the figures may be optimistic."
    ]


def _calibration(recordings: list[RecordingEntry], recipe: Recipe) -> str:
    """How many recordings were in fact calibrated."""
    if not recipe.calibrate:
        return "Recordings were not calibrated."
    if any(one.calibrated is None for one in recordings):  # an older feature table
        return f"Autocalibration {_CALIBRATION} was attempted, but the feature table does not say where it succeeded."
    calibrated = sum(one.calibrated is True for one in recordings)
    failed = len(recordings) - calibrated
    sentence = f"Autocalibration {_CALIBRATION} succeeded in {calibrated:,} of {counted(len(recordings), 'recording')}"
    if not failed:
        return f"{sentence}."
    if not calibrated:
        return f"{sentence}, so all were used uncalibrated."
    return f"{sentence}, and the rest were used uncalibrated."


def _features(recipe: Recipe, phrases: list[str]) -> str:
    """The feature sets, and any context."""
    sentence = f"Each epoch was described by {' and '.join(phrases)}"
    if recipe.context_s:
        half_lives = ", ".join(map(str, recipe.context_s))
        sentence += f", with averages of neighbouring epochs over half-lives of {half_lives} s"
    return f"{sentence}."


def _classification(model: ModelAccount, procedure: Procedure) -> list[str]:
    """The learner, the smoothing and the weighting of classes; nothing for a model that gives only METs."""
    if not model.classes:
        return []
    recipe = model.recipe
    source = " (Breiman 2001; Chen et al. 2004)" if recipe.learner == "forest" else ""
    sentences = [f"Epochs were classified into {len(model.classes)} classes by {model.learner}{source}."]
    if procedure.rare_classes:
        sentences.append(procedure.rare_classes)
    if recipe.uses_hmm:
        transitions = "transitions counted from the training labels"
        if recipe.stickiness != 1:
            transitions += f" and raised to the power {recipe.stickiness:g}"
        decoding = "taking each epoch's most probable state"
        if recipe.smoother == "hmm":
            decoding = "Viterbi decoding (Forney 1973)"
        sentences.append(
            f"Predictions were smoothed by {decoding} of a hidden Markov model (Rabiner and Juang 1986; Willetts et "
            f"al. 2018), with {transitions}, and {_evidence(model)}."
        )
        if recipe.longest_bout_s:
            sentences.append(f"No bout was expected to last over {recipe.longest_bout_s:,} s.")
        if recipe.checks_persistence:
            sentences.append(
                "Epochs were left unsmoothed where, within the surrounding hour, consecutive predictions agreed with "
                f"a kappa under {recipe.least_persistence:g}."
            )
    if recipe.prior_weight:
        sentences.append(f"The evidence was weighted by each class's prevalence to the power {recipe.prior_weight:g}.")
    return sentences


def _evidence(model: ModelAccount) -> str:
    """What the HMM observes."""
    if not model.recipe.needs_emissions:
        return "the class probabilities as evidence"
    if model.recipe.emissions == "out-of-bag":
        return "emissions from out-of-bag votes"
    if model.participants == 1:  # there was nobody to hold out
        return "emissions from votes on epochs unseen by the learner"
    return "emissions from votes on participants unseen by the learner"


def _gaps(model: ModelAccount) -> list[str]:
    """How far context and smoothing reach across gaps, where that is not the usual rule."""
    recipe = model.recipe
    parts = []
    if recipe.context_s:
        parts.append("context")
    if model.classes and recipe.uses_hmm:
        parts.append("smoothing")
    if recipe.bridge_s is None or not parts:
        return []
    gaps = "every gap" if recipe.bridge_s == 0 else f"gaps over {recipe.bridge_s:,} s"
    return [f"{' and '.join(parts).capitalize()} started afresh after {gaps}."]


def _mets(model: ModelAccount) -> list[str]:
    """How METs were estimated, if they were."""
    if model.met_tree_count:
        return [f"METs were regressed on the features by {model.met_tree_count:,} extremely randomised trees."]
    if not model.met_class_count:
        return []
    sentence = (
        f"METs were the mean training MET of each of {model.met_class_count} classes, weighted by the class's "
        "marginal probability"
    )
    if model.met_scheme:
        sentence += f" under a second such classifier, for the scheme {model.met_scheme}"
    return [f"{sentence}."]


def _choice(metrics: RunMetrics, model: ModelAccount, procedure: Procedure) -> list[str]:
    """How a recipe's candidates were chosen among, for the final model and within the validation."""
    candidates = ", ".join(one.name for one in metrics.recipe.candidates)
    if not candidates:
        return []
    if model.participants == 1:
        sentences = [f"These settings are the first of {candidates}, as one participant allows no choice among them."]
    else:
        sentences = [
            f"These settings were chosen among {candidates} by inner cross-validation on the training participants."
        ]
    if procedure.cv in ("none", "holdout"):
        return sentences
    if procedure.cv == "loso-fast":
        repeated = f"for each of {len(metrics.fold_recipes)} groups of participants, without that group"
    else:
        repeated = "within each validation fold, on its training participants alone"
    chosen = ", ".join(f"{name} in {count}" for name, count in Counter(metrics.fold_recipes).most_common())
    return [*sentences, f"The choice was repeated {repeated}, and fell on {chosen}."]


def _tuning(metrics: RunMetrics) -> list[str]:
    """The search that found the settings, if there was one."""
    if metrics.tuning is None:
        return []
    trials = counted(metrics.tuning.trials, "trial")
    return [
        f"These settings were the best of {trials} of a search (Optuna), cross-validated on "
        f"{metrics.tuning.search_participants} participants who were not among those tested."
    ]


def _validation(metrics: RunMetrics, procedure: Procedure) -> list[str]:
    """Who was tested and how, and where the intervals come from."""
    if procedure.cv == "none":
        return ["The model was not validated."]
    tested = metrics.assessment
    method = validation_name(procedure.cv)
    if procedure.seen_recordings:
        method = "applying a model trained beforehand"
    people = counted(tested.participants, "participant")
    sentences = [f"Performance was measured on {counted(tested.epochs, 'epoch')} of {people} by {method}."]
    if procedure.cv_detail:
        sentences.append(procedure.cv_detail)
    if tested.behaviours:
        sentences.append("Agreement by epoch was measured by Cohen's kappa (Viera and Garrett 2005).")
    if tested.participants > 1:
        sentences.append(
            f"Intervals are 95% percentile intervals from {metrics.bootstrap_draws:,} bootstrap samples of "
            "participants."
        )
    if metrics.time_use and tested.participants > 1:
        sentences.append(
            f"Time in each class was compared across participants, in {metrics.time_use.unit}, by the bias (with an "
            "interval from Student's t), 95% limits of agreement, the slope of predicted on true time, and ICC(A,1)."
        )
    return sentences


def _trust(metrics: RunMetrics) -> list[str]:
    """Where the probabilities and the unfamiliar flags come from, if any were tested."""
    if metrics.probabilities is None:
        return []
    return [
        "Class probabilities were calibrated by multinomial logistic regression, and epochs were flagged as "
        "unfamiliar by their Mahalanobis distance from the predicted class; both were set on held-out training "
        "participants, using smaller fits of the same recipe."
    ]


def _learning_curve(metrics: RunMetrics) -> list[str]:
    """How the learning curve was made, if there is one."""
    curve = metrics.learning_curve
    if curve is None:
        return []
    counts = joined([str(point.participants) for point in curve.points])
    folds = f" in each of {curve.folds} folds" if curve.folds > 1 else ""
    return [
        f"For a learning curve, models were fitted to nested random subsets of {counts} training participants{folds}, "
        f"and tested on the same {counted(curve.held_out_participants, 'held-out participant')}."
    ]


def _final_fit(metrics: RunMetrics, model: ModelAccount, procedure: Procedure) -> list[str]:
    """Whom the model itself was fitted to."""
    sentences = []
    if model.participants is not None:
        people = counted(model.participants, "participant")
        if procedure.cv == "external":
            sentences.append(f"The model had been fitted to {people}.")
        elif procedure.cv == "holdout" and metrics.tuning is None:
            sentences.append(f"The model was fitted to the other {people}.")
        else:
            sentences.append(f"The final model was fitted to the whole study of {people}.")
    if procedure.seen_recordings:
        sentences.append(
            f"Its training data included {procedure.seen_recordings:,} of the recordings tested, so this was not an "
            "external validation."
        )
    return sentences
