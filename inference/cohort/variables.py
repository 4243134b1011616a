"""The variables of `people.csv`, with what the codebook says of each. Any of them can be an outcome of the report."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from wristlab.data_schemas.errors import UsageError, listed
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.settings import unknown_setting
from wristlab.data_schemas.summary_names import CUT_POINT_CLASSES, MVPA
from wristlab.inference.measures.for_cohorts import MeasureOutcome, measure_outcomes

from . import composition
from .data_quality import UNFAMILIAR_SHARE
from .legal_names import legal_name, plain_words
from .outcomes import Outcome
from .people import People
from .valid_days import COUNTED_WEAR, EXCLUDED_DATES

# people.csv has at most 100 columns of ours, of which a few say whose each row is.
MOST_VARIABLES = 90
_BOUTS = re.compile(r"days-overall-(?P<intensity>mvpa|sedentary)-bouts-(?P<minutes>.+)min\(mins\)")
_OVER_DAYS = "Mean over valid days."
_OVER_NIGHTS = "Mean over valid nights."
_OVER_HOURS = "Mean of the 24 hourly means over the whole recording, with non-wear imputed."
_CLOCK = "hours after midnight"


def _variable(code: str, name: str, unit: str, column: str, definition: str, is_default: bool = False) -> Outcome:
    """A variable that is one column of the summaries, as it stands."""
    is_time = unit == _CLOCK
    return Outcome(
        name, column, is_time_of_day=is_time, code=code, unit=unit, definition=definition, is_default=is_default
    )


def _daily(code: str, name: str, unit: str, column: str, what: str, is_default: bool = False) -> Outcome:
    """The mean over valid days of a column of the days table."""
    return _variable(code, name, unit, f"days-overall-{column}", f"{what} {_OVER_DAYS}", is_default)


def _nightly(code: str, name: str, unit: str, column: str, what: str, is_default: bool = True) -> Outcome:
    """The mean over valid nights of a column of the nights table."""
    return _variable(code, name, unit, f"nights-overall-{column}", f"{what} {_OVER_NIGHTS}", is_default)


def _total(code: str, name: str, unit: str, column: str, definition: str) -> Outcome:
    """An amount of data, which adds up over a visit's recordings."""
    return replace(_variable(code, name, unit, column, definition), is_total=True)


# fmt: off
AMOUNTS_OF_DATA = (
    _total("valid_days", "valid days", "days", "days-overall-valid(num)",
           "Local days with enough wear that are not excluded."),
    _total("valid_weekend_days", "valid weekend days", "days", "days-weekend-valid(num)",
           "Valid Saturdays and Sundays."),
    _total("valid_nights", "valid nights", "nights", "nights-overall-valid(num)",
           "Main sleeps that were seen from onset to waking, and are not excluded."),
    _total("excluded_dates", "excluded dates", "days", EXCLUDED_DATES,
           "Dates that the exclusion file removes."),
    _total("wear_h", "wear (h)", "hours", COUNTED_WEAR,
           "Time worn: 24 times wearTime-overall(days), less the wear on excluded dates."),
)
_INTENSITIES = (
    _daily("sedentary_min", "sedentary (min/d)", "min/day", "sedentary(mins)",
           "Time outside the main sleep that is below the light cut-point, naps included.", is_default=True),
    _daily("light_min", "light (min/d)", "min/day", "light(mins)",
           "Waking time from the light cut-point up to the moderate one.", is_default=True),
    _daily("mvpa_min", "MVPA (min/d)", "min/day", "mvpa(mins)",
           "Waking time at or above the moderate cut-point, in 5 s epochs, in bouts or not.", is_default=True),
    _daily("moderate_min", "moderate (min/d)", "min/day", "moderate(mins)",
           "Waking time from the moderate cut-point up to the vigorous one."),
    _daily("vigorous_min", "vigorous (min/d)", "min/day", "vigorous(mins)",
           "Waking time at or above the vigorous cut-point."),
    _daily("acc_valid_days_mg", "acceleration on valid days (mg)", "mg", "acc",
           "Acceleration in the metric that was scored, by default ENMO."),
)
_STEPS = _daily("steps", "steps a day", "steps/day", "steps",
                "Steps while walking or running. Empty under 12.5 Hz.", is_default=True)
_WALKING = (
    _daily("stepping_min", "stepping (min/d)", "min/day", "walking(mins)",
           "Time in which steps are counted."),
    _daily("cadence_peak1_spm", "peak 1-minute cadence (steps/min)", "steps/min", "cadence-peak1",
           "Steps in the day's best minute."),
    _daily("cadence_peak30_spm", "peak 30-minute cadence (steps/min)", "steps/min", "cadence-peak30",
           "Mean of the day's 30 best minutes, which need not be consecutive."),
    _daily("cadence_100_min", "at 100 steps a minute (min/d)", "min/day", "cadence-100(mins)",
           "Minutes with at least 100 steps."),
)
_SLEEP = (
    _nightly("sleep_min", "sleep a night (min)", "min/night", "sleep(mins)",
             "Time asleep between onset and waking."),
    _nightly("sleep_period_min", "sleep period (min)", "min/night", "period(mins)",
             "Time from onset to waking."),
    _nightly("waso_min", "awake after onset (min)", "min/night", "waso(mins)",
             "Time awake between onset and waking."),
    _nightly("sleep_efficiency", "sleep efficiency", "share, 0 to 1", "efficiency",
             "Sleep as a share of the period that was seen, without the time taken to fall asleep."),
    _variable("sleep_regularity", "sleep regularity index", "index, -100 to 100", "sleep-regularityIndex",
              "How often a minute is in the same state, asleep or not, a day later.", is_default=True),
    _nightly("sleep_onset_h", "sleep onset (time of day)", _CLOCK, "onset(hrs)",
             "Local time of falling asleep, averaged round the clock."),
    _nightly("wake_h", "waking (time of day)", _CLOCK, "wake(hrs)",
             "Local time of waking, averaged round the clock."),
    _nightly("sleep_midpoint_h", "sleep midpoint (time of day)", _CLOCK, "midpoint(hrs)",
             "Local time halfway from onset to waking, averaged round the clock."),
    _nightly("awakenings", "awakenings a night", "number/night", "awakenings",
             "Spells awake of a minute or more.", is_default=False),
    _daily("nap_min", "naps (min/d)", "min/day", "nap(mins)",
           "Time asleep outside the main sleep. Sitting very still looks like a nap."),
)
_PATTERNS = (
    _variable("intensity_gradient", "intensity gradient", "log-log slope", "intensity-gradient",
              "Slope of log minutes on log ENMO. Mean over the days that were valid when scored."),
    *(
        _variable(f"most_active_{minutes}min_mg", f"M{minutes} (mg)", "mg", f"intensity-M{minutes}(mg)",
                  f"ENMO above which a day's most active {minutes} minutes lie. Mean over the days that were valid "
                  "when scored.")
        for minutes in (5, 30, 60)
    ),
    _variable("m10_mg", "most active 10 hours (mg)", "mg", "rhythm-M10(mg)",
              "Acceleration in the most active 10 consecutive hours of the mean day."),
    _variable("m10_onset_h", "start of M10 (time of day)", _CLOCK, "rhythm-M10-onset(hrs)",
              "Local time at which the most active 10 hours begin."),
    _variable("l5_mg", "least active 5 hours (mg)", "mg", "rhythm-L5(mg)",
              "Acceleration in the least active 5 consecutive hours of the mean day."),
    _variable("l5_onset_h", "start of L5 (time of day)", _CLOCK, "rhythm-L5-onset(hrs)",
              "Local time at which the least active 5 hours begin."),
    _variable("relative_amplitude", "relative amplitude", "0 to 1", "rhythm-RA",
              "M10 less L5, over their sum."),
    _variable("interdaily_stability", "interdaily stability", "0 to 1", "rhythm-IS",
              "Share of the variance of hourly acceleration that the hour of the day explains."),
    _variable("intradaily_variability", "intradaily variability", "about 0 to 2", "rhythm-IV",
              "Mean squared change of acceleration from hour to hour, over its variance."),
    _variable("cosinor_mesor_mg", "cosinor mesor (mg)", "mg", "cosinor-mesor(mg)",
              "Level of a 24-hour cosine fitted to the mean day's acceleration."),
    _variable("cosinor_amplitude_mg", "cosinor amplitude (mg)", "mg", "cosinor-amplitude(mg)",
              "Height of that cosine above its level."),
    _variable("cosinor_acrophase_h", "cosinor acrophase (time of day)", _CLOCK, "cosinor-acrophase(hrs)",
              "Local time of that cosine's peak."),
)
OF_THE_SIGNAL = (
    _variable("unfamiliar_share", "unfamiliar share of wear", "share, 0 to 1", UNFAMILIAR_SHARE,
              "Share of worn time that is unlike anything the model was trained on."),
    _variable("calibration_error_mg", "calibration error (mg)", "mg", "calibration-errsAfter(mg)",
              "RMS distance of the still windows from 1 g, once calibrated."),
    _variable("sample_rate_hz", "sample rate (Hz)", "Hz", "file-sampleRate(Hz)",
              "The device's sample rate."),
)
# fmt: on


def variables_of(table: pd.DataFrame, behaviours: Sequence[str]) -> list[Outcome]:
    """Every variable of ours, in the order of `people.csv`. One that the summaries lack is there too, and is empty."""
    intensities = [_or_from_hours(variable, table) for variable in _INTENSITIES]
    fixed = [*AMOUNTS_OF_DATA, *intensities, *_WALKING, *_SLEEP, *_PATTERNS, *OF_THE_SIGNAL, *_composition()]
    taken = {variable.code for variable in fixed}
    of_measures = []
    for measure in measure_outcomes(behaviours):
        variable = _of_measure(measure, behaviours, taken)
        if variable.code not in taken:
            taken.add(variable.code)
            of_measures.append(variable)
    bouts = list(_bouts(table.columns))

    ordered = [*AMOUNTS_OF_DATA, *of_measures, *intensities, *_WALKING, *_SLEEP, *bouts]
    ordered += [*_by_kind_of_day(), *_composition(), *_PATTERNS, *OF_THE_SIGNAL]
    return ordered


def with_room(variables: list[Outcome], notes: Notes) -> list[Outcome]:
    """The variables that people.csv has room for. Where a model has very many classes, the last of those go."""
    optional = [one.code for one in variables if one.code.startswith("class_") or _BOUTS.fullmatch(one.column)]
    excess = len(variables) - MOST_VARIABLES
    dropped = optional[-excess:] if excess > 0 else []
    if dropped:
        notes.add("no-room-in-people", f"people.csv has no room for {listed(dropped)}", "take them from cohort.csv")
    return [variable for variable in variables if variable.code not in dropped]


def default_outcomes(variables: list[Outcome], people: People) -> list[Outcome]:
    """The default outcomes that the summaries have. An earlier release's have no nights, bouts or steps."""
    return [variable for variable in variables if variable.is_default and is_present(variable, people)]


def chosen_outcomes(names: Sequence[str], variables: list[Outcome], people: People, notes: Notes) -> list[Outcome]:
    """The variables that `--outcomes` names, in its order. One that no included recording has gets a note."""
    by_name = {variable.covariate.casefold(): variable for variable in variables if variable.covariate}
    by_name |= {variable.code: variable for variable in variables}
    codes = [variable.code for variable in variables]
    for name in names:
        if name.casefold() not in by_name:
            cause = unknown_setting(name, codes).replace("unknown setting", "--outcomes: no amount in the codebook is")
            raise UsageError(cause)
    chosen = list(dict.fromkeys(by_name[name.casefold()] for name in names))
    absent = [variable.code for variable in chosen if not is_present(variable, people)]
    if absent and len(people.rows):
        cause = f"no included recording has {listed(absent)}"
        if len(absent) == len(chosen):
            raise UsageError(f"--outcomes: {cause}")
        notes.add("outcome-absent", f"{cause}, so that is not analysed")
    return [variable for variable in chosen if variable.code not in absent]


def is_present(outcome: Outcome, people: People) -> bool:
    """Whether any included recording has the outcome. With nobody included, whether the summaries have its column."""
    if people.rows.empty:
        return outcome.is_mean_of_hours and outcome.column in people.table
    return outcome.column in people.table and bool(outcome.by_recording(people).notna().any())


def _of_measure(measure: MeasureOutcome, behaviours: Sequence[str], taken: set[str]) -> Outcome:
    """A declared measure as a variable. A count's hourly means are of events an hour, and its unit is a day's."""
    name = measure.variable
    if measure.day_column:
        count = _STEPS
        if measure.day_column != _STEPS.column:
            unit = f"{measure.counted}/day"
            definition = f"The day's total. {_OVER_DAYS}"
            count = _variable(legal_name(name, taken), measure.label, unit, measure.day_column, definition, True)
        return replace(count, variable=name, scale=24, hourly_unit=measure.hourly_unit)

    level = Outcome(
        measure.label, f"{name}-overall-avg", name, measure.scale, measure.hourly_unit, True, is_default=True
    )
    if name == "acc":
        definition = f"Acceleration in the metric that was scored, by default ENMO. {_OVER_HOURS}"
        return replace(level, code="acc_mg", unit="mg", definition=definition)
    if name == "MET":
        definition = f"Energy expenditure as the model estimates it. {_OVER_HOURS}"
        return replace(
            level, code="met_h", unit="MET-hours/day", definition=definition, day_column="days-overall-MET(hrs)"
        )
    if name in CUT_POINT_CLASSES:
        definition = f"Time at this intensity, asleep or awake. {_OVER_HOURS}"
        return replace(level, code=f"{plain_words(name)}_h", unit="hours/day", definition=definition)
    if name in behaviours:
        code = legal_name(f"class_{name}", taken, unit="h")
        definition = f"Time that the model gives to the class {name}. {_OVER_HOURS}"
        day_column = f"days-overall-class-{name}(mins)"
        return replace(
            level, code=code, unit="hours/day", definition=definition, day_column=day_column, day_scale=1 / 60
        )
    unit = "hours/day" if measure.hourly_unit == "share" else measure.hourly_unit
    return replace(level, code=legal_name(name, taken), unit=unit, definition=_OVER_HOURS)


def _or_from_hours(variable: Outcome, table: pd.DataFrame) -> Outcome:
    """Minutes above the light cut-point, from the hourly means if the summaries have no days, as release 1.0's."""
    band = variable.code.removesuffix("_min")
    name = MVPA if band == "mvpa" else f"cutPoint-{band}"
    if variable.column in table or band == "sedentary" or f"{name}-overall-avg" not in table:
        return variable
    definition = f"Time at this intensity, asleep or awake, as this folder has no table of days. {_OVER_HOURS}"
    of_hours = replace(variable, column=f"{name}-overall-avg", variable=name, is_mean_of_hours=True)
    return replace(of_hours, scale=composition.DAY_MIN, hourly_unit="share", definition=definition)


def _bouts(columns: Sequence[str]) -> Iterator[Outcome]:
    """A variable for each length of bout that the recordings were scored with."""
    for column in columns:
        bouts = _BOUTS.fullmatch(column)
        if bouts:
            intensity = bouts["intensity"].replace("mvpa", "MVPA")
            code = legal_name(f"{intensity}_bouts_{bouts['minutes']}", (), unit="min")
            name = f"{intensity} in {bouts['minutes']} min bouts (min/d)"
            definition = f"The part of {intensity} time in bouts of {bouts['minutes']} min or more. {_OVER_DAYS}"
            yield _variable(code, name, "min/day", column, definition, is_default=True)


def _by_kind_of_day() -> Iterator[Outcome]:
    """The main variables again, on weekdays and at weekends. A weekend night is one that ends on it."""
    for variable in (*_INTENSITIES[:3], _STEPS, _SLEEP[0]):
        for days, dates in (("weekday", "Monday to Friday"), ("weekend", "Saturday and Sunday")):
            yield replace(
                variable,
                code=f"{days}_{variable.code}",
                name=f"{days} {variable.name}",
                column=variable.column.replace("-overall-", f"-{days}-"),
                definition=f"As {variable.code}, for {dates}. A night goes by the day on which it ends.",
                is_default=False,
            )


def _composition() -> Iterator[Outcome]:
    """The parts of the 24-hour composition, and its coordinates. The cohort table has them under their codes."""
    parts = [part.replace("mvpa", "MVPA") for part in composition.PARTS]
    for part, code in zip(parts, composition.PART_NAMES, strict=True):
        definition = (
            f"The {part} part of the day, once the four parts are scaled to add up to {composition.DAY_MIN} minutes. A "
            f"part under {composition.LEAST_PART_MIN:g} minute is raised to that, and the others shrink in proportion."
        )
        yield _variable(code, f"{part} in the composition (min/d)", "min/day", code, definition)
    for first, code in enumerate(composition.COORDINATE_NAMES):
        later = parts[first + 1 :]
        definition = (
            f"Isometric log-ratio coordinate: sqrt({len(later)}/{len(later) + 1}) times the log of {parts[first]} over "
            f"the geometric mean of {', '.join(later)}."
        )
        yield _variable(code, f"ilr {first + 1}: {parts[first]} to {', '.join(later)}", "log ratio", code, definition)
