"""A text file as UTF-8 with line feeds, unpacked and decoded within the memory limit."""

import codecs
from collections.abc import Iterator

import numpy as np

from squic._base.messages import Message
from squic._tables.reading import Reading, TableError
from squic._tables.source import Source
from squic._tables.text._scan import count_lines
from squic._tables.text.records import BYTES_PER_CELL, BYTES_PER_ROW, ESCAPED

_CHUNK = 1 << 20
_ENOUGH_TO_EXTRAPOLATE = 64e6
_BYTES_PER_BYTE = 1.125  # the text of a packed file grows by an eighth at a time
# Old exports pad with these. A space pads too, and cannot join two numbers into one.
_PADDING = (b"\0", b"\x1a", ESCAPED.encode())
_CONTROLS = bytes([*range(9), *range(14, 26)])
_MARKS = [  # UTF-32 first: its mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Bytes that are not UTF-8 arrive as surrogates, and become the letters that Windows means by them.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_text(source: Source, reading: Reading) -> tuple[np.ndarray, int]:
    """The bytes of the whole text, which ends with a line feed, and its number of lines."""
    text, size, lines, needed = np.empty(0, dtype=np.uint8), 0, 1, 0.0
    for chunk in chunks(source, reading):
        lines += (new_lines := count_lines(chunk))
        needed += _memory_for(chunk, new_lines)
        # Extrapolating refuses a file that is too large after its first megabytes.
        far_enough = needed > min(_ENOUGH_TO_EXTRAPOLATE, reading.memory_limit)
        reading.require(needed / (source.share_read() if far_enough else 1))
        if not size:  # NumPy gives a new array large pages, which are much faster to fill
            text = np.empty(min(source.size, reading.memory_limit) + 1, dtype=np.uint8)
        if size + len(chunk) >= len(text):
            reading.require((1 + _BYTES_PER_BYTE) * (size + len(chunk)))  # the allocator may have to copy it
            text.resize(int(_BYTES_PER_BYTE * (size + len(chunk))) + 1, refcheck=False)
        text[size : (size := size + len(chunk))] = np.frombuffer(chunk, dtype=np.uint8)
    if not size:
        raise TableError("the file is empty")
    text[size] = ord("\n")
    return text[: size + 1], lines


def chunks(source: Source, reading: Reading) -> Iterator[bytes]:
    data = source.stream.read(_CHUNK)
    encoding = reading.encoding or _encoding(data[:4096])
    lenient = reading.encoding is None and encoding == "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if lenient else "strict")
    line, after_return, mended = 1, False, False
    while data:
        chunk, data = data, source.stream.read(_CHUNK)
        if not (lenient and chunk.isascii() and not decoder.getstate()[0]):
            try:
                decoded = decoder.decode(chunk, final=not data).replace("\ufeff", "")
                chunk = decoded.encode()
            except UnicodeError as error:
                if not (lenient and isinstance(error, UnicodeEncodeError)):
                    cause = "the file is not valid {0} text: name its encoding with {encoding}"
                    raise TableError(Message(cause, encoding)) from None
                chunk = decoded.translate(_WINDOWS_1252).encode()
                if not mended:
                    note = "line {0} is not UTF-8, and was read as Windows-1252 ({encoding} names another)"
                    reading.note(note, line + decoded.count("\n", 0, error.start))
                mended = True
        chunk = chunk.removeprefix(b"\n") if after_return else chunk  # a Windows line end was cut in two
        if after_return := b"\r" in chunk:
            after_return = chunk.endswith(b"\r")
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        for control in _PADDING:
            if control in chunk:
                chunk = chunk.replace(control, b" ")
        line += count_lines(chunk)
        yield chunk


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every second byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.3 * len(start) > 3 * start[1 - offset :: 2].count(0):
            return encoding
    if len(start) - len(start.translate(None, _CONTROLS)) > 0.03 * len(start) + 2:
        raise TableError("the file is not text, nor in another format that squic reads")
    return "utf-8"


def _memory_for(chunk: bytes, lines: int) -> float:
    start = chunk[:4000]
    separators = max(map(start.count, b",;\t|")) or len(start.split()) - start.count(b"\n")
    cells = max(separators, 0) * len(chunk) / max(len(start), 1) + lines
    return _BYTES_PER_BYTE * len(chunk) + BYTES_PER_CELL * cells + BYTES_PER_ROW * lines
