"""Layouts as a figure shows them: each ensemble as its average with a band, and all in words."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from fhtstudy.analysis.ensembles import averaged, ensemble_members
from fhtstudy.model.geometry import Array
from fhtstudy.results.schema import MEMBERS

_BAND = (0.1, 0.9)
_ALL_MEMBERS = "all_members"
# How the packaged layouts place their targets, by the name that each has by default.
_PLACED = {
    "periodic": "evenly spaced",
    "clustered": "clustered",
    "random": "random",
    "poisson": "Poisson",
}
_FIXED = {
    ("single", 1): "one target",
    ("periodic", 1): "a lattice (one target a period)",
    ("three_targets", 3): "three targets",
}


def has_ensembles(result: xr.Dataset) -> bool:
    """Whether there are members to average. A result that `where` has masked no longer tells."""
    needed = {"ensemble", "status", "reason"}
    if "layout" not in result.dims or not needed <= result.variables.keys():
        return False
    is_whole = result.status.dtype.kind == "i" and "s" not in result.ensemble.dims
    return is_whole and any(len(places) > 1 for places in ensemble_members(result).values())


def with_bands(result: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """The average, with `NAME_low` and `NAME_high`: the percentiles of the members with values."""
    if not has_ensembles(result):
        return result
    mean, groups = averaged(result), ensemble_members(result).values()
    mean[_ALL_MEMBERS] = "layout", [len(places) for places in groups]
    for name in names:
        members = result[name].transpose("layout", ...)
        ends = np.stack([_band(members.values[places]) for places in groups], axis=1)
        mean[f"{name}_low"], mean[f"{name}_high"] = ((members.dims, end) for end in ends)
    return mean


def _band(members: Array) -> Array:
    """As `np.nanpercentile` along the first axis, which loops in Python over the other axes."""
    last = np.maximum((~np.isnan(members)).sum(axis=0) - 1, 0)
    ranks, ordered = np.multiply.outer(_BAND, last), np.sort(members, axis=0)
    below, above = (
        np.take_along_axis(ordered, whole(ranks).astype(int), 0) for whole in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore"):
        return below + (above - below) * (ranks % 1)


def with_layouts_in_words(result: xr.Dataset) -> xr.Dataset:
    """With labels such as "20 random targets (average of 47 of 50 layouts)"."""
    if "layout" not in result.coords:
        return result
    facts = result[[name for name in ("size", MEMBERS, _ALL_MEMBERS) if name in result]]
    facts = facts.assign_coords(layout=result.layout)
    if "layout" not in result.dims:
        return result.assign_coords(layout=_in_words(facts, alone=True))
    count = result.sizes["layout"]
    return result.assign_coords(
        layout=[_in_words(facts.isel(layout=place), count == 1) for place in range(count)]
    )


def _in_words(one: xr.Dataset, alone: bool) -> str:
    name, count = str(one.layout.item()), _target_count(one)
    targets = "target" if count == 1 else "targets"
    number, facts = f"{count:,} " if count else "", _averages(one)
    if facts and name.removesuffix(f"_{count}") in _PLACED:
        name = name.removesuffix(f"_{count}")
    if (name, count) in _FIXED:
        name = _FIXED[name, count]
    elif name in _PLACED:
        name = f"{number}{_PLACED[name]} {targets}"
    elif count and alone and name == "custom":
        name = number + targets
    elif count and (alone or facts):
        facts.insert(0, number + targets)
    return f"{name} ({', '.join(facts)})" if facts else name


def _target_count(one: xr.Dataset) -> int:
    """0 if it is not known, or not the same throughout."""
    if "size" not in one or "target" not in one["size"].dims:
        return 0
    counts = set(one["size"].count("target").values.flat) - {0}
    return int(counts.pop()) if len(counts) == 1 else 0


def _averages(one: xr.Dataset) -> list[str]:
    counts = np.ravel(one.get(MEMBERS, []))
    counts = counts[counts > 0]
    total = int(one.get(_ALL_MEMBERS, counts.max(initial=0)))
    if total < 2 or not len(counts):
        return []
    used = " to ".join(dict.fromkeys(f"{count:,.0f}" for count in (counts.min(), counts.max())))
    return [f"average of {used}{f' of {total:,}' if counts.max() < total else ''} layouts"]
