"""Reading a file's bytes, and decoding them however they were saved."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from sfcmatrix._errors import InputError
from sfcmatrix._limits import MAX_FILE_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UTF8_SEQUENCE = re.compile(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]|\xe2[\x80-\xbf]{2}")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {repr(path)[:60]}")
    return Path(os.path.expanduser(path))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe reports no size, so the read is bounded too.
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > MAX_FILE_BYTES else file.read((size or MAX_FILE_BYTES) + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6:,} MB")
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path.name)


def decode(data: bytes, name: str) -> str:
    """The text, with ``\\n`` for every line end."""
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and (zeros := data[:400].count(0)) > len(data[:400]) // 3:
        encoding = "utf-16-le" if data[1:400:2].count(0) > zeros // 2 else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        # Windows-1252 would decode a damaged UTF-8 file too, but into other names.
        if encoding or (b"\0" not in data and _UTF8_SEQUENCE.search(data)):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: the text is damaged or mixes encodings. Save it as UTF-8."
            ) from None
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as UTF-8 text, or as an .xlsx workbook.")
    return unix_lines(text)


def unix_lines(text: str) -> str:
    return re.sub(r"\r{0,2}\n|\r", "\n", text) if "\r" in text else text
