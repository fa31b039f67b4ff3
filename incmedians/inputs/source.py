"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import gzip
import json
import os
import re
import zlib
from pathlib import Path
from typing import Any

from ..core import checks
from ..models.errors import InputError
from .reading import Reading

MOST_BYTES = 4 * 10**9  # the largest input that is read, measured after unpacking
MEMORY_PER_BYTE = 12  # bytes of memory that parsing a table takes for each byte of its file
CHUNK = 2**24
_FEWER_PAIRS = "Leave out far pairs, or give coordinates or a .npy matrix instead"
_MARKS = {  # byte order marks; UTF-32's come first, since one of them starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def check_size(size: int, memory_per_byte: int = MEMORY_PER_BYTE, cure: str = _FEWER_PAIRS) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"it holds over {size / 1e9:,.1f} GB, and {MOST_BYTES // 10**9} GB is the most that is read. {cure}."
        )
    checks.fits(size * memory_per_byte, f"reading {size / 1e6:,.0f} MB", cure)


def split_sheet(path: Any) -> tuple[Any, str | None]:
    """FILE#SHEET names a workbook's sheet or a GIS file's layer, unless a file has that whole name."""
    text = str(path)
    marks = () if os.path.exists(path) else (at for at in reversed(range(len(text))) if text[at] == "#")
    return next(((text[:at], text[at + 1 :]) for at in marks if os.path.exists(text[:at])), (path, None))


def read_bytes(path: Any) -> bytes:
    """A file's contents, unpacked if it is gzip. Its size is checked before, or as, it is read."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path or a DataFrame, not a {type(path).__name__}.")
    try:
        with Path(path).open("rb") as file:
            start = file.peek(6)
            parts = []
            size = 0
            memory_per_byte = 3 if start.startswith(b"\x93NUMPY") else MEMORY_PER_BYTE
            check_size(os.fstat(file.fileno()).st_size, memory_per_byte)
            stream = gzip.GzipFile(fileobj=file) if start.startswith(b"\x1f\x8b") else file
            while part := stream.read(CHUNK):
                parts.append(part)
                check_size(size := size + len(part), memory_per_byte)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the name and the folder.") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"it cannot be read ({getattr(error, 'strerror', None) or error}).") from None
    return b"".join(parts)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*("|\}|$)|\[\s*[\[{])', text[:10_000]))  # a CSV may start with an id in braces


def parse_json(text: str) -> Any:
    """The content, unless it is a server's word that the request has failed."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        if re.match(r"\s*\{.*\}\s*\n\s*\{", text[:100_000]):
            raise InputError(
                "it has one JSON object on each line, which is not read. Save it as GeoJSON or CSV."
            ) from None
        raise InputError(f"it cannot be read as JSON ({error}).") from None
    match data:
        case (
            {"error": {"message": str(said)}}
            | [{"error": {"message": str(said)}}, *_]
            | [*_, {"error": {"message": str(said)}}]
        ):
            raise InputError(f"it is a server's error message: {said[:200]!r}. Mend the request, and ask again.")
        case {"status": str(status), "rows": list()} if status != "OK":
            said = f"{status} {data.get('error_message', '')}".strip()
            raise InputError(f"it is a server's error message: {said[:200]!r}. Mend the request, and ask again.")
    return data


def decode(data: bytes, reading: Reading) -> str:
    """Text with plain newlines. A byte order mark or valid UTF-8 settles the encoding; any guess gets a note."""
    reading.use("encoding")  # it is for whichever text is not Unicode
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not encoding and (start := data[:4096]).count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"it starts as {encoding} but is broken at byte {error.start:,}. Save it again.") from None
        text = _legacy(data, reading)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"line {line} holds a NUL byte, so this is not plain text. Save it again as CSV or xlsx.")
    if not text or text.isspace():
        raise InputError("the file is empty. It needs a row for each customer.")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def _legacy(data: bytes, reading: Reading) -> str:
    """Decode text that is not valid UTF-8: by --encoding if that is given, and otherwise by a guess."""
    if reading.options.encoding:
        try:
            return data.decode(reading.options.encoding)
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"it cannot be read as {reading.options.encoding} ({error}). Try another --encoding."
            ) from None
    mixed = data.decode(errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", mixed))
    if strays <= len(re.findall("[\x80-\u024f]", mixed)) / 2:  # Latin letters in UTF-8 hardly ever arise by chance
        reading.note("it is UTF-8 but for some stray bytes, which were read as cp1252. Check the names.")
        return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), mixed)
    return data.decode(guessed_encoding(data, reading))


def guessed_encoding(data: bytes, reading: Reading) -> str:
    """The likeliest code page of text that is not UTF-8. A note names it."""
    from charset_normalizer import from_bytes

    # Accents scattered among plain letters are too few to tell Latin code pages apart, so the commonest is taken.
    in_runs, in_all = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", data))), len(re.findall(rb"[\x80-\xff]", data))
    candidates = ["cp1252"] if in_runs < in_all / 2 else []
    candidates += [match.encoding for match in from_bytes(data[:CHUNK])][:3]
    for encoding in [*candidates, "latin-1"]:
        try:
            text = data.decode(encoding)
            break
        except UnicodeDecodeError:
            continue
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    shown = f", as in {example[0]!r}" if example else ""
    reading.note(f"it is not UTF-8, and was read as {encoding}{shown}. If names look wrong, give --encoding.")
    return encoding
