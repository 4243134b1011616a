"""Columns that say whose a recording is. A table's `pid` names the recording, and one person may have several."""

import re

PARTICIPANT = "participant"
# Only where studies are pooled.
STUDY = "study"

_PERSON = "participant|subject|subj|person|patient|user|wearer|volunteer|individual|respondent"
_IDENTIFIER = "id|identifier|code|no|nr|num|number|name"
_PERSON_COLUMN = re.compile(f"({_PERSON})s?({_IDENTIFIER})?|id({_PERSON})")


def names_person(plain_name: str) -> bool:
    """Whether a header, without case and punctuation, is that of a column of people, as `subjectid` is."""
    return _PERSON_COLUMN.fullmatch(plain_name) is not None
