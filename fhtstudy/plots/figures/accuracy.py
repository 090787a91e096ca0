"""Maps over s and eps of each method's true error and cost."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fhtstudy.model.errors import InputError, Status
from fhtstudy.model.geometry import Array
from fhtstudy.model.grids import spread
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import labels, style
from fhtstudy.plots.drawing.legends import Keys, Legend
from fhtstudy.plots.drawing.panels import Panels
from fhtstudy.plots.selection import at, traits_of, values_of

_SHOWN = ("method", "eps", "s")
_ROUNDING_LEVEL = 1e-16
# The colours cover the largest values only, so that methods of like accuracy can be told apart.
_MOST_DECADES = 6
_MOST_NUMBERED = 12
_FLAG: Any = style.FLAG | {"marker": "X", "color": "black", "mfc": "white", "markersize": 4.5}


def reference_method(result: xr.Dataset) -> int | None:
    """The place of the one that the user labelled so, or else of the best exact method."""
    if "method" not in result.dims:
        return None
    names = result["method"].values.tolist()
    if "reference" in names:
        return int(names.index("reference"))
    data = values_of(result, "mean_mfht").transpose("method", ...)
    shares = np.nan_to_num((data.error / data.value).values, nan=np.inf).reshape(len(names), -1)
    exact = [index for index, traits in enumerate(traits_of(data)) if traits["exact"]]
    return min(exact, key=lambda index: np.median(shares[index]), default=None)


def accuracy(result: xr.Dataset, choices: Choices) -> Figure:
    """Of the first layout, and the first value of any setting."""
    choices.require_none("x", "hue")
    choices.require_among(["method"])
    result = result.isel({dim: 0 for dim in result.mean_mfht.dims if dim not in _SHOWN})
    reference = reference_method(result)
    if reference is None or not {"s", "eps"} <= set(result.coords):
        raise InputError(
            "the figure accuracy needs s, eps and several methods, of which one is exact or has "
            "the label reference: add spectral to the methods."
        )
    data = values_of(result, "mean_mfht")
    data["seconds"] = result.get("seconds", np.nan * data.value).reset_coords(drop=True)
    data = data.expand_dims([dim for dim in _SHOWN if dim not in data.dims])
    data = data.sortby(["s", "eps"]).transpose(*_SHOWN)
    truth, against = data.isel(method=reference, drop=True), labels.tick_labels(data, "method")
    data = data.drop_isel(method=reference)
    flagged = (data.status == Status.WARNING) | (truth.status == Status.WARNING)
    errors = abs(data.value / truth.value - 1).clip(min=_ROUNDING_LEVEL)
    rows = (
        (errors, "relative error of the mean", "viridis"),
        (data.seconds.where(data.seconds > 0), "computing time [s]", "cividis"),
    )
    panels = Panels(data, ["method"], choices, size=(2.6, 2.7), parts=len(rows))
    panels.remarks += [f"errors against {against[reference]}"]
    legend: Legend = {}
    for part, (values, meaning, colours) in enumerate(rows):
        own = [panel for panel in panels.all if panel.part == part]
        powers = np.log10(values).round()
        norm = _decades(powers.values)
        for axes, place, _ in own:
            image = _cells(axes, at(powers, place).values, norm, colours)
            up, across = np.nonzero(at(flagged, place).values)
            if len(up) and part == 0:
                axes.plot(across, up + 0.32, **_FLAG)
                legend[style.FLAG_LABEL] = Line2D([], [], **_FLAG)
            _label(axes, data)
            if panels.is_own:
                axes.label_outer()
        bar = panels.figure.colorbar(image, ax=[panel.axes for panel in own], label=meaning)
        ticks = norm.boundaries[1:] - 0.5
        bar.set_ticks(ticks, labels=[f"$10^{{{round(power)}}}$" for power in ticks])
        bar.minorticks_off()
    if max(data.sizes["s"], data.sizes["eps"]) <= _MOST_NUMBERED:
        panels.remarks.append("each cell gives the nearest power of ten")
    return panels.finish("error and computing time of each method", [Keys(legend)])


def _decades(powers: Array) -> BoundaryNorm:
    finite = powers[np.isfinite(powers)]
    top = finite.max() if len(finite) else 0
    least = finite.min(initial=top - 1)
    bottom = max(least, top - _MOST_DECADES)
    extend: Any = "min" if least < bottom else "neither"
    return BoundaryNorm(np.arange(bottom - 0.5, top + 1), 256, extend=extend)


def _cells(axes: Axes, powers: Array, norm: BoundaryNorm, colours: str) -> Any:
    shades = colormaps[colours]
    image = axes.imshow(powers, shades, norm, origin="lower", aspect="auto")
    if max(powers.shape) <= _MOST_NUMBERED:
        for up, across in np.argwhere(np.isfinite(powers)):
            power = powers[up, across]
            ink = "white" if norm(power) < shades.N / 2 else "black"
            look: Any = {"ha": "center", "va": "center", "fontsize": "xx-small", "in_layout": False}
            axes.text(across, up, str(round(power)).replace("-", "−"), color=ink, **look)
    return image


def _label(axes: Axes, data: xr.Dataset) -> None:
    for axis, dim, most in ((axes.xaxis, "s", 5), (axes.yaxis, "eps", 4)):
        ticks = spread(data.sizes[dim], most)
        axis.set_ticks(ticks, labels.numbers(data[dim].values[ticks].tolist()))
        axis.set_label_text(labels.axis_label(data, dim))
