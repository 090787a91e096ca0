"""How large and how deep a config may be, once its aliases and interpolations are expanded."""

import re
from typing import Any

from fhtstudy.model.errors import InputError

MOST_VALUES = 100_000
DEEPEST = 32
TOO_LARGE = (
    f"it expands to over {MOST_VALUES:,} values: give long grids as ranges, as in "
    "lin:0.1:0.9:1000, and many targets as a table"
)
TOO_DEEP = f"it is nested over {DEEPEST} deep, or refers to itself"

_CHARACTERS_A_VALUE = 100
# OmegaConf parses an interpolation anew at each use, which takes as long as copying ten values.
_VALUES_AN_INTERPOLATION = 10
_INNERMOST = re.compile(r"\$\{((?:(?!\$\{)[^}])*)\}")

Place = tuple[str, ...]


def text_size(text: str) -> int:
    return 1 + len(text) // _CHARACTERS_A_VALUE


def bracket_depth(text: str) -> int:
    depth = deepest = 0
    for bracket in re.findall(r"[][(){}]", text):
        depth = depth + 1 if bracket in "[({" else max(depth - 1, 0)
        deepest = max(deepest, depth)
    return deepest


def require_bounded(unresolved: Any) -> None:
    """Measure a config of plain values as if its interpolations were resolved."""
    _Measure(unresolved).size((), unresolved, 0)


def references(unresolved: Any) -> list[tuple[str, str]]:
    """For each interpolation, the key that holds it and the key that it refers to."""
    measure = _Measure(unresolved)
    measure.size((), unresolved, 0)
    return list(measure.references)


class _Measure:
    def __init__(self, root: Any) -> None:
        self.root = root
        self.references: dict[tuple[str, str], None] = {}
        self.sizes: dict[tuple[Place, int], int] = {}

    def size(self, place: Place, value: Any, depth: int) -> int:
        if (place, depth) in self.sizes:
            return self.sizes[place, depth]
        if depth > DEEPEST:
            raise _refusal(place, TOO_DEEP)
        size = self._text_size(place, value, depth) if isinstance(value, str) else 1
        for key, child in _children(value).items():
            size += self.size((*place, key), child, depth + 1)
        if size > MOST_VALUES:
            raise _refusal(place, TOO_LARGE)
        self.sizes[place, depth] = size
        return size

    def _text_size(self, place: Place, text: str, depth: int) -> int:
        size = text_size(text)
        if "${" in text and bracket_depth(text) > DEEPEST:
            raise _refusal(place, TOO_DEEP)

        def expand(match: re.Match[str]) -> str:
            nonlocal size
            size += _VALUES_AN_INTERPOLATION
            target, value = self._find(place, match[1])
            if target is not None:
                self.references[".".join(place), ".".join(target)] = None
                size += self.size(target, value, depth + 1)
            # An outer interpolation may use the value as part of its key.
            is_key = isinstance(value, str | int) and "${" not in str(value)
            return str(value)[:_CHARACTERS_A_VALUE] if is_key else ""

        replaced = 1
        while replaced:
            text, replaced = _INNERMOST.subn(expand, text)
        return size

    def _find(self, place: Place, reference: str) -> tuple[Place | None, Any]:
        """The value that `${reference}` reaches, or an interpolation on the way to it."""
        resolver, _, arguments = reference.rpartition(":")
        if resolver and not resolver.startswith(("oc.select", "oc.dict")):
            return None, ""
        key = arguments.split(",")[0].strip(" '\"")
        levels_up = len(key) - len(key.lstrip("."))
        parts = (*(place[:-levels_up] if levels_up else ()), *re.findall(r"[^][.]+", key))
        value = self.root
        for count, part in enumerate(parts):
            if isinstance(value, str):
                return parts[:count], value
            if part not in (children := _children(value)):
                return parts, ""
            value = children[part]
        return (parts, value) if parts else (None, "")


def _children(value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return {str(key): child for key, child in value.items()}
    if isinstance(value, list):
        return {str(index): child for index, child in enumerate(value)}
    return {}


def _refusal(place: Place, cause: str) -> InputError:
    return InputError(f"{'.'.join(place[:3]) or 'the config'} is not allowed: {cause}.")
