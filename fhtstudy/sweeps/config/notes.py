"""What was asked of a study and will not be there, or may not be what was meant."""

from collections.abc import Iterator

import numpy as np

from fhtstudy.methods.base import gives
from fhtstudy.methods.registry import not_offered
from fhtstudy.model.domain import Domain
from fhtstudy.model.geometry import PERIOD, wrap
from fhtstudy.model.objective import OBJECTIVES, OPTIMUM_DEFAULTS, Objective, start_setting
from fhtstudy.model.quantities import OPTIMUM, follows_start
from fhtstudy.sweeps.study import Study

_MOST_OF_LAYOUTS = 5


def study_notes(study: Study) -> list[str]:
    notes = [*study.notes]
    notes += [note for domain in study.domains for note in _lacking(study, domain)]
    notes += [*_of_layouts(study), *_of_start(study), *_of_wrapping(study), *_of_optimum(study)]
    return list(dict.fromkeys(notes))


def _of_layouts(study: Study) -> Iterator[str]:
    families = study.all_families
    yield from list(dict.fromkeys(n for family in families for n in family.notes))[
        :_MOST_OF_LAYOUTS
    ]
    if any(family.has_radii for family in families) and (study.grids["eps"] != 1).any():
        yield "the table's radii are multiplied by eps: leave out grid.eps to keep them"
    starts = (start for one in study.cases for start in (one.start, one.objective.start))
    has_positions = "x" in study.grids or any(start is not None for start in starts)
    if has_positions and any(f.options.get("period") not in (None, PERIOD) for f in families):
        half = study.layouts[0].half_period
        yield (
            f"`period` scales only the layout: starts and positions run from {-half:g} to "
            f"{half:g}, so multiply yours by {2 * half:g} / period"
        )


def _of_start(study: Study) -> Iterator[str]:
    start = next((one.start for one in study.cases if one.start is not None), None)
    if start is None or follows_start(study.quantities):
        return
    shown = str(start_setting(start)).replace(" ", "")
    remedy = "quantities=[profile] gives the mean from any start"
    if OPTIMUM in study.quantities:
        remedy = f"optimum.start={shown} gives the optimal order from there"
    yield (
        f"start={shown} applies to none of the quantities: the mean is from a uniform start, "
        f"and {remedy}"
    )


def _of_wrapping(study: Study) -> Iterator[str]:
    """The first start beyond the period, which may have been meant in another unit."""
    for case in study.cases:
        half = case.layout.half_period
        for key, start in (("start", case.start), ("optimum.start", case.objective.start)):
            if start is not None and np.abs(start).max() > half:
                given, there = (
                    ",".join(f"{x:g}" for x in np.atleast_1d(one))
                    for one in (start, half * wrap(np.divide(start, half)))
                )
                yield (
                    f"{key}={given} wraps round to {there}: positions run from {-half:g} to "
                    f"{half:g}, so give it in that unit"
                )
                return


def _of_optimum(study: Study) -> Iterator[str]:
    objectives = {case.objective for case in study.cases}
    if OPTIMUM not in study.quantities and objectives != {Objective()}:
        yield "optimum.objective and optimum.start have no effect: add optimum to the quantities"
    for name, kind in OBJECTIVES.items():
        if kind.option is None or any(objective.name == name for objective in objectives):
            continue
        if study.config["optimum"][kind.option] != OPTIMUM_DEFAULTS[kind.option]:
            yield f"optimum.{kind.option} has no effect without optimum.objective={name}"


def _lacking(study: Study, domain: Domain) -> list[str]:
    notes, methods = [], study.methods_on[domain]
    ends = study.grids["s"][[0, -1]].tolist()
    for label, method in methods.items():
        lacking = []
        for name in study.quantities:
            missed = [s for s in ends if not gives(method, name, s)]
            if len(missed) == len(ends):
                lacking.append(name)
            elif missed:
                lacking.append(f"{name} at s such as {missed[0]:g}")
        if lacking:
            notes.append(f"{label} does not offer {', '.join(lacking)}: the values are NaN")
    for name in study.quantities:
        for s in ends:
            if not any(gives(method, name, s) for method in methods.values()):
                notes.append(f"for {name}, {not_offered(name, domain, s)}")
                break
    return notes
