"""A legend in groups, each under its own heading."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fhtstudy.plots.drawing import labels

# The mark for each text.
Legend = dict[str, Artist]
_Entry = tuple[str, Artist]
_OPTIONS: Any = {
    "fontsize": "small",
    "title_fontsize": "small",
    "handlelength": 3,
    "frameon": False,
    "columnspacing": 1.5,
}


class Keys(NamedTuple):
    """Entries that belong together, under what their symbol stands for."""

    entries: Legend
    heading: str = ""


def legend_within(axes: Axes, groups: Sequence[Keys]) -> None:
    title, groups = _with_title(groups)
    texts, marks = zip(*_in_one_column(groups), strict=True)
    axes.legend(marks, texts, title=title, **_OPTIONS)


def legend_below(figure: Figure, groups: Sequence[Keys]) -> int:
    """Below the panels, where it covers nothing. Returns the number of its lines."""
    title, groups = _with_title(groups)
    columns = _in_columns(groups, figure.get_figwidth())
    texts, marks = zip(*(entry for column in columns for entry in column), strict=True)
    figure.legend(
        marks, texts, loc="outside lower center", ncols=len(columns), title=title, **_OPTIONS
    )
    return len(columns[0]) + bool(title)


def _with_title(groups: Sequence[Keys]) -> tuple[str | None, Sequence[Keys]]:
    """A title stands over the whole legend, so only the heading of a sole group becomes one."""
    if len(groups) > 1:
        return None, groups
    return groups[0].heading or None, [Keys(groups[0].entries)]


def _unmarked(text: str = "") -> _Entry:
    return text, Patch(visible=False)


def _in_one_column(groups: Sequence[Keys]) -> list[_Entry]:
    """The groups with no heading come first, or they would seem to stand under another's."""
    column = []
    for entries, heading in sorted(groups, key=lambda group: bool(group.heading)):
        column += [_unmarked(heading)] * bool(heading) + list(entries.items())
    return column


def _in_columns(groups: Sequence[Keys], inches: float) -> list[list[_Entry]]:
    """The lowest legend that fits, in which each group starts a new column."""
    has_headings = any(group.heading for group in groups)
    for height in range(1, max(len(group.entries) for group in groups) + 1):
        columns = []
        for entries, heading in groups:
            for first in range(0, len(entries), height):
                column = list(entries.items())[first : first + height]
                top = [_unmarked("" if first else heading)] if has_headings else []
                columns.append(top + column + [_unmarked()] * (height - len(column)))
        letters = [max(labels.width(text) for text, _ in column) for column in columns]
        if sum(0.6 + 0.064 * count for count in letters) <= inches:
            return columns
    column = _in_one_column(groups)
    half = math.ceil(len(column) / 2)
    if 2 * (0.6 + 0.064 * max(labels.width(text) for text, _ in column)) <= inches:
        return [column[:half], column[half:]]
    return [column]
