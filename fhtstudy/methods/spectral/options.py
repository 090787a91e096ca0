"""The options of the exact method."""

from dataclasses import dataclass
from typing import Any

from fhtstudy.methods.base import Method
from fhtstudy.model import checks

# An error estimate reads the last two modes, and mode 0 says nothing about convergence.
FEWEST_MODES = 3
# Exact enough to measure the errors of the approximate methods, and quick for many targets.
REFERENCE_OPTIONS: dict[str, Any] = {"tolerance": 1e-8, "max_unknowns": 8000}


@dataclass(frozen=True)
class SpectralOptions(Method):
    """What the spectral method has on every domain."""

    kind = "spectral"
    quick = True
    exact = True

    tolerance: float = 1e-10
    max_unknowns: int = 14_000
    law_tolerance: float = 1e-7

    def __post_init__(self) -> None:
        self._set(
            tolerance=checks.number("tolerance", self.tolerance, checks.FRACTION),
            max_unknowns=checks.integer("max_unknowns", self.max_unknowns, FEWEST_MODES),
            law_tolerance=checks.number("law_tolerance", self.law_tolerance, checks.FRACTION),
        )
