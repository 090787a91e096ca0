"""One new line in `Motion` is a whole new setting. This adds one to a copy of the package."""

import subprocess
import sys

from tests.commands import edited_package

FIELD = '    lag: float = _parameter("motion.lag", 0.0, checks.FINITE, "lag", "L", "time")\n'

USE = """
import sys
from dataclasses import dataclass

import pytest

import fhtstudy as fht
from fhtstudy.cli.main import main
from fhtstudy.methods.base import Estimate, Solver
from fhtstudy.methods.registry import METHODS, METHODS_ON
from fhtstudy.methods.spectral import Spectral

for domain, methods in METHODS_ON.items():
    for kind in methods:
        for call in (fht.solve, fht.sweep):
            with pytest.raises(fht.InputError, match=f"{kind} does not support motion.lag"):
                call("single", 0.3, 0.1, kind, dimension=domain.dimension, motion={"lag": 1})


class LateSolver(Solver):
    def mean(self):
        return Estimate(1 + self.problem.motion.lag, 0.0)


@dataclass(frozen=True)
class Late(Spectral):
    supports = frozenset({"lag"})

    def solver(self, problem, seed):
        return LateSolver(problem)


METHODS["spectral"] = Late


def run(directory, *arguments):
    sys.argv = ["fhtstudy", *arguments, f"hydra.run.dir={directory}", "plot=false"]
    try:
        main()
    except SystemExit as stop:
        assert not stop.code
    return fht.open_results(directory)


def means(result):
    return result.mean_mfht.values.ravel().tolist()


# All of these share one cache.
POINT = "grid.s=0.3", "cluster=serial"
plain = run("plain", *POINT)
assert means(plain) == [1]
assert "lag: 0.0" in plain.attrs["config"]
assert "lag" not in plain.attrs["study"] + plain.attrs["settings"]
fixed = run("fixed", *POINT, "motion.lag=2")
assert means(fixed) == [3]
assert '"motion.lag": 2.0' in fixed.attrs["settings"]
axis = run("axis", *POINT, "motion.lag=[2,5]")
assert means(axis.sel(motion_lag=[5, 2])) == [6, 3]

merged = fht.open_results("plain", "fixed", "axis")
assert merged.motion_lag.values.tolist() == [0, 2, 5]
assert means(merged) == [1, 3, 6]
merged.sel(motion_lag=5, drop=True).to_netcdf("lost.nc")
with pytest.raises(fht.InputError, match="no longer says what motion.lag was"):
    fht.open_results("lost.nc", "plain")

assert means(run("again", "rerun", "fixed", "cache.enabled=false")) == [3]
assert means(run("changed", "rerun", "axis", "motion.lag=7")) == [8]

# A stochastic method that is taught gets other random numbers, and says that nothing checks it.
METHODS["wos"].supports = frozenset({"lag"})
with pytest.warns(fht.AccuracyWarning, match="nothing checks"):
    sampled = fht.sweep("single", 0.3, 0.1, "wos", trials=100, motion={"lag": [0, 1, 2]})
assert len(set(means(sampled))) == 3
assert sampled.status.values.ravel().tolist() == [0, 1, 1]
"""


def test_a_new_field_of_motion_reaches_everything_and_every_method_refuses_it(here):
    environment = edited_package(here, "")
    motion, order = here / "fhtstudy/model/motion.py", "    s: float = 1.0\n"
    motion.write_text(motion.read_text().replace(order, order + FIELD))
    done = subprocess.run([sys.executable, "-c", USE], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
