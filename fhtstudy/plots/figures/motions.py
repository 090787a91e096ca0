"""A panel for each setting of the motion, for a result that varies them one at a time."""

from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from fhtstudy.model.axes import setting_dim
from fhtstudy.model.motion import PARAMETERS
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import labels, style, titles
from fhtstudy.plots.drawing.chart import Chart
from fhtstudy.plots.drawing.lines import draw_charts
from fhtstudy.plots.drawing.panels import Panels
from fhtstudy.plots.selection import without_empty


def draw_by_setting(chart: Chart, choices: Choices) -> Figure:
    """Any other result, or one for which the caller has chosen, is drawn as usual."""
    along = str(chart.along)
    parts = _one_at_a_time(chart.data, along)
    if not parts or choices.roles or choices.axes:
        return draw_charts([chart], choices)
    panels = Panels(without_empty(chart.data), [], choices, (3.7, 3), len(parts))
    panels.remarks += chart.remarks
    names = [labels.axis_of(chart.data, dim).long_name for dim in parts]
    for panel, letter, name, dim in zip(panels.all, "abcdefgh", names, parts, strict=False):
        panel.axes.set_title(f"({letter}) {name}", fontsize="medium")
        panel.axes.spines[["top", "right"]].set_visible(False)
        own = Choices(choices.figure, {"x": along, "hue": dim}, [panel.axes])
        draw_charts([replace(chart, data=parts[dim])], own)
    return panels.finish(titles.against(chart.subject, chart.data, along), [])


def _one_at_a_time(data: xr.Dataset, along: str) -> dict[str, xr.Dataset]:
    """For each setting, the values with the others at their defaults, if there are no more."""
    defaults = {setting_dim(one.key): one.default for one in PARAMETERS.values()}
    defaults = {dim: value for dim, value in defaults.items() if dim in data.dims}
    if len(defaults) < 2 or along not in data.dims:
        return {}
    changed = sum(data[dim] != value for dim, value in defaults.items())
    if data.value.where(changed > 1).count() or any(v not in data[d] for d, v in defaults.items()):
        return {}
    parts = {}
    for dim, default in defaults.items():
        part = data.sel({other: value for other, value in defaults.items() if other != dim})
        part = without_empty(part, dim, along)
        others = [part.sizes[other] for other in part.dims if other not in (dim, along)]
        if len(others) > 1 or max(others, default=1) > style.MOST_DASHES:
            return {}
        # The plain flight comes first, and so looks the same in every panel.
        distance = -part[dim].values if np.isinf(default) else abs(part[dim].values)
        parts[dim] = part.isel({dim: np.argsort(distance)})
    return parts
