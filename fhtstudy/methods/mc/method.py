"""The options of time stepping, and what a point costs."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

from fhtstudy.methods.base import LAW
from fhtstudy.methods.mc.solver import SteppedSolver
from fhtstudy.methods.mc.stepper import Stepper
from fhtstudy.methods.reference import Check
from fhtstudy.methods.sampling import SamplingMethod, Strategy
from fhtstudy.model import checks
from fhtstudy.model.limits import Limits
from fhtstudy.model.problem import Problem, Request

_STEPS = checks.Range("a number above 0 and at most 1e6", lambda value: 0 < value <= 1e6)


@dataclass(frozen=True)
class SteppedMethod(SamplingMethod):
    kind = "mc"
    offers = LAW | {"mean", "profile", "splitting", "samples", "path", "optimum"}
    largest_part = 1 << 16
    option_measures: ClassVar[dict[str, str]] = {"dt": "time"}
    # Walk on spheres on the same domain, which is named when this method would take too long.
    stepless: ClassVar[SamplingMethod]

    dt: float = 1e-5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(dt=checks.number("dt", self.dt, _STEPS))

    @abstractmethod
    def stepper(self, problem: Problem) -> Stepper: ...

    def solver(self, problem: Problem, seed: int) -> SteppedSolver:
        return SteppedSolver(self.stepper(problem), self, seed)

    def effort(self, problem: Problem, strategy: Strategy) -> float:
        return self.stepper(problem).effort(strategy)

    def check(self, limits: Limits) -> None:
        size = 16 * self.expected_trials
        limits.require("result_bytes", size, f"method.mc would keep {size:.1e} bytes of trials")

    @property
    def sample_count(self) -> int:
        return self.trials

    def cost(self, problem: Problem, request: Request) -> float:
        """The reference is solved for the targets as they are, and as the steps see them."""
        check = Check(self, problem)
        static = replace(request, quantities=tuple(set(request.quantities) - LAW))
        return super().cost(problem, request) + check.seconds(request) + check.seconds(static)

    def alternative(self, problem: Problem, limits: Limits) -> str:
        advice = super().alternative(problem, limits)
        if self.seconds(problem, Strategy(None), self.expected_trials) < limits.point_seconds:
            return f"Ask for fewer starts, or for resetting at a lower grid.rate. {advice}"
        seconds = self.stepless.cost(problem, Request())
        if seconds < min(limits.point_seconds, 3600) and not self.stepless.unsupported(
            problem.motion
        ):
            return f"{advice}, or method=wos"
        return advice
