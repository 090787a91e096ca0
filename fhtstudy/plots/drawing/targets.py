"""The targets of one curve or panel, in the result's unit of length."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection, PolyCollection
from matplotlib.patches import Circle, Patch
from scipy.spatial import KDTree

from fhtstudy.analysis.units import length_scale
from fhtstudy.model.geometry import PERIOD, Array, wrap
from fhtstudy.model.layouts.layout import half_period
from fhtstudy.plots.drawing.legends import Legend
from fhtstudy.results.record import Record
from fhtstudy.results.schema import target_variables

# The edge keeps a target in sight however small it is.
BAND: Any = {"facecolor": ("0.5", 0.2), "edgecolor": ("0.5", 0.4), "linewidth": 0.5}
DISC: Any = {"facecolor": "0.85", "edgecolor": "black", "linewidth": 0.8}
# Along one coordinate. More would only turn the panel grey.
_MOST_DRAWN = 200


class Shapes(NamedTuple):
    # A row for each target, and a column for each coordinate.
    centers: Array
    radii: Array
    half_period: float

    def way(self, differences: Array) -> Array:
        """The short way round."""
        return self.half_period * wrap(differences / self.half_period)

    def hold(self, positions: Array) -> Any:
        """Whether each position lies in a target."""
        period = PERIOD * self.half_period
        # Twice, since a tiny negative number rounds up to the period itself.
        tree = KDTree(positions % period % period, boxsize=period)
        met = tree.query_ball_point(self.centers, self.radii, return_length=True) > 0
        inside = np.zeros(len(positions), dtype=bool)
        for held in tree.query_ball_point(self.centers[met], self.radii[met]):
            inside[held] = True
        return inside

    def images(self, low: Array, high: Array) -> list[tuple[Array, float]]:
        """The centre and radius of every copy that reaches into a box. None if they are a crowd."""
        period, found = PERIOD * self.half_period, []
        firsts = np.ceil((low - self.radii[:, None] - self.centers) / period)
        lasts = np.floor((high + self.radii[:, None] - self.centers) / period)
        within = np.flatnonzero((firsts <= lasts).all(axis=1))
        if len(within) > _MOST_DRAWN ** len(low):
            return []
        for j in within:
            for turns in product(*map(np.arange, firsts[j], lasts[j] + 1)):
                found.append((self.centers[j] + period * np.array(turns), float(self.radii[j])))
        return found

    def cut(self, along: int, across: float) -> "Shapes":
        """The intervals in which a line parallel to a coordinate axis meets the discs."""
        squares = self.radii**2 - self.way(self.centers[:, 1 - along] - across) ** 2
        met = squares >= 0
        return Shapes(self.centers[met][:, [along]], np.sqrt(squares[met]), self.half_period)


def shapes_at(result: xr.Dataset, one: xr.Dataset) -> Shapes | None:
    """Where the coordinates of `one` have one value. None if the selection no longer tells."""
    names = target_variables(result)
    if names[:2] != ["size", "center"] or "eps" not in one.coords or one.eps.ndim:
        return None
    geometry = result[names]
    for dim in geometry.dims:
        if dim in one.coords and one[dim].ndim == 0:
            geometry = geometry.isel({dim: np.argmax(geometry[dim].values == one[dim].item())})
    if set(geometry.dims) - {"target"}:
        return None
    sizes, *columns = (np.atleast_1d(geometry[name].values) for name in names)
    held, length = np.isfinite(sizes), length_scale(result)[0]
    columns = [column[held] for column in columns if np.isfinite(column).any()]
    if not columns:
        return None
    half = length * half_period(Record(result).scale, held.sum(), len(columns))
    return Shapes(np.stack(columns, axis=1), length * float(one.eps) * sizes[held], half)


def draw_bands(axes: Axes, shapes: Shapes, span: Array, upright: bool) -> Legend:
    """Intervals, across the whole panel, where they meet the span of positions."""
    low, high = span.min(keepdims=True), span.max(keepdims=True)
    boxes = []
    for (center,), radius in shapes.images(low, high):
        left, right = center - radius, center + radius
        corners = np.array([(left, 0), (right, 0), (right, 1), (left, 1)])
        boxes.append(corners if upright else corners[:, ::-1])
    if not boxes:
        return {}
    transform = axes.get_xaxis_transform() if upright else axes.get_yaxis_transform()
    axes.add_collection(PolyCollection(boxes, transform=transform, zorder=0, **BAND), autolim=False)
    return {"target": Patch(**BAND)}


def draw_discs(axes: Axes, shapes: Shapes) -> Legend:
    low, high = np.transpose([sorted(axes.get_xlim()), sorted(axes.get_ylim())])
    images = shapes.images(low, high)
    circles = [Circle((x, y), radius) for (x, y), radius in images]
    axes.add_collection(PatchCollection(circles, zorder=2, **DISC), autolim=False)
    specks = np.array([center for center, radius in images if radius < 0.005 * (high - low).max()])
    if len(specks):
        dots: Any = {"markersize": 3, "markerfacecolor": "0.85", "markeredgewidth": 0.6}
        axes.plot(*specks.T, "o", color="black", scalex=False, scaley=False, **dots)
    return {"target": Patch(**DISC)}
