import shutil
import signal
from pathlib import Path

import pytest

import fhtstudy as fht
from tests.cases import SINGLE, THREE
from tests.commands import assert_same_numbers, save_config


def test_swept_axes_extend_their_dimensions(cli):
    axes = "layout=single,three_targets", "method=asymptotic,fd", "grid.s=range(0.1,0.35,0.2)"
    result = cli("-m", *axes, "method.fd.points=2000").dataset
    expected = fht.sweep([SINGLE, THREE], [0.1, 0.3], method=["asymptotic", "fd"], points=2000)
    assert_same_numbers(result, expected)


def test_all_jobs_choose_the_same_defaults(cli):
    result = cli("-m", "method=asymptotic,fd").dataset
    assert not result.status.any()
    assert "s_opt" not in result


def test_any_other_swept_key_becomes_a_dimension(cli):
    swept = "method.fd.points=2e3,1000", "layout.periodic.count=1,2"
    result = cli("-m", "method=fd", "layout=periodic", *swept, "grid.s=0.3").dataset
    for points in (1000, 2000):
        for count, centers in ((1, [0]), (2, [-0.5, 0.5])):
            point = result.sel(method_fd_points=points, layout_periodic_count=count)
            assert point.center.dropna("target").values.ravel().tolist() == centers
            mean = fht.solve(fht.Layout(centers), 0.3, 0.05, "fd", points=points).mean
            assert point.mean_mfht.item() == pytest.approx(mean)


def test_swept_lists_are_labelled_as_text(cli):
    result = cli("-m", "layout=custom", "layout.custom.centers=[0],[0,0.5]", "grid.s=0.3").dataset
    assert result.layout_custom_centers.values.tolist() == ["[0]", "[0,0.5]"]


@pytest.mark.parametrize(
    "overrides",
    [
        "grid={s:0.3},{s:0.5} grid={eps:0.1},{eps:0.01}",
        "grid={s:[0.3,0.5]} grid={eps:0.1},{eps:0.01}",
        "grid.s=0.9 grid={s:0.7,eps:[0.1,0.01]} grid.s=0.3,0.5",
    ],
)
def test_mappings_of_one_key_add_up(cli, overrides):
    outcome = cli("-m", *overrides.split())
    assert_same_numbers(outcome.dataset, fht.sweep(SINGLE, [0.3, 0.5], [0.1, 0.01]))
    assert ("both set grid.s: only the last" in outcome.err) == ("0.9" in overrides)


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        "layout={periodic:{count:1}},{periodic:{count:2}} grid={s:0.3,eps:[0.1,0.05]}",
        "+pair={n:1,e:0.1},{n:2,e:0.05} layout.periodic.count=${pair.n} grid.eps=${pair.e}",
        "+n=1,2 +m=${n} layout.periodic.count=${m} grid.eps=0.1,0.05 hydra.job.name=${n}",
    ],
)
def test_paired_values_lie_on_the_dimensions_of_their_settings(cli, overrides):
    result = cli("-m", "layout=periodic", "grid.s=0.3", *overrides.split()).dataset
    expected = fht.sweep({"periodic": {"count": [1, 2]}}, 0.3, [0.1, 0.05])
    assert result.status.dims == expected.status.dims
    for count, eps in ((1, 0.1), (2, 0.05)):
        at = {"layout_periodic_count": count, "eps": eps}
        assert_same_numbers(result.sel(at), expected.sel(at))


def test_a_sweep_of_grids_as_mappings_adds_no_dimension(cli):
    status = cli("-m", "grid={s:0.3,eps:0.1},{s:0.5,eps:0.05}").dataset.status
    assert status.dims == ("layout", "method", "s", "eps")
    assert status.values.ravel().tolist() == [4, 0, 0, 4]


@pytest.mark.slow
def test_no_override_is_dropped_in_silence(cli):
    assert "both set grid.s" in cli("grid.s=0.3", "grid.s=0.5", "dry_run=true").err
    assert "pair.e has no effect" in cli("+pair={s:1,e:2}", "grid.s=${pair.s}", "dry_run=true").err
    assert not cli("-m", "+v={},{s:1}", "grid.s=${oc.select:v.s,0.3}", "dry_run=true").err
    assert "grid.t has no effect" in cli("grid.t=1", "quantities=[mean]", "dry_run=true").err
    assert "unknown key" in cli("+pair={s:1}", code=2).err
    assert "is not chosen" in cli("method={fd:{points:100}}", code=2).err
    save_config("experiment/mine", "hydra: {sweeper: {params: {grid.s: '0.3,0.4'}}}")
    outcome = cli("-m", "--config-dir", "conf", "experiment=mine", "grid={s:0.7}")
    assert (outcome.dataset.s.values.tolist(), outcome.err) == ([0.7], "")


def test_jobs_that_choose_their_times_merge_without_gaps(cli):
    result = cli("-m", "method=asymptotic", "grid.s=0.1,0.5", "quantities=[survival]").dataset
    assert_same_numbers(
        result, fht.sweep(SINGLE, [0.1, 0.5], method="asymptotic", quantities="survival")
    )


def test_a_job_whose_targets_overlap_does_not_stop_the_others(cli):
    result = cli("-m", "grid.eps=2,0.1", "grid.s=0.3").dataset
    assert result.status.values.ravel().tolist() == [0, 2]


def test_a_partial_sweep_shows_collects_and_resumes(cli):
    sweep = "-m", "grid.s=0.3,0.4,0.5", "hydra.sweep.dir=sweep"
    whole = cli(*sweep).dataset
    assert "finished result" in cli(*sweep, code=2).err
    assert cli(*sweep, "overwrite=true").tally == (0, 3)
    Path("sweep/results.nc").unlink()
    shutil.rmtree("sweep/1")
    assert cli("collect", "sweep").dataset.s.values.tolist() == [0.3, 0.5]
    assert_same_numbers(cli(*sweep, "overwrite=true").dataset, whole)


@pytest.mark.slow
def test_a_running_sweep_can_be_read_stopped_and_resumed(spawn, cli):
    sweep = "-m", "grid.s=0.7,0.3,0.8", "method=mc", "cluster=serial", "hydra.sweep.dir=sweep"
    command = spawn(*sweep, "method.mc.trials=400")
    command.when(Path("sweep/1/results.nc").exists)
    command.process.send_signal(signal.SIGSTOP)
    assert fht.open_results("sweep").status.values.ravel().tolist() == [4, 0, 4]
    assert "1 of 3 points" in cli("show", "sweep").out
    command.process.terminate()
    command.process.send_signal(signal.SIGCONT)
    assert command.finish(143).dataset.status.values.ravel().tolist() == [4, 0, 4]
    resumed = cli(*sweep, "method.mc.trials=400")
    assert resumed.tally == (2, 1)
    assert (resumed.dataset.status <= 1).all()


def test_overwriting_a_sweep_leaves_none_of_its_jobs_in_the_new_one(cli):
    cli("-m", "grid.s=0.3,0.4,0.5", "hydra.sweep.dir=sweep")
    result = cli("-m", "grid.s=0.6,0.7", "hydra.sweep.dir=sweep", "overwrite=true").dataset
    assert result.s.values.tolist() == [0.6, 0.7]


def test_collecting_several_runs(cli):
    first, second = (cli(f"grid.s={s}", f"hydra.run.dir=runs/{s}").path for s in (0.3, 0.4))
    before = first.read_bytes()
    assert "nothing to merge" in cli("collect", first.parent).out
    assert "--overwrite" in cli("collect", first, second, "--output", first, code=2).err
    assert first.read_bytes() == before
    for paths in ((first, second), ("runs",), ("runs",)):
        assert_same_numbers(cli("collect", *paths).dataset, fht.sweep(SINGLE, [0.3, 0.4]))
    cli("grid.s=0.5", "layout.single.centers=[0.5]", "hydra.run.dir=runs/moved")
    assert "two geometries" in cli("collect", "runs", code=2).err
