"""From bytes to text, whichever way a program saved it."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator

from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.limits import MAX_LINE_BYTES, MAX_TABLE_BYTES
from wristlab.data_schemas.notes import Notes, warn
from wristlab.preprocessing.source import Source

# A byte that is not UTF-8, as Python escapes it.
_STRAY_BYTE = "[\udc80-\udcff]"
# Western text has an accent here and there. Other scripts have hardly anything else.
_FOUR_CLOSE_STRAY_BYTES = f"(?:{_STRAY_BYTE}.?){{3}}{_STRAY_BYTE}"
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def wide_or_marked(head: bytes) -> str | None:
    """The encoding that a file shows by a byte-order mark, or by the zero bytes of UTF-16. None if it shows none."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even_bytes, odd_bytes = head[0:64:2], head[1:64:2]
    if _is_utf16(high_bytes=odd_bytes, low_bytes=even_bytes):
        return "utf-16-le"
    if _is_utf16(high_bytes=even_bytes, low_bytes=odd_bytes):
        return "utf-16-be"
    return None


def _is_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    """Whether these are the halves of mostly Latin text in UTF-16, whose high bytes are zero."""
    return high_bytes.count(0) > len(high_bytes) / 2 and 0 not in low_bytes


def decode(source: object, data: bytes, encoding: str | None, report_guess: Callable[[str], None]) -> str:
    """Bytes as UTF-8; else in the stated encoding; else, if they look Western, as Windows text.

    In the last case `report_guess` is called with a message for the user.
    """
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        first_stray = error.start
    if encoding:
        return data.decode(encoding, errors="replace")
    text = data.decode("utf-8", errors="surrogateescape")
    if re.search(_FOUR_CLOSE_STRAY_BYTES, text):
        cause = "it is not UTF-8, and its code page cannot be told"
        raise FileError(source, cause, "Save it as UTF-8, or name the code page with --encoding, such as cp1251")
    around_stray = data[max(0, first_stray - 10) : first_stray + 15]
    example = quoted(around_stray.decode("cp1252", errors="replace"))
    report_guess(f"not UTF-8, so read as Windows code page 1252 ({example}); if that looks wrong, give --encoding")
    # Only the stray bytes are converted, since a file that was edited twice may mix the two encodings.
    return re.sub(_STRAY_BYTE, _as_windows_character, text)


def _as_windows_character(stray: re.Match[str]) -> str:
    """The character that an escaped byte stands for in code page 1252."""
    return stray[0].encode("utf-8", errors="surrogateescape").decode("cp1252", errors="replace")


def text_of(source: Source, data: bytes, encoding: str | None = None, notes: Notes | None = None) -> str:
    """The whole of a small file, or the start of a large one, as text. Without `notes`, a guess is printed at once."""
    shown_encoding = wide_or_marked(data)
    if shown_encoding:
        return data.decode(shown_encoding, errors="replace").lstrip("\ufeff")

    def report_guess(message: str) -> None:
        """Keep or print the guess."""
        report = warn if notes is None else notes.add
        report("code-page-guessed", message, subject=source)

    return decode(source, data, encoding, report_guess)


def read_text(source: Source) -> str:
    """The text of a small file."""
    return text_of(source, source.whole(MAX_TABLE_BYTES))


def narrow_blocks(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The same text with ASCII as single bytes: UTF-16 and UTF-32 become UTF-8, and marks are dropped."""
    decoder = None
    for number, block in enumerate(blocks):
        if number == 0:
            shown_encoding = wide_or_marked(block)
            if shown_encoding == "utf-8-sig":
                block = block.removeprefix(codecs.BOM_UTF8)
            elif shown_encoding:
                decoder = codecs.getincrementaldecoder(shown_encoding)(errors="replace")
        yield decoder.decode(block).encode() if decoder else block


def line_blocks(source: Source, blocks: Iterable[bytes], least_bytes: int = 0) -> Iterator[bytes]:
    """Regroup blocks so that each ends with a line, and mostly has `least_bytes`. Only the last can lack a line end."""
    pieces: list[bytes | memoryview] = []
    unfinished_line = b""
    for block in blocks:
        cut = _after_last_line(block)
        if cut:
            # The lines of a block must end alike.
            if pieces and pieces[-1][-1] != block[cut - 1]:
                yield b"".join(pieces)
                pieces = []
            pieces += [unfinished_line, memoryview(block)[:cut]]
            unfinished_line = block[cut:]
        else:
            unfinished_line += block
        if len(unfinished_line) > MAX_LINE_BYTES:
            raise line_too_long(source)
        if pieces and sum(map(len, pieces)) >= least_bytes:
            yield b"".join(pieces)
            pieces = []
    if pieces:
        yield b"".join(pieces)
    if unfinished_line:
        yield unfinished_line


def _after_last_line(block: bytes) -> int:
    """The position after a block's last line feed, or else after its last carriage return. Zero if it has neither."""
    last_end = block.rfind(b"\n")
    if last_end < 0:
        last_end = block.rfind(b"\r")
    return last_end + 1


def line_too_long(source: object) -> FileError:
    """The error for a file whose line is longer than any table's."""
    return FileError(source, f"a line is over the limit of {MAX_LINE_BYTES >> 20} MB", "Check that it is a text table")
