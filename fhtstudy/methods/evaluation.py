"""Any quantity from any solver, as its row in the table of quantities says."""

import numpy as np

from fhtstudy.methods.base import Method, Solver
from fhtstudy.methods.scaling import solver_request, solver_unit
from fhtstudy.model.domain import Domain
from fhtstudy.model.geometry import Array, wrap
from fhtstudy.model.problem import Estimate, Request, Start
from fhtstudy.model.quantities import POSITION, Quantity, quantity_named
from fhtstudy.model.ranges import is_unknown, unknown_reason
from fhtstudy.theory.stacks import anywhere


def shape_of(
    row: Quantity, request: Request, method: Method, domain: Domain, targets: int
) -> tuple[int, ...]:
    own = {"target": targets, "trial": method.sample_count}
    return tuple(own.get(dim, len(request.grid(dim))) for dim in row.dims(domain))


def wrapped(start: Start, domain: Domain) -> Start:
    return None if start is None else domain.position(wrap(np.atleast_1d(start)).tolist())


def evaluate(method: Method, solver: Solver, name: str, request: Request) -> Estimate:
    """One quantity as users see it: any position is allowed, and targets are in their order."""
    row = quantity_named(name)
    estimate = _evaluate(method, solver, row, solver_request(request, solver.problem))
    estimate = _in_study_units(estimate, solver, row, request)
    if row.follows_start and not row.may_be_infinite and np.isinf(estimate.value).any():
        advice = f"a lower {row.dim}" if row.dim else "larger targets"
        solver.warn(f"a {row.long_name} is too large for a floating-point number: ask for {advice}")
    return estimate


def evaluate_at(solver: Solver, row: Quantity, positions: Array) -> Estimate:
    """A quantity that is a function of position, at any positions."""
    estimate = _evaluate_at(solver, row, positions / solver.targets.half_period)
    return _in_study_units(estimate, solver, row, Request())


def _in_study_units(
    estimate: Estimate, solver: Solver, row: Quantity, request: Request
) -> Estimate:
    if solver.targets.half_period != 1:
        with np.errstate(over="ignore"):
            unit = solver_unit(row.measures, solver.targets.half_period, solver.s, request)
            estimate = Estimate(*(None if part is None else part * unit for part in estimate))
    return estimate


def _evaluate(method: Method, solver: Solver, row: Quantity, request: Request) -> Estimate:
    targets = solver.targets
    if not row.follows_start and not row.dim and not row.reads:
        return _judged(row.compute(solver, None, None), solver, row)
    shape = shape_of(row, request, method, targets.domain, len(targets))
    if row.dim == POSITION:
        at_positions = _evaluate_at(solver, row, request.positions(targets.domain))
        return Estimate(*(part.reshape(shape) for part in at_positions))

    start = request.start if row.follows_start else None
    holder = solver.problem.holder(start)
    if holder >= 0 and row.inside is not None:
        value = row.inside(targets, holder) if callable(row.inside) else row.inside
        return Estimate(np.full(shape, value), np.zeros(shape))
    if 0 in shape:
        return Estimate(np.empty(shape), np.empty(shape))
    grid = next(map(request.grid, row.grids(targets.domain)), None)
    # A time may be beyond all measure of the mean, and a power of the mean out of range.
    with np.errstate(over="ignore", invalid="ignore"):
        return _judged(row.compute(solver, wrapped(start, targets.domain), grid), solver, row)


def _evaluate_at(solver: Solver, row: Quantity, positions: Array) -> Estimate:
    value, error = np.full(len(positions), row.inside), np.zeros(len(positions))
    off = solver.problem.arrived(positions) < 0
    if off.any():
        value[off], error[off] = _judged(
            row.compute(solver, None, wrap(positions[off])), solver, row
        )
    return Estimate(value, error)


def _judged(estimate: Estimate, solver: Solver, row: Quantity) -> Estimate:
    """Warn of an error beyond the whole range. What may be infinite has no such range."""
    if solver.concerns or row.may_be_infinite or estimate.error is None:
        return estimate
    # A profile falls to 0 at each target, so its range is that of all its positions.
    size = np.max(estimate.value) if row.dim == POSITION else estimate.value
    if anywhere(is_unknown(Estimate(size, estimate.error), row.measures == "1")):
        advice = "start farther from the targets, or use a more accurate method"
        solver.warn(f"{unknown_reason(row.long_name)}: {advice}")
    return estimate
