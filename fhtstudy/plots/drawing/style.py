"""How curves are told apart. Colour never does so alone, so that a figure survives in grey."""

from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D

Style = dict[str, Any]

# Thin and large, so that the marker under it can still be seen.
FLAG: Style = {
    "linestyle": "none",
    "marker": "x",
    "markersize": 8,
    "markeredgewidth": 0.6,
    "zorder": 5,
}
FLAG_LABEL = "flagged (status is warning)"
BAND_LABEL = "10th to 90th percentile of the layouts"
GUIDE: Style = {"color": "0.45", "linewidth": 0.8, "zorder": 1}
OPTIMUM: Style = {
    "linestyle": "none",
    "marker": "*",
    "markersize": 10,
    "markeredgecolor": "black",
    "markeredgewidth": 0.5,
    "zorder": 4,
}
# An optimum that lies beyond every value of the axis.
BEYOND: Style = {"linestyle": "none", "marker": "*", "markersize": 10, "fillstyle": "none"}
# Small markers and wide caps, so that a short bar still shows.
BARS: Style = {"elinewidth": 0.8, "capsize": 3.5, "capthick": 0.8}

_MARKERS = "os^DvP<X>ph*"
_DASHES = ("-", "--", ":", "-.", (0, (8, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_FILLS = {False: ("full", "left", "bottom"), True: ("none", "right", "top")}
_ALONE = ("#0d3b87", "#d55e00", "#009e73", "#cc79a7")
_ALONE_ON_DARK = ("#56b4e9", *_ALONE[1:])
MOST_COLOURS = len(_MARKERS)
MOST_DASHES = 4


def _is_dark() -> bool:
    """Whether Matplotlib's current style writes in a light colour."""
    return sum(to_rgb(rcParams["text.color"])) > 1.5


def ink() -> str:
    """For marks that belong to no one curve."""
    return "0.85" if _is_dark() else "0.25"


def colour(number: int, count: int) -> str:
    """From dark to light. Curves that are drawn one at a time take turns."""
    if count == 1:
        return (_ALONE_ON_DARK if _is_dark() else _ALONE)[number % len(_ALONE)]
    first, last = (0.4, 0.95) if _is_dark() else (0, min(0.55 + 0.05 * count, 0.8))
    return to_hex(colormaps["plasma"](np.linspace(first, last, count)[number % count]))


def look(colour: str, shape: int, dash: int, fill: int, stochastic: bool) -> Style:
    """A line with filled markers, or hollow markers alone for a stochastic method."""
    fills, dashes = _FILLS[stochastic], _DASHES[dash % len(_DASHES)]
    return {
        "color": colour,
        "marker": _MARKERS[shape % len(_MARKERS)],
        "markersize": 4,
        "markeredgewidth": 0.8,
        "fillstyle": fills[fill % len(fills)],
        "linestyle": "none" if stochastic else dashes,
        "linewidth": 1.8 if dashes == ":" else 1.4,
        # Lines lie over the samples.
        "zorder": 2 if stochastic else 3,
    }


def key(**look: Any) -> Line2D:
    """For a legend."""
    options: Style = {"color": ink(), **look}
    return Line2D([], [], **options)


def method_ranks(traits: list[dict[str, bool]]) -> list[int]:
    """The place of each method among those that are drawn like it, with the best first."""

    def merit(index: int) -> tuple[bool, bool]:
        # One that is quick and not exact is an approximate formula.
        return not traits[index]["exact"], traits[index]["quick"]

    ranks = [0] * len(traits)
    for stochastic in (False, True):
        alike = [i for i, one in enumerate(traits) if one["stochastic"] == stochastic]
        for rank, index in enumerate(sorted(alike, key=merit)):
            ranks[index] = rank
    return ranks
