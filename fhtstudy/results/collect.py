"""Finding the results under some paths."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from fhtstudy.model.errors import InputError
from fhtstudy.model.limits import Limits
from fhtstudy.results.files import RESULTS
from fhtstudy.results.merge import merge
from fhtstudy.results.netcdf import read_results

PathLike = str | os.PathLike[str]


def files_under(directory: Path) -> list[Path]:
    """The directory's own result first, and then its jobs by number."""

    def order(path: Path) -> list[str]:
        return [re.sub(r"\d+", lambda digits: digits[0].zfill(12), p) for p in path.parent.parts]

    return sorted((path for path in directory.rglob(RESULTS) if path.is_file()), key=order)


def find_files(paths: Iterable[PathLike]) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in (Path(given).expanduser() for given in paths):
        if not path.exists():
            raise InputError(f"{path} does not exist: give a result file or a run's directory.")
        found = files_under(path) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no {RESULTS}: give a result file or a run's directory.")
        files.update((file.resolve(), file) for file in found)
    if not files:
        raise InputError("no path was given: give a result file or a run's directory.")
    return list(files.values())


def open_results(
    path: PathLike | Iterable[PathLike], *more: PathLike, limits: dict[str, float] | None = None
) -> xr.Dataset:
    """The results in files, run directories or multirun directories, merged into one Dataset.

    A study may be finished, partial or running. Nothing is written. Results that conflict
    raise InputError.
    """
    first = [path] if isinstance(path, str | os.PathLike) else list(path)
    results = {str(file): read_results(file) for file in find_files([*first, *more])}
    if len(results) > 1:
        return merge(results, Limits.from_mapping(limits))
    return next(iter(results.values()))
