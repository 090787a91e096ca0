"""Checks of single settings. Each message names the key, the value and what is allowed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real
from typing import Any

from fhtstudy.model.errors import InputError


@dataclass(frozen=True)
class Range:
    """A set of allowed numbers."""

    description: str
    holds: Callable[[float], bool]


FINITE = Range("a finite number", math.isfinite)
POSITIVE = Range("a finite number above 0", lambda value: 0 < value < math.inf)
NON_NEGATIVE = Range("a finite number of at least 0", lambda value: 0 <= value < math.inf)
ORDER = Range("a number in (0, 1]", lambda value: 0 < value <= 1)
FRACTION = Range("a number in (0, 1)", lambda value: 0 < value < 1)


def refuse(key: str, value: Any, allowed: str) -> InputError:
    shown = repr(value) if isinstance(value, str) else str(value)
    if len(shown) > 120:
        shown = shown[:117] + "..."
    return InputError(f"{key}={shown} is not allowed: give {allowed}.")


def number(key: str, value: Any, allowed: Range = FINITE) -> float:
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, float | Real) and not isinstance(value, bool):
        try:
            if allowed.holds(float(value)):
                return float(value)
        except OverflowError:
            pass
    raise refuse(key, value, allowed.description)


def integer(key: str, value: Any, least: int) -> int:
    """A whole number; `1e5` counts as one."""
    whole = Range(f"a whole number of at least {least}", lambda v: v >= least and v.is_integer())
    number(key, value, whole)
    return int(value)


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise refuse(key, value, "true or false")
    return value


def text(key: str, value: Any, allowed: str = "some text") -> str:
    if not isinstance(value, str) or not value.strip():
        raise refuse(key, value, allowed)
    return value


def one_of(value: Any, options: Iterable[str]) -> str:
    """The options in words, with the likeliest intention behind `value`."""
    names = list(options)
    close = get_close_matches(str(value), names, n=1)
    return f"one of {', '.join(names)}" + (f" (did you mean {close[0]}?)" if close else "")


def choice(key: str, value: Any, options: Iterable[str]) -> str:
    names = list(options)
    if not isinstance(value, str) or value not in names:
        raise refuse(key, value, one_of(value, names))
    return value


def known_keys(section: str, given: Any, allowed: Iterable[str]) -> dict[str, Any]:
    """`given` as a dictionary, if all its keys are allowed."""
    names = list(allowed)
    if not isinstance(given, dict):
        raise refuse(section, given, f"a mapping with keys among {', '.join(names)}")
    for key, value in given.items():
        if key not in names:
            path = f"{section}.{key}" if section else key
            raise InputError(f"{path}={value} has an unknown key: use {one_of(key, names)}.")
    return given
