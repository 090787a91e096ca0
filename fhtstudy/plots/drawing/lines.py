"""Drawing charts: which curves go into each panel, how each looks, and the legend."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fhtstudy.model.errors import Status
from fhtstudy.model.geometry import Array
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import labels, scales, style, titles, traces
from fhtstudy.plots.drawing.chart import Chart, Roles, choose_roles, choose_x, is_named
from fhtstudy.plots.drawing.legends import Keys, Legend
from fhtstudy.plots.drawing.panels import Panel, Panels, mark_empty
from fhtstudy.plots.drawing.traces import Trace
from fhtstudy.plots.selection import Place, at, traits_of, without_empty
from fhtstudy.results.summary import rounded

_COLOURS_OF_MANY = 6


def draw_charts(charts: list[Chart], choices: Choices) -> Figure:
    """Several charts have the same dimensions, and each gets its own panels."""
    along = choose_x(charts[0], choices)
    charts = [replace(chart, data=_arranged(chart.data, along, choices)) for chart in charts]
    first = charts[0].data
    roles = choose_roles(charts[0], along, choices)
    keyed = [dim for dim in (roles.hue, roles.dash) if dim]
    crowded = roles.dash and not roles.panels and math.prod(first.sizes[d] for d in keyed) > 15
    panels = Panels(
        first, roles.panels, choices, (4.6, 3.6) if crowded else (3.5, 2.8), len(charts)
    )
    panels.remarks += charts[0].remarks
    if charts[0].involves_time and "s" in (along, *keyed) and first.sizes["s"] > 1:
        panels.of_units += [] if "physical_units" in first.attrs else [titles.UNIT_CHANGES]
    if choices.is_final and first.value.size == 1:
        for panel in panels.all:
            _state_value(panel.axes, charts[panel.part])
        panels.remarks = titles.conditions(first.squeeze()) + charts[0].remarks
        return panels.finish(charts[0].subject, [])
    drawing = _Drawing(first, along, roles, panels)
    for panel in panels.all:
        drawing.fill(panel, charts[panel.part])
    return panels.finish(titles.against(charts[0].subject, first, along), drawing.legend())


def _state_value(axes: Axes, chart: Chart) -> None:
    """One number says more in digits than as a dot."""
    value, error, status = (chart.data[name].item() for name in ("value", "error", "status"))
    lines = [chart.y_label, rounded(value, error, 12) + (f" ± {error:.2g}" if error > 0 else "")]
    if "low" in chart.data and (low := chart.data.low.item()) < (high := chart.data.high.item()):
        lines.append(f"{style.BAND_LABEL}: {low:.4g} to {high:.4g}")
    lines += [style.FLAG_LABEL] * (status == Status.WARNING)
    axes.text(0.5, 0.5, "\n".join(lines), ha="center", va="center", linespacing=2)
    axes.set_axis_off()
    axes.figure.figure.set_figheight(1.6)


def _arranged(data: xr.Dataset, along: str, choices: Choices) -> xr.Dataset:
    data = without_empty(data, along)
    data = data.expand_dims(sorted({along, *choices.roles.values()} - set(map(str, data.dims))))
    if not is_named(data, along):
        data = data.isel({along: np.argsort(data[along].values)})
    return data.transpose(..., along)


class _Drawing:
    def __init__(self, data: xr.Dataset, along: str, roles: Roles, panels: Panels) -> None:
        self.data, self.along, self.roles, self.panels = data, along, roles, panels
        self.named, self.x_log = is_named(data, along), scales.x_is_log(data, along)
        self.limits = scales.places_of_limits(data, along)
        self.traits = traits_of(data)
        self.has_samples = any(one["stochastic"] for one in self.traits)
        self.ranks = style.method_ranks(self.traits)
        self.hues = [0]
        if roles.hue:
            fits = data.sizes[roles.hue] <= style.MOST_COLOURS
            self.hues = panels.some_of(roles.hue, style.MOST_COLOURS if fits else _COLOURS_OF_MANY)
        self.dashes = range(data.sizes[roles.dash] if roles.dash else 1)
        self.texts = {
            dim: labels.value_labels(data, dim, in_legend=True)
            for dim in (roles.hue, roles.dash)
            if dim
        }
        self.keys: dict[str, dict[int, Line2D]] = {dim: {} for dim in self.texts}
        self.extras: Legend = {}
        # Alone on the caller's axes, a curve says in the legend what it is, as more may follow.
        self.lone_label = ""
        if not self.texts and not panels.is_own and len(panels.all) == 1:
            self.lone_label, panels.remarks = labels.wrapped(panels.remarks, 40), []

    def legend(self) -> list[Keys]:
        groups = [
            Keys(
                {self.texts[dim][index]: keys[index] for index in sorted(keys)},
                labels.legend_heading(self.data, dim),
            )
            for dim, keys in self.keys.items()
        ]
        return [*groups, Keys(self.extras)]

    def fill(self, panel: Panel, chart: Chart) -> None:
        axes, data = panel.axes, at(chart.data, panel.place)
        if data.value.isnull().all():
            mark_empty(axes)
            return
        y_log = scales.y_is_log(chart)
        pairs = list(product(range(len(self.hues)), self.dashes))
        for turn, (number, dash) in enumerate(pairs):
            place = self.roles.on_curve(self.hues[number], dash)
            one = at(data, place)
            if one.value.isnull().all():
                continue
            one = chart.refine(one, self.along)
            stochastic, look = self._look(panel.place | place, number, dash)
            if stochastic and y_log and not chart.shows_zero:
                # No trial got so far, and the bar of such a point would stand alone.
                one = one.assign(value=one.value.where(one.value > 0))
            x = self._positions(one, (turn + 0.5) / len(pairs))
            curve = self._draw(Trace(axes, one, self.along, x, look), place, stochastic, turn)
            self.extras |= traces.mark_edges(curve, y_log and chart.shows_zero)
            self.extras |= traces.draw_band(curve) | chart.decorate(curve)
            self._add_keys(place, curve.look, look["marker"])
        if self.panels.is_own:
            axes.spines[["top", "right"]].set_visible(False)
        axes.set_ylabel(chart.y_label)
        scales.set_x_axis(axes, self.data, self.along)
        if y_log:
            shown = data.isel({self.roles.hue: self.hues}) if self.roles.hue else data
            scales.set_log_y(axes, chart, shown.value.values)
        self.extras |= chart.finish(axes, data, self.along)

    def _look(self, place: Place, number: int, dash: int) -> tuple[bool, style.Style]:
        """The hue has a colour and a marker, and also the line style if nothing else needs it."""
        method = place.get("method", 0)
        stochastic = self.traits[method]["stochastic"]
        if self.along == "method":
            stochastic = self.has_samples
        number += self.panels.earlier_curves
        colour, fill = style.colour(number, len(self.hues)), dash
        if self.roles.dash == "method":
            dash = fill = self.ranks[method]
        elif self.roles.dash is None:
            dash = self.ranks[method] if self.roles.hue == "method" else number
        look = style.look(colour, number, dash, fill, stochastic)
        lines = sum(not one["stochastic"] for one in self.traits)
        if self.roles.dash == "method" and lines > 1 and look["linestyle"] == "-":
            # Where methods agree, the dashes of the others show on a paler line.
            look |= {"linewidth": 2.6, "alpha": 0.5, "markersize": 6}
        if self.roles.dash == "method" and self.has_samples:
            # The points of a line lie within the hollow markers.
            look["markersize"] = 5 if stochastic else 2
        return stochastic, look

    def _positions(self, one: xr.Dataset, shift: float) -> Array:
        if self.named:
            return np.arange(one.sizes[self.along], dtype=np.float64) + (shift - 0.5) / 2
        x = np.atleast_1d(labels.coordinate(one, self.along))
        for limit, place in self.limits.items():
            x = np.where(x == limit, place, x)
        return np.where((x > 0) | (not self.x_log), x, np.nan)

    def _draw(self, curve: Trace, place: Place, stochastic: bool, turn: int) -> Trace:
        """Returns the curve with the look that it got."""
        label = ", ".join(self.texts[str(dim)][index] for dim, index in place.items())
        label = label or self.lone_label
        if stochastic:
            errors = curve.data.error.values
            if self.along == "method":
                errors = np.where([one["stochastic"] for one in self.traits], errors, np.nan)
            self.extras |= traces.draw_samples(curve, label, errors, thin=not self.named)
            return curve
        marked = curve.known
        changes: style.Style = {"fillstyle": "full"}
        if self.named or marked.sum() == 1:
            changes = {"linestyle": "none", "markersize": 6}
        elif not traces.has_few_points(curve):
            if self._needs_markers(curve.look):
                marked = traces.key_places(curve, turn)
            else:
                marked, changes = np.zeros_like(marked), {"marker": "none"}
        curve = curve._replace(look=curve.look | changes)
        self.extras |= traces.draw_line(curve, label, marked, list(self.limits.values()))
        return curve

    def _needs_markers(self, look: style.Style) -> bool:
        """Whether a long line's hue cannot be told from its dashes."""
        if self.roles.dash is None:
            return len(self.hues) > style.MOST_DASHES
        if self.roles.dash == "method":
            # The methods run close together, so the markers of one serve for all.
            return len(self.hues) > 1 and look["linestyle"] == "-" and not self.has_samples
        return len(self.hues) > 1

    def _add_keys(self, place: Place, look: style.Style, shape: str) -> None:
        hue, dash = self.roles.hue, self.roles.dash
        if self.lone_label:
            self.extras = {self.lone_label: style.key(**look)} | self.extras
        if hue and (place[hue] not in self.keys[hue] or look["linestyle"] == "-"):
            own = look | {"alpha": 1, "linewidth": 1.4}
            if dash == "method" and self.has_samples:
                own |= {"marker": shape, "fillstyle": "none", "markersize": 5}
            self.keys[hue][place[hue]] = style.key(**own)
        if dash:
            marker = "o" if look["linestyle"] == "none" else "none"
            grey = look | {"color": style.ink(), "marker": marker}
            self.keys[dash].setdefault(place[dash], style.key(**grey))
