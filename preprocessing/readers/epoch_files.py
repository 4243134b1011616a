"""Binary files that hold counts by epoch. Raw samples cannot be had from them, so they are only ever named."""

from wristlab.data_schemas.errors import FileError
from wristlab.preprocessing.source import Source


def epoch_file_error(source: Source) -> FileError | None:
    """What to tell the user of a file that holds epochs; None for any other."""
    if source.suffix == ".awd":
        kind = "an Actiwatch .awd file"
        remedy = "A raw export of acceleration is needed, which an Actiwatch does not store"
    elif source.suffix == ".agd" or _is_actilife_database(source):
        kind = "an ActiLife .agd database"
        remedy = "A raw recording is needed, such as the .gt3x or a raw export of it"
    else:
        return None
    return FileError(source, f"it is {kind}, which holds activity counts by epoch and no raw samples", remedy)


def _is_actilife_database(source: Source) -> bool:
    """Whether a file is an .agd by its content: SQLite, with the two columns of ActiLife's table of settings."""
    try:
        head = source.head(1 << 16)
    except FileError:
        return False
    return head.startswith(b"SQLite format 3\0") and b"settingName" in head and b"settingValue" in head
