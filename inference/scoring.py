"""Scoring one recording: from its samples to a summary and a time series."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import gcd, isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS
from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.limits import MAX_RECORDING_DAYS
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.results import Score
from wristlab.data_schemas.score_settings import ENMO_CUT_POINTS_MG, ScoreSettings
from wristlab.data_schemas.settings import Calibration
from wristlab.data_schemas.versions import WRISTLAB_VERSION
from wristlab.preprocessing.extraction import Extraction, extract
from wristlab.preprocessing.readers.recording import Recording, too_long
from wristlab.preprocessing.signal.axes import with_axes
from wristlab.preprocessing.signal.calibration import CalibrationResult, borrow, calibrate
from wristlab.preprocessing.signal.clock import Clock, resolve_clock
from wristlab.preprocessing.signal.survey import Survey, Windows, survey
from wristlab.preprocessing.signal.wear import nonwear_episodes
from wristlab.preprocessing.source import Source
from wristlab.trainer.model import ActivityModel
from wristlab.trainer.model_file import model_digest

from .measures.ledger import Ledger
from .measures.variables import Variables
from .models.behaviours import ModelLike, by_prefix, predicted, sleep_variables
from .models.matching import check_axes, match_models
from .outcomes import GROUPS
from .outcomes.findings import Findings
from .routine.diary import Diary, read_diary
from .routine.nights import find_nights
from .routine.rest import rest_from_angle, rest_from_model
from .timeline.slots import INTENSITY_EPOCH_S, Timeline, lay_out
from .timeline.trimming import Span, trim

_DECIMALS = 7


@dataclass(frozen=True)
class Borrowed:
    """Coefficients from another use of the same device."""

    donor: str
    coefficients: Calibration


@dataclass(frozen=True)
class Scorer:
    """Models, by the prefix of their outputs, with every setting decided."""

    models: Mapping[str, ActivityModel]
    model_id: str
    settings: ScoreSettings
    warnings: tuple[str, ...]
    diary: Diary = field(default_factory=Diary)

    @classmethod
    def of(
        cls, given: ModelLike | Sequence[ModelLike] | None, settings: ScoreSettings, options: ReadOptions | None = None
    ) -> "Scorer":
        models = by_prefix([given] if isinstance(given, ActivityModel | str | os.PathLike) else given or [])
        signals = [model.recipe.signal for model in models.values()]
        decided: dict[str, Any] = {"epoch_s": settings.epoch_s or (signals[0].epoch_s if signals else 30)}
        warnings = []
        for name, default in (("max_gap_s", 1.0), ("calibrate", True)):
            trained, chosen = {getattr(signal, name) for signal in signals}, getattr(settings, name)
            if chosen is None and len(trained) > 1:
                raise UsageError(f"the models differ in {name}, so cannot share a pass; score them apart, or set it")
            decided[name] = chosen if chosen is not None else next(iter(trained), default)
            if trained - {decided[name]}:
                warnings.append(f"{name} is {decided[name]} here, but a model was trained otherwise")
        if settings.metric != "enmo" and not settings.cut_points_mg:
            warnings.append(f"the cut-points are applied to ENMO; give --cut-points for {settings.metric}")
        check_axes(models, settings.axes)
        sleep_variables(models, settings.sleep_class)  # refuses an unknown class before any work
        diary = Diary() if settings.diary is None else read_diary(settings.diary, options or ReadOptions())
        model_id = "+".join(prefix + model_digest(model) for prefix, model in models.items())
        return cls(models, model_id, settings.replace(**decided), tuple(warnings), diary)

    def score(
        self,
        recording: Recording,
        options: ReadOptions,
        threads: int,
        borrowed: Borrowed | None = None,
        participant: str = "",
        span: Span = (None, None),
    ) -> Score:
        """`participant` picks the diary's rows, and is the file's name if empty. `span` is the manifest's."""
        settings, rate_hz = self.settings, recording.sample_rate_hz
        assert settings.max_gap_s and settings.epoch_s
        seen = survey(recording, settings.max_gap_s, threads)
        first_ns, last_ns = stored_ns = _first_and_last_ns(recording, seen)
        clock = resolve_clock(recording.clock, options, first_ns, last_ns)
        cut = trim(recording.name, (first_ns, last_ns + round(SECOND_NS / rate_hz)), clock, settings, span)
        calibration = self._calibrate(seen.windows, rate_hz, borrowed)
        match = match_models(self.models, recording, seen.windows, settings.axes)
        slot_s, extraction = self._extract(*with_axes(recording, calibration.coefficients, match.axes), threads)
        nonwear_ns = nonwear_episodes(seen.windows, settings.nonwear_min, recording.annotations)
        timeline = lay_out(extraction, slot_s, cut.kept_ns, nonwear_ns, clock)

        warnings = [*seen.warnings, *filter(None, [clock.warning, calibration.fault]), *self.warnings, *match.warnings]
        ledger = Ledger(timeline, settings, sleep_variables(self.models, settings.sleep_class))
        for prefix, model in self.models.items():
            epochs = extraction.epochs[model.recipe.epoch_s]
            ledger.add_behaviours(predicted(prefix, model, epochs, timeline, nonwear_ns, threads, warnings))

        by_angle = rest_from_angle(timeline, extraction.arm, seen.windows)
        rest = by_angle if ledger.model_sleep is None else rest_from_model(timeline, ledger.model_sleep)
        wearer = participant or Source(Path(recording.name)).stem
        diary_ns, diary_warnings = self.diary.nights_of(wearer, clock.local_ns(np.array(cut.kept_ns)))
        nights = find_nights(timeline, clock, rest, diary_ns)
        ledger.add_signal(by_angle.asleep, nights.asleep, seen.windows)
        days = ledger.days.tables(clock)

        about = self._provenance() | {"warnings": "; ".join([*warnings, *diary_warnings, *nights.warnings])}
        findings = Findings(
            recording=recording,
            settings=settings,
            provenance=about,
            survey=seen,
            stored_ns=stored_ns,
            clock=clock,
            trim=cut,
            calibration=calibration,
            match=match,
            extraction=extraction,
            timeline=timeline,
            variables=ledger.variables,
            nights=nights,
            days=days,
        )
        summary = {name: _stored(value) for group in GROUPS for name, value in group(findings)}
        fine = _intensity_series(timeline, clock) if settings.intensity_series else None
        return Score(summary, ledger.variables.time_series(clock), fine, nights.table, days.table)

    def _calibrate(self, windows: Windows, rate_hz: float, borrowed: Borrowed | None) -> CalibrationResult:
        calibration = calibrate(windows, rate_hz, bool(self.settings.calibrate), self.settings.calibration)
        if borrowed and calibration.source == "none":
            return borrow(windows, rate_hz, calibration, borrowed.coefficients, borrowed.donor)
        return calibration

    def _extract(self, recording: Recording, calibration: Calibration, threads: int) -> tuple[int, Extraction]:
        """The length of a slot, which divides every epoch, and the one pass over the signal that all models share."""
        settings, wanted = self.settings, dict[int, set[str]]()
        assert settings.max_gap_s and settings.epoch_s
        for model in self.models.values():
            wanted.setdefault(model.recipe.epoch_s, set()).update(model.recipe.signal_sets)
        slot_s = gcd(INTENSITY_EPOCH_S, settings.epoch_s, *wanted)
        return slot_s, extract(recording, calibration, settings.max_gap_s, wanted, settings.metric, slot_s, threads)

    def _provenance(self) -> dict[str, Any]:
        first = self.models.get("")
        settings = self.settings.model_dump(exclude={"actogram", "intensity_series", "calibration", "diary", "axes"})
        if self.settings.metric == "enmo":
            settings["cut_points_mg"] = self.settings.cut_points_mg or ENMO_CUT_POINTS_MG
        return {
            "model-id": self.model_id or None,
            "model-classes": first and json.dumps(first.classes, ensure_ascii=False),
            "model-simulated": int(any(model.training.get("simulated") for model in self.models.values())),
            "settings": json.dumps(settings),
        }

    def run_digest(self, options: ReadOptions) -> str:
        """Equal for runs whose numbers may stand in one table."""
        return digest(WRISTLAB_VERSION, self._provenance(), self.settings.calibration, self.settings.axes, options)

    def diary_digest(self, participant: str) -> str:
        """Changes with a person's entries, and is empty if they have none."""
        return self.diary.digest(participant)

    @property
    def diary_participants(self) -> set[str]:
        return {*self.diary.entries, *self.diary.notes} - {""}


def _first_and_last_ns(recording: Recording, seen: Survey) -> tuple[int, int]:
    stretch = seen.main_stretch()
    first_ns, last_ns = int(seen.windows.first_ns[stretch][0]), int(seen.windows.last_ns[stretch][-1])
    if last_ns - first_ns > MAX_RECORDING_DAYS * DAY_NS:
        raise too_long(recording.name)
    return first_ns, last_ns


def _intensity_series(timeline: Timeline, clock: Clock) -> pd.DataFrame:
    fine = Variables(timeline, INTENSITY_EPOCH_S)
    fine.add([("acc", timeline.intensity_mg, False)])
    return fine.time_series(clock)


def _stored(value: Any) -> Any:
    """As JSON will hold it, so that Python and the file agree."""
    if isinstance(value, float | np.floating):
        return round(float(value), _DECIMALS) if isfinite(value) else None
    return value
