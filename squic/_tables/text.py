"""The lines of a text file, unpacked and decoded within the memory limit."""

import codecs
import sys
from collections.abc import Iterator
from typing import IO

from squic._tables.reading import Reading, TableError
from squic._tables.records import BYTES_PER_CELL, BYTES_PER_ROW, ESCAPED

_CHUNK = 1 << 20
_ENOUGH_TO_EXTRAPOLATE = 64e6
# Old exports pad with these. A space pads too, and cannot join two numbers into one.
_PADDING = "\0\x1a" + ESCAPED
_MARKS = [  # UTF-32 first: its mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Bytes that are not UTF-8 arrive as surrogates, and become the letters that Windows means by them.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_lines(stream: IO[bytes], packed: IO[bytes], packed_size: int, reading: Reading) -> list[str]:
    """Read `stream`, which unpacks the file `packed` or is that file."""
    lines: list[str] = []
    unfinished: list[str] = []
    needed = 0.0
    for chunk in _chunks(stream, reading):
        first, *others = _split(chunk)
        needed += _memory_for(chunk, len(others))
        # Extrapolating refuses a file that is too large after its first megabytes.
        far_enough = needed > min(_ENOUGH_TO_EXTRAPOLATE, reading.memory_limit)
        reading.require(needed * (max(1, packed_size / packed.tell()) if far_enough else 1))
        unfinished.append(first)
        if others:
            lines.append("".join(unfinished))
            unfinished = [others.pop()]
            lines += others
    lines.append("".join(unfinished))
    _mend_characters(lines, reading)
    return lines


def _chunks(stream: IO[bytes], reading: Reading) -> Iterator[str]:
    """Decoded text, never cut between the two characters of a Windows line end."""
    data = stream.read(_CHUNK)
    encoding = reading.encoding or _encoding(data[:4096])
    lenient = reading.encoding is None and encoding == "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if lenient else "strict")
    held = ""
    try:
        while data:
            chunk = held + decoder.decode(data)
            held = "\r" if chunk.endswith("\r") else ""
            yield chunk.removesuffix(held)
            data = stream.read(_CHUNK)
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise TableError(
            f"the file is not valid {encoding} text: name its encoding with --encoding"
        ) from None


def _split(chunk: str) -> list[str]:
    for control in _PADDING:
        if control in chunk:
            chunk = chunk.replace(control, " ")
    lines = chunk.split("\n")
    if "\r" not in chunk:
        return lines
    lines[:-1] = [line.removesuffix("\r") for line in lines[:-1]]
    return [part for line in lines for part in (line.split("\r") if "\r" in line else (line,))]


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every second byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.3 * len(start) > 3 * start[1 - offset :: 2].count(0):
            return encoding
    if sum(byte < 9 or 13 < byte < 26 for byte in start) > 0.03 * len(start) + 2:
        raise TableError("the file is not text, nor xlsx, Parquet, .npy or .npz")
    return "utf-8"


def _memory_for(chunk: str, line_count: int) -> float:
    start = chunk[:20_000]
    separators = max(map(start.count, ",;\t|")) or len(start.split())
    cells = separators * len(chunk) / max(len(start), 1)
    return sys.getsizeof(chunk) + BYTES_PER_CELL * cells + BYTES_PER_ROW * line_count


def _mend_characters(lines: list[str], reading: Reading) -> None:
    first_mended = None
    for k, line in enumerate(lines):
        if not line.isascii():
            lines[k] = line = line.lstrip("\ufeff")
            try:
                line.encode()
            except UnicodeEncodeError:
                lines[k] = line.translate(_WINDOWS_1252)
                first_mended = first_mended or k + 1
    if first_mended:
        reading.notes.append(
            f"line {first_mended} is not UTF-8, and was read as Windows-1252 (--encoding names another)"
        )
