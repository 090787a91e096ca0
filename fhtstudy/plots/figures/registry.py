"""The figures by name, which of them suit a result, and their files."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from fhtstudy.model.errors import InputError
from fhtstudy.model.quantities import OPTIMUM, QUANTITIES
from fhtstudy.plots import figure_names
from fhtstudy.plots.choices import Choices
from fhtstudy.plots.figures import optimum, quantities
from fhtstudy.plots.figures.accuracy import accuracy, reference_method
from fhtstudy.plots.figures.paths import paths
from fhtstudy.plots.figures.samples import samples
from fhtstudy.plots.layouts import with_bands
from fhtstudy.plots.selection import prepared
from fhtstudy.results.files import atomically, set_aside
from fhtstudy.results.record import Record


class _Recipe(NamedTuple):
    # The variable that it shows, and the quantity to ask for to get that.
    variable: str
    quantity: str
    draw: Callable[[xr.Dataset, Choices], Figure]


# Any other figure is the chart of its row in the table of quantities.
_OWN_RECIPES = {
    "optimum": _Recipe("s_opt", OPTIMUM, optimum.optimum),
    "rho": _Recipe("rho", OPTIMUM, optimum.rho),
    "transitions": _Recipe("transition_density", OPTIMUM, optimum.transitions),
    "quantiles": _Recipe("time_quantile", "quantiles", quantities.quantiles),
    "reset": _Recipe("reset_mfht", "reset", quantities.reset),
    "best_reset": _Recipe("best_reset_rate", "reset", quantities.best_reset),
    "samples": _Recipe("hitting_time", "samples", samples),
    "paths": _Recipe("position", "path", paths),
    "accuracy": _Recipe("mean_mfht", "mean", accuracy),
}
# These have no average over an ensemble.
_OF_ONE_LAYOUT = ("samples", "paths", "accuracy")
# These show where each member's targets lie, unless the average is asked for.
_BY_TARGET = ("profile", "splitting")
_CREATOR = "the fhtstudy command"
# Journals want TrueType fonts, and a user's matplotlibrc may ask for a TeX that a node lacks.
_FILE_SETTINGS: Any = {"pdf.fonttype": 42, "text.usetex": False}


def _recipe(name: str) -> _Recipe:
    if name in _OWN_RECIPES:
        return _OWN_RECIPES[name]
    key, row = next((key, row) for key, row in QUANTITIES.items() if (row.figure or key) == name)
    return _Recipe(row.variable, row.comes_with or key, partial(quantities.quantity, row=row))


def _has_values(result: xr.Dataset, name: str) -> bool:
    variable = _recipe(name).variable
    return variable in result and bool(result[variable].notnull().any())


def draw(result: xr.Dataset, choices: Choices) -> Figure:
    name, recipe = choices.figure, _recipe(choices.figure)
    if recipe.variable not in result:
        possible = [other for other in figure_names() if _has_values(result, other)]
        instead = f", or draw one of {', '.join(possible)}" if possible else ""
        raise InputError(
            f"the figure {name} needs {recipe.variable}, which this result lacks: add "
            f"{recipe.quantity!r} to the study's quantities{instead}."
        )
    if not _has_values(result, name):
        raise InputError(
            f"the figure {name} has nothing to show, as {recipe.variable} has no value here: "
            "select other points, or a method that offers it. `reason` says why a point is not ok."
        )
    if name not in (*_OF_ONE_LAYOUT, *_BY_TARGET):
        mean = with_bands(result, [recipe.variable])
        # A selection without s has no averaged optimum.
        result = mean if _has_values(mean, name) else result
    return recipe.draw(prepared(result), choices)


def suited_figures(result: xr.Dataset) -> list[str]:
    """Those that the study's config names, or else all that suit it."""
    possible = [name for name in figure_names() if _has_values(result, name)]
    sizes = dict(result.sizes)
    if "accuracy" in possible and reference_method(prepared(result)) is None:
        possible.remove("accuracy")
    named = [name for name in possible if name in Record(result).figures]
    unsuited = {
        "accuracy": min(sizes.get("s", 1), sizes.get("eps", 1)) < 4,
        "transitions": not any(str(dim).startswith("layout") and sizes[dim] > 1 for dim in sizes),
        "mean": "optimum" in possible,
        "best_reset": "best_reset" in possible and not np.isfinite(result.best_reset_rate).any(),
    }
    return named or [name for name in possible if not unsuited.get(name)]


def draw_figures(
    result: xr.Dataset, directory: Path, note: Callable[[str], None], average: bool = True
) -> list[Path]:
    """As PNG and PDF, for the command. What falls short becomes a note, and ends no run."""
    written, names = [], suited_figures(result)
    of_members = _OF_ONE_LAYOUT if average else (*_OF_ONE_LAYOUT, *_BY_TARGET)
    mean = with_bands(result, [_recipe(name).variable for name in names if name not in of_members])
    with mpl.rc_context(_FILE_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for name in names:
            try:
                figure = draw(
                    result if name in of_members else mean, Choices(name, {}, is_final=True)
                )
            except InputError as error:
                warnings.warn(str(error), stacklevel=1)
                continue
            for kind in ("png", "pdf"):
                written.append(directory / f"{name}.{kind}")
                _save(figure, written[-1], note)
    for message in dict.fromkeys(str(one.message) for one in caught if one.category is UserWarning):
        note(message)
    return written


def _save(figure: Figure, path: Path, note: Callable[[str], None]) -> None:
    """A file that is not marked as drawn here may be the user's own, and is kept."""
    with atomically(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:], dpi=170, metadata={"Creator": _CREATOR})
        if path.is_file() and _CREATOR.encode() not in path.read_bytes():
            note(set_aside(path))
