"""One curve of a chart, with its error bars, its band and its flags."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from fhtstudy.model.errors import Status
from fhtstudy.model.geometry import Array
from fhtstudy.model.grids import spread
from fhtstudy.plots.drawing import style
from fhtstudy.plots.drawing.legends import Legend

# A line with more points than this has at most a few markers, which serve as its key.
_FEW_POINTS = 12
_KEY_MARKERS = 3
_MOST_SAMPLES = 30
_MOST_FLAGS = 12
_MOST_ROWS = 6
# More points than this would make a PDF large and slow.
_MOST_VECTORS = 5000


class Trace(NamedTuple):
    axes: Axes
    # The chart's values on this curve, with its coordinates.
    data: xr.Dataset
    along: str
    # NaN where the axis has no place for a point.
    x: Array
    look: style.Style

    @property
    def colour(self) -> str:
        return str(self.look["color"])

    @property
    def y(self) -> Array:
        return self.data.value.values

    @property
    def known(self) -> Any:
        return np.isfinite(self.x) & np.isfinite(self.y)


def draw_samples(curve: Trace, label: str, errors: Array, thin: bool) -> Legend:
    shown = np.flatnonzero(curve.known)
    if thin:
        shown = shown[spread(len(shown), _MOST_SAMPLES)]
    bars = np.where(np.isfinite(errors), errors, np.nan)[shown]
    curve.axes.errorbar(
        curve.x[shown], curve.y[shown], bars, label=label, **curve.look, **style.BARS
    )
    legend: Legend = {}
    if (bars > 0).any():
        legend["± 1 standard error"] = style.key(marker="|", markersize=9, linestyle="none")
    return legend | _flags(curve, shown, len(shown))


def draw_line(curve: Trace, label: str, marked: Any, apart: list[float]) -> Legend:
    """It bridges places never asked for, but no missing point, and leads to no x in `apart`."""
    missing = curve.data.status.values > Status.WARNING
    kept = np.isfinite(curve.x) & (~np.isnan(curve.y) | missing)
    y = np.where(curve.known, curve.y, np.nan)[kept]
    x, marked = curve.x[kept], marked[kept]
    gaps = 1 + np.flatnonzero(np.isin(x[1:], apart) | np.isin(x[:-1], apart))
    x, y, marked = (
        np.insert(x, gaps, np.nan),
        np.insert(y, gaps, np.nan),
        np.insert(marked, gaps, 0),
    )
    beside = np.pad(np.isfinite(y), 1)
    alone = np.isfinite(y) & ~beside[:-2] & ~beside[2:]
    look = curve.look
    if alone.any() and look["marker"] == "none":
        look = look | {"marker": "."}
    many = len(y) > _MOST_VECTORS
    curve.axes.plot(x, y, markevery=marked | alone, rasterized=many, label=label, **look)
    shown = np.flatnonzero(curve.known)
    return _flags(curve, shown, _MOST_FLAGS if len(shown) > _MOST_SAMPLES else len(shown))


def has_few_points(curve: Trace) -> bool:
    return bool(curve.known.sum() <= _FEW_POINTS)


def key_places(curve: Trace, turn: int) -> Any:
    """For a few markers: other places on each curve, and none on a plateau that it may share."""
    y = curve.y
    places = np.flatnonzero(curve.known & np.append(~np.isclose(y[1:], y[:-1], 1e-3, 0), False))
    if len(places) < _KEY_MARKERS:
        places = np.flatnonzero(curve.known)
    shares = (np.arange(_KEY_MARKERS) + (0.3 + 0.382 * turn) % 1) / _KEY_MARKERS
    return np.isin(np.arange(len(y)), places[(shares * len(places)).astype(int)])


def _flags(curve: Trace, shown: Any, most: int) -> Legend:
    flagged = shown[curve.data.status.values[shown] == Status.WARNING]
    if not len(flagged):
        return {}
    flagged = flagged[spread(len(flagged), most)]
    look: style.Style = style.FLAG | {"color": curve.colour}
    curve.axes.plot(curve.x[flagged], curve.y[flagged], **look)
    return {style.FLAG_LABEL: style.key(**style.FLAG)}


def draw_band(curve: Trace) -> Legend:
    if "low" not in curve.data or not (curve.data.high > curve.data.low).any():
        return {}
    low, high, shade = curve.data.low.values, curve.data.high.values, to_rgba(curve.colour, 0.3)
    if curve.look["linestyle"] == "none":
        wide = high > low
        many = wide.sum() > _MOST_VECTORS
        curve.axes.vlines(curve.x[wide], low[wide], high[wide], color=shade, lw=7, rasterized=many)
    else:
        curve.axes.fill_between(curve.x, low, high, color=shade, linewidth=0)
    return {style.BAND_LABEL: Patch(color=style.ink(), alpha=0.3, lw=0)}


def mark_edges(curve: Trace, with_zero: bool) -> Legend:
    """The values that the y axis cannot hold."""
    edges = [("infinite", np.inf, 1, r"$\uparrow$")]
    if with_zero:
        edges.append(("zero", 0, 0, r"$\downarrow$"))
    legend: Legend = {}
    for words, value, edge, arrow in edges:
        x = curve.x[(curve.y == value) & np.isfinite(curve.x)]
        if len(x):
            # Each curve has its own row.
            row = sum(line.get_marker() == arrow for line in curve.axes.lines)
            height = abs(edge - (0.025 + 0.045 * (row % _MOST_ROWS)))
            look: Any = {"linestyle": "none", "marker": arrow, "markersize": 6, "mew": 0.3}
            placed: Any = {"transform": curve.axes.get_xaxis_transform(), "clip_on": False}
            curve.axes.plot(x, np.full(len(x), height), color=curve.colour, **look, **placed)
            curve.axes.margins(y=0.1 + 0.06 * min(row + 1, _MOST_ROWS))
            legend[words] = style.key(**look)
    return legend
