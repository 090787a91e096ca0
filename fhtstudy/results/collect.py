"""Finding the results under some paths."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import xarray as xr

from fhtstudy.model import checks
from fhtstudy.model.errors import InputError
from fhtstudy.model.limits import Limits
from fhtstudy.results.files import RESULTS
from fhtstudy.results.merge.merger import merge
from fhtstudy.results.netcdf import read_results

PathLike = str | os.PathLike[str]


def files_under(directory: Path) -> list[Path]:
    """The directory's own result first, and then its jobs by number."""

    def order(path: Path) -> list[str]:
        return [re.sub(r"\d+", lambda digits: digits[0].zfill(12), p) for p in path.parent.parts]

    return sorted((path for path in directory.rglob(RESULTS) if path.is_file()), key=order)


def find_files(paths: Iterable[PathLike]) -> list[Path]:
    files: dict[Path, Path] = {}
    for given in paths:
        if not isinstance(given, str | bytes | os.PathLike):
            raise checks.refuse("path", type(given).__name__, "the path of a file or a directory")
        path = Path(os.fsdecode(given)).expanduser()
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
    path: PathLike | Iterable[PathLike], *more: PathLike, limits: Mapping[str, float] | None = None
) -> xr.Dataset:
    """Read results into memory, and merge them if there are several.

    A study may be finished, partial or running. Nothing is written and no file stays open, and
    any thread may call this. The merge of several runs is what one run over all their points
    would give: grids are joined, and a setting that differs becomes a dimension.

    Parameters
    ----------
    path : path, or an iterable of paths
        A netCDF file, or a directory, which stands for every ``results.nc`` under it.
    *more : path
        Further files or directories.
    limits : mapping, optional
        ``{"result_bytes": 8e9}`` raises the bound on the size of the merged result.

    Returns
    -------
    xarray.Dataset
        As `sweep` returns it. A point that no run has is `Status.NOT_RUN`, and a value that no run
        has is NaN.

    Raises
    ------
    InputError
        If a path holds no result, or the results cannot be merged. The message says why.

    Examples
    --------
    >>> import tempfile
    >>> import fhtstudy as fht
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fht.sweep("single", s=0.3, eps=0.1).to_netcdf(f"{folder}/first.nc")
    ...     fht.sweep("single", s=1, eps=0.1).to_netcdf(f"{folder}/second.nc")
    ...     result = fht.open_results(f"{folder}/first.nc", f"{folder}/second.nc")
    >>> result.s.values.tolist()
    [0.3, 1.0]
    >>> round(result.mean_mfht.sel(solver="spectral", s=1).item(), 6)
    0.243
    """
    bounds = Limits.from_mapping(limits)
    paths = [one for given in (path, *more) for one in checks.as_list("path", given)]
    results = {str(file): read_results(file) for file in find_files(paths)}
    if len(results) > 1:
        return merge(results, bounds)
    return next(iter(results.values()))
