"""Taking a run directory without losing what is in it."""

from pathlib import Path

import xarray as xr

from fhtstudy.cli import messages
from fhtstudy.cli.config.settings import Settings
from fhtstudy.cli.lock import LOCK, locked
from fhtstudy.model.errors import InputError, Status, StorageError
from fhtstudy.results.collect import files_under, find_files
from fhtstudy.results.files import RESULTS, remove_leftovers, require_writable, set_aside, storing
from fhtstudy.results.merge.merger import merge
from fhtstudy.results.netcdf import read_results, write_results
from fhtstudy.results.summary import holds, is_finished
from fhtstudy.sweeps.cache import Cache
from fhtstudy.sweeps.plan import Plan
from fhtstudy.sweeps.store import Store


def _read_if_possible(path: Path) -> xr.Dataset | None:
    try:
        return read_results(path)
    except InputError:
        return None


def _refuse_if_finished(path: Path, earlier: xr.Dataset | None, key: str) -> None:
    if earlier is None or is_finished(earlier):
        what = "a finished result" if earlier else "a file that this run cannot read"
        raise InputError(
            f"{path} holds {what}: choose another {key}, or replace it with overwrite=true."
        )


def _take_folders(directory: Path, jobs: list[Settings]) -> None:
    """The directory is locked. A cache that has all the work is only read."""
    remove_leftovers(directory, is_locked=True)
    require_writable(directory)
    for folder in set(filter(None, (job.cache_dir for job in jobs))):
        try:
            require_writable(folder)
        except StorageError:
            stores = (Store(job.study, job.attrs) for job in jobs if job.cache_dir == folder)
            if any(Plan(store, Cache(folder, messages.warn)).seconds for store in stores):
                raise


def _make_room(path: Path, earlier: xr.Dataset | None, resumable: bool) -> None:
    """An unfinished result is replaced only if its points will come back."""
    if earlier is None or (not resumable and holds(earlier, Status.OK, Status.WARNING)):
        messages.warn(set_aside(path))


def _is_same_study(earlier: xr.Dataset | None, settings: Settings) -> bool:
    return earlier is not None and earlier.attrs.get("study_id") == settings.attrs["study_id"]


def claim_run(directory: Path, settings: Settings) -> None:
    path = directory / RESULTS
    _take_folders(directory, [settings])
    if path.exists() and not settings.overwrite:
        earlier = _read_if_possible(path)
        _refuse_if_finished(path, earlier, "hydra.run.dir")
        _make_room(path, earlier, _is_same_study(earlier, settings) and bool(settings.cache_dir))


def claim_job(directory: Path, settings: Settings) -> bool:
    """Whether a job of a multirun has work to do; an earlier try may have finished it."""
    path = directory / RESULTS
    remove_leftovers(directory, is_locked=True)
    if not path.exists() or settings.overwrite:
        return True
    earlier = _read_if_possible(path)
    same = _is_same_study(earlier, settings)
    if same and earlier is not None and is_finished(earlier):
        return False
    _make_room(path, earlier, same and bool(settings.cache_dir))
    return True


def planned_result(jobs: list[Settings]) -> xr.Dataset:
    """With every point not yet run. Jobs that cannot be merged are refused here."""
    blanks = {f"job {n}": Store(job.study, job.attrs).dataset() for n, job in enumerate(jobs)}
    return merge(blanks, jobs[0].study.limits)


def claim_sweep(directory: Path, jobs: list[Settings], planned: xr.Dataset) -> None:
    """Write the planned result, so that a partial sweep shows what it lacks."""
    _take_folders(directory, jobs)
    # Jobs of an array outlive the command that sent them.
    for lock in list(directory.glob(f"*/**/{LOCK}")):
        with locked(lock.parent, "hydra.sweep.dir"):
            pass
    own = {job.attrs["study_id"] for job in jobs}
    found = {path: _read_if_possible(path) for path in files_under(directory)}
    others = [p for p, d in found.items() if d is None or d.attrs.get("study_id") not in own]
    if not jobs[0].overwrite:
        for path in others:
            _refuse_if_finished(path, found[path], "hydra.sweep.dir")
    for path in others:
        earlier = found[path]
        # The jobs' own files hold all that an earlier merge of them did.
        merged = earlier is not None and "merged" in earlier.attrs and len(found) > 1
        _make_room(path, earlier, resumable=merged and path == directory / RESULTS)
        with storing(path):
            path.unlink(missing_ok=True)
    write_results(planned, directory / RESULTS)


def save_collected(dataset: xr.Dataset, paths: list[Path], output: Path, overwrite: bool) -> str:
    """`output` is a netCDF file or a directory. Returns what to tell the user."""
    path = output if output.suffix == ".nc" or output.is_file() else output / RESULTS
    sources = [source.resolve() for source in find_files(paths)]
    if sources == [path.resolve()]:
        return f"{paths[0]} holds one result, so there is nothing to merge."
    if path.exists() and not overwrite:
        earlier = _read_if_possible(path)
        # An earlier merge that is among the sources is part of the new one.
        if earlier is None or "merged" not in earlier.attrs or path.resolve() not in sources:
            raise InputError(f"{path} exists: give another --output, or --overwrite.")
    remove_leftovers(path.parent)
    write_results(dataset, path)
    return f"Wrote {path}"
