"""From a table of held-out predictions, as in `predictions.parquet`, to the figures of a validation."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array, Floats, Ints
from wristlab.data_schemas.metrics import (
    Assessment,
    BehaviourFigures,
    BlandAltman,
    DailyMets,
    IntensityBand,
    Interval,
    KappaDifference,
    KappaEstimate,
    MetAssessment,
    MetFigures,
    ParticipantFigures,
    StudyFigures,
    TrueAndPredicted,
)
from wristlab.data_schemas.people_columns import PARTICIPANT, STUDY

from .metrics import classification, counts_of, interval, overall, person_margins, regression, resampled
from .time_agreement import LIMIT_SDS

_HOURS_A_DAY = 24
# The least MET of each band of intensity. Sedentary is up to 1.5, in labels that have one decimal.
_INTENSITY_FROM_MET = {"sedentary": -np.inf, "light": 1.6, "moderate": 3.0, "vigorous": 6.0}


@dataclass(frozen=True)
class LabelledEpochs:
    """The labelled rows of a table of predictions, as numbers. `person` indexes `pids`, and the rest `classes`."""

    classes: list[str]
    pids: list[str]
    person: Ints
    true: Ints
    unsmoothed: Ints
    predicted: Ints

    @classmethod
    def of(cls, predictions: pd.DataFrame, classes: list[str]) -> "LabelledEpochs":
        """Number the participants, in order of appearance, and the classes of the rows that have a label."""
        rows = predictions[predictions["label"].notna()]
        person, pids = pd.factorize(rows[PARTICIPANT])
        numbered = pd.Index(classes).get_indexer
        return cls(
            classes, list(pids), person, numbered(rows["label"]), numbered(rows["forest"]), numbered(rows["predicted"])
        )

    def margins(self, predicted: Ints) -> Array:
        """Each participant's margins under these predictions, of shape (people, 3, classes)."""
        return person_margins(self.true, predicted, self.person, len(self.classes))


def assess(predictions: pd.DataFrame, classes: list[str], seed: int) -> Assessment:
    """Every figure of the rows that have a label, or of those that have a MET if there are no `classes`."""
    truth = "label" if classes else "met"
    rows = predictions[predictions[truth].notna()]
    per_study = None
    if STUDY in rows:
        per_study = {
            name: _study_figures(assess(own.drop(columns=STUDY), classes, seed))
            for name, own in rows.groupby(STUDY, sort=False)
        }
    return Assessment(
        participants=rows[PARTICIPANT].nunique(),
        epochs=len(rows),
        behaviours=behaviour_figures(rows, classes, seed) if classes else None,
        met=_met_assessment(rows, seed),
        per_study=per_study,
    )


def _study_figures(whole: Assessment) -> StudyFigures:
    """The main figures out of one study's assessment."""
    met_rmse = whole.met.model.by_epoch.errors.rmse if whole.met else None
    figures = StudyFigures(whole.participants, whole.epochs, met_rmse=met_rmse)
    if whole.behaviours is None:
        return figures
    final = whole.behaviours.final
    return replace(
        figures,
        kappa=final.overall.kappa,
        accuracy=final.overall.accuracy,
        macro_f1=final.overall.macro_f1,
        intervals=final.intervals,
        confusion=final.confusion,
    )


def behaviour_figures(predictions: pd.DataFrame, classes: list[str], seed: int) -> BehaviourFigures:
    """The agreement of the classes: pooled, before smoothing, by participant, and as hours a day."""
    epochs = LabelledEpochs.of(predictions, classes)
    return BehaviourFigures(
        final=classification(epochs.true, epochs.predicted, epochs.person, classes, seed),
        before_smoothing=classification(epochs.true, epochs.unsmoothed, epochs.person, classes, seed),
        per_participant=_per_participant(epochs),
        hours_a_day=_hours_a_day(epochs),
    )


def _per_participant(epochs: LabelledEpochs) -> dict[str, ParticipantFigures]:
    """Each participant's own agreement, by their ID."""
    final = epochs.margins(epochs.predicted)
    kappas_before_smoothing = overall(epochs.margins(epochs.unsmoothed)).kappa
    epoch_counts = np.bincount(epochs.person)
    return {
        pid: ParticipantFigures(
            epochs=int(epoch_counts[person]),
            overall=overall(final[person]).map(float),
            kappa_before_smoothing=float(kappas_before_smoothing[person]),
        )
        for person, pid in enumerate(epochs.pids)
    }


def _hours_a_day(epochs: LabelledEpochs) -> dict[str, BlandAltman]:
    """For each class, the agreement of participants' time in it, with their labelled time scaled to 24 hours."""
    counts = counts_of(epochs.margins(epochs.predicted))
    labelled = np.bincount(epochs.person)[:, None]
    true_h = counts.true / labelled * _HOURS_A_DAY
    predicted_h = counts.predicted / labelled * _HOURS_A_DAY
    return {
        name: bland_altman(epochs.pids, true_h[:, label], predicted_h[:, label])
        for label, name in enumerate(epochs.classes)
    }


def bland_altman(pids: list[str], true: Floats, predicted: Floats) -> BlandAltman:
    """The bias and 95% limits of agreement of one amount for each participant, in the amounts' unit."""
    differences = pd.Series(predicted - true)
    pairs = map(TrueAndPredicted, true.tolist(), predicted.tolist())
    return BlandAltman(float(differences.mean()), _limits(differences), dict(zip(pids, pairs, strict=True)))


def _limits(differences: pd.Series) -> Interval:
    """The 95% limits of agreement; NaN for a single difference."""
    bias = float(differences.mean())
    reach = LIMIT_SDS * float(differences.std())
    return Interval(bias - reach, bias + reach)


def kappa_with_interval(predictions: pd.DataFrame, classes: list[str], seed: int) -> KappaEstimate:
    """The pooled kappa of the final predictions, with its interval."""
    kappa, draws = _kappa_and_draws(predictions, classes, seed)
    return KappaEstimate(kappa, *interval(draws))


def kappa_difference(
    predictions: pd.DataFrame, reference: pd.DataFrame, classes: list[str], seed: int
) -> KappaDifference:
    """The kappa of `predictions` less that of `reference`. Each bootstrap draw takes the same people from both."""
    kappa, draws = _kappa_and_draws(predictions, classes, seed)
    reference_kappa, reference_draws = _kappa_and_draws(reference, classes, seed)
    return KappaDifference(kappa - reference_kappa, *interval(draws - reference_draws))


def _kappa_and_draws(predictions: pd.DataFrame, classes: list[str], seed: int) -> tuple[float, Floats]:
    """The pooled kappa, and that of each bootstrap sample of participants."""
    epochs = LabelledEpochs.of(predictions, classes)
    by_person = epochs.margins(epochs.predicted)
    return float(overall(by_person.sum(axis=0)).kappa), overall(resampled(by_person, seed)).kappa


def _met_assessment(rows: pd.DataFrame, seed: int) -> MetAssessment | None:
    """The errors of the model's METs and the baseline's; None if no epoch has both a true and a predicted MET."""
    model = _met_figures(rows, "met_predicted", seed)
    if model is None:
        return None
    return MetAssessment(model=model, baseline=_met_figures(rows, "met_baseline", seed))


def _met_figures(rows: pd.DataFrame, column: str, seed: int) -> MetFigures | None:
    """The errors of the METs in `column`; None if no epoch has one beside a true MET."""
    known = rows[[PARTICIPANT, "met", column]].dropna()
    if known.empty:
        return None
    true, predicted = known["met"], known[column]
    person = pd.factorize(known[PARTICIPANT])[0]
    daily = known.groupby(PARTICIPANT, sort=False).mean() * _HOURS_A_DAY
    true_met_h, predicted_met_h = daily["met"].to_numpy(), daily[column].to_numpy()
    return MetFigures(
        by_epoch=regression(true.to_numpy(), predicted.to_numpy(), person, seed),
        met_hours_a_day=DailyMets(
            regression(true_met_h, predicted_met_h, np.arange(len(daily)), seed),
            bland_altman(list(daily.index), true_met_h, predicted_met_h),
        ),
        limits=_limits(predicted - true),
        by_intensity=_by_intensity(true, predicted),
    )


def _by_intensity(true_met: pd.Series, predicted_met: pd.Series) -> dict[str, IntensityBand]:
    """The errors within each band of true intensity that has any epoch."""
    edges = [*_INTENSITY_FROM_MET.values(), np.inf]
    band = pd.cut(true_met, edges, right=False, labels=list(_INTENSITY_FROM_MET))
    return {
        name: IntensityBand(
            epochs=len(errors),
            true=float(true_met[errors.index].mean()),
            bias=float(errors.mean()),
            rmse=float(np.sqrt((errors**2).mean())),
        )
        for name, errors in (predicted_met - true_met).groupby(band, observed=True)
    }
