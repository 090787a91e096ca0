"""Results to and from netCDF files."""

from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from fhtstudy.model.errors import InputError
from fhtstudy.results.files import atomically
from fhtstudy.results.schema import FORMAT_VERSION, REASONS, SOLVER, with_solver

_TEXTS_AT_ONCE = 1 << 15
_HDF_ERROR = -101
# The netCDF library is not thread-safe, and xarray's own lock leaves out the attributes.
_NETCDF_LOCK = Lock()


def write_results(dataset: xr.Dataset, path: Path) -> None:
    with atomically(path) as temporary:
        temporary.touch()
        try:
            with _NETCDF_LOCK:
                _write(with_solver(dataset), temporary)
        except (RuntimeError, OSError) as error:
            # HDF5 hides the cause. A plain write brings it out if it is a lack of space.
            with temporary.open("ab") as file:
                file.write(bytes(1 << 20))
            raise OSError(str(error)) from None


def _write(dataset: xr.Dataset, path: Path) -> None:
    """Not `to_netcdf`, which imports dask and pads a million reasons in memory at once."""
    file = netCDF4.Dataset(path, "w")
    try:
        file.setncatts(dataset.attrs)
        for dim, size in dataset.sizes.items():
            file.createDimension(str(dim), size)
        for name, variable in dataset.variables.items():
            stored = _write_variable(file, str(name), variable)
            stored.setncatts(variable.attrs)
            if name in dataset.data_vars and "method" in variable.dims:
                stored.setncattr("coordinates", SOLVER)
        file.close()
    finally:
        with suppress(RuntimeError):
            file.close()


def _write_variable(file: netCDF4.Dataset, name: str, variable: xr.Variable) -> Any:
    dims, values = tuple(map(str, variable.dims)), variable.values
    if name in REASONS.values():
        return _write_reasons(file, name, dims, values)
    stored: Any
    if values.dtype.kind in "OU":
        stored, values = file.createVariable(name, str, dims), values.astype(object)
    else:
        missing = np.nan if values.dtype.kind == "f" and name not in dims else False
        stored = file.createVariable(name, values.dtype, dims, fill_value=missing)
    stored[...] = values
    return stored


def _write_reasons(file: netCDF4.Dataset, name: str, dims: tuple[str, ...], texts: Any) -> Any:
    """As compressed characters, which xarray reads lazily; it reads netCDF strings at once."""
    encoded = {text: text.encode(errors="replace") for text in set(texts.flat)}
    length = max(1, *map(len, encoded.values()))
    file.createDimension(f"{name}_length", length)
    rows = max(1, min(texts.shape[-2], _TEXTS_AT_ONCE // texts.shape[-1]))
    columns = min(texts.shape[-1], _TEXTS_AT_ONCE)
    chunks = (*[1] * (texts.ndim - 2), rows, columns, length)
    stored: Any = file.createVariable(
        name, "S1", (*dims, f"{name}_length"), zlib=True, complevel=1, chunksizes=chunks
    )
    stored.set_var_chunk_cache(size=0)
    for *outer, row, column in np.ndindex(*-(-np.array(texts.shape) // chunks[:-1])):
        where = (
            *outer,
            slice(row * rows, (row + 1) * rows),
            slice(column * columns, (column + 1) * columns),
        )
        if any(texts[where].flat):
            padded = np.array([encoded[text] for text in texts[where].flat], dtype=f"S{length}")
            stored[where] = padded.view("S1").reshape(*texts[where].shape, length)
    stored.setncattr("_Encoding", "utf-8")
    return stored


def read_results(path: Path) -> xr.Dataset:
    """The whole file in memory, so that a running study can replace it."""
    try:
        with _NETCDF_LOCK, _open(path) as dataset:
            _check_format(dataset, path)
            return with_solver(dataset.load().drop_encoding())
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read as a netCDF file: {cause}.") from None


def _open(path: Path) -> xr.Dataset:
    try:
        return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)
    except OSError as error:
        if error.errno != _HDF_ERROR:
            raise
    # HDF5 locks a file to read it, which fails on some network file systems. A copy needs no lock.
    file = netCDF4.Dataset(path.name, memory=path.read_bytes())
    return xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False)


def _check_format(dataset: xr.Dataset, path: Path) -> None:
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path} is not a result of fhtstudy: it has no whole format_version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, which is newer than this fhtstudy reads "
            f"(up to {FORMAT_VERSION}): upgrade fhtstudy."
        )
