"""`rerun` with overrides solves the problems of a direct run with them, or is refused."""

import random
import shutil
from pathlib import Path

import pytest

import fhtstudy as fht
from tests.commands import ROOT, assert_same_numbers

TABLES = {
    "s": "center,size\n20,1\n70,2\n",
    "p": "center,radius\n-0.3,0.02\n0.2,0.03\n",
    "window": "center,y,size\n-0.9,-0.4,1\n0.35,0.5,3\n",
    "discs": "x,y,radius\n-0.5,0.7,0.02\n0.4,0.1,0.04\n",
}
PATHS = [f"tables/{name}.csv" for name in TABLES]
# In a value, a comma outside brackets makes a multirun.
OPTIONS = {
    "single": {"centers.0": [0.3, "[0.1,0.4]"], "sizes": ["[2]"]},
    "three_targets": {"sizes.1": [2, "[1,3]", "1,2"], "centers": ["[0,0.3,0.9]"]},
    "periodic": {"count": [1, 4, "[1,4]", "1,4"], "name": ["ring"]},
    "clustered": {"count": [4, "[1,4]"], "spacing": [0.5, "0.3,0.6"]},
    "random": {"count": [2, 3], "seed": [1, "[1,2]", "1,2"], "ensemble": [1, 2]},
    "poisson": {"count": [3, "[2,5]"], "seed": [1, "1,2"], "ensemble": [1, 2]},
    "custom": {
        "centers": ["[0.1,0.7]", "[[0,0],[0.5,0.3]]", "[0.2,0.9],[0.3]"],
        "period": [3, 100, "[2,5]", "2,5"],
    },
    "file": {
        "path": [*PATHS, ",".join(PATHS[1:3])],
        "period": [10, 100, 200, "null", "[100,150]", "100,150"],
    },
}
SETTINGS = {
    "dimension": [1, 2, "[1,2]"],
    "grid.s": [0.4, "0.6,1"],
    "grid.eps": [0.02, "[0.001,0.01]"],
    "scale": ["spacing", "period"],
}
ON_THE_LINE = {
    "start": [0.95, "uniform"],
    "motion.drift": [0, 0.5, "[0,1]", "0,1"],
    "motion.diffusion": [0, 0.1],
    "motion.skew": [0, 0.3],
    "motion.cutoff": ["inf", 0.5],
    "reactivity": ["inf", 20, "[20,inf]", "20,inf"],
}
QUICK = "plot=false", "cluster=serial", "cache.enabled=false"


@pytest.fixture(autouse=True)
def tables(here):
    Path("tables").mkdir()
    for name, text in TABLES.items():
        Path(f"tables/{name}.csv").write_text(text)


def draw(rng, options, most):
    return {key: rng.choice(options[key]) for key in rng.sample([*options], rng.randint(1, most))}


def typed(rng, settings):
    """Some of them as mappings."""
    lines = []
    for key, value in settings.items():
        section, _, name = key.rpartition(".")
        can_nest = section and name.isalpha() and "," not in str(value)
        is_nested = can_nest and rng.random() < 0.3
        lines.append(f"{section}={{{name}:{value}}}" if is_nested else f"{key}={value}")
    sweeps = any("," in str(v) and (v[0] != "[" or "],[0.3]" in v) for v in settings.values())
    return [*lines, *["-m"] * sweeps]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(28))
def test_a_rerun_is_the_direct_run(cli, seed):
    rng = random.Random(seed)
    layout = "file" if seed % 2 else [*OPTIONS][seed // 2 % len(OPTIONS)]
    own = {f"layout.{layout}.{name}": values for name, values in OPTIONS[layout].items()}
    common = (
        f"layout={layout}",
        "quantities=[splitting]" if seed % 3 and layout != "poisson" else "quantities=[mean]",
    )
    dimension = 2 if seed % 3 == 1 and layout not in ("three_targets", "poisson") else 1
    others = SETTINGS | ON_THE_LINE if dimension == 1 else SETTINGS
    for _ in range(100):
        first = {"grid.s": 0.3, "grid.eps": 0.01, "dimension": dimension}
        first |= draw(rng, own, 2) | draw(rng, others, 3)
        original = cli(*common, *typed(rng, first), *QUICK, code=None)
        if original.code == 0:
            break
    assert original.code == 0
    changes = draw(rng, own, 2) if rng.random() < 0.7 else {}
    changes |= draw(rng, others, 2) if not changes or rng.random() < 0.5 else {}
    direct = cli(*common, *typed(rng, first | changes), *QUICK, code=None)
    if "layout.file.path" not in changes:
        shutil.rmtree("tables")

    again = cli("rerun", original.path, *typed(rng, changes), *QUICK, code=None)
    if "holds no table for" in again.err:
        assert "dimension" in changes
        return
    assert again.code == direct.code, (first, changes, direct.err, again.err)
    if direct.code == 0:
        expected = direct.dataset
        assert_same_numbers(
            again.dataset.transpose(*expected.dims), expected.transpose(*expected.dims)
        )


SIZES = "layout.file.path=tables/s.csv", "layout.file.period=100", "grid.eps=1e-4"
RADII = "layout.file.path=tables/p.csv", "layout.file.period=10"


@pytest.mark.parametrize(
    ("study", "change", "mean"),
    [
        (SIZES, SIZES[1], 29.077),
        (SIZES, "layout.file.period=200", 29.182),
        (RADII, RADII[0], 6.866),
    ],
)
def test_a_table_is_scaled_once_by_its_period(cli, study, change, mean):
    path = cli("layout=file", *study, "grid.s=0.3").path
    again = cli("rerun", path, change, *QUICK).dataset
    assert again.mean_mfht.item() == pytest.approx(mean, abs=1e-3)


def test_a_table_of_the_second_release_is_read_again_or_refused(cli):
    old = ROOT / "tests/results/from_0.2/table.nc"
    assert cli("rerun", old, RADII[0], *QUICK).dataset.mean_mfht == pytest.approx(6.866, abs=1e-3)
    again = cli("rerun", old, *QUICK)
    assert again.dataset.mean_mfht == pytest.approx(6.866, abs=1e-3)
    for path in (old, again.path):
        assert "only as scaled" in cli("rerun", path, RADII[1], code=2).err
    assert "only as scaled" in cli("rerun", again.path, RADII[0], code=2).err


@pytest.mark.slow
def test_a_fixed_table_merges_with_a_sweep_of_its_path_or_its_period(cli):
    def run(*settings):
        return cli("layout=file", "grid.s=0.3", "grid.eps=1", RADII[1], *settings).path

    shutil.copy("tables/p.csv", "p.csv")
    Path("q.csv").write_text("center,radius\n-18,0.02\n-11,0.03\n")
    others = "tables/p.csv,q.csv"
    sweep = run("-m", f"layout.file.path={others}")
    whole = fht.open_results(run("-m", f"layout.file.path={others},p.csv"))
    for fixed in (run("layout.file.path=p.csv"), ROOT / "tests/results/from_0.2/table.nc"):
        merged = fht.open_results(sweep, fixed)
        assert merged.layout_file_path.values.tolist() == whole.layout_file_path.values.tolist()
        assert merged.mean_mfht.values == pytest.approx(whole.mean_mfht.values)
    rerun = cli("rerun", ROOT / "tests/results/from_0.2/table.nc").path
    with pytest.raises(fht.InputError, match=r"does not record layout\.file\.path"):
        fht.open_results(sweep, rerun)
    parts = [run("layout.file.path=q.csv", f"layout.file.period={p}") for p in (10, "[11,12]", 13)]
    whole = run("layout.file.path=q.csv", "layout.file.period=[10,11,12,13]")
    assert_same_numbers(fht.open_results(parts), fht.open_results(whole))


@pytest.mark.slow
def test_a_long_list_of_targets_runs_again(cli):
    layout = fht.Layout([j / 1000 for j in range(1500)], name="many")
    first = fht.sweep([layout, "single"], 0.3, 1e-6, "asymptotic")
    first.to_netcdf("first.nc")
    assert_same_numbers(cli("rerun", "first.nc", *QUICK).dataset, first)
