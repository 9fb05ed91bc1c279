"""Reading the text that people give us: files in any common encoding, and counts in any common spelling."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from solvers.values.errors import InputError

MAX_FILE_BYTES = 32 * 2**20
MAX_COUNT = 2**63 - 1

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_COMPRESSED = ((b"\x1f\x8b", gzip.open), (b"BZh", bz2.open), (b"\xfd7zXZ\x00", lzma.open))


def read_text(path: Path, *, lenient: bool = False) -> str:
    """Read a file as text with `\\n` line ends.

    A legacy code page can't be told from the bytes, so it is refused. With `lenient` its letters become U+FFFD
    instead, which suits formats that keep such letters only in titles and comments.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return _decode(raw, path, lenient=lenient)


def read_instance_text(path: Path, name: str, most_bytes: int = -1) -> str:
    """The text of a file of any size, which may be compressed. With `most_bytes`, only its beginning."""
    try:
        with path.open("rb") as file:
            start = file.read(6)
        opener: Any = next((opener for mark, opener in _COMPRESSED if start.startswith(mark)), open)
        with opener(path, "rb") as file:
            raw = file.read(most_bytes)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return _decode(raw, name, lenient=False, whole=len(raw) != most_bytes)


def _decode(raw: bytes, path: Path | str, *, lenient: bool, whole: bool = True) -> str:
    try:
        text = codecs.getincrementaldecoder(_encoding(raw))("replace" if lenient else "strict").decode(raw, whole)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 or UTF-16 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark: in mostly Latin text every other byte is zero.
    head = raw[:4096]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"


def parse_count(value: object) -> int:
    """A whole number, given as one or spelled `2e6`, `2_000_000` or `2000000.0`."""
    try:
        number = Decimal(str(value).strip())
    except (InvalidOperation, ValueError):
        number = Decimal("NaN")
    if not number.is_finite() or number != number.to_integral_value():
        raise InputError(f"expected a whole number, got {value!r}")
    if number.copy_abs() > MAX_COUNT:
        raise InputError(f"{value!r} is too large")
    return int(number)


def printed_text(raw: bytes) -> str:
    """A program's output. A carriage return ends a line, as it does in a progress bar, and colours are left out."""
    text = raw.decode("utf-8-sig", errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    return _COLOUR.sub("", text) if "\x1b" in text else text


def size_text(total: int) -> str:
    """The shortest text that a study file would give for these bytes."""
    power = 3 if total >= 2**30 else 2
    texts = (f"{total / 1024**power:.{digits}f} {'MG'[power - 2]}B" for digits in range(31))
    return next((each for each in texts if int(float(each[:-3]) * 1024**power) == total), f"{total / 2**30} GB")
