"""One point of a study, and what is asked of it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.geometry import Array, Targets
from fhtstudy.model.grids import coordinate

# A position, or None for a start that is uniform on the whole period.
Start = float | None

MOMENT_ORDERS = (1, 2, 3)


class Problem(NamedTuple):
    targets: Targets
    s: float


class Quantity(NamedTuple):
    """Something a user can ask for, and how it appears in a Dataset."""

    variable: str
    dim: str | None
    long_name: str
    # Dimensional, before scaling: "time", "length" or "1". Every variable is stored scaled.
    measures: str
    has_error: bool = True


QUANTITIES = {
    "mean": Quantity("mean_mfht", None, "mean first hitting time from a uniform start", "time"),
    "profile": Quantity("mfht", "x", "mean first hitting time from x", "time"),
    "splitting": Quantity("splitting", "target", "probability of hitting this target first", "1"),
    "moments": Quantity("moment", "order", "moment of the hitting time", "time^order"),
    "survival": Quantity("survival", "t", "probability of no hit by time t", "1"),
    "samples": Quantity("hitting_time", "trial", "sample of the hitting time", "time", False),
    "path": Quantity("position", "t", "position on one sample path", "length", False),
}
# The optimum belongs to a whole curve over s, not to one point.
QUANTITY_NAMES = (*QUANTITIES, "optimum")
NORMALIZATIONS = ("consistent", "paper")
DEPEND_ON_START = frozenset({"splitting", "moments", "survival", "samples", "path"})


@dataclass(frozen=True, eq=False)
class Request:
    """The quantities wanted at each point, with their grids."""

    quantities: tuple[str, ...] = ("mean",)
    start: Start = None
    x: Array = field(default_factory=lambda: np.empty(0))
    t: Array = field(default_factory=lambda: np.empty(0))
    orders: tuple[int, ...] = MOMENT_ORDERS


def parse_start(given: Any) -> Start:
    if isinstance(given, str) and given == "uniform":
        return None
    return coordinate("start", given, checks.Range("uniform or a position", checks.FINITE.holds))


def parse_orders(given: Any) -> tuple[int, ...]:
    values = list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]
    if not values:
        raise checks.refuse("orders", values, "at least one order")
    allowed = checks.Range("a whole number from 1 to 12", lambda v: v in range(1, 13))
    return tuple(int(checks.number("orders", value, allowed)) for value in values)
