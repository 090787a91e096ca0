"""Bounds that stop a slip of the finger before it takes the machine."""

from dataclasses import dataclass, fields
from typing import Any

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError


@dataclass(frozen=True)
class Limits:
    grid_points: float = 5e6
    targets: float = 4000
    fd_points: float = 5e7
    result_bytes: float = 4e9
    point_seconds: float = 86_400

    @classmethod
    def from_mapping(cls, given: Any) -> "Limits":
        if given is None:
            return cls()
        values = checks.known_keys("limits", given, (field.name for field in fields(cls)))
        return cls(
            **{key: checks.number(f"limits.{key}", values[key], checks.POSITIVE) for key in values}
        )

    def require(self, name: str, amount: float, subject: str, advice: str = "Ask for less") -> None:
        """Refuse `subject` if its `amount` is over the limit called `name`."""
        limit = getattr(self, name)
        if amount > limit:
            raise InputError(
                f"{subject}, which is over limits.{name}={limit:.10g}. "
                f"{advice}, or raise that limit."
            )
