"""Names, symbols, numbers and units as a reader sees them."""

import re
import textwrap
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fhtstudy.analysis.units import COMPANIONS
from fhtstudy.model.axes import AXES, TRANSITIONS, Axis, setting_axis
from fhtstudy.model.units import UNITS
from fhtstudy.results.record import setting_coords, setting_value
from fhtstudy.results.schema import known_variables

# Labels that are short for something.
_IN_WORDS: dict[Hashable, dict[Any, str]] = {
    "method": {
        "fd": "finite differences (fd)",
        "mc": "Monte Carlo (mc)",
        "wos": "walk on spheres (wos)",
    },
    "dimension": {1: "line", 2: "torus"},
    "transition": {
        name: rf"$s_\mathrm{{opt}}$ {words}"
        for name, words in zip(TRANSITIONS, ("leaves 0", "crosses 1/2", "reaches 1"), strict=True)
    },
}
_SELF_EXPLAINING = (*_IN_WORDS, "layout", "optimum_objective")
# An attribute of a setting that is measured in l0 and t0, as it is for the optimum.
IN_FLIGHT_UNITS = "in_flight_units"
_INFINITY = r"$\infty$"
_LONGEST_NAME = 64
# Along the side of a panel.
_LONGEST_LABEL = 29


def plain(text: Any) -> str:
    """A user's text, kept from being read as mathematics."""
    shown = " ".join(str(text).replace("_", " ").split())
    if len(shown) > _LONGEST_NAME:
        shown = f"{shown[:28]}...{shown[-28:]}"
    return shown.replace("$", r"\$")


def width(text: str) -> int:
    """About how many letters wide it is when set."""
    return len(re.sub(r"[${}^_]", "", re.sub(r"\\[a-zA-Z]+", "x", text)))


def numbers(values: Sequence[float]) -> list[str]:
    """In one notation, and with enough digits to tell them apart."""
    if all(isinstance(value, int) for value in values):
        return [str(value) for value in values]
    for digits in range(3, 18):
        rounded = [v if _keeps_digits(v) else float(f"{v:.{digits}g}") for v in values]
        if len(set(rounded)) == len(set(values)):
            break
    as_powers = any(0 < abs(value) < 1e-3 or 1e5 <= abs(value) < np.inf for value in rounded)
    return [_number(value, as_powers) for value in rounded]


def _keeps_digits(value: float) -> bool:
    """A short number was typed as it is, and 0.9999999 is not 1."""
    return float(f"{value:.5g}") == value or 0.999 < value < 1 - 1e-12


def _number(value: float, as_power: bool) -> str:
    if value == np.inf:
        return _INFINITY
    if not as_power or not np.isfinite(value) or value == 0 or 0.1 <= abs(value) < 100:
        return np.format_float_positional(value, trim="-").replace("-", "−")
    mantissa, exponent = np.format_float_scientific(value, trim="-").split("e")
    factor = "" if mantissa == "1" else rf"{mantissa}\times"
    return f"${factor}10^{{{int(exponent)}}}$"


def _unit(array: xr.DataArray, measures: str) -> str:
    """That of a result in physical units, or else the scale of the stored number."""
    physical, unit = str(array.attrs.get("units", "1")), UNITS[measures]
    if physical != "1" and measures != "1":
        return re.sub(r"\^(\w+)", lambda power: f"$^{{{_power(power[1])}}}$", plain(physical))
    if array.attrs.get(IN_FLIGHT_UNITS):
        length = {1: "l_0"}.get(unit.length, f"l_0^{unit.length}")
        return f"${length}{'/t_0' if unit.time else ''}$" if unit.length else "$t_0^{-1}$"
    if unit.length and unit.time:
        return f"$D_s/l^{{2s-{unit.length}}}$"
    times: dict[int | str, str] = {0: "", 1: "l^{2s}/D_s", -1: "D_s/l^{2s}"}
    scale = "l" if unit.length else times.get(unit.time, f"(l^{{2s}}/D_s)^{{{_power(unit.time)}}}")
    return scale and f"${scale}$"


def _power(power: int | str) -> str:
    return AXES[power].symbol if power in AXES else str(power)


def _caption(long_name: str, symbol: str, unit: str = "") -> str:
    return " ".join(filter(None, [long_name, symbol and f"${symbol}$", unit and f"[{unit}]"]))


def variable_label(array: xr.DataArray, **changes: Any) -> str:
    """From the tables, as files already saved have longer names."""
    variable = known_variables()[str(array.name)]._replace(**changes)
    signs = _caption("", variable.symbol, _unit(array, variable.measures))
    too_long = width(variable.long_name + signs) > _LONGEST_LABEL
    return ("\n" if too_long else " ").join(filter(None, [variable.long_name, signs]))


def axis_of(data: xr.Dataset, dim: Hashable) -> Axis:
    key = data[dim].attrs.get("config_key")
    if key is None:
        return AXES.get(str(dim), Axis(data[dim].attrs.get("long_name", plain(dim))))
    axis = setting_axis(key)
    if axis.long_name == key:
        return axis._replace(long_name=plain(key.split(".")[-1]))
    if sum(setting_axis(other) == axis for other in setting_coords(data)) > 1:
        owner = plain(key.split(".")[:2][-1])
        return axis._replace(long_name=f"{axis.long_name} ({owner})")
    return axis


def coordinate(data: xr.Dataset, dim: Hashable) -> xr.DataArray:
    """In physical units if the result is, in which case it may also vary with s."""
    if (name := COMPANIONS.get(str(dim))) not in data.coords:
        return data[dim]
    physical = data[name]
    if "s" in physical.dims and (physical == physical.isel(s=0)).all():
        return physical.isel(s=0, drop=True)
    return physical


def axis_label(data: xr.Dataset, dim: Hashable) -> str:
    axis = axis_of(data, dim)
    return _caption(axis.long_name, axis.symbol, _unit(coordinate(data, dim), axis.measures))


def tick_labels(data: xr.Dataset, dim: Hashable) -> list[str]:
    return _texts(data[dim], dim)


def _texts(labels: xr.DataArray, dim: Hashable) -> list[str]:
    values = np.atleast_1d(labels.values).tolist()
    if dim in _IN_WORDS:
        return [_IN_WORDS[dim].get(value, plain(value)) for value in values]
    if labels.dtype.kind in "fiu":
        return numbers(values)
    if "config_key" in labels.attrs:
        return [_setting_text(setting_value(value)) for value in values]
    return [plain(value) for value in values]


def _setting_text(value: Any) -> str:
    if isinstance(value, list):
        return f"({', '.join(map(_setting_text, value))})"
    return numbers([value])[0] if isinstance(value, int | float) else plain(value)


def value_labels(data: xr.Dataset, dim: Hashable, in_legend: bool = False) -> list[str]:
    """Such as "s = 0.3", for each value. A legend explains a setting's symbol in its title."""
    axis, labels = axis_of(data, dim), coordinate(data, dim)
    if not set(labels.dims) <= {dim}:
        labels = data[dim]
    texts = _texts(labels, dim)
    if dim in _SELF_EXPLAINING:
        return texts
    if dim == "target":
        return [f"target {text}" for text in texts]
    name = _caption(axis.long_name, axis.symbol)
    if axis.symbol and (in_legend or dim in ("s", "eps")):
        name = f"${axis.symbol}$"
    unit = _unit(labels, axis.measures)
    units = ["" if text in ("0", _INFINITY) else unit for text in texts]
    return [
        "uniform start" if text == "uniform" else f"{name} = {text} {unit}".strip()
        for text, unit in zip(texts, units, strict=True)
    ]


def legend_heading(data: xr.Dataset, dim: Hashable) -> str:
    """What the symbol in a legend stands for."""
    axis = axis_of(data, dim)
    return axis.long_name if axis.symbol else ""


def wrapped(parts: Iterable[str], letters: float) -> str:
    """Lines break between the parts, and so never inside mathematics."""
    lines: list[str] = []
    for part in parts:
        if lines and width(f"{lines[-1]}, {part}") <= letters:
            lines[-1] += f", {part}"
        else:
            lines.append(broken(part, letters))
    return ",\n".join(lines)


def broken(text: str, letters: float) -> str:
    """Into lines, between words and never inside mathematics."""
    lines: list[str] = []
    for word in re.findall(r"(?:\\\$|\$[^$]*\$|\S)+", text):
        if lines and width(f"{lines[-1]} {word}") <= letters:
            lines[-1] += f" {word}"
        else:
            lines += [word] if "$" in word else textwrap.wrap(word, max(int(letters), 12))
    return "\n".join(lines)
