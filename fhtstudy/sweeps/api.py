"""`sweep`: a whole study, from Python."""

import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from fhtstudy.methods.registry import method_class
from fhtstudy.model import checks
from fhtstudy.model.errors import AccuracyWarning, InputError, StudyError
from fhtstudy.model.grids import Grid
from fhtstudy.model.layouts.arguments import layout_nodes
from fhtstudy.model.layouts.layout import Layout
from fhtstudy.model.objective import OPTIMUM_DEFAULTS
from fhtstudy.model.quantities import MOMENT_ORDERS
from fhtstudy.model.wording import errors_for_python, for_python, warn_caller
from fhtstudy.results.files import require_writable
from fhtstudy.results.record import Record
from fhtstudy.results.summary import problems
from fhtstudy.sweeps.cache import Cache
from fhtstudy.sweeps.config.studies import make_studies
from fhtstudy.sweeps.plan import Plan
from fhtstudy.sweeps.run.executors import run_here, run_on_workers
from fhtstudy.sweeps.run.progress import progress
from fhtstudy.sweeps.store import Store
from fhtstudy.sweeps.study import Study

if TYPE_CHECKING:
    from distributed import Client

Options = Mapping[str, Mapping[str, Any] | None]


def sweep(
    layout: Layout | str | Options | Iterable[Layout | str | Options],
    s: Grid | None = None,
    eps: Grid | None = None,
    method: str | Iterable[str] | Options = "spectral",
    *,
    quantities: str | Iterable[str] | None = None,
    motion: Mapping[str, Grid] | None = None,
    reactivity: Grid = math.inf,
    dimension: int | Iterable[int] | None = None,
    scale: str = "period",
    x: Grid | None = None,
    y: Grid | None = None,
    t: Grid | None = None,
    level: Grid | None = None,
    rate: Grid | None = None,
    searchers: Grid | None = None,
    density: Grid | None = None,
    start: Grid | Iterable[str | Sequence[float]] = "uniform",
    orders: int | Iterable[int] = MOMENT_ORDERS,
    optimum: Mapping[str, Grid] | None = None,
    normalization: str = "consistent",
    seed: Grid = 0,
    client: "Client | None" = None,
    cache_dir: str | os.PathLike[str] | None = None,
    fail_fast: bool = False,
    limits: Mapping[str, float] | None = None,
    **options: Grid | None,
) -> xr.Dataset:
    """Hitting times for every combination of layouts, methods, orders and target sizes.

    A *grid* is a number, any iterable of numbers, or a range such as ``"lin:0.1:1:10"`` or
    ``"log:1e-6:1e-2:5"`` (first, last, count). Any setting that takes one number also takes a grid,
    and then becomes a dimension of the result. The defaults are those of the command.

    Parameters
    ----------
    layout : Layout, str, mapping, or an iterable of those
        The targets: `Layout` objects; names, such as "single" or "three_targets"; or names with
        their options, such as ``{"periodic": {"count": [1, 2, 4]}}``.
    s : grid, optional
        Orders of the flight, in (0, 1]. Long jumps are the more common the lower s is, and 1 is
        Brownian motion.
    eps : grid, optional
        Target sizes: a target's radius is `eps` times its size, on a period of 2.
    method : str, iterable of str, or mapping
        Any of "spectral" (exact), "asymptotic", "fd", "mc" and "wos"; or labels with their options,
        such as ``{"fine": {"kind": "fd", "points": 200_000}}``.
    quantities : str or iterable of str, optional
        Any of "profile", "splitting", "moments", "survival", "pdf", "quantiles", "laplace",
        "reset", "fastest", "samples", "path" and "optimum". The mean is always there. By default
        they follow from the grids that are given, and with none of those and no `s`, the study is
        the optimum.
    motion : mapping, optional
        On the line, any of `drift` (0), `diffusion` (0) for a Brownian part, `skew` (0) in
        (-1, 1), and `cutoff` (inf), the length beyond which jumps become rare.
    reactivity : grid
        On the line, the rate of absorption inside a target; by default infinite.
    dimension : {1, 2} or both, optional
        For layouts by name: 1, the default, for the line, or 2 for the torus.
    scale : {"period", "spacing"}
        What the unit of length is half of: the period, or the mean spacing of the targets. All
        refers to it but the layouts' own centres and radii.
    x, y : grid, optional
        Starts for "profile". Only the torus has `y`.
    t : grid, optional
        Times for "survival", "pdf" and "path". By default they cover the decay.
    level : grid, optional
        Probabilities in (0, 1) for "quantiles".
    rate : grid, optional
        Rates of death for "laplace", and of resetting for "reset".
    searchers : grid, optional
        Numbers of searchers for "fastest".
    density : grid, optional
        Target densities for "optimum": the length scale of the flight over the unit of length.
    start : "uniform", a position, or several
        For all quantities but the mean, the profile and the optimum. On the torus a position is a
        pair.
    orders : int or iterable of int
        Of the "moments".
    optimum : mapping, optional
        What the optimal order minimises, with the keys `objective` ("mean", "quantile", "fastest"
        or "reset"), `start` ("uniform"), `level` (0.5) and `searchers` (10).
    normalization : {"consistent", "paper"}
        The Brownian time by which `rho` is divided. It does not change `s_opt`.
    seed : int or grid
        Of the random numbers of "mc" and "wos".
    client : distributed.Client, optional
        Where the work runs; by default in this process.
    cache_dir : path, optional
        A folder in which finished points are kept and found again. By default no file is written.
    fail_fast : bool
        Whether to raise at the first point that fails.
    limits : mapping, optional
        Bounds on the size of the work to raise, such as ``{"targets": 8000}``.
    **options
        For each method that has them, such as ``points=10_000`` or ``trials=[100, 1000]``.

    Returns
    -------
    xarray.Dataset
        Over `layout`, `method`, `s` and `eps`, with an `_error` twin for each value, and a `status`
        and a `reason` for each point. Select a method with ``sel(solver="fd")``.

    Raises
    ------
    InputError
        For bad input, before any work.
    StudyError
        If a point fails under `fail_fast`, or the cache or the workers cannot be used.

    Warns
    -----
    AccuracyWarning
        If any point is not ok, or a quantity is not offered.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> result = fht.sweep("single", s=[0.3, 1], eps=[0.05, 0.1])
    >>> round(result.mean_mfht.sel(solver="spectral", s=1, eps=0.1).item(), 6)
    0.243
    >>> counts = fht.sweep({"periodic": {"count": [1, 2, 4]}}, eps=1e-3, density=0.01)
    >>> counts.s_opt.squeeze().dims
    ('layout_periodic_count',)
    """
    grid = {"s": s, "eps": eps, "x": x, "y": y, "t": t, "density": density}
    grid |= {"level": level, "rate": rate, "searchers": searchers}
    labels = [] if isinstance(method, Mapping) else _names(method)
    with errors_for_python(labels):
        nodes = dict(method) if isinstance(method, Mapping) else dict.fromkeys(labels)
        layouts, dimension = layout_nodes(layout, dimension)
        of_optimum = checks.known_keys(
            "optimum", {} if optimum is None else optimum, OPTIMUM_DEFAULTS
        )
        config = {
            "dimension": dimension,
            "layout": layouts,
            "scale": scale,
            "method": _with_options(nodes, options),
            "grid": grid,
            "quantities": quantities,
            "start": start,
            "orders": orders,
            "optimum": {"normalization": normalization, **of_optimum},
            "seed": seed,
            "motion": motion,
            "reactivity": reactivity,
            "limits": limits,
        }
        (study,) = make_studies([config], Path.cwd())
        plan = _plan(study, cache_dir)
    try:
        with progress(plan) as show:

            def tick() -> None:
                plan.cache.flush_if_due()
                show()

            if client is None:
                run_here(plan, fail_fast, tick)
            else:
                run_on_workers(plan, fail_fast, tick, client)
    finally:
        plan.cache.flush()
    dataset = plan.store.dataset()
    if fail_fast and plan.has_failure:
        raise StudyError(next(line for line in problems(dataset) if line.startswith("failed")))
    if remarks := problems(dataset) + Record(dataset).notes:
        warn_caller(for_python("\n".join(remarks), labels), AccuracyWarning)
    return dataset


def _names(method: Any) -> list[str]:
    names = checks.as_list("method", method)
    return [checks.text("method", name, "the name of a method") for name in names]


def _with_options(nodes: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Each keyword goes to the methods that have such an option and do not set it themselves."""
    options = {k: checks.as_list(k, v) if checks.is_list(v) else v for k, v in options.items()}
    methods = {}
    known: dict[str, None] = {}
    for label, own in nodes.items():
        own = {} if own is None else own
        accepted = dict.fromkeys(method_class(label, own).option_defaults())
        methods[label] = {key: options[key] for key in options if key in accepted} | dict(own)
        known |= accepted
    if unknown := options.keys() - known.keys():
        key = min(unknown)
        raise InputError(
            f"{key}={options[key]} is neither an argument of sweep nor an option of its methods, "
            f"which would be {checks.one_of(key, known)}."
        )
    return methods


def _plan(study: Study, cache_dir: str | os.PathLike[str] | None) -> Plan:
    # JSON is also YAML.
    config = json.dumps(study.config, indent=2, default=repr) + "\n"
    store = Store(study, {"command": "fhtstudy.sweep", "config": config})
    cache = Cache(None if cache_dir is None else Path(cache_dir).expanduser(), warn_caller)
    plan = Plan(store, cache)
    if cache.directory and plan.seconds:
        require_writable(cache.directory)
    return plan
