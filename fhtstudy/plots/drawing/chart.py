"""A variable along one dimension, and what becomes of its other dimensions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes

from fhtstudy.analysis.units import COMPANIONS
from fhtstudy.model.errors import InputError
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import style
from fhtstudy.plots.drawing.legends import Legend
from fhtstudy.plots.drawing.traces import Trace
from fhtstudy.plots.selection import Place, setting_dims


@dataclass
class Chart:
    # With `value`, `error` and `status`; and `low` and `high` if there are ensembles.
    data: xr.Dataset
    # What it shows, in words for the title, and the label of its axis.
    subject: str
    y_label: str
    # The x axis if it varies, unless the caller chooses another.
    along: str | None
    # The first of these that varies gets the colours.
    colour_by: Sequence[str]
    # None leaves it to the range of the values.
    y_log: bool | None = None
    # Whether values fall without end, so that a log axis must stop somewhere.
    has_tail: bool = False
    # Whether a value of 0 is a finding, which a log axis has to show at its edge.
    shows_zero: bool = False
    # A dimension that is to share the panel with a setting's colours, by line style.
    dash_by: str | None = None
    # For the title.
    remarks: list[str] = field(default_factory=list)
    # Whether the unit of the values, or of their own axis, is made from the unit of time.
    involves_time: bool = False
    # Adds points that only one curve has, given its values and the x axis.
    refine: Callable[[xr.Dataset, str], xr.Dataset] = lambda one, _: one
    # Draws more for one curve, and returns what that adds to the legend.
    decorate: Callable[[Trace], Legend] = lambda _: {}
    # The same for a whole panel, once its curves and scales are there.
    finish: Callable[[Axes, xr.Dataset, str], Legend] = lambda *_: {}


class Roles(NamedTuple):
    hue: str | None
    dash: str | None
    panels: list[str]

    def on_curve(self, hue: int, dash: int) -> Place:
        return {dim: index for dim, index in ((self.hue, hue), (self.dash, dash)) if dim}


def is_named(data: xr.Dataset, dim: str) -> bool:
    """Whether its values are separate things, between which a line would mean nothing."""
    return data[dim].dtype.kind not in "fiu" or dim in ("target", "order", "dimension", "seed")


def choose_x(chart: Chart, choices: Choices) -> str:
    """Failing the chart's own, the numeric dimension with the most values, or else one of names."""
    data = chart.data
    names = [str(name) for name in data.coords if data[name].dims in ((), (name,))]
    names = [name for name in names if name not in COMPANIONS.values()]
    choices.require_among(dict.fromkeys([*map(str, data.dims), *names]))
    if "x" in choices.roles:
        return choices.roles["x"]
    order = [*setting_dims(data), "eps", "s", *map(str, data.dims), "method", *names]
    free = [dim for dim in order if dim in (*data.dims, *names)]
    free = [dim for dim in free if dim not in choices.roles.values()]
    if not free:
        raise InputError(
            f"the figure {choices.figure} has no dimension left for its x axis: select less, and "
            "without drop=True."
        )
    if chart.along in free and chart.along in data.dims:
        return chart.along

    def merit(dim: str) -> tuple[bool, bool, int]:
        if dim not in data.dims:
            return False, dim == (chart.along or "method"), 0
        return True, dim == "target" or not is_named(data, dim), data.sizes[dim]

    return max(free, key=merit)


def choose_roles(chart: Chart, along: str, choices: Choices) -> Roles:
    data, hue = chart.data, choices.roles.get("hue")
    free = [str(dim) for dim in data.dims if dim not in (along, *choices.roles.values())]
    one_panel = choices.axes is not None and len(choices.axes) == 1
    if hue is None:
        # The line and the torus stand side by side, if there is room for that.
        last = [dim for dim in free if dim != "method" and (one_panel or dim != "dimension")]
        wanted = [dim for dim in (*chart.colour_by, *last) if dim in last]
        hue = wanted[0] if wanted else "method" if "method" in free else None
    free = [dim for dim in free if dim != hue]
    few = [dim for dim in free if data.sizes[dim] <= style.MOST_DASHES]
    dash = None
    if "method" in free:
        dash = "method"
    elif chart.dash_by in few and hue in setting_dims(data):
        dash = chart.dash_by
    elif one_panel and few:
        dash = few[0]
    panels = [str(dim) for dim in data.dims if dim not in (along, hue, dash)]
    return Roles(hue, dash, panels)
