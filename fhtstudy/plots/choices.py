"""What the caller asks of a figure."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.results.schema import SOLVER


@dataclass(frozen=True)
class Choices:
    figure: str
    # The dimension for each of "x", "hue" and "col" that was given.
    roles: dict[str, str]
    axes: list[Axes] | None = None
    # A file is finished as it is, while the caller of `plot` may add to a figure.
    is_final: bool = False

    def require_among(self, dims: Iterable[str]) -> None:
        names = list(dims)
        for role, dim in self.roles.items():
            if dim not in names:
                raise InputError(
                    f"{role}={dim!r} is no dimension of the figure {self.figure}: give "
                    f"{checks.one_of(dim, names)}."
                )

    def require_none(self, *roles: str) -> None:
        for role in roles:
            if role in self.roles:
                raise InputError(
                    f"the figure {self.figure} has no choice of {role}: leave it out, and select "
                    "what to show with sel."
                )


def parse_choices(figure: str, roles: dict[str, Any], ax: Any) -> Choices:
    given: dict[str, str] = {}
    for role, dim in roles.items():
        if dim is None:
            continue
        dim = checks.text(role, dim, "the name of a dimension")
        dim = "method" if dim == SOLVER else dim
        if dim in given.values():
            raise InputError(f"{role}={dim!r} is in use already: give each dimension one role.")
        given[role] = dim
    if ax is None:
        return Choices(figure, given)
    axes = np.ravel(np.array(ax, dtype=object)).tolist()
    if not axes or not all(isinstance(one, Axes) for one in axes):
        raise InputError(
            f"ax is a {type(ax).__name__}: give Matplotlib axes, or a list with one for each panel."
        )
    return Choices(figure, given, axes)
