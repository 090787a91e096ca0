"""The exact method through the public functions: grids, curves, the law, and discs."""

from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np
import xarray as xr
from timing import Row, race, speedup

import fhtstudy as fht
from fhtstudy.methods import reference as checking

THREE_DISCS = fht.Layout([(-0.6, 0.1), (0.4, 0.95), (0.75, -0.8)], [1, 1.25, 1.5], dimension=2)

_fd_solve = partial(fht.solve, "three_targets", 0.3, 0.05, "fd", points=50_000)


def _all_ok(result: xr.Dataset) -> None:
    for name in {"status", "optimum_status"} & set(result):
        if (result[name] != fht.Status.OK).any():
            raise ArithmeticError(f"a {name} of the sweep is not ok")


def grid() -> list[Row]:
    sweep = partial(fht.sweep, "three_targets", "lin:0.02:0.98:40", "log:1e-6:0.05:100")
    _all_ok(sweep())
    ours, fd = race(10, (sweep, 1), (_fd_solve, 2))
    what = "a spectral point in a sweep of 40 s × 100 eps, against fd at 50,000 points"
    return [speedup(what, ours / 4000, fd, 1000)]


def curves() -> list[Row]:
    count, rows = 300, []
    layouts = {"random": {"count": 4, "ensemble": count}}
    for beside, s in (("one s", 0.5), ("the default 50 values of s", None)):
        sweep = partial(fht.sweep, layouts, s, 1e-3, quantities=["optimum"])
        _all_ok(sweep())
        ours, fd = race(5, (sweep, 1), (_fd_solve, 4))
        what = f"an s_opt curve of 300 layouts, with its means at {beside}, against the same"
        rows.append(speedup(what, ours / count, fd, 10))
    return rows


def survival() -> list[Row]:
    t = np.geomspace(0.01, 10, 100)

    def exactly() -> np.ndarray:
        return fht.solve("three_targets", 0.3, 0.05).survival(t)

    def by_fd() -> np.ndarray:
        return _fd_solve().survival(t)

    # fd would otherwise find the exact law too, to measure its own error.
    with mock.patch.object(checking, "_MOST_TARGETS", 0):
        if not np.allclose(exactly(), by_fd(), rtol=0, atol=1e-3):
            raise ArithmeticError("spectral and fd disagree")
        ours, fd = race(7, (exactly, 2), (by_fd, 1))
    return [speedup("exact survival at 100 times, against fd at 50,000 points", ours, fd, 2)]


def discs() -> list[Row]:
    """wos is scaled to a standard error of 0.1 %, from trials enough to hide its set-up."""
    exactly = partial(fht.solve, THREE_DISCS, 0.5, 0.1)
    walk = partial(exactly, "wos", trials=200_000)
    mean, sampled = exactly().mean, walk()
    if abs(sampled.mean - mean) > 4 * sampled.mean_error:
        raise ArithmeticError("spectral and wos disagree")
    ours, walking = race(3, (exactly, 10), (walk, 1))
    walking *= (sampled.mean_error / (1e-3 * mean)) ** 2
    return [speedup("the exact mean for three discs, against wos to 0.1 %", ours, walking, 20)]


ROWS: dict[str, Callable[[], list[Row]]] = {
    "grid": grid,
    "curves": curves,
    "survival": survival,
    "discs": discs,
}
