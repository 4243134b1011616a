"""Which columns of a table hold the samples."""

import re
from collections.abc import Sequence

from wristlab.data_schemas.errors import FileError, UsageError, listed, quoted
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.tables.headers import find_columns, fitting_columns, plain_name

COLUMNS_HINT = "Name them with --columns, as in --columns time,x,y,z or --columns 1,2,3,4"
AXES = ("x", "y", "z")
GRAVITY = ("gravity_x", "gravity_y", "gravity_z")
# The columns of numbers, in the order in which they are scanned into a matrix.
VALUE_ROLES = (*AXES, *GRAVITY, "temperature", "light")
# Acceleration from which gravity has been taken out, as phones and watches give it.
_USER_AXES = ("user_x", "user_y", "user_z")
# Columns that only a table of epochs has.
_OF_EPOCHS = {"axis1", "counts", "activitycounts", "acc", "accmean", "enmo", "enmotrunc", "pim", "zcm", "whitelight"}


def sample_columns(source: object, header: Sequence[str], options: ReadOptions) -> dict[str, int] | None:
    """The position of the time, the annotation and each of `VALUE_ROLES` that a header has.

    None if the row does not name the axes, or lacks a column that --columns names.
    """
    chosen = chosen_columns(options, header)
    if chosen is None:
        return None
    if chosen:
        roles = []
    elif _has_all(header, AXES):
        roles = ["time", *AXES]
    elif _has_all(header, (*_USER_AXES, *GRAVITY)):
        roles = ["time", *_USER_AXES]
    else:
        return None
    if "annotation" not in chosen:
        roles.append("annotation")
    unchosen = ["" if position in chosen.values() else name for position, name in enumerate(header)]
    try:
        found = chosen | find_columns(source, unchosen, roles)
    except FileError as error:
        raise FileError(source, error.cause, COLUMNS_HINT) from None
    columns = {role.removeprefix("user_"): position for role, position in found.items()}
    return columns | _other_sensors(unchosen)


def _has_all(header: Sequence[str], roles: Sequence[str]) -> bool:
    """Whether some column fits each of the roles."""
    return all(fitting_columns(header, role) for role in roles)


def _other_sensors(header: Sequence[str]) -> dict[str, int]:
    """The positions of temperature, gravity and light. Each is left out unless exactly one column fits it."""
    fitting = {"temperature": fitting_columns(header, "temperature")}
    gravity = {role: fitting_columns(header, role) for role in GRAVITY}
    if all(len(positions) == 1 for positions in gravity.values()):
        fitting |= gravity
    # Light is taken only where it is said to be in lux.
    fitting["light"] = [position for position, name in enumerate(header) if re.search("(?<![a-z])lux", name.casefold())]
    return {role: positions[0] for role, positions in fitting.items() if len(positions) == 1}


def chosen_columns(options: ReadOptions, header: Sequence[str]) -> dict[str, int] | None:
    """The position of each column that --columns names: empty without the option, and None if the header lacks one."""
    if options.columns is None:
        return {}
    names = [name.strip() for name in options.columns.split(",")]
    if not 3 <= len(names) <= 5 or len(set(names)) < len(names):
        raise UsageError(f"--columns takes time,x,y,z[,annotation] or x,y,z, not {quoted(options.columns)}")
    roles = AXES if len(names) == len(AXES) else ("time", *AXES, "annotation")
    folded_header = [cell.casefold() for cell in header]
    columns = {}
    for role, name in zip(roles, names, strict=False):
        if name.isdecimal() and 1 <= int(name) <= len(header):
            columns[role] = int(name) - 1
        elif name.casefold() in folded_header:
            columns[role] = folded_header.index(name.casefold())
        else:
            return None
    return columns


def no_axes(source: object, header: Sequence[str], options: ReadOptions) -> FileError:
    """The error for a header without x, y and z. It says so if the table is one of epochs."""
    summaries = [name for name in header if plain_name(name) in _OF_EPOCHS]
    if summaries and not options.columns:
        return holds_epochs(source, f"activity counts or other summaries ({listed(summaries)})")
    wanted = quoted(options.columns) if options.columns else "for x, y and z"
    return FileError(source, f"no columns {wanted} were found among {listed(header)}", COLUMNS_HINT)


def holds_epochs(source: object, what: str, remedy: str = "A raw export is needed, or the device file") -> FileError:
    """The error for a file that has `what` for each epoch, where samples are needed."""
    return FileError(source, f"it holds {what} by epoch, not raw acceleration", remedy)
