"""Text on its way in and out: files as they were saved, whole outputs, and text that stays text."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from tads.errors import BadValueError, InputError, quoted
from tads.files.code_pages import ENCODING, UNREADABLE, error_handler_for

STDIN = Path("/dev/stdin")

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 1 << 18
_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def open_binary(path: Path) -> BinaryIO:
    """Open a file to read its bytes. Raises InputError if that fails."""
    try:
        if path == STDIN and not path.exists():  # as on Windows
            return open(0, "rb", closefd=False)
        return path.open("rb")
    except OSError as error:
        remedy = "Name a file that exists and that you may read."
        raise InputError.at(path, None, f"cannot be read ({error.strerror})", remedy) from None


def decode(stream: BinaryIO, file: object = None) -> io.TextIOWrapper:
    """A seekable stream as text: UTF-8, -16 or -32. Other bytes are taken as Windows-1252, where that is safe."""
    stream.seek(0)
    sample = stream.read(_SAMPLE_BYTES)
    start = sample[:4]
    stream.seek(0)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), None)
    if encoding is None and len(start) == 4 and start.count(0) == 2:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    if encoding:
        return io.TextIOWrapper(stream, encoding, errors="replace", newline="")
    return io.TextIOWrapper(
        stream, ENCODING, errors=error_handler_for(sample, file or getattr(stream, "name", "a file")), newline=""
    )


def check_readable(text: str) -> None:
    """Raise BadValueError if a text holds bytes that `decode` could not read.

    Call it only on text that is used: such bytes do no harm in a comment or an unused column.
    """
    if UNREADABLE in text:
        cause = f"{quoted(text)} may be in a Central European code page (Windows-1250, ISO 8859-2) or another"
        raise BadValueError(f"{cause} unknown encoding", "Save the file as UTF-8.")


def inert(text: str) -> str:
    """One line of text with its control characters spelt out, so that it cannot steer a terminal or break XML."""
    if text.isprintable():
        return text
    return _CONTROL_CHARACTERS.sub(lambda found: found.group().encode("unicode_escape").decode(), text)


def as_cell(text: str) -> str:
    """Text for a CSV cell. An apostrophe keeps a spreadsheet from taking it for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    """The text of a CSV cell, without the apostrophe that `as_cell` may have added."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


@contextmanager
def write_whole(path: Path) -> Iterator[TextIO]:
    """Write a UTF-8 text file that takes its name only when complete."""
    with write_whole_bytes(path) as stream, io.TextIOWrapper(stream, "utf-8", newline="") as text:
        yield text


def write_private(path: Path, content: bytes) -> None:
    """Write a whole file that only its owner can read."""
    umask = os.umask(0o077)
    try:
        with write_whole_bytes(path) as stream:
            stream.write(content)
    finally:
        os.umask(umask)


@contextmanager
def write_whole_bytes(path: Path) -> Iterator[BinaryIO]:
    """Write a file that takes its name only when complete. After an error, what was there before still is."""
    in_place = path.exists() and not path.is_file()  # a pipe or a terminal
    target = path if in_place else path.resolve()
    draft = target if in_place else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        stream = draft.open("wb")
    except OSError as error:
        remedy = "Name a file in a folder that exists and that you may write to."
        raise InputError.at(path, None, f"cannot be written ({error.strerror})", remedy) from None
    try:
        with stream:
            yield stream
        if not in_place:
            draft.replace(target)
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)


def by_number(label: str) -> str:
    """A key that sorts 2 before 10, and 4a before 4b."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), label)


def counted(number: int, noun: str) -> str:
    """A number with its noun, like "1 train" or "1,200 trains"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
