"""The exact method through the public functions: grids, curves, the law, discs, the chain."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np
import xarray as xr
from timing import Row, race, shown, speedup

import fhtstudy as fht
from fhtstudy.methods.reference import Check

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
    with mock.patch.object(Check, "has_law", False):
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


def _at_most(what: str, ours: float, baseline: float, goal: float) -> Row:
    figure = f"{ours / baseline:,.3g}× ({shown(ours)} against {shown(baseline)})"
    return what, figure, f"at most {goal}×", bool(ours <= goal * baseline)


def _scattered(count: int) -> Callable[[], fht.Solution]:
    """Equal targets that cover 1 %, at random but for not overlapping."""
    gaps = np.random.default_rng(count).exponential(size=count)
    centers = (1.98 * gaps / gaps.sum() + 0.02 / count).cumsum() - 1
    return partial(fht.solve, fht.Layout(centers), 0.5, 0.01 / count)


def motions() -> list[Row]:
    drifting = partial(fht.solve, "three_targets", 0.3, 0.05, motion={"drift": 1.0})
    ours, fd = race(7, (lambda: drifting().mean, 2), (_fd_solve, 1))
    return [_at_most("the mean for three targets with a drift, against fd", ours, fd, 3)]


def many() -> list[Row]:
    fields = {count: _scattered(count) for count in (400, 4000, 10_000, 100_000)}
    fd, mean, median = race(
        2,
        (_fd_solve, 5),
        (lambda: fields[4000]().mean, 1),
        (lambda: fields[400]().quantiles([0.5]), 1),
    )
    fewer, more = race(1, (lambda: fields[10_000]().mean, 2), (lambda: fields[100_000]().mean, 1))
    tracemalloc.start()
    fields[100_000]()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        _at_most("the mean for 4,000 random targets, against fd for three", mean, fd, 75),
        _at_most("the median for 400 random targets, against the same", median, fd, 300),
        _at_most("the mean for 100,000 random targets, against 10,000", more, fewer, 15),
        ("the memory that those 100,000 take", f"{peak / 1e6:.0f} MB", "under 1 GB", peak < 1e9),
    ]


ROWS: dict[str, Callable[[], list[Row]]] = {
    "grid": grid,
    "curves": curves,
    "survival": survival,
    "discs": discs,
    "motions": motions,
    "many": many,
}
