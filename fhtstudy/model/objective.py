"""What the optimal order minimises."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.axes import AXES
from fhtstudy.model.domain import Domain
from fhtstudy.model.grids import coordinate
from fhtstudy.model.positions import parse_start
from fhtstudy.model.problem import Request, Start

NORMALIZATIONS = ("consistent", "paper")
# The keys under `optimum`, with their defaults.
OPTIMUM_DEFAULTS: dict[str, Any] = {
    "normalization": "consistent",
    "objective": "mean",
    "start": "uniform",
    "level": 0.5,
    "searchers": 10,
}


class _Kind(NamedTuple):
    # The row of the table of quantities that gives it, and the option that is that row's grid.
    quantity: str
    option: str | None
    words: str


OBJECTIVES = {
    "mean": _Kind("mean", None, "the mean hitting time"),
    "quantile": _Kind("quantiles", "level", "the {:g} quantile of the hitting time"),
    "fastest": _Kind("fastest", "searchers", "the mean time of the fastest of {} searchers"),
    "reset": _Kind("best_reset_mfht", None, "the mean hitting time at the best reset rate"),
}


@dataclass(frozen=True)
class Objective:
    """A time that scales like the mean, so that one curve over s serves every density."""

    name: str = "mean"
    start: Start = None
    # The level or the number of searchers, if it has one.
    option: float | None = None

    @property
    def is_plain_mean(self) -> bool:
        return self.name == "mean" and self.start is None

    def request(self, domain: Domain) -> Request:
        """For one quantity with one value, which is the objective."""
        kind = OBJECTIVES[self.name]
        if self.name == "mean" and self.start is not None:
            start = zip(domain.coordinates, np.atleast_1d(self.start), strict=True)
            return Request(("profile",), None, {axis: np.array([at]) for axis, at in start})
        grids = {kind.option: np.array([self.option])} if kind.option else {}
        return Request((kind.quantity,), self.start, grids)

    @property
    def settings(self) -> dict[str, Any]:
        settings = {"optimum.objective": self.name, "optimum.start": start_setting(self.start)}
        if option := OBJECTIVES[self.name].option:
            settings[f"optimum.{option}"] = self.option
        return settings

    def __str__(self) -> str:
        start = "a uniform start" if self.start is None else f"the start {self.start}"
        return f"{OBJECTIVES[self.name].words.format(self.option)}, from {start}"


def start_setting(start: Start) -> Any:
    """A start as a config has it."""
    if start is None:
        return "uniform"
    return list(start) if isinstance(start, tuple) else start


def parse_objective(optimum: dict[str, Any], domain: Domain) -> Objective:
    """From the config's `optimum`."""
    name = checks.choice("optimum.objective", optimum["objective"], OBJECTIVES)
    options = {}
    for key in ("level", "searchers"):
        axis = AXES[key]
        assert axis.allowed is not None
        value = coordinate(f"optimum.{key}", optimum[key], axis.allowed)
        options[key] = int(value) if axis.whole else value
    start = parse_start(optimum["start"], domain, "optimum.start")
    return Objective(name, start, options.get(OBJECTIVES[name].option or ""))
