"""A grid of panels over the dimensions that a figure has no other use for."""

import math
from collections.abc import Hashable, Sequence
from itertools import product
from typing import Any

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhtstudy.model.grids import spread
from fhtstudy.plots import style

_MOST_PANELS = 12

Place = dict[Hashable, int]


class Panels:
    def __init__(self, data: xr.DataArray, dims: Sequence[Hashable], columns: int = 3) -> None:
        self.data = data
        self._omitted: list[str] = []
        self._fixed = [dim for dim in dims if data.sizes[dim] == 1]
        counts = {dim: min(data.sizes[dim], _MOST_PANELS) for dim in dims}
        while math.prod(counts.values()) > _MOST_PANELS:
            counts[max(counts, key=counts.__getitem__)] -= 1
        shown = [self.some_of(dim, count) for dim, count in counts.items()]
        places = [dict(zip(dims, indices, strict=True)) for indices in product(*shown)]
        last = next((count for count in reversed(counts.values()) if count > 1), 1)
        columns = last if last <= 4 and len(places) != 4 else 2 if len(places) == 4 else columns
        rows = math.ceil(len(places) / columns)
        size = (5.2, 3.9) if len(places) == 1 else (3.6 * columns, 2.9 * rows + 0.6)
        self.figure = Figure(figsize=size, layout="constrained")
        self.axes: list[tuple[Axes, Place]] = []
        for number, place in enumerate(places, 1):
            axes = self.figure.add_subplot(rows, columns, number)
            axes.set_title(self.describe({d: i for d, i in place.items() if d not in self._fixed}))
            self.axes.append((axes, place))

    def some_of(self, dim: Hashable, most: int) -> list[int]:
        """The positions to show. The figure says if there are more."""
        size = self.data.sizes[dim]
        if size > most:
            self._omitted.append(f"some values of {dim}")
        return spread(size, most)

    def describe(self, place: Place) -> str:
        return ", ".join(style.label(str(d), self.data[d].values[i]) for d, i in place.items())

    def finish(self, legend: dict[str, Artist]) -> Figure:
        """The legend goes below the panels, where it covers nothing."""
        title = self.describe(dict.fromkeys(self._fixed, 0))
        if self._omitted:
            title += f" ({'; '.join(self._omitted)})"
        self.figure.suptitle(title.strip(), wrap=True)
        if legend:
            room = self.figure.get_figwidth() / (0.7 + 0.065 * max(map(_width, legend)))
            rows = math.ceil(len(legend) / max(1, int(room)))
            options: Any = {"loc": "outside lower center", "ncols": math.ceil(len(legend) / rows)}
            self.figure.legend(list(legend.values()), list(legend), **options)
        return self.figure


def _width(text: str) -> int:
    return len(text.replace(r"\varepsilon", "e").replace("$", ""))


def at(array: xr.DataArray, place: Place) -> xr.DataArray:
    return array.isel({dim: index for dim, index in place.items() if dim in array.dims})
