"""The title of a figure: what it shows, and then under which conditions."""

from collections.abc import Sequence

import xarray as xr

from fhtstudy.analysis.units import MOTION_DIMS, physical_scales
from fhtstudy.model.axes import AXES
from fhtstudy.plots.drawing import labels
from fhtstudy.plots.drawing.chart import is_named
from fhtstudy.plots.selection import setting_dims
from fhtstudy.results.record import Record

_SYMBOLS = {"l": "l", "l0": "l_0", "t0": "t_0"}
UNIT_CHANGES = "The unit of time changes with $s$: compare orders in physical units"


def title(heading: str, remarks: Sequence[str], of_units: Sequence[str], letters: float) -> str:
    first = labels.broken(heading[:1].upper() + heading[1:], letters)
    lines = [
        first,
        labels.wrapped(remarks, letters),
        *(labels.broken(line, letters) for line in of_units),
    ]
    return "\n".join(filter(None, lines))


def against(subject: str, data: xr.Dataset, along: str) -> str:
    """Such as "optimal order against the target density"."""
    if data.sizes[along] == 1 or along in ("scaled_time", "transition"):
        return subject
    name = labels.axis_of(data, along).long_name
    if is_named(data, along):
        return f"{subject} by {name}"
    return f"{subject} against " + {"s": "the order $s$", "t": "time"}.get(along, f"the {name}")


def conditions(data: xr.Dataset) -> list[str]:
    """What has one value throughout."""
    names = [name for name in (*AXES, *setting_dims(data)) if name in data.coords]
    words = {name: labels.value_labels(data, name)[0] for name in names if data[name].ndim == 0}
    targets, domain, method = (words.pop(name, "") for name in ("layout", "dimension", "method"))
    where = f"{targets} on the {domain}".strip() if domain else targets
    how = method and (f"by {method}" if method.endswith(")") else f"{method} method")
    scale = "$l$ is half the mean spacing" if Record(data).scale == "spacing" else ""
    return list(filter(None, [where, how, *words.values(), scale]))


def about_units(data: xr.Dataset) -> list[str]:
    """The physical scales, and each setting whose physical value differs from order to order."""
    scales = [
        f"${_SYMBOLS[name]}$ = {labels.numbers([value])[0]} {labels.plain(unit)}"
        for name, (value, unit) in physical_scales(data).items()
    ]
    lines = [", ".join(scales)] if scales else []
    for dim, parameter in MOTION_DIMS.items():
        if dim in data.coords and "s" in labels.coordinate(data, dim).dims:
            lines.append(rf"As $l \neq l_0$, the physical {parameter.long_name} changes with $s$")
    return lines
