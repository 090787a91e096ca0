"""The grid syntax, and canonical coordinates."""

import math
from collections.abc import Sized
from fractions import Fraction
from typing import Any

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import Array
from fhtstudy.model.limits import Limits

SYNTAX = "a number, a non-empty list of numbers, lin:START:STOP:COUNT or log:START:STOP:COUNT"
ALLOWED = {
    "s": checks.ORDER,
    "eps": checks.POSITIVE,
    "x": checks.FINITE,
    "t": checks.NON_NEGATIVE,
    "density": checks.POSITIVE,
}


def canonical(value: float) -> float:
    """The short decimal that `value` misses by rounding alone, or else `value` itself."""
    short = float(f"{value:.12g}")
    # Adding zero turns -0.0 into 0.0.
    return (short if abs(short - value) <= 4e-15 * abs(value) else value) + 0.0


def grid_length(key: str, given: Any, limits: Limits) -> int:
    """How many values a grid has, without building it."""
    if isinstance(given, str):
        count, shown = _range(key, given)[-1], f"{key}={given}"
    else:
        count, shown = len(given) if _is_list(given) else 1, key
    if not count or isinstance(given, dict):
        raise checks.refuse(key, given, SYNTAX)
    limits.require("grid_points", count, f"{shown} has {count:,} values")
    return count


def _is_list(given: Any) -> bool:
    return isinstance(given, Sized) and getattr(given, "ndim", None) != 0


def parse_grid(name: str, given: Any, limits: Limits, prefix: str = "grid.") -> Array:
    """The sorted, distinct, canonical values of the coordinate `name`."""
    key, allowed = prefix + name, ALLOWED[name]
    grid_length(key, given, limits)
    if isinstance(given, str):
        return np.unique(_expand(key, given, allowed))
    values = given if _is_list(given) else [given]
    if hasattr(values, "ndim"):
        values = np.asarray(values).tolist()
    return np.unique([coordinate(key, value, allowed) for value in values])


def coordinate(key: str, value: Any, allowed: checks.Range) -> float:
    """One checked value. Rounding comes first, so that 1.0000000000000002 is a valid s."""
    return checks.number(key, canonical(value) if isinstance(value, float) else value, allowed)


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
                    f"{key}={spec} reaches {end:g}: each end must be {rule.description}."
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
