"""From plain configs to studies. Whatever cannot run is refused here, before any work."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fhtstudy.methods.base import gives
from fhtstudy.methods.objective import gives_objective
from fhtstudy.model.errors import InputError
from fhtstudy.model.grids import grid_length, parse_grid
from fhtstudy.model.layouts.families import RECORDED
from fhtstudy.model.limits import Limits
from fhtstudy.model.motion import DEFAULTS, WITH_UNITS, motion_config
from fhtstudy.model.problem import Request, Start
from fhtstudy.model.quantities import (
    OPTIMUM,
    QUANTITIES,
    added_rows,
    follows_start,
    parse_orders,
    refuse_by_target,
    rows_for,
)
from fhtstudy.results.times import ALL_TIMES
from fhtstudy.sweeps.case import Case
from fhtstudy.sweeps.config.axes import with_value
from fhtstudy.sweeps.config.cases import in_full, read_outline
from fhtstudy.sweeps.config.defaults import (
    Pace,
    choose_grids,
    choose_quantities,
    notes_on,
    shrunk_to_fit,
)
from fhtstudy.sweeps.config.refusals import (
    check_domains,
    check_names,
    check_optimum,
    check_size,
    check_smallest_eps,
)
from fhtstudy.sweeps.study import Study


def make_studies(configs: Sequence[Mapping[str, Any]], cwd: Path) -> list[Study]:
    """A study for each config, whose keys are those of STUDY_DEFAULTS. Paths start from `cwd`.

    The configs are the jobs of one multirun, so they choose their defaults together.
    """
    outlines = [read_outline(config, cwd) for config in configs]
    if len({outline.config["scale"] for outline in outlines}) > 1:
        raise InputError("scale cannot be swept, as it sets a result's units: run each by itself.")
    pace = Pace.of(outlines)
    for outline in outlines:
        _sized(outline, pace)
    given = [in_full(outline, cwd) for outline in outlines]
    studies = [_completed(study, pace) for study in given]
    if not any(map(_has_valid_point, studies)):
        eps = _eps_that_fit(given, studies)
        studies = [
            _completed(_with_eps(one, own, study), pace)
            for one, own, study in zip(given, eps, studies, strict=True)
        ]
    for study in studies:
        check_smallest_eps(study)
    return studies


def _sized(study: Study, pace: Pace) -> tuple[Study, dict[str, Any]]:
    """With its quantities, and stand-ins of the right length for the grids that are described."""
    quantities = choose_quantities(study, pace)
    check_names(study)
    check_domains(study, quantities)
    if any(layout.merges for layout in study.layouts):
        refuse_by_target(quantities)
    if OPTIMUM in quantities:
        check_optimum(study)
    specs = choose_grids(study, quantities, pace)
    orders = np.unique(parse_orders(study.config["orders"]))
    grids: dict[str, Any] = {"order": orders}
    for name, spec in specs.items():
        count = len(ALL_TIMES) if spec is None else grid_length(f"grid.{name}", spec, _NO_LIMITS)
        grids[name] = np.broadcast_to(0.0, count)
    notes = study.notes or notes_on(study, quantities, pace)
    study = replace(study, quantities=quantities, grids=grids, notes=notes)
    check_size(study)
    return study, specs


def _completed(study: Study, pace: Pace) -> Study:
    """With its quantities and grids, and what they ask of each case."""
    study, specs = _sized(study, pace)
    grids, orders = study.grids, study.grids["order"]
    # A grid that no quantity uses is checked all the same.
    for name, spec in (study.config["grid"] | specs).items():
        values = ALL_TIMES if spec is None else parse_grid(name, spec, _NO_LIMITS)
        if name in specs:
            grids[name] = values
            specs[name] = spec if spec is None or isinstance(spec, str) else values.tolist()
    described = {"grid": specs, "quantities": list(study.quantities), "orders": orders.tolist()}
    return replace(study, config=_self_contained(study) | described, cases=_with_requests(study))


def _with_requests(study: Study) -> list[Case]:
    requests: dict[tuple[int, Start], Request] = {}
    cases, added = [], added_rows(study.quantities)
    for case in study.cases:
        method, objective, asked = case.method, case.objective, (id(case.method), case.start)
        if asked not in requests:
            request = _request(study, case)
            # Cases that share a request share their work, as when the start does not bear on it.
            requests[asked] = requests.setdefault((id(method), request.start), request)
        has_curve = OPTIMUM in study.quantities and (
            objective.is_plain_mean or gives_objective(method, objective, case.layout.domain)
        )
        if has_curve and case.motion.settings.keys() & WITH_UNITS:
            case = replace(case, rho_orders=tuple(study.grids["s"].tolist()))
        cases.append(replace(case, request=requests[asked], has_curve=has_curve, added=added))
    return cases


def _request(study: Study, case: Case) -> Request:
    """Only what bears on this method's points, so that nothing else changes a cache key."""
    method, domain = case.method, case.layout.domain
    wanted = tuple(name for name in rows_for(study.quantities, domain) if gives(method, name))
    grids = {axis: study.grids[axis] for n in wanted for axis in QUANTITIES[n].grids(domain)}
    for axis in grids.keys() & domain.coordinates:
        grids[axis] = grids[axis][method.profile_positions]
    return Request(wanted, case.start if follows_start(wanted) else None, grids)


# For grids whose length has been checked, or that are defaults.
_NO_LIMITS = Limits(grid_points=float("inf"))


def _self_contained(study: Study) -> dict[str, Any]:
    """The config with each table of targets in its place, and the defaults written out.

    Those of the motion and the scale are left out, so that a study keeps its record when a setting
    is added.
    """
    layouts = {}
    for label, families in study.families.items():
        family = families[0]
        node = family.options | dict(study.config["layout"][label]) | {"name": family.name}
        if family.as_read:
            node[RECORDED] = {one.members[0].domain.name: one.as_read for one in families}
        layouts[label] = node
    left_out = {"grid", "motion", *DEFAULTS}
    if study.config["scale"] == "period":
        left_out.add("scale")
    config = {key: value for key, value in study.config.items() if key not in left_out}
    methods = {label: method.options for label, method in study.methods.items()}
    config |= {"layout": layouts, "method": methods, "limits": asdict(study.limits)}
    moving = {axis.key: None for axis in study.axes if axis.key in DEFAULTS}
    config |= motion_config(study.cases[0].motion.settings | moving)
    for axis in study.axes:
        config = with_value(config, axis.path, axis.values)
    return config | {"axes": [axis.key for axis in study.axes]}


def _has_valid_point(study: Study) -> bool:
    return any(study.grids["eps"][0] < layout.max_eps for layout in study.layouts)


def _eps_that_fit(given: list[Study], studies: list[Study]) -> list[list[float]]:
    """Overlap at some eps leaves those points invalid. At every eps given, it is a mistake."""
    layouts = [layout for study in studies for layout in study.layouts]
    room = [layout.max_eps for layout in layouts if layout.max_eps > 0]
    has_radii = any(family.has_radii for study in studies for family in study.all_families)
    if not room or has_radii or any("eps" in study.config["grid"] for study in given):
        eps, reason = studies[0].grids["eps"][0], layouts[0].overlap_reason()
        raise InputError(f"grid.eps={eps:g} is not allowed, since {reason}.")
    return [shrunk_to_fit(study.grids["eps"].tolist(), min(room)) for study in studies]


def _with_eps(study: Study, eps: list[float], first_try: Study) -> Study:
    chosen = {"grid": study.config["grid"] | {"eps": eps}, "quantities": list(first_try.quantities)}
    return replace(study, config=study.config | chosen, notes=first_try.notes)
