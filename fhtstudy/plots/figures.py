"""Which figures suit a result, and their files."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from fhtstudy.plots import FIGURES, charts, style
from fhtstudy.plots.accuracy import accuracy, reference_method
from fhtstudy.plots.paths import paths
from fhtstudy.results.files import atomically

# The variable that each figure needs, and the function that draws it.
_DRAW: dict[str, tuple[str, Callable[[xr.Dataset], Figure]]] = {
    "optimum": ("s_opt", charts.optimum),
    "rho": ("rho", charts.rho),
    "transitions": ("transition_density", charts.transitions),
    "mean": ("mean_mfht", charts.mean),
    "profile": ("mfht", charts.profile),
    "splitting": ("splitting", charts.splitting),
    "moments": ("moment", charts.moments),
    "survival": ("survival", charts.survival),
    "samples": ("hitting_time", charts.samples),
    "paths": ("position", paths),
    "accuracy": ("mean_mfht", accuracy),
}


def figure_names(dataset: xr.Dataset) -> list[str]:
    """Those that the study's config names, or else all that suit it."""
    possible = [
        name
        for name in FIGURES
        if _DRAW[name][0] in dataset
        and np.isfinite(dataset[_DRAW[name][0]]).any()
        and (name != "accuracy" or reference_method(dataset))
    ]
    named = [name for name in possible if name in dataset.attrs.get("figures", "").split()]
    unsuited = {
        "accuracy": min(dataset.sizes["s"], dataset.sizes["eps"]) < 4,
        "transitions": dataset.sizes["layout"] == 1,
        "mean": "optimum" in possible,
    }
    return named or [name for name in possible if not unsuited.get(name)]


def draw_figures(dataset: xr.Dataset, directory: Path) -> list[Path]:
    """As PNG and PDF. No display is needed, and no file is named after a user's text."""
    written = []
    with style.paper_style():
        for name in figure_names(dataset):
            figure = _DRAW[name][1](dataset)
            for kind in ("png", "pdf"):
                written.append(directory / f"{name}.{kind}")
                with atomically(written[-1]) as temporary:
                    figure.savefig(temporary, format=kind)
    return written
