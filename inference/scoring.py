"""Scoring one recording: the one path from its samples to a summary, a time series, nights and days."""

import json
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import gcd, isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Floats, Ints
from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.limits import MAX_RECORDING_DAYS
from wristlab.data_schemas.notes import Note, Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.results import Score
from wristlab.data_schemas.score_settings import ENMO_CUT_POINTS_MG, ScoreSettings
from wristlab.data_schemas.settings import Calibration
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.preprocessing.extraction import Extraction, extract
from wristlab.preprocessing.readers.recording import Recording, too_long
from wristlab.preprocessing.runtime.large_arrays import let_go, with_arrays_put_away
from wristlab.preprocessing.signal.axes import with_axes
from wristlab.preprocessing.signal.calibration import CalibrationResult, borrow, calibrate
from wristlab.preprocessing.signal.clock import Clock, resolve_clock
from wristlab.preprocessing.signal.survey import Survey, Windows, survey
from wristlab.preprocessing.signal.wear import nonwear_episodes
from wristlab.preprocessing.source import Source
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.model_file import model_digest

from .measures.contract import Evidence
from .measures.ledger import Ledger
from .models.loading import ModelLike, by_prefix, check_sleep_classes, probability_notes
from .models.matching import check_axes, match_models, with_unfamiliarity
from .models.predicting import Predicted, asleep_by_models, predict_worn
from .outcomes import GROUPS
from .outcomes.findings import Findings
from .routine.diary import Diary, read_diary
from .routine.nights import Nights, find_nights
from .routine.rest import Rest, rest_from_angle, rest_from_model
from .timeline.series import SeriesEpochs
from .timeline.slots import INTENSITY_EPOCH_S, Timeline, lay_out
from .timeline.trimming import Span, Trim, trim

_SUMMARY_DECIMALS = 7
_EPOCH_WITHOUT_MODEL_S = 30
# The settings that follow the models' training unless the user gives them, with their values if there is no model.
_AS_TRAINED = {"max_gap_s": 1.0, "calibrate": True}
# These only add a file or columns, or are recorded under names of their own.
_NOT_IN_STORED_SETTINGS = {"actogram", "intensity_series", "probabilities", "calibration", "diary", "axes"}


@dataclass(frozen=True)
class Borrowed:
    """Calibration coefficients from another use of the same device, and the name of that recording."""

    donor: str
    coefficients: Calibration


@dataclass(frozen=True)
class Scorer:
    """Scores recordings with some models, or none, and with every setting decided.

    Attributes:
        models: The models, by the prefix of their outputs.
        model_id: Their fingerprints, as the summary gives them.
        settings: The user's settings, with what they left open taken from the models.
        warnings: What is doubtful about those settings, whatever the recording.
        diary: The wearers' sleep diaries, which may be empty.
    """

    models: Mapping[str, ActivityModel]
    model_id: str
    settings: ScoreSettings
    warnings: tuple[Note, ...]
    diary: Diary = field(default_factory=Diary)

    @classmethod
    def of(
        cls, given: ModelLike | Sequence[ModelLike] | None, settings: ScoreSettings, options: ReadOptions | None = None
    ) -> "Scorer":
        """Load the models and the diary, and refuse what cannot work before any recording is read."""
        if isinstance(given, ActivityModel | str | os.PathLike):
            given = [given]
        models = by_prefix(given or [])
        notes = Notes()
        decided = _decided_settings(settings, list(models.values()), notes)
        if settings.probabilities:
            notes.include(probability_notes(models))
        check_axes(models, settings.axes)
        check_sleep_classes(models, settings.sleep_class)
        diary = Diary() if settings.diary is None else read_diary(settings.diary, options or ReadOptions())
        model_id = "+".join(prefix + model_digest(model) for prefix, model in models.items())
        return cls(models, model_id, decided, tuple(notes), diary)

    def score(
        self,
        recording: Recording,
        options: ReadOptions,
        threads: int,
        borrowed: Borrowed | None = None,
        participant: str = "",
        span: Span = (None, None),
        notes: Notes | None = None,
    ) -> Score:
        """Score one recording.

        `borrowed` serves if it cannot be calibrated on its own. `participant` picks the diary's rows, and is the
        file's name if empty. `span` is the start and end that a manifest gives. The warnings that the summary stores
        as text are also added to `notes`.
        """
        settings = self.settings
        assert settings.max_gap_s

        # The first pass: the clock, calibration, non-wear and axes.
        surveyed = with_arrays_put_away(survey(recording, settings.max_gap_s, threads))
        windows = surveyed.windows
        first_ns, last_ns = _first_and_last_ns(recording, surveyed)
        end_ns = last_ns + round(SECOND_NS / recording.sample_rate_hz)
        clock = resolve_clock(recording.clock, options, first_ns, last_ns)
        kept = trim(recording.name, (first_ns, end_ns), clock, settings, span)
        calibration = self._calibrate(windows, recording.sample_rate_hz, borrowed)
        nonwear_ns = nonwear_episodes(windows, settings.nonwear_min, recording.annotations)
        match = match_models(self.models, recording, windows, settings.axes)
        warnings = _first_pass_notes(surveyed, clock, kept, calibration)
        warnings.include(self.warnings)
        warnings.include(match.warnings)

        # The second pass, and what follows from it slot by slot.
        mapped, coefficients = with_axes(recording, calibration.coefficients, match.axes)
        extraction = with_arrays_put_away(self._extract(mapped, coefficients, threads))
        timeline = with_arrays_put_away(lay_out(extraction, self.slot_s, kept.kept_ns, nonwear_ns, clock))
        predictions = self._predict(extraction, timeline, nonwear_ns, threads, warnings)
        match = with_unfamiliarity(match, predictions, warnings)
        by_angle = rest_from_angle(timeline, extraction.arm, windows)
        wearer = participant or Source(Path(recording.name)).stem
        nights = self._find_nights(wearer, timeline, first_ns, kept.kept_ns, clock, by_angle, predictions, warnings)
        evidence = Evidence(timeline, settings, windows, extraction, predictions, by_angle.asleep, nights)
        ledger = Ledger(evidence)

        findings = Findings(
            recording=recording,
            settings=settings,
            provenance=self._provenance() | {"warnings": "; ".join(warnings.texts())},
            survey=surveyed,
            stored_ns=(first_ns, last_ns),
            clock=clock,
            trim=kept,
            calibration=calibration,
            match=match,
            extraction=extraction,
            timeline=timeline,
            bands=evidence.bands,
            ledger=ledger,
            nights=nights,
        )
        if notes is not None:
            notes.include(warnings)
        return Score(
            summary=_summary(findings),
            time_series=ledger.time_series(clock),
            intensity_series=_intensity_series(timeline, clock) if settings.intensity_series else None,
            nights=nights.table,
            days=ledger.days_table(clock),
        )

    def run_digest(self, options: ReadOptions) -> str:
        """A fingerprint that is equal for runs whose numbers may stand in one table."""
        return digest(WRISTLAB_VERSION, self._provenance(), self.settings.calibration, self.settings.axes, options)

    def diary_digest(self, participant: str) -> str:
        """A fingerprint of a person's diary entries. It is empty if they have none."""
        return self.diary.digest(participant)

    @property
    def diary_participants(self) -> set[str]:
        """Everyone whom the diary names."""
        return self.diary.participants

    @property
    def slot_s(self) -> int:
        """The length of a slot: the longest that divides every epoch in use."""
        assert self.settings.epoch_s
        model_epochs_s = [model.recipe.epoch_s for model in self.models.values()]
        return gcd(INTENSITY_EPOCH_S, self.settings.epoch_s, *model_epochs_s)

    def _calibrate(self, windows: Windows, rate_hz: float, borrowed: Borrowed | None) -> CalibrationResult:
        """The recording's own calibration, or the user's, or failing both the borrowed one."""
        calibration = calibrate(windows, rate_hz, bool(self.settings.calibrate), self.settings.calibration)
        if borrowed and calibration.source == "none":
            return borrow(windows, rate_hz, calibration, borrowed.coefficients, borrowed.donor)
        return calibration

    def _extract(self, recording: Recording, calibration: Calibration, threads: int) -> Extraction:
        """The one pass over the signal, which gives every model its features."""
        settings = self.settings
        assert settings.max_gap_s
        sets_by_epoch_s: dict[int, set[str]] = defaultdict(set)
        for model in self.models.values():
            sets_by_epoch_s[model.recipe.epoch_s].update(model.recipe.signal_sets)
        return extract(
            recording,
            calibration,
            settings.max_gap_s,
            sets_by_epoch_s,
            settings.metric,
            self.slot_s,
            threads,
            with_steps=True,
        )

    def _predict(
        self, extraction: Extraction, timeline: Timeline, nonwear_ns: tuple[Ints, Ints], threads: int, notes: Notes
    ) -> list[Predicted]:
        """Each model's predictions."""
        predictions = []
        for prefix, model in self.models.items():
            epochs = extraction.epochs[model.recipe.epoch_s]
            predictions.append(predict_worn(prefix, model, epochs, timeline, nonwear_ns, threads, notes))
        return predictions

    def _find_nights(
        self,
        wearer: str,
        timeline: Timeline,
        untrimmed_start_ns: int,
        kept_ns: tuple[int, int],
        clock: Clock,
        by_angle: Rest,
        predictions: Sequence[Predicted],
        notes: Notes,
    ) -> Nights:
        """The main sleeps and naps: from the arm's angle or the classes that the user named, guided by any diary."""
        rest = by_angle
        if self.settings.sleep_class:
            rest = rest_from_model(timeline, asleep_by_models(predictions, self.settings.sleep_class))
        local_start_ns = int(clock.local_ns(np.array([untrimmed_start_ns]))[0])
        reported, diary_notes = self.diary.nights_of(wearer, clock.local_ns(np.array(kept_ns)), local_start_ns)
        nights = find_nights(timeline, clock, rest, reported)
        notes.include(diary_notes)
        notes.include(nights.warnings)
        return nights

    def _provenance(self) -> dict[str, Any]:
        """The models and settings, under their names in the summary."""
        settings = self.settings.model_dump(exclude=_NOT_IN_STORED_SETTINGS)
        if self.settings.metric == "enmo":
            settings["cut_points_mg"] = self.settings.cut_points_mg or ENMO_CUT_POINTS_MG
        first_model = self.models.get("")
        return {
            "model-id": self.model_id or None,
            "model-classes": json.dumps(first_model.classes, ensure_ascii=False) if first_model else None,
            "model-simulated": int(any(model.training.get("simulated") for model in self.models.values())),
            "settings": json.dumps(settings),
        }


def _decided_settings(settings: ScoreSettings, models: Sequence[ActivityModel], notes: Notes) -> ScoreSettings:
    """The settings, with those that the user left open taken from the models."""
    signals = [model.recipe.signal for model in models]
    default_epoch_s = signals[0].epoch_s if signals else _EPOCH_WITHOUT_MODEL_S
    decided: dict[str, Any] = {"epoch_s": settings.epoch_s or default_epoch_s}
    for name, default in _AS_TRAINED.items():
        trained = {getattr(signal, name) for signal in signals}
        chosen = getattr(settings, name)
        if chosen is None:
            if len(trained) > 1:
                raise UsageError(f"the models differ in {name}, so cannot share a pass; score them apart, or set it")
            chosen = next(iter(trained), default)
        if trained - {chosen}:
            notes.add(f"unlike-training-{name}", f"{name} is {chosen} here, but a model was trained otherwise")
        decided[name] = chosen
    if settings.metric != "enmo" and not settings.cut_points_mg:
        remedy = f"give --cut-points for {settings.metric}"
        notes.add("cut-points-of-enmo", "the cut-points are applied to ENMO", remedy)
    return settings.replace(**decided)


def _first_and_last_ns(recording: Recording, surveyed: Survey) -> tuple[int, int]:
    """The times of the first and last sample of the longest stretch between jumps of the clock."""
    stretch = surveyed.main_stretch()
    first_ns = int(surveyed.windows.first_ns[stretch][0])
    last_ns = int(surveyed.windows.last_ns[stretch][-1])
    if last_ns - first_ns > MAX_RECORDING_DAYS * DAY_NS:
        raise too_long(recording.name)
    return first_ns, last_ns


def _first_pass_notes(surveyed: Survey, clock: Clock, kept: Trim, calibration: CalibrationResult) -> Notes:
    """What is doubtful about the file, its clock, its trimming and its calibration."""
    notes = Notes(surveyed.warnings)
    if clock.warning:
        notes.include([clock.warning])
    notes.include(kept.warnings)
    if calibration.fault:
        notes.add("calibration", calibration.fault)
    return notes


def _summary(findings: Findings) -> dict[str, Any]:
    """Every group's variables, as JSON will hold them, so that Python and the file agree."""
    summary = {}
    for group in GROUPS:
        for name, value in group(findings):
            if isinstance(value, float | np.floating):
                value = round(float(value), _SUMMARY_DECIMALS) if isfinite(value) else None
            summary[name] = value
        let_go()
    return summary


def _intensity_series(timeline: Timeline, clock: Clock) -> pd.DataFrame:
    """Imputed acceleration in 5 s epochs."""
    epochs = SeriesEpochs(timeline, INTENSITY_EPOCH_S)
    reduction = epochs.reduce(timeline.intensity_mg, imputed=True)
    acc_mg: Floats = reduction.by_epoch.mean.round(3)
    return epochs.table({"acc": acc_mg, "imputed": reduction.epoch_is_imputed.astype(np.int8)}, clock)
