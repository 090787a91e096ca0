"""The numbers in a table's cells, and the lengths that they are on the period of 2."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from fhtstudy.model.geometry import PERIOD
from fhtstudy.model.layouts.delimited import NUMBER, SPREADSHEET_ERROR, LineError

# 1,250 and 1.250 are each a thousand times the other in some country.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
PERIOD_KEY = "layout.file.period"


class Cell(NamedTuple):
    line: int
    column: str
    text: str


def _without_comment(cell: Cell) -> str:
    return cell.text.split("#")[0].strip()


def decimal_marks(cells: list[Cell], separator: str) -> set[str]:
    texts = [text for text in map(_without_comment, cells) if not _GROUPED.fullmatch(text)]
    marks = {mark for text in texts for mark in ".," if mark in text}
    return marks or {"," if separator == ";" else "."}


def cell_value(cell: Cell, marks: set[str]) -> float:
    line, column, text = cell.line, cell.column, _without_comment(cell)
    if SPREADSHEET_ERROR.fullmatch(cell.text):
        raise LineError(line, f"{cell.text} is a spreadsheet's error, not a value")
    if not text:
        raise LineError(line, f"the {column} is missing")
    if not NUMBER.fullmatch(text):
        raise LineError(line, f"the {column} {text!r} is not a number")
    if _GROUPED.fullmatch(text) and marks != {text[-4]}:
        raise LineError(
            line,
            f"the {column} {text!r} may have a decimal mark or a thousands separator: "
            "write every number with the same decimal mark, and no separator",
        )
    return float(text.replace(",", "."))


def _scaled(length: float, period: float) -> float:
    """In decimals, so that 70 of 100 is exactly the number that one would type: -0.6."""
    share = Decimal(repr(length)) / Decimal(repr(period))
    turns = math.ceil(share - Decimal("0.5")) if abs(share) > 0.5 else 0
    return float(Decimal(PERIOD) * (share - turns))


def scaled_centers(cells: list[Cell], values: list[float], period: float | None) -> list[float]:
    low = -PERIOD / 2 if period is None else min(values)
    high = float(Decimal(repr(low)) + Decimal(repr(period or PERIOD)))
    for cell, value in zip(cells, values, strict=True):
        if not (low <= value <= high and low < high):
            raise LineError(
                cell.line,
                f"the {cell.column} {cell.text} is not in the period [{low:g}, {high:g}]: set "
                f"{PERIOD_KEY} to the period in the table's units, and the centres may lie in "
                "any window of that width",
            )
    return [_scaled(value, period or PERIOD) for value in values]


def scaled_size(period: float | None, cell: Cell, value: float) -> float:
    length = period or PERIOD
    if not 0 < value < math.inf:
        raise LineError(cell.line, f"the {cell.column} {cell.text} is not a finite number above 0")
    if cell.column == "size":
        return value
    if value >= length / 2:
        raise LineError(
            cell.line,
            f"the radius {cell.text} is not below half the period of {length:g}: set {PERIOD_KEY} "
            "to the period in the table's units, or call the column `size` if eps multiplies it",
        )
    return _scaled(value, length)
