"""Whose labels they are: by a column of the file, or by its name."""

import re
from collections.abc import Collection
from pathlib import PurePosixPath

import pandas as pd

from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.numbers import plain_code

from .layout import FIRST_COLUMN, ROW_NUMBER_OR_PID, Entries

_LABEL_WORDS = (
    "labell?s?|annotations?|annots?|hypnograms?|hypno|hyp|stages|staging|scoring|events|diary|boris|elan|groundtruth"
)
_NAMES_LABELS = re.compile(rf"(?<![a-z])(?:sleep|activity)?(?:{_LABEL_WORDS}|ground[ _-]truth)(?![a-z])")
# What follows an ID in the name of the same person's later recording: P01_2, P01_v2, P01_visit3_left or P01_retest.
# Further numbers, as in P01_17_05_2023, make it a date.
_LATER_RECORDING = re.compile(
    r"(?:(?:v|visit|t|s|ses|sess|session|w|wave|r|run|rep|trial) ?)?(?:0?[2-9]|[1-9]\d)(?: \D.*)?"
    r"|(?:b|c|retest|repeat|redo|post|fu|follow ?up)(?: .*)?"
)
_PID_COLUMNS = ("pid", ROW_NUMBER_OR_PID)
# Two of either within one recording would each count their time from zero.
_SESSION_COLUMNS = ("observation", "file")


class NoOwnerError(FileError):
    """A label file for nobody in the study."""


def names_labels(name: str) -> bool:
    """Whether the name of a file or folder says that it holds labels."""
    return bool(_NAMES_LABELS.search(_spaced(name)))


def bare_name(name: str) -> str:
    """A name in lower case and spaced, without the words that say that it holds labels."""
    return _NAMES_LABELS.sub("", _spaced(name)).strip()


def _spaced(name: str) -> str:
    """A name in lower case, with one space between its words."""
    parted_at_capitals = re.sub("(?<=[a-z])(?=[A-Z])", " ", name)
    return re.sub(r"[\W_]+", " ", parted_at_capitals).casefold().strip()


def owners_of(name: str, pids: Collection[str]) -> list[str]:
    """The recordings that a name fits best: P01_labels fits P01, and else P01_wrist, and never P010.

    P01_2_labels does not fit P01, nor P01_labels P01_2: they are the labels of a recording that is absent.
    """
    if name in pids:
        return [name]
    # With a space at each end, only whole words match.
    whole, bare = f" {_spaced(name)} ", f" {bare_name(name)} "
    ids = {pid: f" {_spaced(pid)} " for pid in pids if _spaced(pid)}
    equal = [pid for pid, words in ids.items() if words == bare]
    if equal:
        return equal
    for name_holds in (whole.startswith, bare.startswith, whole.__contains__):
        held = [pid for pid, words in ids.items() if name_holds(words)]
        if held:
            longest = max(len(ids[pid]) for pid in held)
            fitting = [pid for pid in held if len(ids[pid]) == longest]
            return [pid for pid in fitting if not _names_another(_words_after(ids[pid], whole), ids.values())]
    holding = [pid for pid, words in ids.items() if bare.strip() and bare in words]
    if len(holding) == 1 and _is_later_recording(_words_after(bare, ids[holding[0]]), ids.values()):
        return []
    return holding


def _words_after(start: str, name: str) -> str:
    """The words of a spaced name that follow `start`, up to any that says that it holds labels."""
    _, _, following = name.partition(start)
    return _NAMES_LABELS.split(following)[0].strip()


def _names_another(ending: str, ids: Collection[str]) -> bool:
    """Whether the words that follow an ID in a name make it that of another recording of the same person."""
    if not ending:
        return False
    ends_other_ids = any(words.endswith(f" {ending} ") and words != f" {ending} " for words in ids)
    return ends_other_ids or bool(_LATER_RECORDING.fullmatch(ending))


def _is_later_recording(ending: str, ids: Collection[str]) -> bool:
    """Whether the end of an ID marks a later recording, unlike an ending that all of a study's recordings share."""
    is_shared = all(words.endswith(f" {ending} ") for words in ids)
    return bool(_LATER_RECORDING.fullmatch(ending)) and not is_shared


def with_participants(source: Source, entries: Entries, owner: str | None, pids: Collection[str]) -> pd.DataFrame:
    """The rows with a `pid`: from the column that names the most recordings, or else the file's `owner`."""
    rows = entries.rows
    columns = [name for name in entries.who if rows[name].any()]
    if owner and ROW_NUMBER_OR_PID in columns:
        columns.remove(ROW_NUMBER_OR_PID)
    ids = {name: _as_ids(rows[name], owner, pids, is_pid_column=name in _PID_COLUMNS) for name in columns}
    best = max(columns, key=lambda name: len(set(ids[name]) & set(pids)), default=None)

    if best and _column_decides(source, best, ids[best], owner, pids):
        others = [name for name in columns if name != best]
        return _checked_for_mixing(source, rows.assign(pid=ids[best]), others, pids)
    # A file that has a column of other people's IDs is not the owner's by its folder alone.
    if owner and (best != "pid" or owners_of(source.name, [owner])):
        if best == "pid":
            entries.assumed.append("its column of participants fits no recording, so its name says whose it is")
        _note_loose_name(source, entries, owner)
        return _checked_for_mixing(source, rows.assign(pid=owner), columns, pids)
    if best:
        cause = f"its participants ({listed(rows[best].unique(), 3)}) match no recording ({listed(pids, 3)})"
        error = NoOwnerError if _is_for_absent_recording(source, rows[best]) else FileError
        raise error(source, cause, "Make each pid its recording's file name, without the extension")
    cause = f"it has no column of participants, and its name fits no one recording ({listed(pids, 3)})"
    raise NoOwnerError(source, cause, "Add a pid column, or name it after its recording")


def _stem(source: Source) -> str:
    """A file's name without its extensions."""
    return PurePosixPath(source.name.removesuffix(".gz")).stem


def _is_for_absent_recording(source: Source, names: pd.Series) -> bool:
    """Whether a file's name and its rows agree on one participant, who has no recording."""
    return names.nunique() == 1 and bare_name(_stem(source)) == _spaced(names.iloc[0])


def _note_loose_name(source: Source, entries: Entries, owner: str) -> None:
    """Say so if a file goes to a recording whose ID is only a part of its name, as P01_left_labels does to P01."""
    name, words = f" {bare_name(_stem(source))} ", f" {_spaced(owner)} "
    if words in name and words != name:
        cause = f"it is taken as labels for {quoted(owner)}, though its name says more"
        remedy = "if it belongs to a recording that is absent, take it out"
        entries.warnings.add("labels-by-part-of-name", cause, remedy, subject=source.name)


def _as_ids(names: pd.Series, owner: str | None, pids: Collection[str], is_pid_column: bool) -> pd.Series:
    """A column with the recording that each cell names, or with the cell itself if it names none or several.

    A pid is an ID as it stands, or as a program wrote a whole number (7.0). An observation or video is named after one.
    """
    ids = {}
    for name in names.unique():
        if is_pid_column:
            owners = [code for code in (name, plain_code(name)) if code in pids][:1]
        else:
            owners = owners_of(name, pids)
            # In P01's own file, "P01 visit 2" is P01's, so that a mixture of visits is refused and not passed over.
            if not owners and owner and f" {_spaced(owner)} " in f" {_spaced(name)} ":
                owners = [owner]
        ids[name] = owners[0] if len(owners) == 1 else name
    return names.map(ids)


def _column_decides(source: Source, column: str, ids: pd.Series, owner: str | None, pids: Collection[str]) -> bool:
    """Whether a column of `ids`, and not the file's name, says whose the rows are. A contradiction is refused."""
    known = set(ids) & set(pids)
    if not known:
        return False
    if owner and owner not in known and len(known) == 1:
        if column in _PID_COLUMNS and ids.nunique() == 1:
            cause = f"it is named after {quoted(owner)}, but its rows are for {listed(sorted(known))}"
            raise FileError(source, cause, "Mend the file's name or its rows")
        # In a file of one's own, a lone observation or subject may be called anything.
        return False
    is_unnamed = ids == ""
    if is_unnamed.any():
        raise FileError(source, f"line {is_unnamed.idxmax()} has no {column}", "Fill it in on every row")
    return True


def _checked_for_mixing(source: object, rows: pd.DataFrame, others: list[str], pids: Collection[str]) -> pd.DataFrame:
    """The rows, unless one recording would get two subjects, or two observations that each count from zero."""
    columns = [name for name in dict.fromkeys([*others, *_SESSION_COLUMNS]) if name in rows and name != FIRST_COLUMN]
    for pid, own_rows in rows[rows["pid"].isin(list(pids))].groupby("pid"):
        for name in columns:
            values = sorted(set(own_rows[name]) - {""})
            if len(values) > 1:
                cause = f"the labels for {quoted(pid)} are of more than one {name} ({listed(values, 3)})"
                raise FileError(source, cause, f"Keep one {name} for each recording")
    return rows
