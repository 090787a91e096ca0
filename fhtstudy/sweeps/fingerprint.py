"""Hashes of the code that makes the numbers, so that an edit never meets old results."""

import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from uuid import uuid4

_NUMERICAL_SOURCE = (
    *(f"model/{name}.py" for name in ("geometry", "domain", "line", "torus", "layouts/layout")),
    *(f"model/{name}.py" for name in ("motion", "problem", "quantities", "objective")),
    "theory/**/*.py",
    "methods/**/*.py",
    *(f"sweeps/{name}.py" for name in ("case", "tasks", "curves", "densities")),
    *(f"analysis/optimum/{name}.py" for name in ("curve", "section", "transitions")),
)
_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = (str(_PACKAGE), *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))


def _of_package() -> str:
    digest = hashlib.sha256()
    for path in sorted(path for pattern in _NUMERICAL_SOURCE for path in _PACKAGE.glob(pattern)):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


# Taken on import, so that it describes the code that runs even if a file is edited later.
FINGERPRINT = _of_package()


def of_own_code(thing: Any, *more: Any) -> str:
    """Of a method's class or a quantity's function from outside the package, as it is right now.

    It covers the classes, functions and constants that the code refers to. A notebook's code has
    no file to hash.
    """
    walk = _Walk(_package_of(thing))
    return hashlib.sha256(b"\0".join(walk.parts([thing, *more], ()))).hexdigest()[:16]


def is_own_code(thing: Any) -> bool:
    return _package_of(thing) != "fhtstudy"


def _package_of(thing: Any) -> str:
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", "")
    return str(name).split(".")[0]


class _Walk:
    def __init__(self, package: str) -> None:
        self._package = package
        # The objects are kept, so that their ids stay theirs.
        self._seen: dict[tuple[int, tuple[str, ...]], Any] = {}

    def parts(self, thing: Any, names: tuple[str, ...]) -> Iterator[bytes]:
        """`names` are those that the referring code uses, which pick the members of a module."""
        if isinstance(thing, FunctionType | type | ModuleType):
            yield thing.__name__.encode()
            if self._is_library(thing) and not hasattr(thing, "__wrapped__"):
                return
        if isinstance(thing, FunctionType):
            names = tuple(_names(thing.__code__))
        if isinstance(thing, CodeType):
            yield thing.co_code + repr(thing.co_names).encode()
        members = _members(thing, names)
        if members is None:
            yield _as_bytes(thing)
        elif (id(thing), names) not in self._seen:
            self._seen[id(thing), names] = thing
            for member in members:
                yield from self.parts(member, names)

    def _is_library(self, thing: Any) -> bool:
        package = _package_of(thing)
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        installed = package in sys.stdlib_module_names or file.startswith(_LIBRARIES)
        return installed and package != self._package


def _members(thing: Any, names: tuple[str, ...]) -> list[Any] | None:
    """What a piece of code is made of, or None for plain data."""
    if isinstance(thing, CodeType):
        return list(thing.co_consts)
    if isinstance(thing, FunctionType):
        used = [thing.__globals__[name] for name in names if name in thing.__globals__]
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *used, *cells]
    if isinstance(thing, ModuleType):
        return [vars(thing)[name] for name in names if name in vars(thing)]
    if isinstance(thing, type):
        return [*thing.__bases__, *(item for item in vars(thing).items() if _is_written(item[0]))]
    for attribute in ("__wrapped__", "fget"):
        if hasattr(thing, attribute):
            return [getattr(thing, attribute)]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, cached_property):
        return [thing.func]
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if isinstance(thing, list | tuple):
        return [len(thing), *thing]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    return [type(thing), vars(thing)] if getattr(thing, "__dict__", None) else None


def _as_bytes(data: Any) -> bytes:
    try:
        return pickle.dumps(data)
    except Exception:
        # What cannot be compared must not be taken for the same.
        return uuid4().bytes


def _is_written(name: str) -> bool:
    """Whether a member of a class comes from its author, and not from Python's bookkeeping."""
    if name.startswith("__") and name.endswith("__"):
        return name in ("__init__", "__post_init__", "__call__")
    return name != "_abc_impl"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
