"""Maps over s and eps of each method's true error and cost."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fhtstudy.analysis.comparison import errors_against
from fhtstudy.model.errors import AccuracyWarning, Status
from fhtstudy.model.grids import spread
from fhtstudy.plots import style

_ROUNDING_LEVEL = 1e-16
_FLAG: Any = style.FLAG | {"marker": "X", "markerfacecolor": "white", "markeredgewidth": 0.6}


def reference_method(dataset: xr.Dataset) -> str | None:
    names = dataset.method.values.tolist()
    return next(
        (name for name in ("reference", "spectral") if name in names[len(names) < 2 :]), None
    )


def accuracy(dataset: xr.Dataset) -> Figure:
    """Of the first layout, and the first value of any swept setting."""
    others = [dim for dim in dataset.status.dims if dim not in ("method", "s", "eps")]
    dataset, reference = dataset.isel(dict.fromkeys(others, 0)), reference_method(dataset)
    assert reference is not None
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        errors = errors_against(dataset, reference).relative.clip(min=_ROUNDING_LEVEL)
    methods = [name for name in dataset.method.values.tolist() if name != reference]
    figure = Figure(figsize=(2.5 * len(methods) + 1.5, 6), layout="constrained")
    grid = figure.subplots(2, len(methods), sharex=True, sharey=True, squeeze=False)
    rows = (
        (errors, "true relative error of the mean", "viridis"),
        (dataset.seconds.where(dataset.seconds > 0), "seconds a point", "cividis"),
    )
    flagged = (dataset.status == Status.WARNING) | (
        dataset.status.sel({"method": reference}, drop=True) == Status.WARNING
    )
    for row, (values, meaning, colours) in zip(grid, rows, strict=True):
        values = values.sel({"method": methods}).transpose("method", "eps", "s")
        finite = values.values[np.isfinite(values.values)]
        norm = LogNorm(finite.min(initial=1) / 1.01, finite.max(initial=_ROUNDING_LEVEL) * 1.01)
        for axes, method in zip(row, methods, strict=True):
            image = axes.imshow(
                values.sel({"method": method}),
                norm=norm,
                cmap=colours,
                origin="lower",
                aspect="auto",
            )
            axes.plot(
                *np.nonzero(flagged.sel({"method": method}).transpose("s", "eps").values), **_FLAG
            )
            axes.set_title(style.label("method", method))
        figure.colorbar(image, ax=row, label=meaning)
        row[0].set_ylabel(style.AXIS_LABELS["eps"])
    for axes in grid[-1]:
        axes.set_xlabel(style.AXIS_LABELS["s"])
    for axis, dim in ((grid[0, 0].xaxis, "s"), (grid[0, 0].yaxis, "eps")):
        ticks = spread(dataset.sizes[dim], 5 if dim == "s" else 7)
        axis.set_ticks(ticks, [f"{value:.2g}" for value in dataset[dim].values[ticks]])
    figure.suptitle(", ".join(style.label(str(dim), dataset[dim].item()) for dim in others))
    if flagged.any():
        options: Any = {"loc": "outside lower center"}
        figure.legend([Line2D([], [], **_FLAG)], [style.FLAG_LABEL], **options)
    return figure
