"""The grid syntax, and canonical coordinates."""

import math
from collections.abc import Iterable, Mapping, Sized
from fractions import Fraction
from typing import Any

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.axes import AXES
from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import ROUNDING, Array
from fhtstudy.model.limits import Limits

# What a caller may give for a grid.
Grid = float | str | Iterable[float]

SYNTAX = "a number, a non-empty list of numbers, lin:START:STOP:COUNT or log:START:STOP:COUNT"


def canonical(value: float) -> float:
    """The short decimal that `value` misses by rounding alone, or else `value` itself."""
    short = float(f"{value:.12g}")
    # Adding zero turns -0.0 into 0.0.
    return (short if abs(short - value) <= 4e-15 * abs(value) else value) + 0.0


def is_range(given: Any) -> bool:
    return isinstance(given, str) and given.strip().startswith(("lin:", "log:"))


def _is_syntax(given: Any) -> bool:
    return isinstance(checks.as_meant(given), str)


def repeatable(key: str, given: Any, limits: Limits) -> Any:
    """The grid in a form that can be read twice, which an iterator cannot."""
    if checks.is_list(given) and not isinstance(given, Sized):
        return checks.as_list(key, given, limits.grid_points)
    return given


def grid_length(key: str, given: Any, limits: Limits) -> int:
    """How many values a repeatable grid has, without building it."""
    if _is_syntax(given):
        count, shown = _range(key, given)[-1], f"{key}={given}"
    else:
        count, shown = len(given) if checks.is_list(given) else 1, key
    if not count or isinstance(given, Mapping):
        raise checks.refuse(key, given, SYNTAX)
    limits.require("grid_points", count, f"{shown} has {count:,} values")
    return count


def parse_grid(name: str, given: Any, limits: Limits) -> Array:
    """The sorted, distinct, canonical values of the axis `name`."""
    key, axis = f"grid.{name}", AXES[name]
    assert axis.allowed is not None
    values = grid_values(key, given, limits, axis.allowed, axis.whole)
    # A range is canonical, and lies between ends that have been checked.
    if not is_range(given):
        values = [coordinate(key, value, axis.allowed) for value in values]
    return np.unique(np.array(values, dtype=int if axis.whole else float))


def grid_values(
    key: str, given: Any, limits: Limits, allowed: checks.Range = checks.FINITE, whole: bool = False
) -> list[Any]:
    """The values of a grid in their order, not yet checked one by one.

    A range of a setting that takes `whole` numbers is rounded to them.
    """
    given = repeatable(key, given, limits)
    grid_length(key, given, limits)
    if _is_syntax(given):
        values = _expand(key, given, allowed)
        if whole and values[0].is_integer() and values[-1].is_integer():
            return list(dict.fromkeys(map(round, values)))
        return values
    if np.ndim(getattr(given, "values", 0)) == 2 and given.shape[1] == 1:
        # A table of one column.
        given = given.values[:, 0]
    return _without_drift([checks.as_meant(value) for value in checks.as_list(key, given)])


def _without_drift(values: list[Any]) -> list[Any]:
    """Evenly spaced values as the decimals that were meant, before np.arange rounded its sums."""
    if len(values) < 3 or not all(type(value) is float for value in values):
        return values
    array = np.array(values)
    scale, step = float(np.abs(array).max()), (values[-1] - values[0]) / (len(values) - 1)
    drift = len(values) * ROUNDING * scale
    if not (1e4 * drift < abs(step) < math.inf and np.abs(np.diff(array) - step).max() <= drift):
        return values
    decimals = 6 - math.floor(math.log10(abs(step)))
    meant = [round(value, decimals) for value in values]
    # A number far below the rounding of the sums was meant as it stands.
    tiny = (array != 0) & (np.abs(array) < ROUNDING * abs(step) / 4)
    if meant[0] != values[0] or tiny.any() or np.abs(array - meant).max() > drift:
        return values
    return meant


def coordinate(key: str, value: Any, allowed: checks.Range) -> float:
    """One checked value. Rounding comes first, so that 1.0000000000000002 is a valid s."""
    meant = checks.as_meant(value)
    return checks.number(key, canonical(meant) if isinstance(meant, float) else value, allowed)


def spread(count: int, most: int) -> list[int]:
    """At most `most` positions in a grid of `count`, evenly spread and with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)).tolist()


def _range(key: str, spec: str) -> tuple[str, float, float, int]:
    try:
        kind, *parts = spec.strip().split(":")
        first, last, length = map(float, parts)
    except ValueError:
        raise checks.refuse(key, spec, SYNTAX) from None
    if kind not in ("lin", "log"):
        raise checks.refuse(key, spec, SYNTAX)
    if not (length.is_integer() and length >= (1 if first == last else 2)):
        raise checks.refuse(key, spec, "a whole COUNT of at least 2, or 1 if START equals STOP")
    return kind, first, last, int(length)


def _expand(key: str, spec: str, allowed: checks.Range) -> list[float]:
    kind, first, last, count = _range(key, spec)
    for end in (first, last):
        for rule in (allowed, checks.POSITIVE if kind == "log" else allowed):
            if not rule.holds(end):
                raise InputError(
                    f"{key}={spec} reaches {end:g}: each end must be {rule.words_for(end)}."
                )
    if first == last:
        return [canonical(first)]
    if kind == "lin":
        return [canonical(value) for value in _evenly_spaced(first, last, count)]
    exponents = _evenly_spaced(math.log10(first), math.log10(last), count)[1:-1]
    return [canonical(first), *(float(f"{10**e:.12g}") for e in exponents), canonical(last)]


def _evenly_spaced(first: float, last: float, count: int) -> list[float]:
    """In exact arithmetic, so that a refined grid repeats the old values bit for bit."""
    start, stop = Fraction(repr(first)), Fraction(repr(last))
    low, high = start.numerator * stop.denominator, stop.numerator * start.denominator
    steps = count - 1
    denominator = start.denominator * stop.denominator * steps
    return [(low * (steps - i) + high * i) / denominator for i in range(count)]
