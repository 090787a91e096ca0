"""Colours, line styles and labels."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import xarray as xr

# Okabe and Ito's palette for colour-blind readers, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
Style = dict[str, Any]
FLAG: Style = {"linestyle": "none", "marker": "x", "color": "black", "markersize": 5, "zorder": 5}
FLAG_LABEL = "flagged (status is warning)"
TARGET: Style = {"color": "#D55E00", "alpha": 0.2, "linewidth": 0}

SOLID: Style = {"linestyle": "-"}
DASHED: Style = {"linestyle": "--"}
DOTS: Style = {"linestyle": "none", "marker": "o", "markersize": 3.5}
_DASH_DOT: Style = {"linestyle": "-."}
_DOTTED: Style = {"linestyle": ":"}
_HOLLOW: Style = {"linestyle": "none", "markerfacecolor": "none", "markersize": 6}
_SPARE_LINES = (SOLID, _DOTTED, _DASH_DOT, DASHED, DOTS)
_SPARE_MARKERS = tuple(_HOLLOW | {"marker": marker} for marker in "sD^vo")

# The paper draws the methods differently in different figures.
# Where they agree, the dashes show on the paler line.
PROFILE_STYLES = {"fd": SOLID | {"linewidth": 2.4, "alpha": 0.45}, "asymptotic": DASHED}
MEAN_STYLES = {"asymptotic": SOLID, "fd": DOTS}

_SYMBOLS = {"eps": r"$\varepsilon$", "density": "$l_0/l$", "order": "$m$"}
AXIS_LABELS = {
    "s": "order $s$",
    "eps": r"target size $\varepsilon$",
    "density": "target density $l_0/l$",
    "x": "starting position $x$",
    "t": "time $t$",
    "order": "order $m$",
    "target": "target",
}


def plain(text: Any) -> str:
    """A user's text, kept from being read as mathematics."""
    shown = f"{text:.3g}" if isinstance(text, float) else str(text)
    shown = shown if len(shown) <= 40 else f"{shown[:18]}...{shown[-19:]}"
    return shown.replace("$", r"\$")


def label(dim: str, value: Any) -> str:
    if dim in ("layout", "method", "transition"):
        # A legend leaves out a label that starts with an underscore.
        return " " * str(value).startswith("_") + plain(value)
    if dim == "s":
        return f"$s$ = {value:.10g}"
    return f"{_SYMBOLS.get(dim, dim)} = {plain(value)}"


def method_styles(dataset: xr.Dataset, preferred: dict[str, Style]) -> dict[str, Style]:
    """Hollow markers for the stochastic methods, and no style twice if that can be helped."""
    settings = json.loads(dataset.attrs.get("settings", "{}"))
    kinds = {m: settings.get(f"method.{m}.kind", m) for m in dataset.method.values.tolist()}
    preferred = (preferred if len(kinds) > 1 else {}) | {"mc": _SPARE_MARKERS[0]}
    styles = {name: preferred[name] for name in kinds if name in preferred}
    for name, kind in kinds.items():
        if name not in styles:
            spare = _SPARE_MARKERS if kind in ("mc", "wos") else _SPARE_LINES
            styles[name] = next((one for one in spare if one not in styles.values()), spare[0])
    return styles


def is_sampled(style: Style) -> bool:
    return "markerfacecolor" in style


@contextmanager
def paper_style() -> Iterator[None]:
    settings: Any = {
        "font.size": 10,
        "axes.titlesize": 10,
        "figure.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "lines.linewidth": 1.4,
        "legend.frameon": False,
        "savefig.dpi": 170,
        "savefig.bbox": "tight",
        "pdf.fonttype": 42,
        "text.usetex": False,
    }
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
