"""A grid of panels over the dimensions that a figure has no other use for."""

import io
import math
from collections.abc import Hashable, Sequence
from itertools import product
from string import ascii_lowercase
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from fhtstudy.model.errors import InputError
from fhtstudy.model.grids import spread
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.drawing import labels, titles
from fhtstudy.plots.drawing.fonts import choose_fonts
from fhtstudy.plots.drawing.legends import Keys, Legend, legend_below, legend_within
from fhtstudy.plots.selection import Place

_MOST_PANELS = 12
_LETTERS_AN_INCH = 12.5


class NotebookFigure(Figure):
    """It shows in a notebook with no help from pyplot, which would choose a back end."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


class Panel(NamedTuple):
    axes: Axes
    place: Place
    # Which of the things that are shown for each place.
    part: int


class Panels:
    def __init__(
        self,
        data: xr.Dataset,
        dims: Sequence[Hashable],
        choices: Choices,
        size: tuple[float, float],
        parts: int = 1,
    ) -> None:
        self.data, self.is_own = data, choices.axes is None
        # What holds for all panels.
        self.remarks = titles.conditions(data)
        # What a reader must know of the units. Each starts a line of the title.
        self.of_units = titles.about_units(data)
        across = choices.roles.get("col", "dimension")
        dims = sorted(dims, key=lambda dim: dim == across)
        counts = {dim: min(data.sizes[dim], _MOST_PANELS) for dim in dims}
        while self.is_own and math.prod(counts.values()) > _MOST_PANELS:
            others = [dim for dim in dims if dim != across and counts[dim] > 1]
            counts[max(others, key=counts.__getitem__)] -= 1
        if choices.axes is not None:
            counts = {dim: data.sizes[dim] for dim in dims}
            _require_one_each(choices, counts, parts)
        shown = [self.some_of(dim, count) for dim, count in counts.items()]
        places = [dict(zip(dims, indices, strict=True)) for indices in product(*shown)]
        cells = list(product(range(parts), places))
        columns = _columns(list(counts.values()), parts, "col" in choices.roles)
        self._rows = math.ceil(len(cells) / columns)
        axes = choices.axes or _new_axes(len(cells), self._rows, columns, size)
        self.all = [Panel(one, place, part) for one, (part, place) in zip(axes, cells, strict=True)]
        self.figure: Any = axes[0].figure.figure
        keys, texts = axes[0].get_legend_handles_labels()
        self._earlier: Legend = dict(zip(texts, keys, strict=True))

    @property
    def earlier_curves(self) -> int:
        """How many the caller's axes held."""
        return len(self._earlier)

    def some_of(self, dim: Hashable, most: int) -> list[int]:
        """The positions to show. The figure says if there are more."""
        size = self.data.sizes[dim]
        if size > most:
            axis = labels.axis_of(self.data, dim)
            name = f"${axis.symbol}$" if axis.symbol else axis.long_name
            self.remarks.append(f"{most} of {size} values of {name}")
        return spread(size, most)

    def finish(self, heading: str, groups: Sequence[Keys]) -> Figure:
        """Titles and the legend. Of the caller's figure, only the given axes are touched."""
        texts = {dim: labels.value_labels(self.data, dim) for dim in self.all[0].place}
        for number, (axes, place, _) in enumerate(self.all):
            parts = [texts[dim][index] for dim, index in place.items()]
            if not self.is_own and number == 0:
                parts += self.remarks + self.of_units
            inches = axes.get_position().width * axes.figure.bbox.width / self.figure.dpi
            if self.is_own:
                # The layout has yet to take in the margins.
                inches *= 1.2
            title = labels.wrapped(parts, _LETTERS_AN_INCH * inches)
            if len(self.all) > 1:
                title = f"({_letter(number)}) {title}".strip()
            if not axes.get_title():
                axes.set_title(title, fontsize="medium")
        groups = [group for group in (Keys(self._earlier), *groups) if group.entries]
        if self.is_own:
            self._finish_figure(heading, groups)
            choose_fonts(self.figure.findobj(Text))
        else:
            if groups:
                legend_within(self.all[0].axes, groups)
            choose_fonts(text for panel in self.all for text in panel.axes.findobj(Text))
        return self.figure

    def _finish_figure(self, heading: str, groups: list[Keys]) -> None:
        letters = _LETTERS_AN_INCH * self.figure.get_figwidth()
        title = titles.title(heading, self.remarks, self.of_units, letters)
        self.figure.suptitle(title, fontsize="medium")
        ticks = self.all[0].axes.get_xticklabels()
        tall = [tick.get_text().count("\n") + (3 if tick.get_rotation() else 0) for tick in ticks]
        lines = title.count("\n") + 1 + max(tall, default=0) * self._rows
        if groups:
            lines += legend_below(self.figure, groups)
        self.figure.set_figheight(self.figure.get_figheight() + 0.19 * lines)


def mark_empty(axes: Axes) -> None:
    axes.text(0.5, 0.5, "no values", ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _require_one_each(choices: Choices, counts: dict[Hashable, int], parts: int) -> None:
    needed, given = parts * math.prod(counts.values()), len(choices.axes or [])
    if needed != given:
        advice = f"give ax a list of {needed}"
        if counts:
            advice += f", or select one value of {' and '.join(map(str, counts))} with sel"
        raise InputError(
            f"the figure {choices.figure} needs {needed} axes here, and ax has {given}: {advice}."
        )


def _columns(counts: list[int], parts: int, chosen: bool) -> int:
    places = math.prod(counts)
    if places == 1:
        return parts if parts <= 3 else math.ceil(parts / 2)
    if places == counts[-1] == 4 and parts == 1 and not chosen:
        return 2
    if counts[-1] <= 4 or (counts[-1] <= 6 and (parts > 1 or chosen or places > counts[-1])):
        return counts[-1]
    return 3 if places < 10 else 4


def _new_axes(count: int, rows: int, columns: int, size: tuple[float, float]) -> list[Axes]:
    inches = (1.6 * size[0], 1.3 * size[1]) if count == 1 else (size[0] * columns, size[1] * rows)
    figure = NotebookFigure(figsize=inches, layout=ConstrainedLayoutEngine(h_pad=0.06, w_pad=0.08))
    return [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def _letter(number: int) -> str:
    turns, index = divmod(number, len(ascii_lowercase))
    return ascii_lowercase[index] * (turns + 1)
