"""A table of targets, with the columns `center` and, optionally, `size`."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from fhtstudy.model.errors import InputError
from fhtstudy.model.limits import Limits
from fhtstudy.model.text import read_lines

_SEPARATORS = ("\t", ";", ",", "|", " ")
_COLUMNS = {"center": r"cent(er|re)s?", "size": r"sizes?"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# 1,250 and 1.250 are each a thousand times the other in some country.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_COMMENT = re.compile(r'\s*"?(#|%|//)')
# Such as #N/A, #DIV/0! and #NAME?, which look like comments.
_SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|NV|[A-Z/0]+[!?])")
_SUMMARY = re.compile(r"((grand|sub) ?)?totals?|sum|summe|gesamt|average|mean", re.IGNORECASE)


class _Header(NamedTuple):
    line: int
    separator: str
    names: list[str]
    commented: bool


class _Cell(NamedTuple):
    line: int
    column: str
    text: str


class _LineError(Exception):
    """Has a line number and a cause."""


def read_targets(path: Path, limits: Limits) -> tuple[list[float], list[float] | None]:
    """The centres, and the sizes if there are any."""
    lines = [line if line.isascii() else _plain(line) for line in read_lines(path)]
    if max(map(len, lines)) > csv.field_size_limit():
        raise InputError(f"{path} has a line too long for a table of targets.")
    header = _find_header(lines)
    if header is None:
        raise InputError(
            f"{path} has no header: put a line that names the columns, such as `center,size`, "
            "above the numbers."
        )
    try:
        columns = len(_positions(header))
        cells = list(islice(_cells(lines, header), columns * (int(limits.targets) + 1)))
        count = len(cells) // columns
        limits.require("targets", count, f"{path} has {count:,} targets or more")
        if not cells:
            raise _LineError(header.line, "no targets follow the header")
        marks = {m for c in cells for m in ".," if m in c.text and not _GROUPED.fullmatch(c.text)}
        marks = marks or {"," if header.separator == ";" else "."}
        values = [(cell.column, _value(cell, marks)) for cell in cells]
    except _LineError as error:
        raise InputError(f"{path}, line {error.args[0]}: {error.args[1]}.") from None
    centers, sizes = ([v for column, v in values if column == name] for name in _COLUMNS)
    return centers, sizes or None


def _plain(line: str) -> str:
    """Without the typographic spaces and minus signs that come from pasting."""
    line = "".join(unicodedata.normalize("NFKC", c) if not c.isdigit() else c for c in line)
    return re.sub("[\u200b-\u200f\u2060]", "", line).replace("\u2212", "-").replace("\u2013", "-")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def _column(name: str) -> str:
    """Which of our columns a heading means, ignoring case and a unit in brackets."""
    bare = re.sub(r"\s*[(\[].*[)\]]$|\s*[:*]$", "", name).lower()
    return next((key for key, form in _COLUMNS.items() if re.fullmatch(form, bare)), bare)


def _as_header(number: int, line: str) -> _Header | None:
    if "cent" not in line.lower():
        return None
    comment = _COMMENT.match(line)
    if comment:
        line = line.replace(comment[1], "", 1)
    line = re.sub(r"\s#\s.*", "", line)
    for separator in _SEPARATORS:
        names = [_column(name) for name in _split(line, separator)]
        if "center" in names and (len(names) > 1 or separator == " "):
            return _Header(number, separator, names, bool(comment))
    return None


def _find_header(lines: list[str]) -> _Header | None:
    """The last candidate above the numbers, since a title may hold the word too."""
    found = None
    for number, line in enumerate(lines, 1):
        header = _as_header(number, line)
        if header:
            found = found if found and header.commented and not found.commented else header
        elif found and not _COMMENT.match(line):
            cells, index = _split(line, found.separator), found.names.index("center")
            if index < len(cells) and _NUMBER.fullmatch(cells[index]):
                break
    return found


def _positions(header: _Header) -> dict[str, int]:
    names = header.names
    for name in _COLUMNS:
        if names.count(name) > 1:
            raise _LineError(header.line, f"two columns are called {name}: keep one")
    if "size" not in names:
        for name in names:
            if get_close_matches(name, ["size", "radius", "radii", "width"], cutoff=0.8) or (
                "size" in name
            ):
                raise _LineError(
                    header.line,
                    f"the column {name!r} may hold the sizes: call it `size` to use it, "
                    "or remove it",
                )
    return {name: names.index(name) for name in _COLUMNS if name in names}


def _records(lines: list[str], header: _Header) -> Iterator[tuple[int, str]]:
    """Numbered lines below the header, joined where a quoted note runs over several."""
    rest = enumerate(lines[header.line :], header.line + 1)
    open_quote = re.compile(rf'(^|{re.escape(header.separator)})\s*"([^"]|"")*$')
    for number, line in rest:
        while line.count('"') % 2 and not _COMMENT.match(line) and open_quote.search(line):
            following = next(rest, None)
            if following is None:
                raise _LineError(number, "a quotation mark is never closed")
            line += " " + following[1]
        yield number, line


def _cells(lines: list[str], header: _Header) -> Iterator[_Cell]:
    positions, width, separator = _positions(header), len(header.names), header.separator
    for number, line in _records(lines, header):
        row = _split(line, separator)
        for cell in row[:1] + [row[index] for index in positions.values() if index < len(row)]:
            if _SPREADSHEET_ERROR.fullmatch(cell):
                raise _LineError(number, f"{cell} is a spreadsheet's error, not a value")
        if _COMMENT.match(line):
            if positions["center"] and len(row) == width and re.match(r"#\w", row[0]):
                raise _LineError(
                    number, f"{row[0]!r} may be a label or a comment: remove the # or the line"
                )
            continue
        if not line.strip(' \t;,|"'):
            continue
        if _SUMMARY.fullmatch(row[0].rstrip(":")):
            raise _LineError(number, f"{row[0]!r} may be a sum and not a target: remove the line")
        if len(row) != width:
            line = re.sub(r"\s#.*", "", line)
            row = _split(line, separator)
        if separator == "\t" and len(row) != width and len(line.split()) == width:
            row = line.split()
        if any(row[width:]) or (separator == " " and len(row) < width):
            raise _LineError(
                number,
                f"there are {len(row)} values under {width} headings (decimal commas need "
                "semicolons or tabs between the columns, and text with spaces needs quotes)",
            )
        for name, index in positions.items():
            yield _Cell(number, name, row[index].split("#")[0].strip() if index < len(row) else "")


def _value(cell: _Cell, marks: set[str]) -> float:
    line, column, text = cell
    if not text:
        raise _LineError(line, f"the {column} is missing")
    if not _NUMBER.fullmatch(text):
        raise _LineError(line, f"the {column} {text!r} is not a number")
    if _GROUPED.fullmatch(text) and marks != {text[-4]}:
        raise _LineError(
            line,
            f"the {column} {text!r} may have a decimal mark or a thousands separator: "
            "write every number with the same decimal mark, and no separator",
        )
    value = float(text.replace(",", "."))
    if column == "center" and not -1 <= value <= 1:
        raise _LineError(line, f"the center {text} is not in the period [-1, 1]")
    if column == "size" and not 0 < value < math.inf:
        raise _LineError(line, f"the size {text} is not a finite number above 0")
    return value
