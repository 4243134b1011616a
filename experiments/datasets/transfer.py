"""Downloading a large zip over HTTP, in as many tries as it takes (RFC 9110, sections 10.2.3, 13.1.5 and 14).

Bytes on disk give way only to a zip whose own bytes differ from them, never to a page, an error or a short reply.
"""

import http.client
import logging
import re
import shutil
import time
import urllib.error
import urllib.request
import zipfile
from collections.abc import Iterable
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from itertools import chain
from pathlib import Path

from tqdm import tqdm

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.writing.files import read_own_json, write_json, writing

_PIECE_BYTES = 1 << 20
_ZIP_SIGNATURE = b"PK\x03\x04"
_TRIES_WITHOUT_PROGRESS, _TRIES_WHEN_INVITED = 3, 6
_LONGEST_WAIT_S = 600
_PASSING_REFUSALS = (408, 425, 429)
_RESUME = "Run the command again to go on from where it stopped"


class Transfer:
    """A download into `partial`. A note beside it keeps the version and length of the file that it is part of."""

    def __init__(self, url: str, partial: Path) -> None:
        self.url, self.partial, self._note = url, partial, partial.with_name(f"{partial.name}.json")
        known = read_own_json(self._note) if self._have_bytes else {}
        self._version = str(known.get("version") or "")
        self._total_bytes: int | None = known["bytes"] if isinstance(known.get("bytes"), int) else None

    @property
    def _have_bytes(self) -> int:
        return self.partial.stat().st_size if self.partial.exists() else 0

    def discard(self) -> None:
        with writing(self.partial):
            self.partial.unlink(missing_ok=True)
            self._note.unlink(missing_ok=True)

    def finish(self) -> None:
        """Return once the whole file is there, or raise FileError and leave what has come."""
        failures, furthest = 0, self._have_bytes
        while self._have_bytes != self._total_bytes:
            try:
                if not self._ask(self._have_bytes):
                    self._ask(0)
                if self._total_bytes is None and zipfile.is_zipfile(self.partial):
                    return
                if self._have_bytes <= furthest and self._have_bytes != self._total_bytes:
                    raise ConnectionError("the reply ended early")
                failures = 0
            except (OSError, http.client.HTTPException, ValueError) as error:
                failures = 1 if self._have_bytes > furthest else failures + 1
                time.sleep(self._pause_s(error, failures))
            furthest = max(furthest, self._have_bytes)

    def _pause_s(self, error: Exception, failures: int) -> float:
        """How long to wait before the next try. Raises FileError if there is to be none."""
        cause, asked_s = f"the download stopped ({error})", None
        if isinstance(error, urllib.error.HTTPError):
            if error.code < 500 and error.code not in _PASSING_REFUSALS:
                raise FileError(self.url, cause, f"Check --url. {_RESUME}") from None
            asked_s = _retry_after_s(error.headers)
        if asked_s and asked_s > _LONGEST_WAIT_S:
            cause += f", and the server asks for a wait of {asked_s / 60:,.0f} minutes"
            raise FileError(self.url, cause, _RESUME) from None
        if failures >= (_TRIES_WITHOUT_PROGRESS if asked_s is None else _TRIES_WHEN_INVITED):
            raise FileError(self.url, cause, _RESUME) from None
        if asked_s:
            log.info("The server is busy, and asks for a wait of %.0f s.", asked_s)
        return max(asked_s or 0, failures - 1)

    def _ask(self, first_byte: int) -> bool:
        """Ask for the file from a byte on, and keep the reply. False if it is a part of some other file."""
        headers = {"User-Agent": "wristlab"}
        if first_byte:
            headers["Range"] = f"bytes={first_byte}-"
            if self._version and not self._version.startswith("W/"):
                headers["If-Range"] = self._version
        try:
            response = urllib.request.urlopen(urllib.request.Request(self.url, headers=headers), timeout=60)
        except urllib.error.HTTPError as error:
            error.close()
            if error.code != 416 or not first_byte:
                raise
            # Nothing lies beyond that byte: either the file is all here, or something shorter has taken its place.
            return self._total_bytes is None and zipfile.is_zipfile(self.partial)
        with response:
            version = _version(response.headers)
            start, total_bytes = self._extent(response, first_byte)
            if start > first_byte:
                raise ValueError(f"the server sent the file from byte {start:,}, not {first_byte:,}")
            if start and self._is_another(response.headers, version, total_bytes):
                return False
            opening = b"" if start else response.read(len(_ZIP_SIGNATURE))
            if not start and opening != _ZIP_SIGNATURE:
                raise ValueError("the server sent something other than a zip, perhaps a maintenance or sign-in page")
            if (to_come := (total_bytes or 0) - self._have_bytes) > shutil.disk_usage(self.partial.parent).free:
                cause = f"it has no room for {to_come / 1e9:.1f} GB"
                raise FileError(self.partial.parent, cause, "Free some space or choose another")
            if start:
                version, total_bytes = version or self._version, total_bytes or self._total_bytes
            pieces = chain([opening], iter(lambda: response.read1(_PIECE_BYTES), b""))
            self._keep(pieces, start, version, total_bytes)
        return True

    def _extent(self, response: http.client.HTTPResponse, first_byte: int) -> tuple[int, int | None]:
        """Where in the file a reply starts, and the file's length if the reply gives it."""
        stated = response.headers.get("Content-Range")
        if found := re.fullmatch(r"bytes[ =](\d+)-\d+/(?:(\d+)|\*)", (stated or "").strip(), re.IGNORECASE):
            return int(found[1]), int(found[2]) if found[2] else None
        if response.status != 206:
            return 0, response.length
        if stated or response.length is None or self._total_bytes not in (None, first_byte + response.length):
            raise ValueError("the server sent a part of the file without saying which")
        return first_byte, None

    def _is_another(self, headers: Message, version: str, total_bytes: int | None) -> bool:
        """Whether a part belongs to another file. A server may ignore If-Range, and a weak tag is not sent in it."""
        if total_bytes and self._total_bytes:
            differs = total_bytes != self._total_bytes
        else:
            differs = headers.get_content_type() == "text/html"
        return differs or bool(version and self._version and version != self._version)

    def _keep(self, pieces: Iterable[bytes], start: int, version: str, total_bytes: int | None) -> None:
        """Pass over what is on disk already, and write from the first piece that is new."""
        quiet, is_writing = not log.isEnabledFor(logging.INFO), False
        bar = tqdm(total=total_bytes, initial=start, unit="B", unit_scale=True, leave=False, disable=quiet)
        with writing(self.partial):
            file = self.partial.open("a+b", buffering=0)
        with bar, file:
            for piece in pieces:
                with writing(self.partial):
                    file.seek(start)
                    if (old := file.read(len(piece))) != piece:
                        if not piece.startswith(old):
                            log.warning("the server's file is not the one that was begun; the new one takes its place")
                            file.truncate(start)
                            old = b""
                        if not is_writing:
                            self._remember(version, total_bytes)
                            is_writing = True
                        rest = memoryview(piece)[len(old) :]
                        while rest:  # a disk that is nearly full takes part of a write
                            rest = rest[file.write(rest) :]
                start += len(piece)
                bar.update(len(piece))
            if start == total_bytes:
                file.truncate(start)
                self._remember(version, total_bytes)

    def _remember(self, version: str, total_bytes: int | None) -> None:
        self._version, self._total_bytes = version, total_bytes
        write_json(self._note, {"version": version, "bytes": total_bytes})


def _version(headers: Message) -> str:
    """The ETag, or else the date of change. That is marked as weak, like a tag, unless the reply is clearly later."""
    changed = headers.get("Last-Modified", "")
    if tag := headers.get("ETag", ""):
        return tag
    changed_s, sent_s = _unix_s(changed), _unix_s(headers.get("Date", ""))
    return changed and (changed if changed_s and sent_s and sent_s - changed_s >= 60 else f"W/{changed}")


def _retry_after_s(headers: Message) -> float | None:
    """Retry-After holds seconds or a date. A date is read against the server's own clock."""
    text = headers.get("Retry-After", "").strip()
    if re.fullmatch("[0-9]{1,12}", text):
        return int(text)
    until_s = _unix_s(text)
    return None if until_s is None else max(0, until_s - (_unix_s(headers.get("Date", "")) or time.time()))


def _unix_s(http_date: str) -> int | None:
    try:
        return mktime_tz(parts) if (parts := parsedate_tz(http_date)) else None
    except (ValueError, OverflowError):
        return None
