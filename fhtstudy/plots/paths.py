"""Sample paths, with their jumps dashed and the targets shaded."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fhtstudy.model.geometry import wrap
from fhtstudy.plots import style
from fhtstudy.plots.panels import Panels, at

# A step counts as a jump if it is this long, and this many times the typical one.
_VISIBLE, _TYPICAL_STEPS = 0.03, 8


def paths(dataset: xr.Dataset) -> Figure:
    position = dataset.position.dropna("method", how="all")
    position = position.sortby("s", ascending=False)
    panels = Panels(position, [dim for dim in position.dims if dim != "t"])
    dots: Any = {"linestyle": "none", "marker": ".", "color": "black"}
    dashes: Any = {"linestyle": "--", "linewidth": 0.8, "color": "0.35"}
    for axes, place in panels.axes:
        path = at(position, place)
        s, eps, path = float(path.s), float(path.eps), path.dropna("t")
        t, x = path.t.values, path.values
        axes.plot(t, x, markersize=2, **dots)
        steps = wrap(np.diff(x))
        least = np.maximum(_VISIBLE, _TYPICAL_STEPS * np.diff(t) ** (1 / (2 * s)))
        for i in np.flatnonzero((np.abs(steps) > least) & (s < 1)):
            # The short way round, which may leave at one end and come back at the other.
            axes.plot(t[i : i + 2], [x[i], x[i] + steps[i]], **dashes)
            if abs(x[i] + steps[i]) > 1:
                axes.plot(t[i : i + 2], [x[i + 1] - steps[i], x[i + 1]], **dashes)
        centers, sizes = (at(dataset[name], place).dropna("target") for name in ("center", "size"))
        for center, size in zip(centers.values, sizes.values, strict=True):
            for image in center % 2 + np.array([-2, 0]):
                axes.axhspan(image - eps * size, image + eps * size, **style.TARGET)
        axes.set(xlabel=style.AXIS_LABELS["t"], ylabel="position $X(t)$", ylim=(-1, 1))
    legend = {"position": Line2D([], [], **dots), "jump": Line2D([], [], **dashes)}
    return panels.finish({**legend, "target": Patch(**style.TARGET)})
