"""The examples of the README and the manual, run page by page as they stand."""

import dataclasses
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import fhtstudy as fht
from fhtstudy.methods.registry import METHODS
from fhtstudy.model.quantities import QUANTITIES
from tests.commands import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- dry run -->\n)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# CI and the tests of the clusters and experiments run these.
ELSEWHERE = ("make", "python", "python3", "pip", ".", "sbatch")


@pytest.fixture
def own_methods():
    before = [(table, set(table)) for table in (METHODS, QUANTITIES)]
    yield
    for table, names in before:
        for name in table.keys() - names:
            del table[name]


def run_examples(page, cli):
    namespace = {"__name__": "__main__"}
    for dry, language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(text, str(page), "exec"), namespace)
        elif language == "sh":
            for line in re.findall(r"^[^#].*", text.replace("\\\n", " "), re.MULTILINE):
                program, *arguments = shlex.split(line, comments=True)
                if program not in ELSEWHERE:
                    assert program == "fhtstudy"
                    cli(*arguments, *["dry_run=true"] * bool(dry))
        elif named := re.match(r"# (\S+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text)
    return namespace


@pytest.mark.filterwarnings("error::fhtstudy.AccuracyWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if "```" in p.read_text()], ids=lambda p: p.stem)
def test_examples_run(page, cli, own_methods):
    run_examples(page, cli)


@pytest.mark.xdist_group("client")
def test_the_toy_method_and_quantity_go_everywhere(cli, own_methods, here, client):
    run_examples(ROOT / "docs/extending.md", cli)
    study = {"layout": "single", "method": "relocation", "quantities": "spread", "start": 0.5}
    study |= {"s": 1e-4, "cache_dir": "own_cache"}
    first = fht.sweep(eps=[0.1, 0.2], client=client, **study)
    # From off the targets, the time is exponential with rate eps.
    assert first.spread.values.ravel() == pytest.approx([10, 5])
    second = fht.sweep(eps=[0.2, 0.5], **study)
    assert second.seconds.sel(eps=0.2) == first.seconds.sel(eps=0.2)

    first.to_netcdf("first.nc")
    second.to_netcdf("second.nc")
    merged = fht.open_results("first.nc", "second.nc")
    assert merged.spread.values.ravel() == pytest.approx([10, 5, 0])
    physical = fht.to_physical_units(merged, l=8, l0=2, t0=3, time_unit="h")
    assert physical.spread.values.ravel() == pytest.approx(np.array([30, 15, 0]) * 4**2e-4)
    assert physical.spread_error.units == "h"
    (axes,) = fht.plot(physical, "spread").axes
    assert "standard deviation" in axes.get_ylabel()
    assert physical.spread.max().item() in [y for line in axes.lines for y in line.get_ydata()]
    assert "Standard deviation" in cli("show", "first.nc").out

    del QUANTITIES["spread"]
    with pytest.raises(fht.InputError, match="spread are unknown"):
        fht.to_physical_units(merged, 8, 2, 3)
    with pytest.raises(fht.InputError, match="measures='time2'"):
        dataclasses.replace(QUANTITIES["mean"], measures="time2")


def test_a_method_written_from_the_manual_of_version_0_1_still_runs(own_methods):
    from fhtstudy.methods.base import Method, Solver
    from fhtstudy.methods.spectral import YARDSTICK, distance_from

    class RelocationSolver(Solver):
        def mean(self):
            covered = self.targets.covered
            return distance_from((1 - covered) / covered, YARDSTICK.solver(self.problem).mean())

    @dataclasses.dataclass(frozen=True)
    class Relocation(Method):
        kind, offers = "relocation", frozenset({"mean"})

        def solver(self, problem, seed):
            return RelocationSolver(problem)

        def cost(self, problem, request):
            return YARDSTICK.cost(problem, request)

    METHODS["relocation"] = Relocation
    result = fht.sweep(fht.Layout([0.0]), s=0.001, eps=0.05, method=["relocation", "spectral"])
    assert 0 < fht.errors_against(result).relative.max() < 0.01


def test_every_field_that_a_method_adds_is_an_option():
    @dataclasses.dataclass(frozen=True)
    class Own(METHODS["fd"]):
        margin: float = dataclasses.field(default=0.5, compare=False)

    assert Own(margin=2).options == {"kind": "fd", "points": 50_000, "margin": 2}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
