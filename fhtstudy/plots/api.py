"""`plot`: a figure for the caller to finish."""

import threading
from collections.abc import Sequence

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.plots import figure_names
from fhtstudy.plots.choices import parse_choices
from fhtstudy.plots.figures.registry import draw

# Matplotlib and xarray each swap the warning filters for a moment. Two threads that did so at once
# could leave the wrong ones behind.
_ONE_AT_A_TIME = threading.Lock()


def plot(
    result: xr.Dataset,
    figure: str,
    *,
    x: str | None = None,
    hue: str | None = None,
    col: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Draw a named figure from a result, and return it to be adjusted and saved.

    One dimension is the x axis, one gets the colours, the methods get line styles, and the rest
    become panels. The figure follows Matplotlib's current settings, and changes neither them nor
    the back end. It shows in a notebook; for a window, pass axes from ``pyplot.subplots``.

    Parameters
    ----------
    result : xarray.Dataset
        A result, or any selection of one, in scaled or physical units.
    figure : str
        "optimum", "rho" or "transitions" for the optimal order; "mean", "profile", "splitting",
        "moments", "survival", "pdf", "quantiles", "laplace", "reset", "fastest" or "samples" for
        that quantity; "best_reset" for the best rate and its gain; "paths"; or "accuracy" for
        each method's error and cost.
    x, hue, col : str, optional
        The dimension for the x axis, for the colours, and for the columns of panels, such as
        "eps", "layout_periodic_count" or "solver". By default the figure chooses.
    ax : matplotlib.axes.Axes, or a sequence with one for each panel, optional
        Where to draw. The rest of their figure is left alone.

    Returns
    -------
    matplotlib.figure.Figure
        A new one, or the one that holds `ax`.

    Raises
    ------
    InputError
        If the result lacks what the figure shows, or the choices do not fit it.

    Warns
    -----
    UserWarning
        If no installed font has the characters of a name.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> result = fht.sweep("single", s=[0.3, 0.7], eps="log:1e-4:1e-2:5")
    >>> figure = fht.plot(result, "mean", x="eps", hue="s")
    >>> [line.get_label() for line in figure.axes[0].lines]
    ['$s$ = 0.3', '$s$ = 0.7']
    >>> figure.axes[0].grid(True)

    ``figure.savefig("mean.pdf")`` then writes it.
    """
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"result is a {type(result).__name__}: give the Dataset from sweep or open_results, or "
            "a selection of it such as result.sel(eps=0.01)."
        )
    name = checks.choice("figure", figure, figure_names())
    choices = parse_choices(name, {"x": x, "hue": hue, "col": col}, ax)
    with _ONE_AT_A_TIME:
        return draw(result, choices)
