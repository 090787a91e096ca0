import fcntl
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fhtstudy as fht
from fhtstudy.results.netcdf import write_results
from fhtstudy.results.summary import counts, is_finished, problems
from tests.cases import quiet_sweep

VERSION_1 = Path(__file__).with_name("version_1.nc")

# In a process of its own, since the fault is a segmentation fault.
IN_THREADS = """
import os, sys, warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import numpy as np, xarray as xr
import fhtstudy as fht
from fhtstudy.results.netcdf import write_results

def state():
    return dict(os.environ), list(warnings.filters), np.geterr(), dict(xr.get_options())

def read_and_write(number):
    write_results(fht.open_results(sys.argv[1]), Path(f"{number}.nc"))
    return fht.open_results(f"{number}.nc", sys.argv[1])

expected, before = read_and_write(0), state()
with ThreadPoolExecutor(4) as pool:
    assert all(one.identical(expected) for one in pool.map(read_and_write, range(8)))
assert state() == before
"""


def test_threads_can_read_and_write_at_once(here):
    done = subprocess.run([sys.executable, "-c", IN_THREADS, VERSION_1], capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")


def test_a_file_opens_where_it_cannot_be_locked(here):
    path = here / "results.nc"
    path.write_bytes(VERSION_1.read_bytes())
    check = "import fhtstudy as f, sys; f.open_results(sys.argv[1]).to_netcdf('copy.nc')"
    with path.open() as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        # HDF5 reads its variable once in a process.
        command = ["env", "HDF5_USE_FILE_LOCKING=TRUE", sys.executable, "-c", check, path]
        subprocess.run(command, check=True)
    assert fht.open_results("copy.nc").equals(fht.open_results(VERSION_1))
    path.write_bytes(VERSION_1.read_bytes()[:5000])
    with pytest.raises(fht.InputError, match="cannot be read as a netCDF file"):
        fht.open_results(path)


def test_paths_may_come_in_any_iterable(here):
    for s in (0.3, 0.4):
        write_results(fht.sweep("single", s), here / f"{s}.nc")
    names = ["0.3.nc", "0.4.nc"]
    for paths in (here.glob("*.nc"), np.array(names), set(names), map(str.encode, names)):
        assert fht.open_results(paths).s.values.tolist() == [0.3, 0.4]
    for wrong in (None, [3], [], fht.sweep("single", 0.3)):
        with pytest.raises(fht.InputError, match="path"):
            fht.open_results(wrong)


def test_every_result_selects_by_solver(here):
    new = quiet_sweep("single", [0.3, 0.9], 0.05, ["spectral", "fd"], points=2000, density=0.1)
    new = new.sel(s=[0.9])
    write_results(new, here / "new.nc")
    with xr.open_dataset("new.nc") as plain:
        assert plain.sel(solver="fd", s=0.9).method == "fd"
        assert plain.s_opt.sel(solver=["fd"]).method.values.tolist() == ["fd"]
    for result in (fht.open_results(VERSION_1), fht.open_results(VERSION_1, "new.nc")):
        by_method = result.sel({"method": "fd", "s": 0.3})
        xr.testing.assert_equal(result.sel(solver="fd", s=0.3), by_method)


def test_a_layout_that_a_setting_leaves_out_is_no_missing_work():
    result = fht.sweep({"random": {"ensemble": [2, 3]}}, 0.3, 1e-3)
    assert result.status.values.ravel().tolist() == [0, 0, 4, 0, 0, 0]
    assert (is_finished(result), problems(result), counts(result)) == (True, [], {0: 5})


@pytest.mark.slow
def test_a_masked_result_can_be_drawn_but_not_shown(cli):
    result = quiet_sweep("single", [0.3, 0.4], [0.05, 2])
    result.where(result.status == 0).to_netcdf("masked.nc")
    assert "as by `where`" in cli("show", "masked.nc", code=2).err
    assert "mean.png" in cli("plot", "masked.nc").out
