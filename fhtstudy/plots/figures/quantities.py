"""The figure that a row of the table of quantities gets, and those that add to it."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhtstudy.model.axes import AXES
from fhtstudy.model.quantities import POSITION, QUANTITIES, Quantity
from fhtstudy.model.units import UNITS
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import labels, scales, style
from fhtstudy.plots.drawing.chart import Chart
from fhtstudy.plots.drawing.legends import Legend
from fhtstudy.plots.drawing.lines import draw_charts
from fhtstudy.plots.drawing.targets import draw_bands, shapes_at
from fhtstudy.plots.drawing.traces import Trace
from fhtstudy.plots.figures.maps import draw_map
from fhtstudy.plots.selection import setting_dims, values_of
from fhtstudy.results.schema import MEMBERS

# For a title, where a row's own name is too short to stand alone.
_SUBJECTS = {
    "moment": "moments of the hitting time",
    "survival": "probability of no hit",
    "pdf": "probability density of the hitting time",
    "time_quantile": "quantiles of the hitting time",
    "laplace": "probability that a mortal searcher hits a target",
    "reset_mfht": "mean hitting time with resetting",
    "fastest_mfht": "mean hitting time of the fastest searcher",
}


def quantity(result: xr.Dataset, choices: Choices, row: Quantity) -> Figure:
    if row.dim != POSITION:
        return draw_charts([_chart(result, row)], choices)
    if {"x", "y"} <= set(result[row.variable].dims) and choices.roles.keys() <= {"col"}:
        return draw_map(result, row.variable, row.long_name, choices)
    return draw_charts([_profile(result, row)], choices)


def _chart(result: xr.Dataset, row: Quantity) -> Chart:
    """Along the row's own grid if it has one, and with a colour for each s."""
    data = values_of(result, row.variable)
    own = [row.dim] if row.dim else []
    has_grid = row.dim in AXES and AXES[row.dim].allowed is not None
    return Chart(
        data,
        _SUBJECTS.get(row.variable, row.long_name),
        labels.variable_label(result[row.variable]),
        along=row.dim if has_grid else None,
        colour_by=[*own, "s", *setting_dims(data), "eps", "layout"],
        y_log=row.log_scale,
        has_tail=bool(row.log_scale),
        remarks=["uniform start"] if row is QUANTITIES["mean"] else [],
        involves_time=bool(UNITS[row.measures].time) or row.dim in ("t", "rate"),
    )


def quantiles(result: xr.Dataset, choices: Choices) -> Figure:
    """Against the level, or against s if that has more values."""
    chart = _chart(result, QUANTITIES["quantiles"])
    if chart.data.sizes.get("s", 1) > chart.data.sizes.get("level", 1):
        chart.along = "s"
    if (
        "level" in result.coords
        and result.level.values.tolist() == 0.5
        and "level" not in choices.roles.values()
    ):
        chart.data, chart.subject = chart.data.drop_vars("level"), "median hitting time"
        chart.y_label = labels.variable_label(
            result.time_quantile, long_name=chart.subject, symbol=""
        )
    return draw_charts([chart], choices)


def _profile(result: xr.Dataset, row: Quantity) -> Chart:
    shaded: set[tuple[Axes, bytes]] = set()

    def shade_targets(curve: Trace) -> Legend:
        shapes = shapes_at(result, curve.data)
        if shapes is None or curve.along not in ("x", "y"):
            return {}
        if shapes.centers.shape[1] == 2:
            across = "y" if curve.along == "x" else "x"
            if across not in curve.data.coords:
                return {}
            shapes = shapes.cut("xy".index(curve.along), float(curve.data[across]))
        key = (curve.axes, shapes.centers.tobytes() + shapes.radii.tobytes())
        if key in shaded:
            return {}
        shaded.add(key)
        return draw_bands(curve.axes, shapes, curve.data[curve.along].values, upright=True)

    chart = _chart(result, row)
    chart.along = "y" if "y" in chart.data.dims and "x" not in chart.data.dims else "x"
    chart.colour_by, chart.decorate = ["x", "y", "eps", *chart.colour_by], shade_targets
    return chart


def reset(result: xr.Dataset, choices: Choices) -> Figure:
    chart, best = _chart(result, QUANTITIES["reset"]), ("best_reset_rate", "best_reset_mfht")
    # The average of the members' best rates is not the least point of their average.
    if MEMBERS not in result and all(name in result for name in best):
        chart.data = chart.data.assign({name: values_of(result, name).value for name in best})

    def mark_best(curve: Trace) -> Legend:
        if curve.along != "rate" or best[0] not in curve.data:
            return {}
        rate, time = (curve.data[name].item() for name in best)
        if np.isnan(rate) or not curve.known.any():
            return {}
        if rate in (0, np.inf):
            end = np.flatnonzero(curve.known)[-1 if rate else 0]
            curve.axes.plot(curve.x[end], curve.y[end], color=curve.colour, **style.BEYOND)
            return {"best rate is 0 or infinite": style.key(**style.BEYOND)}
        if not np.nanmin(curve.x) <= rate <= np.nanmax(curve.x):
            # Beyond the grid, a thread says whose star it is.
            end = np.nanargmin(abs(curve.x - rate))
            thread: style.Style = style.GUIDE | {"color": curve.colour, "linestyle": ":"}
            curve.axes.plot([curve.x[end], rate], [curve.y[end], time], **thread)
        curve.axes.plot(rate, time, color=curve.colour, **style.OPTIMUM)
        return {"best rate": style.key(color="0.6", **style.OPTIMUM)}

    def keep_minima_in_sight(axes: Axes, data: xr.Dataset, along: str) -> Legend:
        """The mean of a Brownian searcher grows without bound as the rate does."""
        if along == "rate" and axes.get_yscale() == "log":
            values = data.value.values
            top = 30 * np.fmax.reduce(values[..., 0], axis=None)
            if 0 < top < axes.get_ylim()[1]:
                axes.set_ylim(axes.dataLim.minposy / 1.5, top)
                scales.tidy_log_ticks(axes.yaxis)
        return {}

    chart.decorate, chart.finish = mark_best, keep_minima_in_sight
    return draw_charts([chart], choices)


def best_reset(result: xr.Dataset, choices: Choices) -> Figure:
    """The best rate, and what it gains if the result has the mean without resetting."""
    rate = _chart(result, QUANTITIES["best_reset_rate"])
    rate.along, rate.y_log, rate.shows_zero = "s", True, True
    if "best_reset_mfht" not in result:
        return draw_charts([rate], choices)
    time = _chart(result, QUANTITIES["best_reset_mfht"])
    if (without := _without_resetting(result)) is not None:
        best = values_of(result, "best_reset_mfht")
        with np.errstate(divide="ignore", invalid="ignore"):
            gain = without.value / best.value
            error = gain * np.hypot(without.error / without.value, best.error / best.value)
        # From a start inside a target both times are 0, and nothing is gained.
        gain = gain.where((without.value != 0) | (best.value != 0), 1)
        if (gain.notnull() == best.value.notnull()).all():
            time.data = best.assign(value=gain, error=error)
            rate.subject = "best reset rate and its gain"
            time.y_label, time.finish = "gain from resetting $T_0 / T_{r^*}$", _line_at_one
    return draw_charts([rate, time], choices)


def _without_resetting(result: xr.Dataset) -> xr.Dataset | None:
    for name, dim, label in (("reset_mfht", "rate", 0), ("moment", "order", 1)):
        if name in result and dim in result.coords and (result[dim] == label).any():
            data: Any = values_of(result, name)
            if dim in data.dims:
                data = data.sel({dim: label})
            return data.reset_coords(drop=True)
    return None


def _line_at_one(axes: Axes, *_: Any) -> Legend:
    axes.axhline(1, **style.GUIDE)
    return {}
