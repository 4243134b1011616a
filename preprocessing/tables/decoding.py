"""From bytes to text, whichever way a program saved it."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator

from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.limits import MAX_LINE_BYTES, MAX_TABLE_BYTES
from wristlab.data_schemas.notes import log
from wristlab.preprocessing.source import Source

# A byte that is not UTF-8, as Python escapes it.
_STRAY = "[\udc80-\udcff]"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def wide_or_marked(head: bytes) -> str | None:
    """The encoding that a file shows by a byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return encoding
    return None


def decode(source: object, data: bytes, encoding: str | None, warn: Callable[[str], None]) -> str:
    """Decode as UTF-8; else with the stated encoding; else, if it looks Western, as Windows text with a warning."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            return data.decode(encoding, errors="replace")
        first = error.start
    text = data.decode("utf-8", errors="surrogateescape")
    # Western text has an accent here and there. Other scripts have hardly anything else.
    if re.search(f"(?:{_STRAY}.?){{3}}{_STRAY}", text):
        cause = "it is not UTF-8, and its code page cannot be told"
        raise FileError(source, cause, "Save it as UTF-8, or name the code page with --encoding, such as cp1251")
    sample = quoted(data[max(0, first - 10) : first + 15].decode("cp1252", errors="replace"))
    warn(f"not UTF-8, so read as Windows code page 1252 ({sample}); if that looks wrong, give --encoding")
    return re.sub(_STRAY, lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", errors="replace"), text)


def text_of(source: Source, data: bytes, encoding: str | None = None) -> str:
    """The whole of a small file, or the start of a large one."""
    if shown := wide_or_marked(data):
        return data.decode(shown, errors="replace").lstrip("\ufeff")
    return decode(source, data, encoding, lambda message: log.warning("%s: %s", source, message))


def read_text(source: Source) -> str:
    return text_of(source, source.whole(MAX_TABLE_BYTES))


def narrow_blocks(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The same text with ASCII as single bytes: UTF-16 and UTF-32 become UTF-8, and marks are dropped."""
    decoder, first = None, True
    for block in blocks:
        if first:
            first, shown = False, wide_or_marked(block)
            if shown == "utf-8-sig":
                block = block[len(codecs.BOM_UTF8) :]
            elif shown:
                decoder = codecs.getincrementaldecoder(shown)(errors="replace")
        yield decoder.decode(block).encode() if decoder else block


def line_blocks(source: Source, blocks: Iterable[bytes], least_bytes: int = 0) -> Iterator[bytes]:
    """Regroup blocks so that each ends with a line, and mostly has `least_bytes`. Only the last can lack a line end."""
    lines: list[bytes | memoryview] = []
    rest = b""
    for block in blocks:
        cut = block.rfind(b"\n") + 1 or block.rfind(b"\r") + 1
        if cut:
            # The lines of a block must end alike.
            if lines and lines[-1][-1] != block[cut - 1]:
                yield b"".join(lines)
                lines = []
            lines += [rest, memoryview(block)[:cut]]
            rest = block[cut:]
        else:
            rest += block
        if len(rest) > MAX_LINE_BYTES:
            raise line_too_long(source)
        if lines and sum(map(len, lines)) >= least_bytes:
            yield b"".join(lines)
            lines = []
    yield from filter(None, (b"".join(lines), rest))


def line_too_long(source: object) -> FileError:
    return FileError(source, f"a line is over the limit of {MAX_LINE_BYTES >> 20} MB", "Check that it is a text table")
