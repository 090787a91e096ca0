"""The optimum of a motion that is fixed in units of l0 and t0, so that each density has its own."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fhtstudy.analysis.optimum.section import Section
from fhtstudy.analysis.optimum.transitions import find_transitions
from fhtstudy.methods.objective import objective_at
from fhtstudy.model.geometry import Array
from fhtstudy.model.objective import Objective
from fhtstudy.model.problem import Estimate, Problem
from fhtstudy.results.schema import BROWNIAN_OBJECTIVE, BROWNIAN_TIME
from fhtstudy.sweeps.case import Case

# In the place of a density, for the task that finds what belongs to none.
TRANSITIONS_ONLY = 0.0
# What the two kinds of task find. The last has many values.
_OF_DENSITY = ("s_opt", "rho_opt", BROWNIAN_TIME, "rho")
_OF_TRANSITIONS = ("brownian_mfht", BROWNIAN_OBJECTIVE, "transition_density")
# The steps of the scan over s, for an optimum and on the way to a transition.
_STEPS, _ROUGH_STEPS = 20, 12
_TOLERANCE = 1e-4
_TRANSITION_TOLERANCE = 0.01
# A solver's concern about a time that is known this well is left to the errors.
_HARMLESS = 1e-4


class _NoTimeError(Exception):
    pass


class _Times:
    """The objective in units of t0, solved once at each order and density."""

    def __init__(self, case: Case, eps: float) -> None:
        self.case, self.problem = case, case.problem(1.0, eps)
        self._known: dict[tuple[float, float], Estimate] = {}
        self.concerns: list[str] = []

    def at(self, density: float, s: float) -> Estimate:
        if (density, s) not in self._known:
            case, where = self.case, f"at s={s:.3g} and density={density:.3g}"
            problem = replace(self.problem, motion=replace(case.motion, s=s).at_density(density))
            (time, error), concerns = objective_at(case.method, case.objective, problem, s)
            if not (0 < time < math.inf and error < math.inf):
                raise _NoTimeError(f"{case.objective}, comes to {time:g} ± {error:g} {where}")
            if concerns and not (case.method.exact and error < _HARMLESS * time):
                self.concerns.append(f"{where}, {concerns[0]}")
            scale = density ** (-2 * s)
            self._known[density, s] = Estimate(time * scale, error * scale)
        return self._known[density, s]

    def section(self, density: float, steps: int) -> Section:
        return Section(partial(self.at, density), steps, kinked=bool(self.case.motion.skew))


def sample_density(case: Case, eps: float, density: float) -> tuple[Array, str]:
    """The density, and then pairs of a value and its error; and the reason for a warning."""
    times = _Times(case, eps)
    try:
        found, reason = _optimum(times, density) if density else _transitions(times)
    except _NoTimeError as error:
        lacking = "s_opt" if density else "transition_density"
        return np.array([density]), f"there is no {lacking}, as {error}"
    return np.append(density, found), reason


def unpacked(values: Array) -> dict[str, Any]:
    """By variable, what `sample_density` has found."""
    *singles, many = _OF_DENSITY if values[0] else _OF_TRANSITIONS
    found: dict[str, Any] = {}
    for suffix, column in (("", values[1::2]), ("_error", values[2::2])):
        if len(column):
            found |= {name + suffix: one for name, one in zip(singles, column, strict=False)}
            found[many + suffix] = column[len(singles) :]
    return found


def solve_count(case: Case, eps: float, density: float) -> int:
    """About how many solves `sample_density` takes."""
    if density:
        return len({*case.rho_orders, *np.arange(_STEPS + 1) / _STEPS}) + 3
    return (len(_scanned_densities(case.problem(1.0, eps))) + 12) * (_ROUGH_STEPS + 3)


def _optimum(times: _Times, density: float) -> tuple[Array, str]:
    s_opt, rho_opt = times.section(density, _STEPS).least(_TOLERANCE / 2)
    brownian = times.at(density, 1.0)
    ratios = np.array([times.at(density, s) for s in times.case.rho_orders]) / brownian.value
    ratios[:, 1] += ratios[:, 0] * brownian.error / brownian.value
    reason = "".join(times.concerns[-1:])
    if s_opt.error > _TOLERANCE and not reason:
        reason = (
            f"at density={density:.3g}, s_opt is known only to {s_opt.error:.1g}, as other orders "
            "are as good to within the error of the time: see rho"
        )
    return np.vstack((s_opt, rho_opt, brownian, ratios)), reason


def _transitions(times: _Times) -> tuple[Array, str]:
    section = partial(times.section, steps=_ROUGH_STEPS)
    densities, errors = find_transitions(section, _scanned_densities(times.problem))
    mean, _ = objective_at(times.case.method, Objective(), times.problem, 1.0)
    reason = ""
    if (errors > _TRANSITION_TOLERANCE * densities).any():
        reason = f"a transition density is not known to {_TRANSITION_TOLERANCE:.0%}: see its error"
    return np.vstack((mean, times.at(1.0, 1.0), np.transpose([densities, errors]))), reason


def _scanned_densities(problem: Problem) -> Array:
    """Powers of ten, from where the motion's lengths are far inside a target to beyond any gap."""
    motion, targets = problem.motion, problem.targets
    cutoff = motion.cutoff if motion.cutoff < math.inf else 0
    reach = max(1, abs(motion.drift), math.sqrt(motion.diffusion), cutoff)
    lengths = np.array(
        [targets.radii.min() / reach / 100, 2 * (targets.gaps + targets.radii).max()]
    )
    lowest, highest = np.log10(lengths * targets.half_period)
    return 10.0 ** np.arange(math.floor(lowest), math.ceil(highest) + 1)
