"""The kinds of layout that a config can describe."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.domain import Domain
from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import PERIOD
from fhtstudy.model.layouts.layout import (
    Layout,
    half_period,
    one_a_target,
    parse_centers,
    possibly_coinciding,
    with_scale,
)
from fhtstudy.model.layouts.table import read_targets
from fhtstudy.model.limits import Limits
from fhtstudy.model.line import LINE

_SHARE = checks.Range("a number in (0, 1]", lambda value: 0 < value <= 1)
_SHARE_OR_NONE = checks.Range("a number in [0, 1]", lambda value: 0 <= value <= 1)

# In a result's record, and not the user's: a layout's table as it was read, by the domain's name.
# It is empty where an older result holds only the scaled targets.
RECORDED = "recorded"

# The layouts that Python callers can name, as the command's config group `layout` has them.
NAMED_LAYOUTS: dict[str, dict[str, Any]] = {
    "single": {"kind": "single"},
    "three_targets": {"kind": "custom", "centers": [-0.6, 0.4, 0.75], "sizes": [1.0, 1.25, 1.5]},
    **{
        kind: {"kind": kind}
        for kind in ("periodic", "clustered", "random", "poisson", "custom", "file")
    },
}


class _Built(NamedTuple):
    # The centres and sizes of each member, which may be drawn as they are asked for.
    members: Iterable[tuple[Any, Any]]
    notes: tuple[str, ...] = ()
    # Whether the sizes are radii, which stand as they are at eps = 1.
    has_radii: bool = False
    merges: bool = False
    size: int = 1
    as_read: str = ""


class Family(NamedTuple):
    """One layout, or the members of an ensemble."""

    name: str
    members: list[Layout]
    # Its kind and every option, with the defaults filled in.
    options: dict[str, Any]
    notes: tuple[str, ...] = ()
    has_radii: bool = False
    # The number of members that it has in full.
    size: int = 1
    # Its table, if it has one.
    as_read: str = ""

    def in_scale(self, scale: str) -> "Family":
        """With the same geometry, so that radii are in the new unit."""
        members = self.members
        if self.has_radii:
            (one,) = members
            sizes = np.multiply(one.sizes, half_period(scale, len(one.sizes), one.dimension))
            members = [possibly_coinciding(one.centers, sizes, one.name, one.domain)]
        return self._replace(members=[with_scale(member, scale) for member in members])


def _custom(
    domain: Domain, limits: Limits, centers: Any = None, sizes: Any = None, period: Any = PERIOD
) -> _Built:
    period = checks.number("period", period, checks.POSITIVE)
    positions = np.array(parse_centers(centers, domain))
    farthest = positions.flat[np.abs(positions).argmax()]
    notes: tuple[str, ...] = ()
    if abs(farthest) > (period / 2 if period == PERIOD else period):
        notes = (
            f"centers has {farthest:g}, which is read modulo the period {period:g}: if your "
            "units have another period, give it as `period`",
        )
    if period != PERIOD:
        positions = positions * PERIOD / period
    return _Built([(positions, sizes)], notes)


def _single(domain: Domain, limits: Limits, centers: Any = (0.0,), sizes: Any = (1.0,)) -> _Built:
    """The one layout that suits every domain: a bare number lies on the x axis."""
    zeros = [0.0] * (domain.dimension - 1)
    rows = [c if checks.is_list(c) else [c, *zeros] for c in one_a_target("centers", centers)]
    return _Built([(rows, sizes)])


def _file(
    domain: Domain, limits: Limits, path: Any = None, period: Any = None, *, as_read: Any = None
) -> _Built:
    checks.text("path", path, "the path of a table of targets")
    if period is not None:
        period = checks.number("period", period, checks.POSITIVE)
    try:
        table = read_targets(
            Path(path), limits, dimension=domain.dimension, period=period, as_read=as_read
        )
    except InputError as error:
        raise InputError(f"path: {error}") from None
    notes = tuple(f"path: {note}" for note in table.notes)
    return _Built([(table.centers, table.sizes)], notes, table.are_radii, as_read=table.as_read)


def _periodic(domain: Domain, limits: Limits, count: Any = 4) -> _Built:
    return _clustered(domain, limits, count, 1)


def _clustered(domain: Domain, limits: Limits, count: Any = 4, spacing: Any = 0.25) -> _Built:
    count, spacing = _count(count, limits), checks.number("spacing", spacing, _SHARE)
    return _Built([(domain.lattice(count, spacing), None)])


def _random(
    domain: Domain,
    limits: Limits,
    count: Any = 4,
    seed: Any = 0,
    separation: Any = 0.25,
    ensemble: Any = 1,
) -> _Built:
    count, seed = _count(count, limits), checks.integer("seed", seed, 0)
    separation = checks.number("separation", separation, _SHARE_OR_NONE)
    ensemble = checks.integer("ensemble", ensemble, 1)
    limits.require("grid_points", ensemble * count, f"ensemble={ensemble} has that many targets")
    streams = (np.random.default_rng([seed, member]) for member in range(ensemble))
    return _Built(
        ((domain.scatter(rng, count, separation), None) for rng in streams), size=ensemble
    )


def _poisson(
    domain: Domain, limits: Limits, count: Any = 100, seed: Any = 0, ensemble: Any = 1
) -> _Built:
    if domain != LINE:
        allowed = f"random on the {domain.name}, as only intervals that overlap form one target"
        raise checks.refuse("kind", "poisson", allowed)
    return _random(domain, limits, count, seed, 0, ensemble)._replace(merges=True)


def _count(count: Any, limits: Limits) -> int:
    count = checks.integer("count", count, 1)
    limits.require("targets", count, f"count={count} targets are asked for")
    return count


KINDS: dict[str, Callable[..., _Built]] = {
    "custom": _custom,
    "single": _single,
    "file": _file,
    "periodic": _periodic,
    "clustered": _clustered,
    "random": _random,
    "poisson": _poisson,
}


@cache
def kind_defaults(kind: str) -> dict[str, Any]:
    parameters = list(signature(KINDS[kind]).parameters.values())[2:]
    return {
        parameter.name: parameter.default for parameter in parameters if parameter.name != "as_read"
    }


def layout_kind(label: str, given: Any) -> str:
    if not isinstance(given, Mapping):
        allowed = "a mapping under the layout's name, as in `mine: {centers: [0, 0.5]}`"
        raise checks.refuse(f"layout.{label}", given, allowed)
    kind = given.get("kind", "file" if "path" in given else "custom")
    return checks.choice(f"layout.{label}.kind", kind, KINDS)


def make_family(
    label: str,
    given: Any,
    limits: Limits,
    cwd: Path,
    domain: Domain = LINE,
    enough: float = math.inf,
) -> Family:
    """What the config node `layout.<label>` describes. Its members' centres may coincide.

    An ensemble stops short once it has more than `enough` targets.
    """
    section, kind = f"layout.{label}", layout_kind(label, given)
    options = kind_defaults(kind) | {key: given[key] for key in given if key != "kind"}
    recorded = _recorded_table(section, options.pop(RECORDED, None), domain)
    checks.known_keys(section, options, [*kind_defaults(kind), "name"])
    if isinstance(options.get("path"), str) and options["path"]:
        options["path"] = str(cwd / Path(options["path"]).expanduser())
    name = options.pop("name", None)
    if name is None:
        name = label
    elif isinstance(name, int | float):
        name = str(name)
    try:
        built = KINDS[kind](domain, limits, **options, **(recorded if kind == "file" else {}))
        members: list[Layout] = []
        for number, (centers, sizes) in enumerate(built.members):
            own_name = f"{name}_{number}" if built.size > 1 else name
            members.append(possibly_coinciding(centers, sizes, own_name, domain, built.merges))
            if len(members) * len(members[0].centers) > enough:
                break
    except InputError as error:
        raise InputError(f"{section}.{error}") from None
    for member in members:
        count = len(member.centers)
        limits.require("targets", count, f"layout {member.name} has {count} targets")
    notes = tuple(f"{section}.{note}" for note in built.notes)
    return Family(
        name, members, {"kind": kind, **options}, notes, built.has_radii, built.size, built.as_read
    )


def _recorded_table(section: str, recorded: Any, domain: Domain) -> dict[str, str]:
    if not recorded:
        return {}
    if not isinstance(recorded, Mapping) or domain.name not in recorded:
        raise InputError(
            f"the result holds no table for the {domain.name}: give {section}.path, to read the "
            "file again."
        )
    return {"as_read": str(recorded[domain.name])}
