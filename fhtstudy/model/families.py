"""The kinds of layout that a config can describe."""

from collections.abc import Callable
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.model.geometry import wrap
from fhtstudy.model.layout import Layout
from fhtstudy.model.limits import Limits
from fhtstudy.model.table import read_targets

# The centres and sizes of each member of a family.
Members = list[tuple[Any, Any]]

_SHARE = checks.Range("a number in (0, 1]", lambda value: 0 < value <= 1)
_SHARE_OR_NONE = checks.Range("a number in [0, 1]", lambda value: 0 <= value <= 1)


def _count(count: Any, limits: Limits) -> int:
    count = checks.integer("count", count, 1)
    limits.require("targets", count, f"count={count} targets are asked for")
    return count


def _custom(limits: Limits, centers: Any = None, sizes: Any = None) -> Members:
    return [(centers, sizes)]


def _file(limits: Limits, path: Any = None) -> Members:
    checks.text("path", path, "the path of a table of targets")
    try:
        return [read_targets(Path(path), limits)]
    except InputError as error:
        raise InputError(f"path: {error}") from None


def _periodic(limits: Limits, count: Any = 4) -> Members:
    return _clustered(limits, count, 1)


def _clustered(limits: Limits, count: Any = 4, spacing: Any = 0.25) -> Members:
    count, spacing = _count(count, limits), checks.number("spacing", spacing, _SHARE)
    return [((2 * np.arange(count) + 1 - count) * spacing / count, None)]


def _random(
    limits: Limits, count: Any = 4, seed: Any = 0, separation: Any = 0.25, ensemble: Any = 1
) -> Members:
    """Uniform among the layouts whose centres keep `separation` of the even spacing apart."""
    count, seed = _count(count, limits), checks.integer("seed", seed, 0)
    separation = checks.number("separation", separation, _SHARE_OR_NONE)
    ensemble = checks.integer("ensemble", ensemble, 1)
    limits.require("grid_points", ensemble * count, f"ensemble={ensemble} has that many targets")
    members: Members = []
    for member in range(ensemble):
        draws = np.random.default_rng([seed, member]).random(count)
        slack = np.sort(np.append(0, draws[1:])) * (1 - separation)
        turns = draws[0] + slack + np.arange(count) * separation / count
        members.append((np.sort(wrap(2 * turns)), None))
    return members


KINDS: dict[str, Callable[..., Members]] = {
    "custom": _custom,
    "file": _file,
    "periodic": _periodic,
    "clustered": _clustered,
    "random": _random,
}


def make_layouts(label: str, given: Any, limits: Limits, cwd: Path) -> tuple[str, list[Layout]]:
    """The name and the members of the family that the config node `layout.<label>` describes."""
    section = f"layout.{label}"
    if not isinstance(given, dict):
        raise checks.refuse(
            section, given, "a mapping under the layout's name, as in `mine: {centers: [0, 0.5]}`"
        )
    options = dict(given)
    kind = options.pop("kind", "file" if "path" in options else "custom")
    build = KINDS[checks.choice(f"{section}.kind", kind, KINDS)]
    checks.known_keys(section, options, [*list(signature(build).parameters)[1:], "name"])
    if isinstance(options.get("path"), str) and options["path"]:
        options["path"] = str(cwd / Path(options["path"]).expanduser())
    name = options.pop("name", None)
    name = label if name is None else str(name) if isinstance(name, int | float) else name
    try:
        members = build(limits, **options)
        numbered = [f"{name}_{i}" for i in range(len(members))] if len(members) > 1 else [name]
        layouts = [Layout(*member, name=n) for member, n in zip(members, numbered, strict=True)]
    except InputError as error:
        raise InputError(f"{section}.{error}") from None
    return name, layouts
