"""Bounds that stop a slip of the finger before it takes the machine."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError

# What `targets` is unless it is given: where the cost is linear in their number, and elsewhere.
_LINEAR_TARGETS, _DENSE_TARGETS = 1_000_000, 4000


@dataclass(frozen=True)
class Limits:
    grid_points: float = 5e6
    targets: float | None = None
    fd_points: float = 5e7
    result_bytes: float = 4e9
    point_seconds: float = 86_400

    @classmethod
    def from_mapping(cls, given: Any) -> "Limits":
        if given is None:
            return cls()
        values = checks.known_keys("limits", given, (field.name for field in fields(cls)))
        if values.get("targets", 0) is None:
            del values["targets"]
        return cls(
            **{key: checks.number(f"limits.{key}", values[key], checks.POSITIVE) for key in values}
        )

    def for_dense_work(self, cause: str) -> "Limits":
        """Those for work that grows faster than the number of targets, on account of `cause`."""
        if self.targets is not None:
            return self
        return _DenseLimits(**asdict(replace(self, targets=_DENSE_TARGETS)), cause=cause)

    def most(self, name: str) -> float:
        return getattr(self, name) or _LINEAR_TARGETS

    def require(self, name: str, amount: float, subject: str, advice: str = "Ask for less") -> None:
        """Refuse `subject` if its `amount` is over the limit called `name`."""
        limit = self.most(name)
        if amount > limit:
            raise InputError(
                f"{subject}, which is over limits.{name}={limit:.10g}. "
                f"{advice}, or raise that limit."
            )


@dataclass(frozen=True)
class _DenseLimits(Limits):
    cause: str = ""

    def require(self, name: str, amount: float, subject: str, advice: str = "Ask for less") -> None:
        if name == "targets":
            advice = f"That is for {self.cause}, whose cost outgrows the targets. {advice}"
        super().require(name, amount, subject, advice)
