"""Checks of single settings. Each message names the key, the value and what is allowed."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from numbers import Real
from typing import Any

from fhtstudy.model.errors import InputError

_NUMBER = re.compile(
    r"[+-]?(([0-9]{1,400}(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)", re.IGNORECASE
)


@dataclass(frozen=True)
class Range:
    """A set of allowed numbers."""

    description: str
    holds: Callable[[float], bool]
    # A sentence on what a number outside it was likely meant as, or nothing.
    hint: Callable[[float], str] = lambda value: ""

    def words_for(self, value: float) -> str:
        return ". ".join(filter(None, (self.description, self.hint(value))))


def _as_stability_index(value: float) -> str:
    words = f"The stability index is α = 2s, so α = {value:g} is s={value / 2:g}"
    return words if 1 < value <= 2 else ""


def _as_percentage(value: float) -> str:
    return f"For {value:g} %, give {value / 100:g}" if 1 < value < 100 else ""


FINITE = Range("a finite number", math.isfinite)
POSITIVE = Range("a finite number above 0", lambda value: 0 < value < math.inf)
NON_NEGATIVE = Range("a finite number of at least 0", lambda value: 0 <= value < math.inf)
ORDER = Range("a number in (0, 1]", lambda value: 0 < value <= 1, _as_stability_index)
FRACTION = Range("a number in (0, 1)", lambda value: 0 < value < 1, _as_percentage)

# The field's other words for some of ours. Their spelling would suggest nothing, or a wrong one.
_OTHER_WORDS = {
    "quantiles": "median percentile percentiles quartile quartiles",
    "quantile": "median percentile quartile",
    "mean": "average mfpt mfht fpt",
    "moments": "variance var std cv skewness kurtosis",
    "survival": "cdf ccdf tail",
    "pdf": "density distribution histogram",
    "fastest": "extreme minimum min",
    "reset": "restart",
    "optimum": "s_opt rho",
    "s": "alpha",
    "eps": "radius epsilon",
    "spectral": "exact",
    "mc": "monte_carlo montecarlo simulation",
    "fd": "finite_differences",
}


def refuse(key: str, value: Any, allowed: str) -> InputError:
    shown = repr(value) if isinstance(value, str) else str(value)
    if len(shown) > 120:
        shown = shown[:117] + "..."
    return InputError(f"{key}={shown} is not allowed: give {allowed}.")


def as_meant(value: Any) -> Any:
    """A Python number for one that NumPy holds or text spells; anything else as it is."""
    if type(value) in (float, int):
        return value
    if getattr(value, "ndim", None) == 0:
        if getattr(value, "dtype", None) in ("float16", "float32"):
            # The decimal that was typed, and not the narrow float's distance from it.
            return float(str(_as_array(value)[()]))
        value = value.item()
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        return int(value) if value.strip().lstrip("+-").isdigit() else float(value)
    return value


def _as_array(given: Any) -> Any:
    # Not at the top, so that `--help` does not wait for it.
    import numpy as np

    return np.asarray(given)


def is_list(given: Any) -> bool:
    """Whether `given` is several values in any container, or an iterator."""
    if isinstance(given, str | bytes | Mapping) or getattr(given, "ndim", None) == 0:
        return False
    return isinstance(given, Iterable)


def as_list(key: str, given: Any, most: float = 5e6) -> list[Any]:
    """The values of any iterable, or the one value that `given` is."""
    if not is_list(given):
        return [given]
    if hasattr(given, "ndim"):
        # A pandas frame would iterate over its column labels.
        array = _as_array(given)
        return list(array) if array.dtype in ("float16", "float32") else array.tolist()
    if isinstance(given, Collection):
        return list(given)
    values = list(islice(given, int(most) + 1))
    if len(values) > most:
        raise InputError(f"{key} yields over {most:,.0f} values: give an iterator that ends.")
    return values


def number(key: str, value: Any, allowed: Range = FINITE) -> float:
    if type(value) is float and allowed.holds(value):
        return value
    meant = as_meant(value)
    if isinstance(meant, float | Real) and not isinstance(meant, bool):
        try:
            if allowed.holds(float(meant)):
                return float(meant)
            raise refuse(key, value, allowed.words_for(float(meant)))
        except OverflowError:
            pass
    raise refuse(key, value, allowed.description)


def integer(key: str, value: Any, least: int) -> int:
    """A whole number; `1e5` counts as one."""
    if type(value) is int and least <= value < 2**53:
        return value
    whole = Range(f"a whole number of at least {least}", lambda v: v >= least and v.is_integer())
    number(key, value, whole)
    return int(as_meant(value))


def flag(key: str, value: Any) -> bool:
    if not isinstance(as_meant(value), bool):
        raise refuse(key, value, "true or false")
    return bool(value)


def text(key: str, value: Any, allowed: str = "some text") -> str:
    if not isinstance(value, str) or not value.strip():
        raise refuse(key, value, allowed)
    return str(value)


def one_of(value: Any, options: Iterable[str]) -> str:
    """The options in words, with the likeliest intention behind `value`."""
    names = list(options)
    meant = [name for name in names if str(value).lower() in _OTHER_WORDS.get(name, "").split()]
    close = meant or get_close_matches(str(value), names, n=1)
    guess = f" (did you mean {close[0]}?)" if close else ""
    return f"one of {', '.join(names)}{guess}"


def choice(key: str, value: Any, options: Iterable[str]) -> str:
    names = list(options)
    if not isinstance(value, str) or value not in names:
        raise refuse(key, value, one_of(value, names))
    return str(value)


def known_keys(section: str, given: Any, allowed: Iterable[str]) -> dict[str, Any]:
    """`given` as a dictionary, if all its keys are allowed."""
    names = list(allowed)
    if not isinstance(given, Mapping):
        raise refuse(section, given, f"a mapping with keys among {', '.join(names)}")
    for key, value in given.items():
        if key not in names:
            path = f"{section}.{key}" if section else key
            raise InputError(f"{path}={value} has an unknown key: use {one_of(key, names)}.")
    return dict(given)
