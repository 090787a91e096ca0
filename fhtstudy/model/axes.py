"""Every axis of a result, described once."""

import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from fhtstudy.model import checks
from fhtstudy.model.motion import PARAMETERS


class Axis(NamedTuple):
    long_name: str
    # In TeX, without dollar signs; empty if the axis has none.
    symbol: str = ""
    # A key of UNITS.
    measures: str = "1"
    # For an axis that users give as `grid.NAME`: the values that it can have, and its default.
    allowed: checks.Range | None = None
    default: Any = None
    # A shorter default, for studies in which a method simulates each value.
    sampled_default: Any = None
    whole: bool = False
    # Labels that are names keep the order in which they were given.
    named: bool = False
    comment: str = ""


_COUNT = checks.Range("a whole number from 1 to 1e15", lambda v: 1 <= v <= 1e15 and v.is_integer())
# With 0, so that a result has the mean without resetting to compare with.
_RATES = [0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]
TRANSITIONS = ("leaves_0", "crosses_half", "reaches_1")

AXES = {
    "layout": Axis("layout", named=True),
    "method": Axis("method", named=True),
    "s": Axis("order", "s", allowed=checks.ORDER, comment="half the stability index"),
    "eps": Axis(
        "target size",
        r"\varepsilon",
        allowed=checks.POSITIVE,
        comment="the radius of a target of size 1",
    ),
    "x": Axis("start", "x", "length", checks.FINITE),
    "y": Axis("start", "y", "length", checks.FINITE),
    "t": Axis("time", "t", "time", checks.NON_NEGATIVE),
    "level": Axis("quantile level", "q", "1", checks.FRACTION, [0.1, 0.25, 0.5, 0.75, 0.9, 0.99]),
    "rate": Axis("rate", "r", "1/time", checks.NON_NEGATIVE, _RATES, [0, 0.1, 0.3, 1, 3, 10]),
    "searchers": Axis(
        "number of searchers", "N", "1", _COUNT, [1, 2, 5, 10, 20, 50], [1, 2, 5, 10], whole=True
    ),
    "target": Axis("target", whole=True, comment="in the order given"),
    "order": Axis("order of the moment", "m", whole=True),
    "trial": Axis("trial", whole=True),
    "density": Axis("target density", "l_0/l", "1", checks.POSITIVE, "log:1e-5:1:101"),
    "transition": Axis("transition", named=True),
}
# The axes whose values a solver is given. Every layout and method has this grid of points.
GRID = ("s", "eps")
# A point is one place on these axes and on those of the settings, which come in front.
POINT = ("layout", "method", *GRID)
# The optimum belongs to a whole curve over s.
CURVE = ("layout", "method", "eps")

# By the last word of a config key. Any other setting is called by its key.
_SETTINGS = {
    "centers": Axis("centre of target", "x", "length"),
    "count": Axis("number of targets", "n"),
    "dimension": Axis("dimension"),
    "dt": Axis("time step", r"\Delta t"),
    "level": AXES["level"],
    "objective": Axis("objective"),
    "points": Axis("number of nodes", "M"),
    "searchers": AXES["searchers"],
    "seed": Axis("seed"),
    "separation": Axis("least separation"),
    "sizes": Axis("size of target", "l"),
    "spacing": Axis("spacing"),
    "start": Axis("start", "x_0", "length"),
    "tolerance": Axis("tolerance"),
    "trials": Axis("number of trials"),
}


def grid_names() -> list[str]:
    """The keys under `grid`."""
    return [name for name, axis in AXES.items() if axis.allowed]


def setting_dim(key: str) -> str:
    """The dimension that a config key becomes."""
    return re.sub(r"[./]", "_", key)


def setting_axis(key: str) -> Axis:
    for one in PARAMETERS.values():
        if one.key == key:
            return Axis(one.long_name, one.symbol, one.measures)
    parts = key.split(".")
    indices = [part for part in parts[3:] if part.isdigit()]
    word = parts[len(parts) - len(indices) - 1]
    axis = _SETTINGS.get(word, Axis(key))
    if word in ("centers", "sizes") and not indices:
        return Axis(word, measures=axis.measures)
    if word in ("centers", "sizes"):
        letter = "y" if indices[1:] == ["1"] else axis.symbol
        return Axis(f"{axis.long_name} {indices[0]}", f"{letter}_{{{indices[0]}}}", axis.measures)
    return axis


def setting_labels(values: Iterable[Any]) -> list[Any]:
    """A label for each value: itself if a file can hold them all as numbers, or else text."""
    values = list(values)
    if all(map(_is_exact_number, values)):
        return values
    return [v if isinstance(v, str) else json.dumps(v, separators=(",", ":")) for v in values]


def distinct_labels(labels: list[Any]) -> list[Any]:
    """Numbers are sorted, and text keeps its order."""
    return list(dict.fromkeys(labels)) if isinstance(labels[0], str) else sorted(set(labels))


def _is_exact_number(value: Any) -> bool:
    if isinstance(value, int):
        return not isinstance(value, bool) and abs(value) < 2**63
    return isinstance(value, float)
