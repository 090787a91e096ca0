"""The figures of the optimal order."""

import re
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhtstudy.analysis.units import COMPANIONS, MOTION_DIMS
from fhtstudy.model.axes import AXES
from fhtstudy.model.geometry import Indices
from fhtstudy.model.grids import spread
from fhtstudy.model.objective import OBJECTIVES
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import labels, style
from fhtstudy.plots.drawing.chart import Chart
from fhtstudy.plots.drawing.legends import Legend
from fhtstudy.plots.drawing.lines import draw_charts
from fhtstudy.plots.drawing.traces import Trace
from fhtstudy.plots.figures.motions import draw_by_setting
from fhtstudy.plots.selection import setting_dims, values_of
from fhtstudy.results import record, schema

_OBJECTIVE = "optimum_objective"
_OPTIONS = {f"optimum_{kind.option}": kind.option for kind in OBJECTIVES.values() if kind.option}
_MOST_DENSITIES = 7
_SUBJECTS = {
    "s_opt": "optimal order of the flight",
    "transition_density": "transition densities of the optimal order",
    "rho": "search time relative to Brownian search",
}


def optimum(result: xr.Dataset, choices: Choices) -> Figure:
    def whole_range(axes: Axes, *_: object) -> Legend:
        axes.set_ylim(-0.03, 1.03)
        axes.set_yticks([0, 0.25, 0.5, 0.75, 1])
        return {}

    corners = {}
    # With a setting, each density has a search of its own, and so the grid of them is coarse.
    if schema.BROWNIAN_TIME in result and "transition" in result.dims and "s_opt_low" not in result:
        corners = dict(values_of(result, "transition_density").value.to_dataset("transition"))
    chart = _chart(result, "s_opt", "density", choices, corners)
    chart.refine = _with_corners
    chart.y_log, chart.dash_by, chart.finish = False, "eps", whole_range
    return draw_by_setting(chart, choices)


def _with_corners(one: xr.Dataset, along: str) -> xr.Dataset:
    """With the densities at which s_opt leaves 0 and reaches 1, where the curve has a corner."""
    if along != "density":
        return one
    # A hair apart, since s_opt may jump from 0 to 1.
    for name, s, shift in (("leaves_0", 0.0, 1 - 1e-9), ("reaches_1", 1.0, 1 + 1e-9)):
        corner = shift * float(one.get(name, np.nan))
        if one.density[0] < corner < one.density[-1]:
            one = one.reindex(density=np.union1d(one.density, corner), method="nearest")
            one["value"] = one.value.where(one.density != corner, s)
    return one


def transitions(result: xr.Dataset, choices: Choices) -> Figure:
    varied = [
        dim for dim in setting_dims(result) if dim.startswith("layout_") and dim in result.dims
    ]
    chart = _chart(result, "transition_density", [*varied, "layout"][0], choices)
    chart.colour_by, chart.y_log = ["transition", *chart.colour_by], True
    return draw_charts([chart], choices)


def rho(result: xr.Dataset, choices: Choices) -> Figure:
    def mark_optimum(curve: Trace) -> Legend:
        if curve.along != "s" or "s_opt" not in curve.data:
            return {}
        best = curve.data.s_opt.item(), curve.data.rho_opt.item()
        curve.axes.plot(*best, color=curve.colour, **style.OPTIMUM)
        return {r"$s_\mathrm{opt}$": style.key(color="0.6", **style.OPTIMUM)}

    def brownian(axes: Axes, *_: object) -> Legend:
        return {"Brownian search": axes.axhline(1, **style.GUIDE)}

    along_s = "s" in result.dims and choices.roles.get("x", "s") == "s"
    if along_s and result.sizes.get("density", 1) > style.MOST_COLOURS:
        result = result.isel(density=_telling_densities(result))
    best = ("s_opt", "rho_opt") if {"s_opt", "rho_opt"} <= set(result) else ()
    chart = _chart(result, "rho", "s", choices, {one: values_of(result, one).value for one in best})
    chart.colour_by = ["density", *chart.colour_by]
    chart.decorate, chart.finish = mark_optimum, brownian
    if record.fixed_settings(result).get("optimum.normalization") == "paper":
        chart.remarks.append("the paper's normalisation")
    return draw_charts([chart], choices)


def _telling_densities(result: xr.Dataset) -> Indices:
    """The places of the roundest densities, over the range in which s_opt moves."""
    density = result.density.values
    wanted = np.ones(len(density), dtype=bool)
    if "s_opt" in result:
        s_opt = result.s_opt.transpose(..., "density").values.reshape(-1, len(density))
        moving = density[(s_opt > 0).any(axis=0) & (s_opt < 1).any(axis=0)]
        if len(moving):
            wanted = (density >= moving.min() / 10) & (density <= moving.max() * 10)
    leading = np.array([float(f"{value:.8e}".split("e")[0]) for value in density])
    for is_round in (leading == 1, np.isin(leading, (1, 2, 5)), leading % 1 == 0, wanted):
        if len(places := np.flatnonzero(wanted & is_round)) >= 3:
            break
    else:
        places = np.arange(len(density))
    return places[spread(len(places), _MOST_DENSITIES)]


def _chart(
    result: xr.Dataset,
    name: str,
    along: str,
    choices: Choices,
    beside: dict[Any, xr.DataArray] | None = None,
) -> Chart:
    data = values_of(result, name).assign(beside or {})
    if name != "rho" and "optimum_normalization" in data.dims:
        data = data.isel(optimum_normalization=0, drop=True)
    for dim in MOTION_DIMS.keys() & data.coords:
        data = data.drop_vars(COMPANIONS[dim], errors="ignore")
        data = data.assign_coords({dim: data[dim].assign_attrs({labels.IN_FLIGHT_UNITS: True})})
    data, remarks = _with_objective_in_words(data, schema.OBJECTIVE in result, choices)
    colour_by = [_OBJECTIVE, *setting_dims(data), "layout", "eps"]
    y_label = labels.variable_label(result[name])
    return Chart(data, _SUBJECTS[name], y_label, along, colour_by, remarks=remarks)


def _with_objective_in_words(
    data: xr.Dataset, may_differ: bool, choices: Choices
) -> tuple[xr.Dataset, list[str]]:
    """Several objectives and their options become one dimension, in which each occurs once."""
    settings = record.fixed_settings(data)
    options = [dim for dim in _OPTIONS if dim in data.dims]
    if _OBJECTIVE not in data.dims:
        name = settings.get("optimum.objective", None if may_differ else "mean")
        data = data.drop_vars([_OBJECTIVE, *(_OPTIONS.keys() - options)], errors="ignore")
        return data, [_in_words(name, settings)] if name in OBJECTIVES else []
    merged = [_OBJECTIVE, *(dim for dim in options if dim not in choices.roles.values())]
    found: dict[str, tuple[int, ...]] = {}
    for place in product(*(range(data.sizes[dim]) for dim in merged)):
        one = record.fixed_settings(data.isel(dict(zip(merged, place, strict=True))))
        found.setdefault(_in_words(one["optimum.objective"], one), place)
    places = zip(merged, np.transpose(list(found.values())), strict=True)
    data = data.drop_vars([*merged, *(_OPTIONS.keys() - options)], errors="ignore")
    data = data.isel({dim: xr.Variable("merged", indices) for dim, indices in places})
    return data.rename(merged=_OBJECTIVE).assign_coords({_OBJECTIVE: list(found)}), []


def _in_words(name: str, settings: dict[str, object]) -> str:
    kind = OBJECTIVES[name]
    option = settings.get(f"optimum.{kind.option}")
    if kind.option and option is None:
        return "minimising " + re.sub(r"\{.*?\}", AXES[kind.option].symbol, kind.words)
    return "minimising " + kind.words.format(option).replace("the 0.5 quantile", "the median")
