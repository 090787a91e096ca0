"""A table of targets: which columns hold what, and in which units."""

import re
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from fhtstudy.model.errors import InputError
from fhtstudy.model.layouts.cells import (
    PERIOD_KEY,
    Cell,
    cell_value,
    decimal_marks,
    scaled_centers,
    scaled_size,
)
from fhtstudy.model.layouts.delimited import (
    LENGTH_UNIT,
    NUMBER,
    LineError,
    Sheet,
    line_above_numbers,
    read_sheet,
)
from fhtstudy.model.limits import Limits
from fhtstudy.model.text import read_lines

_CENTER = "cent(er|re)s?"
_POSITION = "(pos|positions?|locations?)"
_PLACE = f"({_CENTER}|{_POSITION}|c)"
_HEADINGS = {
    "center": re.compile(_CENTER),
    "position": re.compile(_POSITION),
    "x": re.compile(rf"x([ _.-]?{_PLACE})?|{_PLACE}[ _.-]?x"),
    "y": re.compile(rf"y([ _.-]?{_PLACE})?|{_PLACE}[ _.-]?y"),
    "size": re.compile("sizes?"),
    "radius": re.compile("radius|radii"),
}
# The headings that can hold the first coordinate, the likeliest first, in each dimension.
_FIRST_COORDINATE = {1: ("center", "position", "x"), 2: ("x", "center", "position")}
_EXAMPLES = {1: "center,size", 2: "x,y,size"}
# As in x_nm, x/nm and `x nm`, and in x..nm., which is what R makes of `x (nm)`.
_JOINED_UNIT = re.compile(rf"(?<=[a-z])(?<!size)[_./ ]+({LENGTH_UNIT.pattern})\b\.?", re.IGNORECASE)
_SPACED_AXIS = re.compile(rf"\b{_PLACE} [xy]\b", re.IGNORECASE)
_QUANTITY = re.compile(rf"{NUMBER.pattern} ?(%|{LENGTH_UNIT.pattern})?")


class Table(NamedTuple):
    """Lengths are scaled to the period of 2."""

    # Numbers in [-1, 1], or pairs of them in dimension 2.
    centers: list[Any]
    sizes: list[float] | None
    # Whether the sizes are the radii themselves, so that they belong with eps = 1.
    are_radii: bool
    notes: list[str]
    # The columns that were used, before scaling, as a table that gives the same at any period.
    as_read: str


def read_targets(
    path: Path,
    limits: Limits,
    *,
    dimension: int = 1,
    period: float | None = None,
    as_read: str | None = None,
) -> Table:
    """Centres lie in [-1, 1], or with a `period` in any window of that width.

    `as_read` is from an earlier reading, and stands in for the file.
    """
    lines, fault = as_read.splitlines() if as_read else read_lines(path), None
    source = f"the result's copy of {path.name}" if as_read else path
    # Words such as `position` and `x` are common in titles and comments, so they come second.
    every, most = _FIRST_COORDINATE[1], int(limits.most("targets")) + 1
    for keys, spelling in ((("center",), str), (every, str), (every, _respelt)):
        try:
            spelt = list(map(spelling, lines))
            if sheet := read_sheet(spelt, partial(_known_columns, keys), most):
                count = len(sheet.rows)
                limits.require("targets", count, f"{source} has {count:,} targets or more")
                return _interpret(sheet, dimension, period)
        except LineError as error:
            fault = InputError(f"{source}, line {error.args[0]}: {error.args[1]}.")
        except InputError as error:
            fault = error
    raise fault or _without_header(path, lines, dimension)


def _respelt(line: str) -> str:
    """With each heading as one word, and its unit in brackets."""
    line = _SPACED_AXIS.sub(lambda words: words[0].replace(" ", "_"), line)
    return _JOINED_UNIT.sub(r"(\1)", line)


def _without_header(path: Path, lines: list[str], dimension: int) -> InputError:
    wanted, number = _EXAMPLES[dimension], line_above_numbers(lines)
    if number is None:
        return InputError(
            f"{path} has no header: put a line that names the columns, such as `{wanted}`, above "
            "the numbers."
        )
    found = lines[number - 1].strip()
    quotes = ", as its quotes make it one cell" if re.fullmatch(r'"[^"]*"[,;]*', found) else ""
    return InputError(
        f"{path}, line {number}: `{found[:200]}` names no column of centres{quotes}. Head the "
        f"columns as in `{wanted}`, where `size` may be `radius` or be left out."
    )


def _meanings(headings: list[str]) -> list[str]:
    return [
        next((name for name, form in _HEADINGS.items() if form.fullmatch(heading)), "")
        for heading in headings
    ]


def _known_columns(key_names: tuple[str, ...], headings: list[str]) -> list[int]:
    meanings = _meanings(headings)
    keys = [meanings.index(name) for name in key_names if name in meanings]
    others = [place for place, name in enumerate(meanings) if name and place not in keys]
    return keys + others if keys else []


def _interpret(sheet: Sheet, dimension: int, period: float | None) -> Table:
    meanings = _meanings(sheet.headings)
    coordinates = _coordinate_columns(sheet, meanings, dimension)
    size = _size_column(sheet, meanings)
    used = [*coordinates, size] if size else coordinates
    for name in used:
        if meanings.count(name) > 1:
            raise LineError(sheet.line, f"two columns are called {name}: keep one")
    if not sheet.rows:
        raise LineError(sheet.line, "no targets follow the header")
    places = {name: meanings.index(name) for name in used}
    unit = _common_unit(sheet, [places[name] for name in used if name != "size"])

    columns = {
        name: [Cell(row.line, name, row.cells[place]) for row in sheet.rows]
        for name, place in places.items()
    }
    marks = decimal_marks([cell for cells in columns.values() for cell in cells], sheet.separator)
    values = {name: [cell_value(cell, marks) for cell in columns[name]] for name in used}
    axes = [scaled_centers(columns[name], values[name], period) for name in coordinates]
    sizes = list(map(partial(scaled_size, period), columns[size], values[size])) if size else None

    notes = _ignored(sheet, list(places.values()), has_sizes=bool(size))
    if unit and period is None:
        notes.append(f"the period is taken to be 2 {unit}: if it is not, set {PERIOD_KEY}")
    if size == "size" and LENGTH_UNIT.fullmatch(sheet.units[places[size]]):
        notes.append(
            f"`size` is read as a factor of eps, though it is in {sheet.units[places[size]]}: a "
            "length is likely a radius, and if so, call the column `radius`"
        )
    centers = axes[0] if dimension == 1 else list(zip(*axes, strict=True))
    rows = (",".join(map(repr, row)) for row in zip(*values.values(), strict=True))
    return Table(centers, sizes, size == "radius", notes, "\n".join([",".join(used), *rows]))


def _coordinate_columns(sheet: Sheet, meanings: list[str], dimension: int) -> list[str]:
    first = next(name for name in _FIRST_COORDINATE[dimension] if name in meanings)
    if dimension == 2 and "y" not in meanings:
        raise LineError(
            sheet.line,
            "dimension=2 needs the columns x and y: name them so, or set dimension=1 for targets "
            "on the line",
        )
    if dimension == 1 and "y" in meanings and first != "center":
        raise LineError(
            sheet.line,
            f"the columns {first} and y are for two dimensions: add dimension=2, or call the "
            "column of the centres `center`",
        )
    return [first] if dimension == 1 else [first, "y"]


def _size_column(sheet: Sheet, meanings: list[str]) -> str | None:
    for name in ("size", "radius"):
        if name in meanings:
            return name
    for heading in sheet.headings:
        near = get_close_matches(heading, ["size", "radius", "radii", "width"], cutoff=0.8)
        if near or "size" in heading:
            raise LineError(
                sheet.line,
                f"the column {heading!r} may hold the sizes: call it `size` if eps multiplies it, "
                "or `radius` if it holds the radii themselves, or remove it",
            )
    return None


def _common_unit(sheet: Sheet, places: list[int]) -> str:
    """The unit of the columns that hold lengths, if the table states one."""
    stated = [sheet.units[place].replace("μ", "u") for place in places]
    units = list(dict.fromkeys(filter(LENGTH_UNIT.fullmatch, stated)))
    if len(units) > 1:
        raise LineError(
            sheet.line,
            f"lengths are in both {units[0]} and {units[1]}: give them all in the unit of "
            f"{PERIOD_KEY}",
        )
    return units[0] if units else ""


def _ignored(sheet: Sheet, used: list[int], has_sizes: bool) -> list[str]:
    """A note for whatever looks like data and is not read."""
    names = []
    for place, heading in enumerate(sheet.headings):
        texts = [row.cells[place] for row in sheet.rows]
        counts_rows = place == 0 and not heading and all(text.isdigit() for text in texts)
        if place not in used and not counts_rows and any(map(_QUANTITY.fullmatch, texts)):
            names.append(repr(heading) if heading else f"number {place + 1}")
    notes = []
    if names:
        columns = f"column {names[0]} is" if len(names) == 1 else f"columns {', '.join(names)} are"
        advice = (
            ", and all sizes are 1: to use a column, call it `radius` if it holds the radii (halve "
            "a diameter first), or `size` if eps multiplies it"
        )
        notes.append(f"the numeric {columns} ignored{'' if has_sizes else advice}")
    if sheet.skipped:
        notes.append(f"the numbers above the header, from line {sheet.skipped[0]}, are ignored")
    return notes
