"""A variable over the starts on the torus, with the discs."""

import xarray as xr
from matplotlib.figure import Figure

from fhtstudy.model.errors import Status
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import labels, style
from fhtstudy.plots.drawing.legends import Keys, Legend
from fhtstudy.plots.drawing.panels import Panels, mark_empty
from fhtstudy.plots.drawing.targets import draw_discs, shapes_at
from fhtstudy.plots.selection import at, trimmed, values_of, without_empty

# With fewer starts along a side, contours would show the grid and not the solution.
_SMOOTH = 20


def draw_map(result: xr.Dataset, name: str, subject: str, choices: Choices) -> Figure:
    data = values_of(result, name).sortby(["x", "y"])
    choices.require_among(str(dim) for dim in data.coords if dim not in ("x", "y"))
    data = without_empty(data, "x", "y").transpose(..., "y", "x")
    panels = Panels(data, data.value.dims[:-2], choices, size=(4, 3.3))
    legend: Legend = {}
    for axes, place, _ in panels.all:
        one = at(data, place)
        if one.value.isnull().all():
            mark_empty(axes)
            continue
        # A method with a stride has only some of the rows and columns.
        known = trimmed(one, ("x", "y"))
        x, y, values = known.x.values, known.y.values, known.value.values
        mesh = axes.pcolormesh(x, y, values, shading="nearest", cmap="viridis", rasterized=True)
        if min(values.shape) >= _SMOOTH:
            axes.contour(x, y, values, 8, colors="white", linewidths=0.4, alpha=0.7, zorder=1)
        bar = axes.inset_axes((1.04, 0, 0.05, 1))
        panels.figure.colorbar(mesh, cax=bar, label=labels.variable_label(result[name]))
        axes.set(xlabel=labels.axis_label(data, "x"), ylabel=labels.axis_label(data, "y"))
        axes.set(xlim=data.x.values[[0, -1]], ylim=data.y.values[[0, -1]], aspect="equal")
        axes.locator_params(nbins=4)
        if shapes := shapes_at(result, one):
            legend |= draw_discs(axes, shapes)
        if (one.status == Status.WARNING).any():
            look: style.Style = style.FLAG | {"color": style.ink(), "clip_on": False}
            axes.plot(0.97, 1.04, transform=axes.transAxes, **look)
            legend[style.FLAG_LABEL] = style.key(**style.FLAG)
    return panels.finish(f"{subject} from each start", [Keys(legend)])
