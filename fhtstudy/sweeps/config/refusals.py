"""Studies that cannot run, though each of their settings is in range."""

import math
from collections import Counter

from fhtstudy.methods.base import gives
from fhtstudy.methods.objective import gives_objective
from fhtstudy.methods.registry import not_offered, reference_method
from fhtstudy.model.axes import POINT
from fhtstudy.model.errors import InputError
from fhtstudy.model.line import LINE
from fhtstudy.model.positions import DOMAINS
from fhtstudy.model.quantities import (
    OPTIMUM,
    QUANTITIES,
)
from fhtstudy.results import schema
from fhtstudy.results.times import ALL_TIMES
from fhtstudy.sweeps.study import Study


def check_names(study: Study) -> None:
    names = Counter(one.name for first, *_ in study.families.values() for one in first.members)
    ((name, count),) = names.most_common(1)
    if count > 1:
        raise InputError(f"two layouts have the name {name!r}: give each its own `name`.")


def check_domains(study: Study, quantities: tuple[str, ...]) -> None:
    for domain in DOMAINS.values():
        foreign = set(domain.coordinates) - set(study.domains[-1].coordinates)
        if given := foreign & study.config["grid"].keys():
            raise InputError(
                f"grid.{min(given)} is for the {domain.name}: add dimension={domain.dimension}."
            )
    for name in (name for name in quantities if name != OPTIMUM):
        if len({QUANTITIES[name].dims(domain) for domain in study.domains}) > 1:
            raise InputError(
                f"{name} has other axes on each domain, so it cannot be had with several values "
                "of dimension: run one study for each."
            )
        for domain, methods in study.methods_on.items():
            # On the line such a study runs, with a note, and programs may rely on that.
            if domain != LINE and not any(gives(one, name) for one in methods.values()):
                raise InputError(
                    f"method={' or '.join(methods)} does not offer {name} here: "
                    f"{not_offered(name, domain)}."
                )


def check_optimum(study: Study) -> None:
    for case in (case for case in study.cases if case.motion.changed):
        key = min(case.motion.settings)
        if case.normalization == "paper":
            raise InputError(
                f"optimum.normalization=paper is for the plain flight only: with {key}, use "
                "optimum.normalization=consistent."
            )
        if case.method.stochastic:
            raise InputError(
                f"method={case.label} cannot give the optimum with {key}, which takes a search at "
                "each density: use method=spectral, or leave out the optimum and grid.density."
            )
    asked = ((case.layout.domain, case.objective, case.normalization) for case in study.cases)
    for domain, objective, normalization in dict.fromkeys(asked):
        methods, reference = study.methods_on[domain], reference_method(domain)
        if normalization == "paper" and not (domain == LINE and objective.is_plain_mean):
            raise InputError(
                "optimum.normalization=paper is for the mean from a uniform start on the line "
                "only: use optimum.normalization=consistent."
            )
        if not gives_objective(reference, objective, domain):
            raise InputError(
                f"optimum.objective={objective.name} needs the exact law, which is for the line "
                f"only: on the {domain.name}, use optimum.objective=mean."
            )
        able = (gives_objective(method, objective, domain) for method in methods.values())
        if not objective.is_plain_mean and not any(able):
            raise InputError(
                f"method={' or '.join(methods)} cannot give optimum.objective={objective.name} "
                f"at every s: use method={reference.kind}."
            )


def check_size(study: Study) -> None:
    """An outline has all its axes, but not all its layouts."""
    sizes = {dim: len(values) for dim, values in study.coords.items()}
    members = sum(max(family.size for family in own) for own in study.families.values())
    sizes["layout"] = max(sizes["layout"], members)
    dims = (*(axis.dim for axis in study.axes), *POINT)
    shape = " × ".join(f"{sizes[dim]:,} {dim}" for dim in dims)
    count = math.prod(sizes[dim] for dim in dims)
    study.limits.require("grid_points", count, f"the grid has {shape} points")
    size = schema.byte_count((variable.dims for variable in study.variables.values()), sizes)
    subject = f"quantities=[{','.join(study.quantities)}] at {shape} would take {size:.1e} bytes"
    study.limits.require("result_bytes", size, subject)


def check_smallest_eps(study: Study) -> None:
    eps = float(study.grids["eps"][0])
    covered = [layout.targets(eps).covered for layout in study.layouts if eps < layout.max_eps]
    if study.grids.get("t") is ALL_TIMES and min(covered, default=1) * ALL_TIMES[-1] < 100:
        raise InputError(f"grid.eps={eps:g} is so small that survival needs a grid.t.")
