"""Reading the headers of an HTTP reply that a resumed download depends on (RFC 9110)."""

import re
import time
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from typing import NamedTuple

# Marks a version that may be shared by two different files, and so must not be sent in If-Range.
WEAK_PREFIX = "W/"
# A date of change is a strong version only if the reply was sent at least this long after it.
_STRONG_AFTER_S = 60
_CONTENT_RANGE = re.compile(r"bytes[ =](?P<first>\d+)-\d+/(?:(?P<total>\d+)|\*)", re.IGNORECASE)


class Extent(NamedTuple):
    """Where in the file a reply starts, and the whole file's length if the reply gives it."""

    first_byte: int
    total_bytes: int | None


def stated_extent(headers: Message) -> Extent | None:
    """What Content-Range says, or None if it is absent or cannot be read."""
    found = _CONTENT_RANGE.fullmatch(headers.get("Content-Range", "").strip())
    if found is None:
        return None
    total_bytes = int(found["total"]) if found["total"] else None
    return Extent(int(found["first"]), total_bytes)


def file_version(headers: Message) -> str:
    """The ETag, or else the date of change, or else nothing.

    The date is marked as weak, like a tag, unless the reply is clearly later.
    """
    tag = headers.get("ETag", "")
    if tag:
        return tag
    changed = headers.get("Last-Modified", "")
    if not changed:
        return ""
    changed_s = _unix_s(changed)
    sent_s = _unix_s(headers.get("Date", ""))
    if changed_s and sent_s and sent_s - changed_s >= _STRONG_AFTER_S:
        return changed
    return WEAK_PREFIX + changed


def retry_after_s(headers: Message) -> float | None:
    """The wait in seconds that a server asks for, or None. A date is read against the server's own clock."""
    text = headers.get("Retry-After", "").strip()
    if re.fullmatch("[0-9]{1,12}", text):
        return int(text)
    until_s = _unix_s(text)
    if until_s is None:
        return None
    now_s = _unix_s(headers.get("Date", "")) or time.time()
    return max(0, until_s - now_s)


def _unix_s(http_date: str) -> int | None:
    """A date in a header as seconds since 1970, or None if it is not a date."""
    try:
        parts = parsedate_tz(http_date)
        return mktime_tz(parts) if parts else None
    except (ValueError, OverflowError):
        return None
