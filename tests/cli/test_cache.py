import pytest

import fhtstudy as fht
from tests.cases import SINGLE
from tests.commands import assert_same_numbers, edited_package, shards

STUDY = (
    "method=wos",
    "method.wos.trials=200",
    "layout=three_targets",
    "grid.s=0.3",
    "grid.x=0.1",
    "quantities=[profile,splitting]",
)


def test_a_larger_grid_computes_only_the_new_points(cli):
    assert cli("grid.s=[0.3,1]", "grid.eps=0.01").tally == (2, 0)
    outcome = cli("grid.s=[1.0,0.30000000000000004,0.5]", "grid.eps=log:1e-3:1e-2:2")
    assert outcome.tally == (4, 2)
    assert_same_numbers(outcome.dataset, fht.sweep(SINGLE, [0.3, 0.5, 1], [1e-3, 1e-2]))


def test_new_densities_reuse_the_curve(cli):
    cli("grid.s=0.5", "grid.density=0.1")
    outcome = cli("grid.s=0.5", "grid.density=[0.01,0.05]")
    assert "0 new, 3 cached" in outcome.out
    assert_same_numbers(outcome.dataset, fht.sweep(SINGLE, 0.5, density=[0.01, 0.05]))


def test_whatever_determines_a_result_is_in_its_key(cli):
    cli(*STUDY)
    for change in (
        "method.wos.trials=201",
        "seed=1",
        "grid.x=0.2",
        "start=0.1",
        "quantities=[profile]",
        "layout.three_targets.sizes=[1,1.25,1.4]",
        "layout.three_targets.centers=[0.4,-0.6,0.75]",
        "cache.enabled=false",
        "cache.dir=elsewhere",
    ):
        assert cli(*STUDY, change).tally == (1, 0), change
    assert cli(*STUDY, "layout.three_targets.name=other", "cluster=serial").tally == (0, 1)


def test_an_edited_solver_reuses_nothing(cli, spawn, here):
    study = "method=asymptotic", "grid.s=0.3"
    cli(*study)
    doubled = "\nMatchedSolver.mean = lambda self: Estimate(2 * self.matched.mean, 0.0)\n"
    outcome = spawn(*study, env=edited_package(here / "edited", doubled)).finish()
    assert outcome.tally == (1, 0)
    assert outcome.dataset.mean_mfht == pytest.approx(2 * cli(*study).dataset.mean_mfht)


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-9], lambda b: b[:-3] + b"x" + b[-2:], lambda b: b""]
)
def test_a_damaged_file_is_reported_and_recomputed(cli, damage):
    first = cli(*STUDY)
    (shard,) = shards()
    shard.write_bytes(damage(shard.read_bytes()))
    second = cli(*STUDY)
    assert f"{shard} is damaged" in second.err
    assert second.tally == (1, 0)
    assert_same_numbers(second.dataset, first.dataset)
    assert cli(*STUDY).err == ""


def test_cheap_points_share_files(cli):
    study = "method=asymptotic", "layout=random", "layout.random.ensemble=300", "cluster=serial"
    assert cli(*study, "grid.eps=1e-3").tally == (900, 0)
    assert len(shards()) < 20
    assert cli(*study, "grid.eps=1e-3").tally == (0, 900)


def test_runs_that_start_together_share_the_cache_but_no_directory(spawn, cli):
    grids = ["lin:0.1:0.5:5", "lin:0.3:0.7:5", "lin:0.5:0.9:5"]
    outcomes = [command.finish() for command in [spawn(f"grid.s={grid}") for grid in grids]]
    assert len({outcome.path for outcome in outcomes}) == 3
    assert cli("grid.s=lin:0.1:0.9:9").tally == (0, 9)


def test_python_shares_the_cache_of_the_command(cli):
    fht.sweep(SINGLE, [0.3, 0.4], cache_dir="outputs/cache")
    assert cli("grid.s=[0.3,0.4,0.5]").tally == (1, 2)
