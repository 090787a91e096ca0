"""A histogram of sampled hitting times, beside the exponential law."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import Array
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import scales, style
from fhtstudy.plots.drawing.chart import Chart
from fhtstudy.plots.drawing.legends import Legend
from fhtstudy.plots.drawing.lines import draw_charts
from fhtstudy.plots.selection import setting_dims, values_of

_BIN_WIDTH, _MOST_BINS = 0.5, 28


def samples(result: xr.Dataset, choices: Choices) -> Figure:
    """A start inside a target has the time 0, which is an atom and no part of a density."""
    choices.require_none("x")
    data = values_of(result, "hitting_time")
    if "trial" not in data.dims or not (data.value > 0).any():
        raise InputError(
            "the figure samples needs several trials that start outside the targets: choose "
            "another start, and select no single trial."
        )
    data = data.transpose(..., "trial")
    times = data.value.values
    outside = (times > 0).sum(axis=-1, keepdims=True)
    count = np.where(outside > 0, outside, np.nan)
    scaled = np.where(times > 0, times, np.nan) / (np.nansum(times, -1, keepdims=True) / count)
    edges = _edges(float(np.nanmax(scaled)))
    hits = np.diff([(scaled <= edge).sum(axis=-1) for edge in edges], axis=0)
    hits = np.moveaxis(np.where(hits > 0, hits, np.nan), 0, -1)
    weight, dims = 1 / (count * np.diff(edges)), (*data.value.dims[:-1], "scaled_time")
    x_label = {"long_name": r"hitting time over its mean $\tau / \bar\tau$"}
    histogram = (
        data.isel(trial=0, drop=True)
        .assign(value=(dims, hits * weight), error=(dims, np.sqrt(hits) * weight))
        .assign_coords(scaled_time=("scaled_time", (edges[1:] + edges[:-1]) / 2, x_label))
    )
    histogram["status"] = histogram.status.broadcast_like(histogram.value)
    subject, colour_by = "distribution of the simulated hitting times", ["s", *setting_dims(data)]
    chart = Chart(histogram, subject, "probability density", "scaled_time", colour_by)
    chart.y_log, chart.finish = True, _exponential_law
    trials = np.isfinite(times).sum(axis=-1, keepdims=True)
    chart.remarks = _left_out(1 - outside[trials > 0] / trials[trials > 0])
    return draw_charts(
        [chart], Choices(choices.figure, choices.roles | {"x": dims[-1]}, choices.axes)
    )


def _edges(longest: float) -> Array:
    """They cover every sample."""
    if longest < _BIN_WIDTH * _MOST_BINS:
        return _BIN_WIDTH * np.arange(longest // _BIN_WIDTH + 2)
    return np.append(0, np.geomspace(0.01, 1.001 * longest, _MOST_BINS))


def _left_out(shares: Array) -> list[str]:
    if not shares.any():
        return []
    ends = dict.fromkeys(f"{100 * share:.3g}" for share in np.round([min(shares), max(shares)], 3))
    return [rf"without the {' to '.join(ends)}$\,\%$ of starts inside a target"]


def _exponential_law(axes: Axes, data: xr.Dataset, along: str) -> Legend:
    last = float(data[along][-1])
    if scales.x_is_log(data, along):
        u = np.geomspace(float(data[along][0]), last, 200)
    else:
        u = np.linspace(0, last, 200)
    # The samples set the range.
    axes.set_ylim(axes.get_ylim())
    (line,) = axes.plot(u, np.exp(-u), **style.GUIDE)
    return {"exponential law": line}
