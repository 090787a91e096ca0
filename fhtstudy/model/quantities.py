"""Every quantity of a point, described once.

Evaluation, planning, the cache, the result format, merging, physical units, the printed table and
the default figure all read these rows.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.axes import AXES
from fhtstudy.model.domain import Domain, Targets
from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import Array
from fhtstudy.model.problem import Estimate, Start
from fhtstudy.model.units import UNITS

# As a `dim`, this stands for the coordinates of the domain.
POSITION = "position"
# Not a row, as it belongs to a whole curve over s and not to one point.
OPTIMUM = "optimum"
MOMENT_ORDERS = (1, 2, 3)


@dataclass(frozen=True, kw_only=True)
class Quantity:
    # Its name in a result, a short name in words, and its symbol in TeX.
    variable: str
    long_name: str
    symbol: str
    # A key of UNITS. The number is stored scaled.
    measures: str
    # From a solver, a start off the targets, and the values of `grid` if there is one.
    compute: Callable[[Any, Start, Any], Estimate]
    comment: str = ""
    # The axis that it has beyond those of a point.
    dim: str | None = None
    # The axis whose values `compute` needs, if that is not `dim`.
    reads: str | None = None
    # A method that offers all of these offers this quantity too.
    needs: tuple[str, ...] = ()
    follows_start: bool = True
    # Its value from a start inside a target, or a function of the targets and the one that holds
    # the start. With None, the solver is asked there too.
    inside: float | Callable[[Targets, int], Array] | None = 0.0
    has_error: bool = True
    may_be_infinite: bool = False
    # Whether a stochastic method needs trials for it.
    needs_trials: bool = True
    # Whether giving its grid is enough to ask for it.
    implied_by_grid: bool = False
    # The default of its grid, if not that of the axis.
    default_grid: Any = None
    # It is computed along with that quantity, and cannot be asked for by itself.
    comes_with: str | None = None
    # The coordinate that a domain must have for it to exist.
    coordinate: str = "x"
    # The name of its figure, if not its own; and whether the values want a log scale, where None
    # leaves that to their range.
    figure: str | None = None
    log_scale: bool | None = None

    def __post_init__(self) -> None:
        checks.choice("measures", self.measures, UNITS)
        for key, axis in (("dim", self.dim), ("reads", self.reads)):
            if axis is not None:
                checks.choice(key, axis, [*AXES, POSITION])

    def dims(self, domain: Domain) -> tuple[str, ...]:
        if self.dim == POSITION:
            return domain.coordinates
        return (self.dim,) if self.dim else ()

    def grids(self, domain: Domain) -> tuple[str, ...]:
        """The axes whose values the user chooses for it."""
        axes = (self.reads,) if self.reads else self.dims(domain)
        return tuple(axis for axis in axes if axis not in ("target", "trial"))


def _splitting(solver: Any, start: Start, _: None) -> Estimate:
    if len(solver.targets) == 1:
        return Estimate(np.ones(1), np.zeros(1))
    return Estimate(*map(solver.targets.as_listed, solver.splitting(start)))


def _certain_hit(targets: Targets, holder: int) -> Array:
    return targets.as_listed((np.arange(len(targets)) == holder).astype(float))


def _path(solver: Any, start: Start, t: Array, coordinate: int) -> Estimate:
    return Estimate(solver.path(start, t).reshape(len(t), -1)[:, coordinate], None)


QUANTITIES = {
    "mean": Quantity(
        variable="mean_mfht",
        long_name="mean hitting time",
        comment="from a uniform start on the whole domain, targets included",
        symbol=r"\bar v",
        measures="time",
        compute=lambda solver, start, _: solver.mean(),
        follows_start=False,
    ),
    "profile": Quantity(
        variable="mfht",
        long_name="mean hitting time",
        comment="from each start",
        symbol="v",
        measures="time",
        compute=lambda solver, start, positions: solver.profile(positions),
        dim=POSITION,
        follows_start=False,
        implied_by_grid=True,
        log_scale=False,
    ),
    "splitting": Quantity(
        variable="splitting",
        long_name="probability of the first hit",
        comment="that this target is hit before any other; targets are in the order given",
        symbol="p",
        measures="1",
        compute=_splitting,
        dim="target",
        inside=_certain_hit,
        log_scale=False,
    ),
    "moments": Quantity(
        variable="moment",
        long_name="moment",
        comment="of the hitting time",
        symbol=r"\mathbb{E}[\tau^m]",
        measures="time^order",
        compute=lambda solver, start, orders: solver.moments(start, tuple(map(int, orders))),
        dim="order",
    ),
    "survival": Quantity(
        variable="survival",
        long_name="survival",
        comment="the probability of no hit by time t",
        symbol=r"\mathbb{P}(\tau > t)",
        measures="1",
        compute=lambda solver, start, t: solver.survival(start, t),
        dim="t",
        implied_by_grid=True,
        log_scale=True,
    ),
    "pdf": Quantity(
        variable="pdf",
        long_name="probability density",
        comment="of the hitting time, without the starts inside a target",
        symbol="f(t)",
        measures="1/time",
        compute=lambda solver, start, t: solver.pdf(start, t),
        dim="t",
        may_be_infinite=True,
        log_scale=True,
    ),
    "quantiles": Quantity(
        variable="time_quantile",
        long_name="quantile",
        comment="the time by which a target is hit with probability `level`",
        symbol=r"\tau_q",
        measures="time",
        compute=lambda solver, start, level: solver.quantiles(start, level),
        dim="level",
        implied_by_grid=True,
    ),
    "laplace": Quantity(
        variable="laplace",
        long_name="probability of success",
        comment="of a searcher that dies at this rate: the Laplace transform of the hitting time",
        symbol=r"\mathbb{E}[e^{-r\tau}]",
        measures="1",
        compute=lambda solver, start, rate: solver.laplace(start, rate),
        dim="rate",
        inside=1.0,
        implied_by_grid=True,
    ),
    "reset": Quantity(
        variable="reset_mfht",
        long_name="mean with resetting",
        comment="the mean hitting time of a searcher that goes back to its start at this rate",
        symbol="T_r",
        measures="time",
        compute=lambda solver, start, rate: solver.reset(start, rate),
        dim="rate",
        implied_by_grid=True,
    ),
    "best_reset_rate": Quantity(
        variable="best_reset_rate",
        long_name="best reset rate",
        comment="0 if resetting never helps, and infinite if more of it always does",
        symbol="r^*",
        measures="1/time",
        compute=lambda solver, start, rate: solver.best_reset(start, rate)[0],
        reads="rate",
        needs=("reset",),
        may_be_infinite=True,
        comes_with="reset",
        figure="best_reset",
    ),
    "best_reset_mfht": Quantity(
        variable="best_reset_mfht",
        long_name="mean at the best reset rate",
        symbol="T_{r^*}",
        measures="time",
        compute=lambda solver, start, rate: solver.best_reset(start, rate)[1],
        reads="rate",
        needs=("reset",),
        comes_with="reset",
        figure="best_reset",
    ),
    "fastest": Quantity(
        variable="fastest_mfht",
        long_name="mean of the fastest",
        comment="the mean time until the first of this many independent searchers hits a target",
        symbol="T_N",
        measures="time",
        compute=lambda solver, start, searchers: solver.fastest(start, searchers),
        dim="searchers",
        implied_by_grid=True,
    ),
    "samples": Quantity(
        variable="hitting_time",
        long_name="hitting time",
        comment="one sample a trial",
        symbol=r"\tau",
        measures="time",
        compute=lambda solver, start, _: Estimate(solver.samples(start), None),
        dim="trial",
        has_error=False,
    ),
    "path": Quantity(
        variable="position",
        long_name="position",
        comment="x on one sample path, which runs on through the targets",
        symbol="X(t)",
        measures="length",
        compute=lambda solver, start, t: _path(solver, start, t, 0),
        dim="t",
        inside=None,
        has_error=False,
        needs_trials=False,
        default_grid="lin:0:1:1001",
        figure="paths",
    ),
    "path_y": Quantity(
        variable="position_y",
        long_name="position",
        comment="y on one sample path, which runs on through the targets",
        symbol="Y(t)",
        measures="length",
        compute=lambda solver, start, t: _path(solver, start, t, 1),
        dim="t",
        needs=("path",),
        inside=None,
        has_error=False,
        needs_trials=False,
        comes_with="path",
        coordinate="y",
        figure="paths",
    ),
}


_PACKAGED = dict(QUANTITIES)


def added_rows(names: Iterable[str]) -> dict[str, Quantity]:
    """Those of the rows that were put into the table, or replaced, at run time."""
    rows = {name: QUANTITIES[name] for name in names if name != OPTIMUM}
    return {name: row for name, row in rows.items() if row is not _PACKAGED.get(name)}


def quantity_named(name: Any) -> Quantity:
    return QUANTITIES[checks.choice("quantities", name, QUANTITIES)]


def quantity_names() -> list[str]:
    """What a user can ask for."""
    return [*(name for name, row in QUANTITIES.items() if not row.comes_with), OPTIMUM]


def rows_for(names: Iterable[str], domain: Domain) -> tuple[str, ...]:
    """The rows that give these quantities on a domain."""
    asked = set(names)
    return tuple(
        name
        for name, row in QUANTITIES.items()
        if (row.comes_with or name) in asked and row.coordinate in domain.coordinates
    )


def follows_start(names: Iterable[str]) -> bool:
    return any(QUANTITIES[name].follows_start for name in names if name != OPTIMUM)


def refuse_by_target(names: Iterable[str]) -> None:
    """For a layout whose targets merge, refuse whatever has a value for each of them."""
    for name in names:
        if name != OPTIMUM and QUANTITIES[name].dim == "target":
            raise InputError(
                f"layout=poisson does not offer {name}, as its targets that overlap form one: "
                "use layout=random, whose targets stay apart."
            )


def parse_orders(given: Any) -> tuple[int, ...]:
    values = checks.as_list("orders", given)
    if not values:
        raise checks.refuse("orders", values, "at least one order")
    allowed = checks.Range("a whole number from 1 to 12", lambda v: v in range(1, 13))
    return tuple(int(checks.number("orders", value, allowed)) for value in values)
