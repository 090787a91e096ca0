"""The predicted time of the mean, the profile and splitting, and the route that it decides.

The plain flight has a dense system in Jacobi modes, whose time is cubic in the number of targets.
The chain takes any motion, in a time that is linear.
"""

import math

from fhtstudy.methods.spectral.line.sides import Side, cheaper_side, digits
from fhtstudy.methods.spectral.options import FEWEST_MODES, SpectralOptions
from fhtstudy.model.problem import Problem, Request
from fhtstudy.theory.line.chain.transform import rate_seconds
from fhtstudy.theory.line.ring import Ring
from fhtstudy.theory.line.systems import LARGEST_STACKED
from fhtstudy.theory.line.transform import FEW_TARGETS

# The chain's time for each quantity, in solves at one real rate.
_SOLVES = {"mean": 2, "profile": 6, "splitting": 9}
# A dense system of this size is quicker than any chain, and one for more targets is slower.
_SMALL, _MANY_TARGETS = 500, 2000


def chain_accuracy(method: SpectralOptions) -> float:
    return min(max(method.tolerance / 5, 1e-13), 1e-4)


def takes_chain(problem: Problem, method: SpectralOptions, quantity: str) -> bool:
    count = len(problem.targets)
    if problem.motion.changed or problem.s == 1:
        return bool(problem.motion.changed)
    if count > _MANY_TARGETS:
        return True
    size = _size(problem, method, quantity)
    # A budget that is spent leaves at most one unknown a target unused.
    spent = size + count > method.max_unknowns
    if spent and count > FEW_TARGETS and size > LARGEST_STACKED:
        return True
    if size <= _SMALL:
        return False
    return _dense_seconds(size, quantity) > _chain_seconds(problem, method, quantity)


def static_seconds(problem: Problem, request: Request, method: SpectralOptions) -> float:
    """A point of which only the mean is asked is taken to share a stack with many others."""
    stacked = request.quantities == ("mean",)
    if problem.s == 1 and not problem.motion.changed:
        own = 1e-6 if stacked else 3e-5 + 1e-7 * len(request.grid("x"))
        return own + 3e-8 * len(problem.targets)
    total = 1e-3 + 5e-6 * len(request.grid("x")) if "profile" in request.quantities else 0.0
    for quantity in _SOLVES.keys() & {"mean", *request.quantities}:
        if takes_chain(problem, method, quantity):
            total += _chain_seconds(problem, method, quantity)
            continue
        size = _size(problem, method, quantity)
        if stacked and size <= LARGEST_STACKED:
            return 3e-6 + 4e-8 * size**2
        total += _dense_seconds(size, quantity)
    return total


def _size(problem: Problem, method: SpectralOptions, quantity: str) -> float:
    targets = problem.targets
    if len(targets) <= FEW_TARGETS:
        # For a few targets that are well apart, counting would take a tenth as long as solving.
        apart = min(targets.gaps.tolist()) / max(targets.radii.tolist())
        if apart > 1:
            modes = digits(method, pointwise=quantity != "mean") / math.acosh(1 + apart)
            return len(targets) * max(math.ceil(modes), FEWEST_MODES)
    on_targets = quantity == "splitting"
    side = Side(problem, method, on_gaps=False) if on_targets else cheaper_side(problem, method)
    return float(side.first_counts(pointwise=quantity != "mean").sum())


def _dense_seconds(size: float, quantity: str) -> float:
    return (3 if quantity == "splitting" else 1) * (2e-4 + 1.5e-8 * size**2 + 1e-11 * size**3)


def _chain_seconds(problem: Problem, method: SpectralOptions, quantity: str) -> float:
    ring = Ring.of(problem.targets)
    return _SOLVES[quantity] * rate_seconds(ring, problem.motion, chain_accuracy(method))
