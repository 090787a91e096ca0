"""Sample paths, against time on the line and in the plane on the torus."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fhtstudy.analysis.units import length_scale
from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import Array, wrap
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import labels, style
from fhtstudy.plots.drawing.legends import Keys, Legend
from fhtstudy.plots.drawing.panels import Panels, mark_empty
from fhtstudy.plots.drawing.targets import draw_bands, draw_discs, shapes_at
from fhtstudy.plots.selection import at, values_of, without_empty

# A step counts as a jump if it is this long, and this many times the typical one.
_VISIBLE, _TYPICAL_STEPS = 0.03, 8
_AFTER = "0.72"
_POINT: Any = {"linestyle": "none", "markeredgecolor": "black", "zorder": 5, "clip_on": False}
_START: Any = _POINT | {"marker": "o", "markersize": 6, "color": "white"}
_HIT: Any = _POINT | {"marker": "*", "markersize": 12, "color": "#fca636", "markeredgewidth": 0.7}


def paths(result: xr.Dataset, choices: Choices) -> Figure:
    choices.require_none("x", "hue")
    data = values_of(result, "position")
    if "t" not in data.dims:
        raise InputError("the figure paths needs several times: give t more than one value.")
    choices.require_among(str(dim) for dim in data.coords if dim != "t")
    if "position_y" in result:
        data["y"] = values_of(result, "position_y").value
    data = without_empty(data.sortby("t"), "t")
    if "s" in data.dims:
        data = data.sortby("s", ascending=False)
    size = (3.3, 3.3) if "y" in data else (3.5, 2.8)
    panels = Panels(data, [dim for dim in data.value.dims if dim != "t"], choices, size=size)
    legend: Legend = {}
    for axes, place, _ in panels.all:
        one = at(data, place).dropna("t", subset=["value"])
        if one.sizes["t"]:
            legend |= _draw_path(axes, result, one)
        else:
            mark_empty(axes)
    return panels.finish("sample paths of the flight", [Keys(legend)])


def _draw_path(axes: Axes, result: xr.Dataset, one: xr.Dataset) -> Legend:
    shapes = shapes_at(result, one)
    length = shapes.half_period if shapes else length_scale(result)[0]
    in_plane = "y" in one and bool(one.y.notnull().any())
    x_label, whole = labels.variable_label(result.position), (-length, length)
    if in_plane:
        points = positions = np.stack([one.value.values, one.y.values], axis=1)
        y_label = labels.variable_label(result.position_y)
        axes.set(xlabel=x_label, ylabel=y_label, xlim=whole, ylim=whole, aspect="equal")
        axes.locator_params(nbins=4)
    else:
        positions = one.value.values[:, None]
        points = np.column_stack([labels.coordinate(one, "t").values, positions])
        axes.set(xlabel=labels.axis_label(one, "t"), ylabel=x_label, ylim=whole)
    # The short way round, which may leave at one side and come back at the other.
    steps, moves = np.diff(points, axis=0), length * wrap(np.diff(positions, axis=0) / length)
    steps[:, -moves.shape[1] :] = moves
    is_jump = _jumps(one, np.linalg.norm(moves, axis=1), length)
    hits = np.flatnonzero(shapes.hold(positions)) if shapes else np.empty(0, dtype=int)
    hit = hits[0] if len(hits) else len(points)
    before, own = np.arange(len(steps)) < hit, style.colour(0, 1)
    for part, colour, zorder in ((~before, _AFTER, 1), (before, own, 3)):
        for chosen, dashes in ((part & ~is_jump, "-"), (part & is_jump, "--")):
            line = _broken_line(points[:-1][chosen], points[1:][chosen], steps[chosen])
            axes.plot(*line.T, color=colour, linestyle=dashes, linewidth=0.7, zorder=zorder)
    axes.plot(*points[: hit + 1].T, ".", markersize=1.2, color=own, zorder=3)
    axes.plot(*points[hit + 1 :].T, ".", markersize=1.2, color=_AFTER, zorder=1)

    legend: Legend = {"path": Line2D([], [], color=own, linewidth=1)}
    if is_jump.any():
        legend["long jump"] = Line2D([], [], color=own, linewidth=0.7, linestyle="--")
    if float(one.t[0]) == 0:
        (legend["start"],) = axes.plot(*points[0], **_START)
    if len(hits):
        (legend["first hit at a recorded time"],) = axes.plot(*points[hit], **_HIT)
        legend["after the hit"] = Line2D([], [], color=_AFTER, linewidth=1)
    if shapes and in_plane:
        legend |= draw_discs(axes, shapes)
    elif shapes:
        legend |= draw_bands(axes, shapes, np.array(whole), upright=False)
    return legend


def _jumps(one: xr.Dataset, distances: Array, half_period: float) -> Any:
    if "s" not in one.coords or one.s == 1:
        return np.zeros(len(distances), dtype=bool)
    with np.errstate(over="ignore"):
        typical = length_scale(one)[0] * np.diff(one.t.values) ** (1 / (2 * float(one.s)))
    return distances > np.maximum(_VISIBLE * half_period, _TYPICAL_STEPS * typical)


def _broken_line(starts: Array, ends: Array, steps: Array) -> Array:
    """Separate steps, with NaN between them. One across a seam is drawn from both of its ends."""
    crosses = ((ends - starts) * steps < 0).any(axis=1)
    firsts = np.concatenate([starts, (ends - steps)[crosses]])
    lasts = np.concatenate([starts + steps, ends[crosses]])
    return np.stack([firsts, lasts, np.full_like(firsts, np.nan)], axis=1).reshape(-1, 2)
