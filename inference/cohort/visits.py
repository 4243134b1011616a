"""`people.csv`: a row for each participant and visit, excluded ones too, and its codebook."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from . import composition
from .data_quality import model_answers
from .groups import holds_floats
from .legal_names import legal_name
from .outcomes import Outcome
from .people import SEASON, People, column_or_blank, was_scored

CODEBOOK_COLUMNS = ["name", "label", "unit", "definition", "source"]
# As many as the summaries have. More would only show rounding error.
_DECIMALS = 7
_NOT_IN_THIS_FOLDER = "Empty, as no summary in this folder has it."
# The columns that are no amounts: their label, definition and source.
_WHOSE = {
    "participant": ("participant", "The participant's ID, as text.", "participant"),
    "visit": ("visit", "The visit, as text. Empty if none was given.", "visit"),
    "include": ("included in the analysis", "1 if a recording of this visit meets the inclusion rule.", "include"),
    "exclusion": ("reasons for exclusion", "Every reason why the visit is left out.", "exclusion"),
}
_ABOUT_THE_RECORDINGS = {
    "recordings": (
        "recordings behind this row",
        "The visit's included recordings, or all if none is included.",
        "name",
    ),
    "start_date": ("date of the first sample", "Local date, as year-month-day.", "file-startTime"),
    SEASON: ("season", "The season in which the first recording starts.", "file-startTime"),
    "calibration": ("source of the calibration", "own, borrowed, supplied, none or off.", "calibration-source"),
    "model_applies": (
        "whether the model applies",
        "yes; no; could not tell, from this signal; or not known, for lack of a model or of its description.",
        "quality-modelApplies",
    ),
}
OWN_NAMES = (*_WHOSE, *_ABOUT_THE_RECORDINGS)


@dataclass(frozen=True)
class Visits:
    """The participants' visits, numbered from 0 in order of participant and visit.

    Attributes:
        keys: The `participant`, `visit` and `include` of each.
        of_recording: The visit of each row of the cohort table.
        recordings: The recordings that stand for each visit: its included ones, or all if none is included.
    """

    keys: pd.DataFrame
    of_recording: pd.Series
    recordings: People

    @classmethod
    def in_table(cls, table: pd.DataFrame) -> "Visits":
        """From the cohort table, once its `include` is settled."""
        grouped = table[["participant", "visit", "include"]].groupby(["participant", "visit"])
        keys = grouped["include"].max().reset_index()
        number = grouped.ngroup()
        stands_for_visit = table["include"] == number.map(keys["include"])
        return cls(keys, number, People.of(table, stands_for_visit, number))

    def values(self, variables: list[Outcome]) -> pd.DataFrame:
        """Each variable under its code, with a row a visit."""
        columns = {}
        for variable in variables:
            if variable.column not in self.recordings.table:
                columns[variable.code] = np.full(len(self.keys), np.nan)
            elif variable.is_total:
                values = variable.by_recording(self.recordings)
                columns[variable.code] = values.groupby(self.recordings.person).sum(min_count=1)
            else:
                columns[variable.code] = variable.by_person(self.recordings)
        parts_min = np.column_stack([columns[code] for code in composition.PART_NAMES])
        columns |= dict(zip(composition.COORDINATE_NAMES, composition.coordinates(parts_min).T, strict=True))
        return pd.DataFrame(columns, self.keys.index).round(_DECIMALS)

    def descriptions(self, southern: bool) -> pd.DataFrame:
        """The columns of `OWN_NAMES`. Those of a recording are taken from the visit's first."""
        recordings = self.recordings
        table = recordings.table
        by_recording = pd.DataFrame(
            {
                "start_date": column_or_blank(table, "file-startTime").astype("string").str[: len("2024-05-06")],
                SEASON: recordings.seasons(southern),
                "calibration": column_or_blank(table, "calibration-source").astype("string"),
                "model_applies": model_answers(table).where(was_scored(table)),
            }
        )
        reasons = table["exclusion"][recordings.rows]
        reasons = reasons[reasons != ""]
        exclusion = reasons.groupby(self.of_recording[reasons.index]).agg(lambda own: "; ".join(dict.fromkeys(own)))
        described = self.keys.assign(exclusion=exclusion.reindex(self.keys.index, fill_value="").astype(object))
        described["recordings"] = recordings.person.value_counts()
        return described.join(recordings.firsts(by_recording.loc[recordings.rows]))


def covariate_codes(names: list[str], variables: list[Outcome]) -> dict[str, str]:
    """A legal name for each covariate. One that would have a name of ours gets `cov_` in front."""
    ours = {*OWN_NAMES, *(variable.code for variable in variables)}
    taken = set(ours)
    codes = {}
    for name in names:
        is_ours = legal_name(name, ()) in ours
        codes[name] = legal_name(f"cov_{name}" if is_ours else name, taken)
        taken.add(codes[name])
    return codes


def people_table(
    descriptions: pd.DataFrame, values: pd.DataFrame, covariates: pd.DataFrame, codes: dict[str, str]
) -> pd.DataFrame:
    """Whose each row is, our variables, what is known of the recordings, and then the covariates."""
    parts = [descriptions[list(_WHOSE)], values, descriptions[list(_ABOUT_THE_RECORDINGS)]]
    return pd.concat([*parts, covariates.rename(columns=codes)], axis=1)


def codebook(people: pd.DataFrame, variables: list[Outcome], codes: dict[str, str]) -> pd.DataFrame:
    """A row for each column of the people's table, in its order."""
    entries = {}
    for name, (label, definition, source) in (_WHOSE | _ABOUT_THE_RECORDINGS).items():
        entries[name] = (label, "", definition, source)
    entries["recordings"] = (entries["recordings"][0], "number", *entries["recordings"][2:])
    for variable in variables:
        definition = variable.definition
        if people[variable.code].isna().all():
            definition += f" {_NOT_IN_THIS_FOLDER}"
        entries[variable.code] = (variable.name, variable.unit, definition, _source_of(variable))
    for name, code in codes.items():
        kind = "numbers" if holds_floats(people[code]) else "text"
        entries[code] = (name, "", f"The study's own covariate, read as {kind}.", f"covariates: {name}")
    return pd.DataFrame([(name, *entries[name]) for name in people.columns], columns=CODEBOOK_COLUMNS)


def _source_of(variable: Outcome) -> str:
    """The summary's variables that one of ours comes from."""
    if variable.code in (*composition.PART_NAMES, *composition.COORDINATE_NAMES):
        return ", ".join(composition.PARTS.values())
    worked_out = {"wear_h": "wearTime-overall(days)", "excluded_dates": "exclusion file"}
    return worked_out.get(variable.code, variable.source)
