"""A variable along one dimension: a style for each method, a colour for one more dimension."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from fhtstudy.model.errors import Status
from fhtstudy.model.geometry import Array
from fhtstudy.model.grids import spread
from fhtstudy.plots import style
from fhtstudy.plots.panels import Panels, Place, at

_MOST_MARKERS = 30
_MOST_FLAGS = 12

Legend = dict[str, Artist]


@dataclass
class Chart:
    value: xr.DataArray
    error: xr.DataArray
    status: xr.DataArray
    along: str
    y_label: str
    styles: dict[str, style.Style]
    # The first of these that varies gets the colours.
    colour_by: tuple[str, ...]
    y_log: bool | None = None
    x_label: str | None = None
    # The least and the most of an ensemble.
    band: tuple[xr.DataArray, xr.DataArray] | None = None
    # Draws more for one series in its colour, and returns what that adds to the legend.
    decorate: Callable[[Axes, Place, str], Legend] = field(default=lambda *_: {})

    def over_ensembles(self, ensemble: xr.DataArray) -> "Chart":
        """With the members of each ensemble reduced to their median and range."""
        # In a merged result, the name is empty where a layout was not run.
        names = np.sort(ensemble.values.reshape(-1, ensemble.sizes["layout"]), axis=0)[-1]
        families = list(dict.fromkeys(names.tolist()))
        if len(families) == len(names):
            return self

        def reduced(array: xr.DataArray, how: str) -> xr.DataArray:
            members = (array.isel(layout=names == family) for family in families)
            parts = [getattr(member, how)("layout", skipna=False) for member in members]
            return xr.concat(parts, "layout").assign_coords(layout=families)

        self.band = reduced(self.value, "min"), reduced(self.value, "max")
        self.value, self.error = reduced(self.value, "median"), reduced(self.error, "median")
        self.status = reduced(self.status == Status.WARNING, "max").astype(int)
        return self


def draw_chart(chart: Chart) -> Figure:
    value = chart.value
    varying = [d for d in chart.colour_by if d != chart.along and value.sizes.get(d, 1) > 1]
    colour_dim = varying[0] if varying else None
    has_methods = chart.along != "method" and value.sizes["method"] > 1
    taken = (chart.along, colour_dim, "method" if has_methods else None)
    panels = Panels(value, [dim for dim in value.dims if dim not in taken])
    colours = panels.some_of(colour_dim, len(style.COLOURS) - 1) if colour_dim else [0]
    by_colour: Legend = {}
    by_method: Legend = {}
    extras: Legend = {}
    for axes, panel in panels.axes:
        for number, index in enumerate(colours):
            for m, method in enumerate(value.method.values.tolist()):
                place = panel | ({colour_dim: index} if colour_dim else {}) | {"method": m}
                colour = style.COLOURS[number if colour_dim else m % len(style.COLOURS)]
                drawn = _draw_series(axes, chart, place, chart.styles[method], colour, extras)
                if drawn and colour_dim:
                    by_colour[panels.describe({colour_dim: index})] = Patch(color=colour)
                if drawn and has_methods:
                    look: style.Style = drawn | {"color": "0.25" if colour_dim else colour}
                    by_method[style.label("method", method)] = Line2D([], [], **look)
                if drawn:
                    extras |= chart.decorate(axes, place, colour)
        _label_axes(axes, chart, at(value, panel).values)
    return panels.finish(by_colour | by_method | extras)


def _is_named(chart: Chart) -> bool:
    return chart.value[chart.along].dtype.kind not in "fiu" or chart.along in ("target", "order")


def _draw_series(
    axes: Axes, chart: Chart, place: Place, look: style.Style, colour: str, legend: Legend
) -> style.Style | None:
    """Returns the style that it used, or None if there was nothing to draw."""
    x = chart.value[chart.along].values
    if chart.along == "method":
        own = np.arange(len(x)) == place.pop("method")
    else:
        own = np.ones(len(x), dtype=bool)
    series = at(chart.value, place)
    y, error, status = (
        at(array, place).broadcast_like(series).values
        for array in (chart.value, chart.error, chart.status)
    )
    x = np.arange(len(x)) if _is_named(chart) else x
    known = np.isfinite(y) & own & ((x > 0) if _x_is_log(chart) else True)
    shown = np.flatnonzero(known)
    if not len(shown):
        return None
    if look["linestyle"] != "none" and (_is_named(chart) or len(shown) == 1):
        look = {"linestyle": "none", "marker": "o^vD"[list(chart.styles.values()).index(look) % 4]}
    if look["linestyle"] == "none":
        shown = shown if _is_named(chart) else shown[spread(len(shown), _MOST_MARKERS)]
        bars = error[shown] if style.is_sampled(look) else None
        axes.errorbar(x[shown], y[shown], bars, color=colour, elinewidth=0.9, capsize=1.5, **look)
    else:
        # A line bridges the places that were never asked for, but not a point that is missing.
        kept = known | (status > Status.WARNING)
        axes.plot(x[kept], y[kept], color=colour, **look)
        joined = np.convolve(known[kept], [1, 0, 1], "full")[1:-1] > 0
        axes.plot(x[kept][~joined], y[kept][~joined], ".", color=colour)
    if chart.band:
        low, high = (at(bound, place).values for bound in chart.band)
        if (high > low).any():
            fill: Any = axes.vlines if _is_named(chart) else axes.fill_between
            fill(x, low, high, color=colour, alpha=0.3, linewidth=8 * _is_named(chart))
            legend["range of the ensemble"] = Patch(color="0.25", alpha=0.3)
    flagged = shown[status[shown] == Status.WARNING]
    if len(flagged):
        if look["linestyle"] != "none":
            flagged = flagged[spread(len(flagged), _MOST_FLAGS)]
        axes.plot(x[flagged], y[flagged], **style.FLAG)
        legend[style.FLAG_LABEL] = Line2D([], [], **style.FLAG)
    return look


def is_geometric(grid: Array) -> bool:
    """Whether a grid, but for a zero, is more evenly spread on a log axis."""
    positive = grid[grid > 0]
    if len(positive) < 2 or grid.min() < 0 or positive.max() < 4 * positive.min():
        return False
    linear, logs = np.abs(np.diff(positive)), np.abs(np.diff(np.log(positive)))
    return bool(logs.max() / logs.sum() <= linear.max() / linear.sum())


def _x_is_log(chart: Chart) -> bool:
    if _is_named(chart) or chart.along in ("s", "x"):
        return False
    return is_geometric(chart.value[chart.along].values)


def _label_axes(axes: Axes, chart: Chart, values: Array) -> None:
    axes.set_xlabel(chart.x_label or style.AXIS_LABELS.get(chart.along, chart.along))
    axes.set_ylabel(chart.y_label)
    if _is_named(chart):
        names = chart.value[chart.along].values
        ticks = spread(len(names), 12)
        texts = [style.plain(name) for name in names[ticks].tolist()]
        slant: Any = {"rotation": 30, "ha": "right"} if sum(map(len, texts)) > 30 else {}
        axes.set_xticks(ticks, texts, **slant)
        axes.set_xlim(-0.5, len(names) - 0.5)
    finite = values[np.isfinite(values)]
    positive = len(finite) > 0 and finite.min() > 0
    if _x_is_log(chart) and len(finite):
        axes.set_xscale("log")
        _tidy_log_ticks(axes.xaxis)
    wide = positive and finite.max() > 20 * finite.min()
    if (wide if chart.y_log is None else chart.y_log) and (finite > 0).any():
        axes.set_yscale("log", nonpositive="mask")
        _tidy_log_ticks(axes.yaxis)


def _tidy_log_ticks(axis: Any) -> None:
    """A short log axis would have one label, or many that collide."""
    low, high = axis.get_view_interval()
    if 3 < high / low < 150:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
