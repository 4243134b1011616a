"""From annotations to the classes of each scheme."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.feature_table import ANNOTATION_SCHEME, SCHEME_PREFIX
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.missing import is_missing_text
from wristlab.preprocessing.tables.cells.numbers import lone_number, plain_code
from wristlab.preprocessing.tables.small_tables import alike, read_table

# CAPTURE-24's scheme of six behaviours.
_USUAL_SCHEME = "Willetts2018"
_MET_SUFFIX = re.compile(r"\s*;\s*MET\s*(\d+(?:[.,]\d+)?)$", re.IGNORECASE)
_SCHEME_HEADING = re.compile(r"label\s*[:_ ]\s*(.+)", re.IGNORECASE)
_NAMES_METS = re.compile("MET(?![A-Z])|(?i:^met$)")


class ChosenSchemes(NamedTuple):
    """The scheme of the behaviours, and that of the classes for METs if it is another."""

    scheme: str
    met_scheme: str | None


def read_dictionary(source: Source, encoding: str | None, notes: Notes | None = None) -> pd.DataFrame:
    """A table with a `label:SCHEME` column for each scheme, indexed by annotation. An empty class is no class.

    What is guessed or skipped goes to `notes`, or without them is printed at once.
    """
    own_notes = Notes()
    table = read_table(source, ["annotation"], encoding=encoding, notes=own_notes)
    schemes = _scheme_names(source, [name for name in table.columns if name != "annotation"])
    table = table.loc[table["annotation"] != "", ["annotation", *schemes]]
    for heading in schemes:
        table[heading] = _classes(source, table[heading], table["annotation"], own_notes)
    table = table.drop_duplicates()
    is_repeat = table["annotation"].duplicated()
    if is_repeat.any():
        cause = f"there are differing rows for {listed(table['annotation'][is_repeat].unique())}"
        raise FileError(source, cause, "Keep one row for each annotation")
    if notes is None:
        own_notes.print()
    else:
        notes.include(own_notes)
    headings = {heading: SCHEME_PREFIX + scheme for heading, scheme in schemes.items()}
    return table.set_index("annotation").rename(columns=headings)


def _scheme_names(source: Source, headings: list[str]) -> dict[str, str]:
    """The scheme of each column that is headed like label:SCHEME. If none is, every column is a scheme."""
    if not headings:
        raise FileError(source, "it has no column of classes", "Add one named label:SCHEME")
    matches = {heading: _SCHEME_HEADING.fullmatch(heading) for heading in headings}
    schemes = {heading: match[1] for heading, match in matches.items() if match}
    return schemes or {heading: heading for heading in headings}


def _classes(source: Source, cells: pd.Series, annotations: pd.Series, notes: Notes) -> pd.Series:
    """One scheme's classes, empty where R or a spreadsheet wrote NA for an empty cell.

    An annotation that is itself "NA" may keep that as its class.
    """
    is_mark = cells.map(is_missing_text).astype(bool) & (cells != "") & (cells != annotations)
    if is_mark.any():
        cause = f"{listed(cells[is_mark].unique())} in {quoted(cells.name)} is taken as no class"
        notes.add("missing-class", cause, "if it is a class, rename it", subject=source.name)
    return _with_codes_alike(cells.mask(is_mark, ""))


def _with_codes_alike(classes: pd.Series) -> pd.Series:
    """The classes, with a code that is spelt in several ways, such as "1" and "1.0", always as "1"."""
    spellings = [name for group in alike(classes.unique(), plain_code) for name in group]
    if not spellings:
        return classes
    return classes.replace({name: plain_code(name) for name in spellings})


def annotated_met(annotation: str) -> float:
    """The METs that an annotation such as "walking;MET 3.0" ends in, or NaN."""
    suffix = _MET_SUFFIX.search(annotation)
    return lone_number(suffix[1]) if suffix else np.nan


def _listed_as(annotations: Iterable[str], dictionary: pd.DataFrame) -> dict[str, str]:
    """The dictionary's spelling of each annotation that it has.

    pandas writes a code as 1.0 once its column has an empty cell, and that is the dictionary's 1.
    """
    by_code = {plain_code(name): name for name in dictionary.index}
    spellings = {}
    for annotation in annotations:
        if annotation in dictionary.index:
            spellings[annotation] = annotation
        elif plain_code(annotation) in by_code:
            spellings[annotation] = by_code[plain_code(annotation)]
    return spellings


def unlisted_annotations(annotations: Iterable[str], dictionary: pd.DataFrame) -> list[str]:
    """Those annotations, in order of spelling, for which the dictionary has no row."""
    used = set(annotations) - {""}
    return sorted(used - set(_listed_as(used, dictionary)))


def scheme_columns(annotations: pd.Series, dictionary: pd.DataFrame | None) -> pd.DataFrame:
    """Each annotation's class in each scheme, or "". With no dictionary, it is the annotation without its MET."""
    if dictionary is None:
        names = {text: _MET_SUFFIX.sub("", text) or text for text in annotations.unique()}
        return pd.DataFrame({SCHEME_PREFIX + ANNOTATION_SCHEME: _with_codes_alike(annotations.map(names))})
    spellings = _listed_as(annotations.unique(), dictionary)
    by_annotation = dictionary.loc[list(spellings.values())].set_axis(list(spellings))
    return by_annotation.reindex(annotations).fillna("").set_axis(annotations.index)


def find_scheme(study: object, schemes: Sequence[str], wanted: str) -> str:
    """The study's scheme that a user names: with or without "label:", and in any case unless one matches exactly."""
    wanted = wanted.removeprefix(SCHEME_PREFIX)
    if wanted in schemes:
        return wanted
    for scheme in schemes:
        if scheme.casefold() == wanted.casefold():
            return scheme
    raise FileError(study, f"it has no scheme {quoted(wanted)}", f"Choose from {listed(schemes, 30)}")


def choose_schemes(study: object, schemes: Sequence[str], scheme: str | None, met_scheme: str | None) -> ChosenSchemes:
    """The schemes that a user names. By default they are Willetts2018 or the first, and the first named for METs."""
    if scheme is not None:
        scheme = find_scheme(study, schemes, scheme)
    elif _USUAL_SCHEME in schemes:
        scheme = _USUAL_SCHEME
    else:
        scheme = schemes[0]
    if met_scheme is not None:
        met_scheme = find_scheme(study, schemes, met_scheme)
    else:
        met_scheme = next(filter(_NAMES_METS.search, schemes), None)
    return ChosenSchemes(scheme, None if met_scheme == scheme else met_scheme)
