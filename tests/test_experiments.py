"""Every experiment at reduced size, and the scripts that analyse them."""

import runpy
import sys

import pytest
import xarray as xr

from fhtstudy.cli.config.sources import packaged
from fhtstudy.results.summary import counts
from tests.commands import ROOT

QUICK = ["method.mc.trials=40", "method.mc.dt=1e-3", "method.fd.points=4000", "cluster=serial"]
REDUCED = {
    "paths": ["grid.t=lin:0:0.5:200", "method.mc.dt=1e-3"],
    "profiles": [*QUICK, "grid.eps=0.05"],
    "profiles_three_targets": [*QUICK, "grid.eps=0.05"],
    "averaged": [*QUICK, "grid.s=[0.4,0.6]", "grid.eps=[0.02,0.05]"],
    "distribution": [*QUICK[1:], "method.mc.trials=10"],
    "objectives": [
        *("optimum.objective=[mean,quantile]", "optimum.start=0.01", "optimum.searchers=10"),
        *("grid.s=[0.5,1]", "method.spectral.law_tolerance=1e-4", "cluster=serial"),
    ],
    "resetting": ["grid.s=[0.2,0.6,1]", "start=[0.02,0.8]", "cluster=serial"],
    "optimal_order": ["grid.s=lin:0.1:1:10"],
    "accuracy": [*QUICK, "method.wos.trials=100", "grid.s=[0.3,0.7]", "grid.eps=[0.01,0.02,0.05]"],
    "optimal_layouts": ["layout.random.ensemble=3", "grid.eps=0.01", "cluster=serial"],
    "dimensions": ["grid.s=[0.3,0.9,1]", "grid.eps=[1e-4,1e-6,1e-8]", "cluster=serial"],
    "poisson": [
        *(f"layout.poisson_{count}.ensemble=2" for count in (10, 100, 1000)),
        *("layout.poisson_100.count=12", "layout.poisson_1000.count=14", "cluster=serial"),
    ],
    "motions": [
        *("+experiment/motions=drift,skew", "method.spectral.tolerance=1e-7"),
        *("grid.s=0.5", "grid.eps=0.02", "grid.density=[0.03,0.1]", "cluster=serial"),
    ],
    "scalings": ["cluster=serial"],
}


@pytest.fixture
def script(monkeypatch, capfd):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        code = 0
        try:
            runpy.run_path(str(ROOT / "experiments" / name), run_name="__main__")
        except SystemExit as stop:
            code = stop.code
        return code, capfd.readouterr().out

    return run


@pytest.fixture
def experiment(cli):
    return lambda name, *more: cli(f"experiment={name}", *REDUCED[name], *more)


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * (n == "motions")) for n in packaged("experiment")],
)
def test_an_experiment_saves_its_data_and_figures(cli, experiment, name):
    assert "0 invalid" in cli(f"experiment={name}", "dry_run=true").out
    outcome = experiment(name, "plot=true")
    result = outcome.dataset
    assert max(counts(result)) <= 1
    assert "no run asked" not in outcome.text
    # In these, a method gives no samples, or a profile from only some of the starts.
    has_gaps = name in ("distribution", "profiles", "profiles_three_targets")
    assert ("not run" in outcome.text) == has_gaps
    drawn = {path.name for path in outcome.path.parent.glob("*.p*")}
    assert drawn == {
        f"{n}.{kind}" for n in result.attrs["figures"].split() for kind in ("png", "pdf")
    }
    assert drawn


def test_the_claims_hold_and_each_can_fail(experiment, script):
    paths = [experiment(name).path for name in ("scalings", "distribution", "dimensions")]
    code, said = script("check_claims.py", *paths)
    assert (code, said.count("HOLDS")) == (0, 11), said
    code, said = script("check_claims.py", paths[1])
    assert code == 1
    assert "NO DATA" in said

    scalings, distribution, dimensions = map(xr.load_dataset, paths)
    scalings["mean_mfht"] *= scalings.eps**-0.05
    scalings["mfht"] *= 1 + scalings.x
    scalings["s_opt"] = scalings.s_opt.where(abs(scalings.s_opt - 0.45) > 0.05, 0.5) * 0.9 + 0.05
    scalings["s_opt"] += 0.05 * (scalings.s_opt > 0.5)
    dimensions["mean_mfht"] *= dimensions.eps ** (-0.05 - 3 * dimensions.s)
    distribution["moment"] *= distribution.order
    for result, path in zip((scalings, distribution, dimensions), paths, strict=True):
        result.to_netcdf(path)
    code, said = script("check_claims.py", *paths)
    assert (code, said.count("FAILS")) == (1, 11), said


def test_the_worked_examples(cli, experiment, script):
    _, said = script("new_densities.py", cli().path)
    assert "rho_opt" in said
    assert "in seconds" in said
    _, said = script("compare_methods.py", experiment("accuracy").path)
    assert all(word in said for word in ("wos", "worst error", "exponent"))
    _, said = script("transition_densities.py", experiment("optimal_layouts").path)
    assert said.count("random") == 3
