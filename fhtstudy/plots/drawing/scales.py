"""The scales, limits and ticks of a chart."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from fhtstudy.analysis.units import MOTION_DIMS
from fhtstudy.model.geometry import Array
from fhtstudy.model.grids import spread
from fhtstudy.plots.drawing import labels
from fhtstudy.plots.drawing.chart import Chart, is_named

# A tail is followed at least this far down from the top.
_TAIL_DEPTH = 1e-4
# Up to this many whole numbers on a log axis have a tick each.
_FEW_COUNTS = 5


def is_geometric(grid: Array) -> bool:
    """Whether a grid, but for a zero, is more evenly spread on a log axis."""
    positive = np.unique(grid[(grid > 0) & (grid < np.inf)])
    if len(positive) < 2 or grid.min() < 0 or positive.max() < 4 * positive.min():
        return False
    linear, logs = np.diff(positive), np.diff(np.log(positive))
    return bool(logs.max() / logs.sum() <= linear.max() / linear.sum())


def x_is_log(data: xr.Dataset, along: str) -> bool:
    if is_named(data, along) or along in ("s", "x", "y", "level"):
        return False
    grid = data[along].values
    if along in MOTION_DIMS and 0 in grid and grid.max() < 30 * grid[grid > 0].min(initial=np.inf):
        return False
    return is_geometric(grid)


def places_of_limits(data: xr.Dataset, along: str) -> dict[float, float]:
    """Where a setting's plain value is drawn, if the scale has no place for it: beyond the rest."""
    if along not in MOTION_DIMS:
        return {}
    is_log, x = x_is_log(data, along), labels.coordinate(data, along).values
    inner = x[np.isfinite(x) & ((x > 0) | (not is_log))]
    low, high = (inner.min(), inner.max()) if len(inner) else (1, 1)
    if is_log:
        places = {0: low / (high / low) ** 0.2, np.inf: high * (high / low) ** 0.2}
    else:
        places = {np.inf: high + 0.2 * (high - low or high)}
    return {value: place for value, place in places.items() if value in x}


def y_is_log(chart: Chart) -> bool:
    values = chart.data.value.values
    finite = values[np.isfinite(values)]
    if not (finite > 0).any():
        return False
    if chart.y_log is None:
        return bool(finite.min() > 0 and finite.max() > 20 * finite.min())
    return chart.y_log


def set_x_axis(axes: Axes, data: xr.Dataset, along: str) -> None:
    axes.set_xlabel(labels.axis_label(data, along))
    if is_named(data, along):
        names = labels.tick_labels(data, along)
        ticks = spread(len(names), 12)
        crowded = len(ticks) > 4 and sum(labels.width(names[tick]) for tick in ticks) > 30
        texts = [labels.broken(names[tick], 24 if crowded else 12) for tick in ticks]
        slant: Any = {"rotation": 30, "ha": "right"} if crowded else {}
        axes.set_xticks(ticks, texts, **slant)
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif x_is_log(data, along):
        axes.set_xscale("log")
        tidy_log_ticks(axes.xaxis)
        if data[along].dtype.kind in "iu" and data.sizes[along] <= _FEW_COUNTS:
            counts = data[along].values[data[along].values > 0]
            axes.set_xticks(counts, labels.numbers(counts.astype(float).tolist()))
            axes.set_xticks([], minor=True)
    elif data[along].dtype.kind in "iu":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    elif abs(np.array(axes.get_xlim())).max() >= 1e4:
        # Long numbers would collide.
        axes.locator_params("x", nbins=4)
    if limits := places_of_limits(data, along):
        _tick_limits(axes, labels.coordinate(data, along).values, limits)


def _tick_limits(axes: Axes, x: Array, limits: dict[float, float]) -> None:
    """The scale's own ticks keep to the other values, and each limit has one."""
    inner = np.setdiff1d(x, list(limits))
    low, high = 0.999 * inner.min(initial=np.inf), 1.001 * inner.max(initial=0)
    ticks, minor = (
        [t for t in axes.get_xticks(minor=m) if low <= t <= high] for m in (False, True)
    )
    texts = axes.xaxis.get_major_formatter().format_ticks(ticks)
    if len(ticks) < 2:
        ticks, texts = inner.tolist(), labels.numbers(inner.tolist())
    axes.set_xticks([*ticks, *limits.values()], [*texts, *labels.numbers(list(limits))])
    axes.set_xticks(minor, [""] * len(minor), minor=True)


def set_log_y(axes: Axes, chart: Chart, values: Array) -> None:
    """`values` are those of one panel, with the x axis last."""
    rows = values.reshape(-1, values.shape[-1])
    curves = [row[np.isfinite(row) & (row > 0)] for row in rows]
    curves = [curve for curve in curves if len(curve)]
    if not curves:
        return
    axes.set_yscale("log")
    top, least = max(map(np.max, curves)), min(map(np.min, curves))
    if axes.get_ylim()[0] < least / 1e3 and top < 1e30 * least:
        # An error bar that reaches almost to 0.
        axes.set_ylim(least / 3, 3 * top)
    if chart.has_tail:
        floor = min(_TAIL_DEPTH * top, max(curve[-1] for curve in curves))
        if least < floor:
            axes.set_ylim(floor / 2, 2 * top)
    tidy_log_ticks(axes.yaxis)


def tidy_log_ticks(axis: Any) -> None:
    """A short log axis would have one label, or many that collide."""
    low, high = sorted(axis.get_view_interval())
    if low < 1e-4 or high > 1e5 or high > 150 * low:
        return
    if high / low > 4:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
