"""`solve`: one problem, from Python."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fhtstudy.methods.registry import limits_for, make_method, require_support
from fhtstudy.methods.solution import Solution
from fhtstudy.model import checks
from fhtstudy.model.domain import Domain
from fhtstudy.model.errors import InputError
from fhtstudy.model.grids import coordinate
from fhtstudy.model.layouts.arguments import layout_nodes
from fhtstudy.model.layouts.families import Family, make_family
from fhtstudy.model.layouts.layout import SCALES, Layout, require_distinct
from fhtstudy.model.limits import Limits
from fhtstudy.model.motion import motion_settings, parse_motion
from fhtstudy.model.positions import parse_domain
from fhtstudy.model.problem import Problem
from fhtstudy.model.wording import errors_for_python, warn_caller


def solve(
    layout: Layout | str | Mapping[str, Mapping[str, Any]],
    s: float,
    eps: float | None = None,
    method: str = "spectral",
    *,
    motion: Mapping[str, float] | None = None,
    reactivity: float = math.inf,
    dimension: int | None = None,
    scale: str = "period",
    seed: int = 0,
    limits: Mapping[str, float] | None = None,
    **options: float | str | None,
) -> Solution:
    """The time that a Lévy flight takes to hit a target, for one layout, order and target size.

    Parameters
    ----------
    layout : Layout, str or mapping
        The targets: a `Layout`; a name, such as "single" or "three_targets"; or one name with its
        options, such as ``{"periodic": {"count": 8}}`` or ``{"file": {"path": "targets.csv"}}``.
    s : float
        The order of the flight, in (0, 1]. Long jumps are the more common the lower it is, and
        1 is Brownian motion.
    eps : float
        The target size: a target's radius is `eps` times its size, on a period of 2. It may be
        left out for a table of radii, where it is 1.
    method : {"spectral", "asymptotic", "fd", "mc", "wos"}
        "spectral" is exact. The others are the small-target asymptotics, finite differences,
        time-stepped simulation and walk on spheres.
    motion : mapping, optional
        On the line, any of `drift` (0), `diffusion` (0) for a Brownian part, `skew` (0) in
        (-1, 1), and `cutoff` (inf), the length beyond which jumps become rare.
    reactivity : float
        On the line, the rate of absorption inside a target; by default infinite.
    dimension : {1, 2}, optional
        For a layout by name: 1, the default, for the line, or 2 for the torus.
    scale : {"period", "spacing"}
        What the unit of length is half of: the period, or the mean spacing of the targets. `eps`,
        starts, times, rates and the motion refer to it. The layout's own centres do not.
    seed : int
        Of the random numbers of "mc" and "wos".
    limits : mapping, optional
        Bounds on the size of the work to raise, such as ``{"targets": 8000}``.
    **options
        The method's options, such as ``points=50_000`` for "fd" or ``trials=10_000`` for "mc".

    Returns
    -------
    Solution
        With the mean ready, and a function for each other quantity.

    Raises
    ------
    InputError
        For bad input, before any work.

    Warns
    -----
    AccuracyWarning
        If the problem is outside the method's range. The message says what to change.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> solution = fht.solve("single", s=0.3, eps=0.05)
    >>> round(solution.mean, 8)
    3.90331622
    >>> check = fht.solve("single", s=0.3, eps=0.05, method="wos", trials=10_000)
    >>> abs(check.mean - solution.mean) < 4 * check.mean_error
    True
    """
    with errors_for_python([str(method)]):
        bounds = Limits.from_mapping(limits)
        if isinstance(layout, Layout) and dimension is None:
            nodes, domain = dict[str, Any](), layout.domain
        else:
            nodes, dimension = layout_nodes(layout, dimension)
            domain = parse_domain(dimension)
        solver = make_method(method, options, bounds, domain)
        family = _one_layout(layout, nodes, domain, limits_for({method: solver}, bounds, domain))
        if checks.choice("scale", scale, SCALES) != "period":
            family = family.in_scale(scale)
        (chosen,) = family.members
        if eps is None and family.has_radii:
            eps = 1.0
        s, eps = coordinate("s", s, checks.ORDER), coordinate("eps", eps, checks.POSITIVE)
        given = motion_settings({"motion": motion, "reactivity": reactivity})
        moving = parse_motion(given, s)
        problem = Problem(chosen.targets(eps), moving)
        require_support(method, solver, moving, domain)
        seed = checks.integer("seed", seed, 0)
    for note in family.notes:
        warn_caller(note)
    return Solution(problem, solver, seed, bounds, f"s={s}, eps={eps}", chosen.merges)


def _one_layout(given: Any, nodes: dict[str, Any], domain: Domain, limits: Limits) -> Family:
    if isinstance(given, Layout):
        count = len(given.centers)
        limits.require("targets", count, f"the layout has {count} targets")
        return Family(given.name, [given], {})
    families = [make_family(*entry, limits, Path.cwd(), domain, 0) for entry in nodes.items()]
    count = sum(family.size for family in families)
    if count != 1:
        raise InputError(f"solve takes one layout, and was given {count}: use sweep for several.")
    require_distinct(families[0].members[0])
    return families[0]
