"""Each solver beside its baseline, both timed in the same run on one thread."""

import math
import subprocess
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy
from timing import Row, race, shown, speedup

from fhtstudy.methods.base import Estimate, Method
from fhtstudy.methods.mc.line import TimeStepping
from fhtstudy.methods.registry import make_method
from fhtstudy.methods.spectral import Spectral
from fhtstudy.model.geometry import Array
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.limits import Limits
from fhtstudy.model.motion import Motion
from fhtstudy.model.problem import Problem
from fhtstudy.theory.line import lattice

SINGLE = Layout([0.0])
THREE = Layout([-0.6, 0.4, 0.75], [1, 1.25, 1.5])


def _method(kind: str, **options: float) -> Method:
    return make_method(kind, options, Limits())


def _mean(method: Method, layout: Layout, s: float, eps: float) -> Estimate:
    return method.solver(Problem(layout.targets(eps), Motion(s)), 0).mean()


def _peak_megabytes(call: str) -> float:
    """Of a new process that imports the package and makes `call`."""
    # Linux hands ru_maxrss down from the parent process, but not VmHWM.
    script = f"""
import pathlib, resource, sys
import fhtstudy as fht
{call}
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return int(done.stdout) / 1e6


def _solve_call(layout: Layout, arguments: str) -> str:
    return f"fht.solve(fht.Layout({layout.centers}, {layout.sizes}), {arguments})"


def _fd(points: int, s: float) -> Callable[[], Estimate]:
    return partial(_mean, _method("fd", points=points), THREE, s, 0.05)


def fd_against_dense() -> list[Row]:
    points, s = 8000, 0.5
    free = np.flatnonzero(
        _method("fd", points=points).solver(Problem(THREE.targets(0.05), Motion(s))).free
    )
    column = scipy.fft.irfft(lattice.symbol(s, points), points)
    dense_means = []

    def cholesky(matrix: Array) -> None:
        factor = scipy.linalg.cho_factor(matrix.T, True, overwrite_a=True, check_finite=False)
        times = scipy.linalg.cho_solve(factor, np.ones(len(free)), check_finite=False)
        dense_means.append(times.sum() / points)

    rounds = []
    for _ in range(3):
        # The baseline is not charged for building its matrix, and factors it in place.
        work = partial(cholesky, scipy.linalg.circulant(column)[np.ix_(free, free)])
        rounds.append(race(1, (_fd(points, s), 30), (work, 1)))
    if not math.isclose(dense_means[0], _fd(points, s)().value):
        raise ArithmeticError("fd and dense Cholesky disagree")
    ours, dense = np.min(rounds, axis=0)
    return [speedup("fd at 8,000 points against dense Cholesky", ours, dense, 400)]


def fd_scaling() -> list[Row]:
    small, large = race(8, (_fd(50_000, 0.5), 3), (_fd(500_000, 0.5), 1))
    peak = _peak_megabytes(_solve_call(THREE, "0.5, 0.05, 'fd', points=500_000"))
    figure = f"{large / small:.1f}× ({shown(large)} against {shown(small)})"
    return [
        ("fd at 500,000 points against 50,000", figure, "at most 13×", large <= 13 * small),
        (
            "fd at 500,000 points, memory of the process",
            f"{peak:.0f} MB",
            "under 400 MB",
            peak < 400,
        ),
    ]


def spectral_against_fd() -> list[Row]:
    spectral = partial(_mean, Spectral(), THREE, 0.3, 0.05)
    ours, fd = race(15, (spectral, 30), (_fd(50_000, 0.3), 2))
    return [speedup("spectral against fd at 50,000 points", ours, fd, 50)]


def spectral_many_targets() -> list[Row]:
    """Unequal targets at uneven distances, which leave no symmetry to profit from."""
    rng, count, s, eps = np.random.default_rng(0), 1000, 0.3, 1e-5
    centers = (np.arange(count) + rng.uniform(0.2, 0.8, count)) * 2 / count - 1
    layout = Layout(centers, rng.uniform(0.5, 1.5, count))
    # fd keeps to three targets, where it needs fewer iterations than on a thousand.
    ours, fd = race(3, (partial(_mean, Spectral(), layout, s, eps), 1), (_fd(500_000, s), 1))
    peak = _peak_megabytes(_solve_call(layout, f"{s}, {eps}"))
    return [
        (
            "spectral on 1,000 targets, in fd solves at 500,000 points",
            f"{ours / fd:.1f} ({shown(ours)} against {shown(fd)})",
            "under 20",
            ours < 20 * fd,
        ),
        ("spectral on 1,000 targets, memory", f"{peak:.0f} MB", "under 2,000 MB", peak < 2000),
    ]


def _useful_steps(method: TimeStepping, mean: Estimate) -> float:
    """Steps that are drawn after a hit are charged but not counted."""
    return method.trials * mean.value / method.dt


def mc_step() -> list[Row]:
    s, rng, sizes = 0.3, np.random.default_rng(0), (10**4, 10**5, 10**6)
    draw = partial(scipy.stats.levy_stable.rvs, 2 * s, 0, random_state=rng)
    # Freeing a large array stops malloc from returning memory to the system after each call,
    # which would double the baseline's time on a virtual machine.
    np.ones(4_000_000).sum()
    rows = []
    for method in (_method("mc", trials=100, dt=1e-5), _method("mc", trials=10_000, dt=1e-4)):
        work = partial(_mean, method, THREE, s, 0.05)
        ours, *draws = race(4, (work, 1), *((partial(draw, size=n), 2) for n in sizes))
        what = f"mc step at {method.trials:,} trials against levy_stable.rvs"
        step = ours / _useful_steps(method, work())
        rows.append(speedup(what, step, np.divide(draws, sizes).min(), 6))
    return rows


def wos_against_mc() -> list[Row]:
    """Both scaled to a standard error of 1 %.

    The variance of mc's trials comes from fd's moments, as the few trials that a benchmark can
    afford would leave it uncertain by half.
    """
    s, eps, mc = 0.3, 0.005, _method("mc", trials=30, dt=1e-5)
    mean, square = (
        _method("fd").solver(Problem(SINGLE.targets(eps), Motion(s))).moments(None, (1, 2)).value
    )
    walk, step = (partial(_mean, method, SINGLE, s, eps) for method in (_method("wos"), mc))
    walking, stepping = race(4, (walk, 3), (step, 1))
    variance = (0.01 * mean) ** 2
    walking *= walk().error ** 2 / variance
    stepping *= (square - mean**2) / variance * mean / mc.dt / _useful_steps(mc, step())
    return [speedup("wos against mc, to a standard error of 1 %", walking, stepping, 10_000)]


ROWS: dict[str, Callable[[], list[Row]]] = {
    "fd-dense": fd_against_dense,
    "fd-scaling": fd_scaling,
    "spectral-fd": spectral_against_fd,
    "spectral-many": spectral_many_targets,
    "mc-step": mc_step,
    "wos-mc": wos_against_mc,
}
