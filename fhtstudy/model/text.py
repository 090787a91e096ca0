"""Text files as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from fhtstudy.model.errors import InputError

# Stands for each byte of a legacy code page, which cannot be told from the others.
UNREADABLE = "\ufffd"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LARGEST_FILE = 50_000_000


def read_lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path} is over {_LARGEST_FILE:,} bytes: is it the right file?")
    text = data.decode(_encoding(data), errors="replace").rstrip("\x1a\0")
    lines = re.split(r"\r\n|\r|\n", text.replace("\ufeff", ""))
    if "\0" in lines[0] or data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is not a text file: save it as CSV or plain text.")
    if "\0" in text:
        number = next(number for number, line in enumerate(lines, 1) if "\0" in line)
        raise InputError(
            f"{path}, line {number}: a NUL byte is no text. Remove it, and any metadata at the "
            "end, or save the file as CSV or plain text."
        )
    return lines


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    for half, name in ((data[1::2], "utf-16-le"), (data[::2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return name
    return "utf-8"
