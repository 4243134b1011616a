"""Downloading a large zip over HTTP, in as many tries as it takes (RFC 9110, sections 10.2.3, 13.1.5 and 14).

Bytes on disk give way only to a zip whose own bytes differ from them, never to a page, an error or a short reply.
"""

import http.client
import logging
import shutil
import time
import urllib.error
import urllib.request
import zipfile
from collections.abc import Iterable
from email.message import Message
from http import HTTPStatus
from io import FileIO
from itertools import chain
from pathlib import Path

from tqdm import tqdm

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import log, warn
from wristlab.data_schemas.writing.files import read_own_json, write_json, writing

from .headers import WEAK_PREFIX, Extent, file_version, retry_after_s, stated_extent

_PIECE_BYTES = 1 << 20
_ZIP_SIGNATURE = b"PK\x03\x04"
_TIMEOUT_S = 60
# How many tries in a row may bring nothing new. A server that says when to come back gets more.
_TRIES_WITHOUT_PROGRESS = 3
_TRIES_WHEN_INVITED = 6
_LONGEST_WAIT_S = 600
# Of the refusals that blame the client, these may pass by themselves.
_PASSING_REFUSALS = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_EARLY, HTTPStatus.TOO_MANY_REQUESTS)
_RESUME = "Run the command again to go on from where it stopped"


class Transfer:
    """A download into `partial`. A small file beside it keeps the version and length of the file that it is part of."""

    def __init__(self, url: str, partial: Path) -> None:
        self.url = url
        self.partial = partial
        self._facts_path = partial.with_name(f"{partial.name}.json")
        facts = read_own_json(self._facts_path) if self._bytes_on_disk else {}
        self._version = str(facts.get("version") or "")
        self._total_bytes: int | None = facts["bytes"] if isinstance(facts.get("bytes"), int) else None

    @property
    def _bytes_on_disk(self) -> int:
        """How much of the file has come."""
        return self.partial.stat().st_size if self.partial.exists() else 0

    def discard(self) -> None:
        """Remove the partial file and what is kept about it."""
        with writing(self.partial):
            self.partial.unlink(missing_ok=True)
            self._facts_path.unlink(missing_ok=True)

    def finish(self) -> None:
        """Return once the whole file is there, or raise FileError and leave what has come."""
        failures = 0
        most_bytes = self._bytes_on_disk
        while self._bytes_on_disk != self._total_bytes:
            try:
                was_same_file = self._ask(self._bytes_on_disk)
                if not was_same_file:
                    self._ask(0)
                if self._is_whole_without_length():
                    return
                if self._bytes_on_disk <= most_bytes and self._bytes_on_disk != self._total_bytes:
                    raise ConnectionError("the reply ended early")
                failures = 0
            except (OSError, http.client.HTTPException, ValueError) as error:
                made_progress = self._bytes_on_disk > most_bytes
                failures = 1 if made_progress else failures + 1
                time.sleep(self._pause_s(error, failures))
            most_bytes = max(most_bytes, self._bytes_on_disk)

    def _is_whole_without_length(self) -> bool:
        """Whether the server never gave the file's length, but what has come ends as a zip does."""
        return self._total_bytes is None and zipfile.is_zipfile(self.partial)

    def _pause_s(self, error: Exception, failures: int) -> float:
        """How long to wait before the next try. Raises FileError if there is to be none."""
        cause = f"the download stopped ({error})"
        asked_s = None
        if isinstance(error, urllib.error.HTTPError):
            if error.code < HTTPStatus.INTERNAL_SERVER_ERROR and error.code not in _PASSING_REFUSALS:
                raise FileError(self.url, cause, f"Check --url. {_RESUME}") from None
            asked_s = retry_after_s(error.headers)
        if asked_s and asked_s > _LONGEST_WAIT_S:
            cause += f", and the server asks for a wait of {asked_s / 60:,.0f} minutes"
            raise FileError(self.url, cause, _RESUME) from None
        most_tries = _TRIES_WITHOUT_PROGRESS if asked_s is None else _TRIES_WHEN_INVITED
        if failures >= most_tries:
            raise FileError(self.url, cause, _RESUME) from None
        if asked_s:
            log.info("The server is busy, and asks for a wait of %.0f s.", asked_s)
        return max(asked_s or 0, failures - 1)

    def _ask(self, first_byte: int) -> bool:
        """Ask for the file from a byte on, and keep the reply. False if it is a part of some other file."""
        headers = {"User-Agent": "wristlab"}
        if first_byte:
            headers["Range"] = f"bytes={first_byte}-"
            if self._version and not self._version.startswith(WEAK_PREFIX):
                headers["If-Range"] = self._version
        try:
            response = urllib.request.urlopen(urllib.request.Request(self.url, headers=headers), timeout=_TIMEOUT_S)
        except urllib.error.HTTPError as error:
            error.close()
            if error.code != HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE or not first_byte:
                raise
            # Nothing lies beyond that byte: either the file is all here, or something shorter has taken its place.
            return self._is_whole_without_length()
        with response:
            return self._receive(response, first_byte)

    def _receive(self, response: http.client.HTTPResponse, asked_from_byte: int) -> bool:
        """Check a reply, and keep it. False, with nothing kept, if it is a part of some other file."""
        version = file_version(response.headers)
        first_byte, total_bytes = self._extent(response, asked_from_byte)
        if first_byte > asked_from_byte:
            raise ValueError(f"the server sent the file from byte {first_byte:,}, not {asked_from_byte:,}")
        opening = b""
        if first_byte == 0:
            opening = response.read(len(_ZIP_SIGNATURE))
            if opening != _ZIP_SIGNATURE:
                raise ValueError("the server sent something other than a zip, perhaps a maintenance or sign-in page")
        elif self._is_another_file(response.headers, version, total_bytes):
            return False
        self._check_room(total_bytes)
        if first_byte > 0:  # a later part need not repeat what the first one said
            version = version or self._version
            total_bytes = total_bytes or self._total_bytes
        pieces = chain([opening], iter(lambda: response.read1(_PIECE_BYTES), b""))
        self._keep(pieces, first_byte, version, total_bytes)
        return True

    def _extent(self, response: http.client.HTTPResponse, asked_from_byte: int) -> Extent:
        """The part of the file that a reply holds. One that does not say is believed only if its length fits."""
        stated = stated_extent(response.headers)
        if stated is not None:
            return stated
        if response.status != HTTPStatus.PARTIAL_CONTENT:
            return Extent(0, response.length)
        length_fits = response.length is not None and self._total_bytes in (None, asked_from_byte + response.length)
        if response.headers.get("Content-Range") or not length_fits:
            raise ValueError("the server sent a part of the file without saying which")
        return Extent(asked_from_byte, None)

    def _is_another_file(self, headers: Message, version: str, total_bytes: int | None) -> bool:
        """Whether a part belongs to another file. A server may ignore If-Range, and a weak tag is not sent in it."""
        if version and self._version and version != self._version:
            return True
        if total_bytes and self._total_bytes:
            return total_bytes != self._total_bytes
        return headers.get_content_type() == "text/html"

    def _check_room(self, total_bytes: int | None) -> None:
        """Raise FileError if the rest of the file would not fit on the disk."""
        bytes_to_come = (total_bytes or 0) - self._bytes_on_disk
        if bytes_to_come > shutil.disk_usage(self.partial.parent).free:
            cause = f"it has no room for {bytes_to_come / 1e9:.1f} GB"
            raise FileError(self.partial.parent, cause, "Free some space or choose another")

    def _keep(self, pieces: Iterable[bytes], first_byte: int, version: str, total_bytes: int | None) -> None:
        """Pass over what is on disk already, and write from the first piece that is new."""
        quiet = not log.isEnabledFor(logging.INFO)
        bar = tqdm(total=total_bytes, initial=first_byte, unit="B", unit_scale=True, leave=False, disable=quiet)
        with writing(self.partial):
            file = self.partial.open("a+b", buffering=0)
        position = first_byte
        has_written = False
        with bar, file:
            for piece in pieces:
                with writing(self.partial):
                    new_bytes = _make_way_for(piece, file, position)
                    if new_bytes and not has_written:
                        self._remember(version, total_bytes)
                        has_written = True
                    while new_bytes:  # a disk that is nearly full takes part of a write
                        new_bytes = new_bytes[file.write(new_bytes) :]
                position += len(piece)
                bar.update(len(piece))
            if position == total_bytes:
                file.truncate(position)
                self._remember(version, total_bytes)

    def _remember(self, version: str, total_bytes: int | None) -> None:
        """Keep which file the bytes on disk are part of, for this run and for a later one."""
        self._version = version
        self._total_bytes = total_bytes
        write_json(self._facts_path, {"version": version, "bytes": total_bytes})


def _make_way_for(piece: bytes, file: FileIO, position: int) -> memoryview:
    """The end of a piece that the file still lacks at a position. If it has other bytes there, it is cut back first."""
    file.seek(position)
    on_disk = file.read(len(piece))
    if piece.startswith(on_disk):
        return memoryview(piece)[len(on_disk) :]
    warn("download-replaced", "the server's file is not the one that was begun; the new one takes its place")
    file.truncate(position)
    return memoryview(piece)
