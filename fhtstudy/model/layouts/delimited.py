"""The header and the rows of a table, as people, programs and spreadsheets save it."""

import csv
import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
LENGTH_UNIT = re.compile(
    r"[pnuμmcdk]?m|(pico|nano|micro|milli|centi|kilo)?met(er|re)s?|microns?|å|angstroms?"
    r"|in|inch(es)?|ft|px|pixels?|rad|radians?|deg|degrees?|°",
    re.IGNORECASE,
)
_OTHER_UNIT = re.compile(
    r"[(\[].*[)\]]|-+|l|a\.? ?u\.?|.*\bunits?|none|length|dimensionless|unitless", re.IGNORECASE
)
_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r'\s*"?(#|%|//)')
_BRACKETS = re.compile(r"\s*[(\[](.*)[)\]]$|\s*[:*]$")
# Such as #N/A, #DIV/0! and #NAME?, which look like comments.
SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|NV|[A-Z/0]+[!?])")
_SUMMARY = re.compile(r"((grand|sub) ?)?totals?|sum|summe|gesamt|average|mean", re.IGNORECASE)
# Any letter but an exponent's.
_WORD = re.compile("[a-df-z]", re.IGNORECASE)
_MOST_CANDIDATES = 20

# The places of the known headings, if they include the key column, which then comes first.
ColumnFinder = Callable[[list[str]], list[int]]


class LineError(Exception):
    """Has a line number and a cause."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """Every row has a cell under each heading. Headings are in lower case, without their unit."""

    line: int
    separator: str
    headings: list[str]
    units: list[str]
    rows: list[Row]
    # Lines above the header that hold only numbers, and as many as a row.
    skipped: list[int]


class _Header(NamedTuple):
    line: int
    separator: str
    titles: list[str]
    key: int
    known: set[int]
    commented: bool
    # The last line that names the same columns again, in shorter words.
    repeated: int = 0


def read_sheet(lines: list[str], find_known: ColumnFinder, most_rows: int) -> Sheet | None:
    """The first `most_rows` rows under the header that `find_known` knows, if there is one."""
    lines = [line if line.isascii() else _plain(line) for line in lines]
    for number, line in enumerate(lines, 1):
        if len(line) > csv.field_size_limit():
            raise LineError(number, "the line is too long for a table of targets")
    header = _find_header(lines, find_known)
    if header is None:
        return None
    records = list(islice(_records(lines, header), most_rows + _MOST_CANDIDATES))
    units = [_unit(title) for title in header.titles]
    labels = _label_rows(records, header)
    for cells in (cells for cells in labels if _are_units(cells, header.key)):
        stated = [cell.strip("()[] ") for cell in cells] + [""] * len(units)
        units = [below or beside for below, beside in zip(stated, units, strict=False)]
    records = records[len(labels) :][:most_rows]
    header = header._replace(separator=_separator_of_rows(records, header))
    first = 1 if _have_labels(records, header, lines[header.line - 1]) else 0
    rows = [Row(n, _cells(n, line, header, first)) for n, line in records]
    skipped = [n for n in range(1, header.line) if _is_all_numbers(lines[n - 1], header)]
    return Sheet(header.line, header.separator, _headings(header.titles), units, rows, skipped)


def line_above_numbers(lines: list[str]) -> int | None:
    """The number of the line that stands where a header would, if any has words."""
    found = None
    for number, line in enumerate(lines, 1):
        cells = re.findall(r'[^\s;,|"]+', line)
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        if numbers and 2 * numbers >= len(cells):
            if found:
                break
        elif _WORD.search(line) and not (found and LENGTH_UNIT.fullmatch(cells[-1].strip("()[]"))):
            found = number
    return found


def _plain(line: str) -> str:
    """Without the typographic spaces and minus signs that come from pasting."""
    line = "".join(unicodedata.normalize("NFKC", c) if not c.isdigit() else c for c in line)
    return re.sub("[\u200b-\u200f\u2060]", "", line).replace("\u2212", "-").replace("\u2013", "-")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def _headings(titles: list[str]) -> list[str]:
    return [_BRACKETS.sub("", title).lower() for title in titles]


def _unit(title: str) -> str:
    brackets = _BRACKETS.search(title)
    return brackets[1].strip() if brackets and brackets[1] else ""


def _as_header(number: int, line: str, find_known: ColumnFinder) -> _Header | None:
    comment = _COMMENT.match(line)
    if comment:
        line = line.replace(comment[1], "", 1)
    # A unit stays with its heading, also where spaces separate the columns.
    line = re.sub(r"(?<=\w) (?=[(\[])", "", re.sub(r"\s#\s.*", "", line))
    for separator in _SEPARATORS:
        titles = _split(line, separator)
        known = find_known(_headings(titles))
        if known and (len(titles) > 1 or separator == " "):
            return _Header(number, separator, titles, known[0], set(known), bool(comment))
    return None


def _find_header(lines: list[str], find_known: ColumnFinder) -> _Header | None:
    """The likeliest line above the numbers, since a title or comment may hold a heading too."""
    candidates: deque[_Header] = deque(maxlen=_MOST_CANDIDATES)
    for number, line in enumerate(lines, 1):
        if not _COMMENT.match(line) and any(_has_key(line, header) for header in candidates):
            return max(candidates, key=partial(_likelihood, line))
        header = _as_header(number, line, find_known) if _WORD.search(line) else None
        if header and not header.commented:
            if candidates and _repeats(header, candidates[0]):
                first, known = candidates[0], header.known
                titles = [
                    (header if j in known else first).titles[j] for j in range(len(first.titles))
                ]
                header = first._replace(titles=titles, repeated=number)
            candidates.clear()
        if header:
            candidates.append(header)
    return max(candidates, key=partial(_likelihood, ""), default=None)


def _repeats(later: _Header, first: _Header) -> bool:
    """As `X,Y,R` does under `POSITION_X,POSITION_Y,RADIUS`."""
    shapes = {(one.separator, len(one.titles), one.key, one.commented) for one in (later, first)}
    return len(shapes) == 1 and later.known < first.known


def _likelihood(first_row: str, header: _Header) -> tuple[bool, int, bool, int]:
    """Words with spaces between them may be a title, so a comment that fits better goes first."""
    is_plain = not header.commented
    fitting = len(header.known) if _is_all_numbers(first_row, header) else 0
    return is_plain and header.separator != " ", fitting, is_plain, header.line


def _has_key(line: str, header: _Header) -> bool:
    cells = _split(line, header.separator)
    return header.key < len(cells) and bool(NUMBER.fullmatch(cells[header.key]))


def _is_all_numbers(line: str, header: _Header) -> bool:
    cells = _split(line, header.separator)
    return len(cells) == len(header.titles) and all(map(NUMBER.fullmatch, cells))


def _records(lines: list[str], header: _Header) -> Iterator[tuple[int, str]]:
    """The numbered lines of data, joined where a quoted note runs over several."""
    rest = enumerate(lines[header.line :], header.line + 1)
    open_quote = re.compile(rf'(^|{re.escape(header.separator)})\s*"([^"]|"")*$')
    for number, line in rest:
        while line.count('"') % 2 and not _COMMENT.match(line) and open_quote.search(line):
            following = next(rest, None)
            if following is None or len(line) + len(following[1]) >= csv.field_size_limit():
                raise LineError(number, "a quotation mark is never closed")
            line += " " + following[1]
        if not line.strip(' \t;,|"'):
            continue
        cells = _split(line, header.separator)
        if SPREADSHEET_ERROR.fullmatch(cells[0]):
            raise LineError(number, f"{cells[0]} is a spreadsheet's error, not a value")
        if _SUMMARY.fullmatch(cells[0].rstrip(":")):
            raise LineError(number, f"{cells[0]!r} may be a sum and not a target: remove the line")
        if not _COMMENT.match(line):
            yield number, line
        elif header.key and len(cells) == len(header.titles) and re.match(r"#\w", cells[0]):
            raise LineError(
                number, f"{cells[0]!r} may be a label or a comment: remove the # or the line"
            )


def _label_rows(records: list[tuple[int, str]], header: _Header) -> list[list[str]]:
    """The rows that belong to the header: one of units, or all its words if it is repeated."""
    rows: list[list[str]] = []
    for number, line in records:
        cells = _split(line, header.separator)
        are_words = number <= header.repeated or not re.search(r"\d", line)
        are_units = _are_units(cells, header.key)
        if not ((are_words or are_units) if header.repeated else (are_units and not rows)):
            break
        rows.append(cells)
    return rows


def _are_units(cells: list[str], key: int) -> bool:
    """A pure number has the unit 1, but beside a dash a 1 is more likely a value."""
    if key >= len(cells):
        return False
    numbers = set(filter(NUMBER.fullmatch, cells))
    if LENGTH_UNIT.fullmatch(cells[key].strip("()[] ")):
        return numbers <= {"1"}
    # An accountant's (0.5) is a negative number.
    is_value = NUMBER.fullmatch(cells[key].strip("()[] ")) and cells[key] != "[1]"
    return bool(_OTHER_UNIT.fullmatch(cells[key])) and not numbers and not is_value


def _separator_of_rows(records: list[tuple[int, str]], header: _Header) -> str:
    """A header that was typed above a program's output may have another separator."""
    first = records[0][1].strip() if records else ""
    if len(_split(first, header.separator)) == 1 and not NUMBER.fullmatch(first):
        for separator in _SEPARATORS:
            if _is_all_numbers(first, header._replace(separator=separator)):
                return separator
    return header.separator


def _have_labels(records: list[tuple[int, str]], header: _Header, header_line: str) -> bool:
    """Whether rows start with a label that has no heading, as pandas and R write them."""
    rows = [_split(line, header.separator) for _, line in records]
    if any(len(row) != len(header.titles) + 1 or not row[-1] for row in rows):
        return False
    indented = header.separator == " " and header_line[0].isspace() and not header.commented
    quoted = all(re.match(r'"[^"]*"[^"]*[^"\s]', line) for _, line in records)
    fractions = any(NUMBER.fullmatch(row[0]) and not row[0].isdigit() for row in rows)
    return (indented or quoted) and not fractions


def _cells(number: int, line: str, header: _Header, first: int) -> list[str]:
    """One under each heading. The `first` cells of the line have none."""
    separator, width = header.separator, first + len(header.titles)
    cells = _split(line, separator)
    if len(cells) != width:
        line = re.sub(r"\s#.*", "", line)
        cells = _split(line, separator)
    if separator == "\t" and len(cells) != width and len(line.split()) == width:
        cells = line.split()
    if any(cells[width:]) or (separator == " " and len(cells) < width):
        raise LineError(
            number,
            f"there are {len(cells)} values under {width} headings, {header.titles} (decimal "
            "commas need semicolons or tabs between the columns, text with spaces needs quotes, "
            "and row names need a heading: in R, write with row.names = FALSE)",
        )
    return cells[first:width] + [""] * (width - len(cells))
