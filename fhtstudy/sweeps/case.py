"""A case: one layout, motion and method, with all else that decides its numbers."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from fhtstudy.methods.base import Method
from fhtstudy.methods.evaluation import shape_of
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.motion import Motion
from fhtstudy.model.objective import Objective
from fhtstudy.model.problem import Problem, Request, Start, fields_key
from fhtstudy.model.quantities import QUANTITIES, Quantity
from fhtstudy.results.schema import OBJECTIVE


class Output(NamedTuple):
    """One quantity's place in a row of results: its values and then, if it has any, its errors."""

    name: str
    request: Request
    variable: str
    shape: tuple[int, ...]
    has_error: bool

    @property
    def width(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True, eq=False)
class Case:
    """It has a point at each s and eps of its study."""

    # Its place on the axes of the settings, and the names of its layout's family and its method.
    index: tuple[int, ...]
    family: str
    label: str
    layout: Layout
    # Each point puts in its own s.
    motion: Motion
    method: Method
    # These are as the config has them, whether or not they bear on this method.
    start: Start
    seed: int
    objective: Objective
    normalization: str
    # What its method is asked for, once the study has chosen its quantities.
    request: Request = field(default_factory=Request)
    has_curve: bool = False
    # The study's grid of s, if the motion makes ρ a matter of solves at each density.
    rho_orders: tuple[float, ...] = ()
    # The rows that this process has added to the table of quantities, which a worker lacks.
    added: dict[str, Quantity] = field(default_factory=dict)

    def problem(self, s: float, eps: float) -> Problem:
        return Problem(self.layout.targets(eps), replace(self.motion, s=s))

    @cached_property
    def problem_key(self) -> str:
        """The same for cases that have the same problems."""
        key = fields_key(self.layout, "name") + fields_key(self.motion)
        return hashlib.sha256(key).hexdigest()[:32]

    @property
    def solving_key(self) -> tuple[object, ...]:
        """Within one study, the same for cases that do the same with their problems."""
        seed = self.seed if self.method.stochastic else 0
        objective = self.objective if self.has_curve else None
        return id(self.method), self.request, seed, objective, self.rho_orders

    @cached_property
    def requests(self) -> list[Request]:
        """All that is asked at each point: the quantities, and an objective other than the mean."""
        if self.has_curve and not self.objective.is_plain_mean:
            return [self.request, self.objective.request(self.layout.domain)]
        return [self.request]

    @cached_property
    def outputs(self) -> list[Output]:
        request, domain, count = self.request, self.layout.domain, len(self.layout.centers)
        outputs = []
        for name in request.quantities:
            row = QUANTITIES[name]
            shape = shape_of(row, request, self.method, domain, count)
            outputs.append(Output(name, request, row.variable, shape, row.has_error))
        for other in self.requests[1:]:
            outputs.append(Output(other.quantities[0], other, OBJECTIVE, (), has_error=True))
        return outputs

    @property
    def width(self) -> int:
        return sum(2 * out.width if out.has_error else out.width for out in self.outputs)
