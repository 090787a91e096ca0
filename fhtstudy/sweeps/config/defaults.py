"""The quantities and grids of a study that were not given."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from fhtstudy.model import checks
from fhtstudy.model.axes import AXES, GRID
from fhtstudy.model.errors import InputError
from fhtstudy.model.grids import canonical, grid_length
from fhtstudy.model.motion import WITH_UNITS
from fhtstudy.model.quantities import OPTIMUM, QUANTITIES, quantity_names, rows_for
from fhtstudy.sweeps.study import Study

# Targets times values of eps, up to which the optimum is computed unasked.
QUICK_OPTIMUM = 400
_OPTIMUM_EPS = [1e-2, 1e-3, 1e-4]
# Where each density takes a search of its own. That search solves these orders anyway.
_BY_DENSITY = {"s": "lin:0.05:1:20", "eps": [1e-3], "density": "log:1e-4:1:25"}
_CURVES_BY_DENSITY = 20


class Pace(NamedTuple):
    """Over all jobs of a multirun, so that they choose the same defaults."""

    # Every method is.
    quick: bool
    # Some motion needs a search for the optimum at each density.
    by_density: bool

    @classmethod
    def of(cls, studies: Sequence[Study]) -> "Pace":
        cases = [case for study in studies for case in study.cases]
        by_density = any(case.motion.settings.keys() & WITH_UNITS for case in cases)
        return cls(all(case.method.quick for case in cases), by_density)


def choose_quantities(study: Study, pace: Pace) -> tuple[str, ...]:
    """The mean costs nothing more, so it is always there."""
    given = study.config["quantities"]
    names = _implied(study, pace) if given is None else checks.as_list("quantities", given)
    chosen = {"mean", *(checks.choice("quantities", name, quantity_names()) for name in names)}
    rows = [QUANTITIES[name] for name in chosen - {OPTIMUM}]
    on_times = [row for row in rows if row.dim == "t"]
    if (
        on_times
        and "t" not in study.config["grid"]
        and not any(row.default_grid for row in on_times)
    ):
        # The default times are trimmed to where survival falls.
        chosen.add("survival")
    return tuple(name for name in quantity_names() if name in chosen)


def _implied(study: Study, pace: Pace) -> list[str]:
    domain = study.domains[-1]
    names = [
        name
        for name, row in QUANTITIES.items()
        if row.implied_by_grid and study.config["grid"].keys() & row.grids(domain)
    ]
    if "density" in study.config["grid"] or not all(
        case.objective.is_plain_mean for case in study.cases
    ):
        return [*names, OPTIMUM]
    if not names and _suits_optimum(study, pace) and _optimum_effort(study, pace) <= QUICK_OPTIMUM:
        return [OPTIMUM]
    return names


def _suits_optimum(study: Study, pace: Pace) -> bool:
    return pace.quick and study.config["quantities"] is None and "s" not in study.config["grid"]


def _optimum_effort(study: Study, pace: Pace) -> int:
    # A disc takes several times the unknowns of an interval.
    unknowns: Counter[tuple[int, ...]] = Counter()
    for case in study.cases[:: len(study.methods)]:
        unknowns[case.index] += len(case.layout.centers) * case.layout.dimension**2
    eps = study.config["grid"].get("eps", _BY_DENSITY["eps"] if pace.by_density else _OPTIMUM_EPS)
    curves = _CURVES_BY_DENSITY if pace.by_density else 1
    return curves * max(unknowns.values()) * grid_length("grid.eps", eps, study.limits)


def notes_on(study: Study, quantities: tuple[str, ...], pace: Pace) -> tuple[str, ...]:
    if quantities == ("mean",) and _suits_optimum(study, pace):
        return (
            "s_opt is left out, as it would take long for this many targets: to have it, give "
            "quantities=[optimum]",
        )
    return ()


def choose_grids(study: Study, quantities: tuple[str, ...], pace: Pace) -> dict[str, Any]:
    """Each grid that the quantities use, as given or by default. None stands for all times."""
    domain = study.domains[-1]
    sampled = any(method.stochastic for method in study.methods.values())
    defaults: dict[str, Any] = {"s": "lin:0.3:0.7:3", "eps": [0.05]}
    if OPTIMUM in quantities:
        defaults["s"] = "lin:0.02:1:50" if pace.quick else "lin:0.1:1:10"
        defaults["eps"] = _OPTIMUM_EPS if pace.quick else [0.05]
        defaults["density"] = AXES["density"].default
        defaults |= _BY_DENSITY if pace.by_density else {}
    if "eps" not in study.config["grid"] and _has_radii(study):
        defaults["eps"] = [1.0]
    for row in (QUANTITIES[name] for name in rows_for(quantities, domain)):
        for name in row.grids(domain):
            axis = AXES[name]
            if row.default_grid:
                defaults[name] = row.default_grid
            elif name in domain.coordinates:
                end = max(layout.half_period for layout in study.layouts)
                defaults[name] = f"lin:{-end:.17g}:{end:.17g}:{domain.profile_counts[sampled]}"
            elif axis.allowed:
                defaults.setdefault(name, (sampled and axis.sampled_default) or axis.default)
    assert defaults.keys() >= set(GRID)
    return {name: study.config["grid"].get(name, default) for name, default in defaults.items()}


def _has_radii(study: Study) -> bool:
    kinds = {family.has_radii for family in study.all_families}
    if len(kinds) > 1:
        raise InputError(
            "one layout has radii, which stand as they are at eps = 1, and another has sizes: "
            "give grid.eps."
        )
    return kinds.pop()


def shrunk_to_fit(eps: list[float], max_eps: float) -> list[float]:
    """By powers of ten, until the targets are disjoint at every value."""
    while max(eps) >= max_eps:
        eps = [canonical(value / 10) for value in eps]
    return eps
