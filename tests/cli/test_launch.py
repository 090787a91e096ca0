"""What runs is what was checked at launch."""

import os
import shutil
from pathlib import Path

import pytest
from hydra.experimental.callback import Callback

import fhtstudy as fht
from fhtstudy.cli.config.sources import CONF
from tests.commands import save_config


class DeleteInputs(Callback):
    """Runs after the checks, and before the first job."""

    def on_multirun_start(self, config, **kwargs):
        shutil.rmtree("conf")
        Path("targets.csv").write_text("center\n0.9\n")


@pytest.mark.parametrize(
    "launcher", ["basic", pytest.param("submitit_local", marks=pytest.mark.slow)]
)
def test_jobs_run_what_was_checked_whatever_happens_to_the_files(cli, monkeypatch, launcher):
    monkeypatch.setenv("PYTHONPATH", str(CONF.parent))
    Path("targets.csv").write_text("center\n0\n0.5\n")
    save_config(
        "experiment/mine",
        "defaults: [override /layout: file]\nlayout: {file: {path: targets.csv}}\n"
        "grid: {eps: 0.01}\nhydra: {job: {chdir: true}, callbacks: {delete: "
        "{_target_: tests.cli.test_launch.DeleteInputs}}}",
    )
    sweep = "-m", "experiment=mine", "grid.s=0.3,0.6", "hydra.sweep.dir=sweep"
    result = cli(*sweep, "--config-dir", "conf", f"hydra/launcher={launcher}").dataset
    assert not Path("conf").exists()
    expected = [fht.solve(fht.Layout([0, 0.5]), s, 0.01).mean for s in (0.3, 0.6)]
    assert result.mean_mfht.values.ravel() == pytest.approx(expected)
    assert not list(Path("sweep").glob(".launch*"))


def test_each_experiment_of_a_sweep_runs_its_own_sweeps(cli):
    for name, sweep in (
        ("a", "grid.s: '0.2,0.3'"),
        ("b", "grid.s: '0.3,0.4', grid.eps: '0.1,0.2'"),
    ):
        save_config(f"experiment/{name}", f"hydra: {{sweeper: {{params: {{{sweep}}}}}}}")
    outcome = cli("-cd", "conf", "-m", "experiment=a,b", "grid.eps=0.01")
    assert "Jobs: 4 of 4 finished" in outcome.out
    means = outcome.dataset.mean_mfht.squeeze()
    assert means.sel(experiment="a").dropna("s").s.values.tolist() == [0.2, 0.3]
    assert means.sel(experiment="b").dropna("s").s.values.tolist() == [0.3, 0.4]
    assert "add -m" in cli("-cd", "conf", "experiment=a", "dry_run=true").err


def test_a_key_that_one_experiment_sweeps_need_not_exist_in_another(cli):
    params = "hydra: {sweeper: {params: {method.fd.points: '1000,2000'}}}"
    save_config("experiment/2024", f"defaults: [override /method: fd]\n{params}")
    save_config("experiment/b", "seed: 1")
    result = cli("-cd", "conf", "-m", "experiment=2024,b", "grid.s=0.3").dataset
    mean = result.mean_mfht.sel(experiment="2024", method_fd_points=2000, solver="fd").item()
    assert mean == pytest.approx(fht.solve(fht.Layout([0]), 0.3, 0.05, "fd", points=2000).mean)


def test_hydras_own_values_resolve(cli, here):
    sweep = "hydra.mode=MULTIRUN", "method=wos,spectral", "method.wos.trials=100", "grid.s=0.3"
    own = "seed=${hydra:job.num}", "cache.dir=${hydra:runtime.cwd}/c", "hydra.sweep.dir=2026_1"
    outcome = cli(*sweep, *own)
    assert outcome.path == here / "2026_1/results.nc"
    assert "seed: 1\n" in fht.open_results("2026_1/1").attrs["config"]
    assert list(Path("c").iterdir())


def test_a_default_that_runs_beside_an_experiments_own_layout_is_announced(cli):
    added = "layout: {pair: {centers: [0, 1]}}\ngrid: {s: 0.3}\n"
    save_config("experiment/added", added)
    outcome = cli("-cd", "conf", "experiment=added")
    assert outcome.dataset.layout.values.tolist() == ["single", "pair"]
    assert "layout single runs too" in outcome.err
    for choice in ([], ["single"]):
        save_config("experiment/chosen", f"defaults: [override /layout: {choice}]\n{added}")
        outcome = cli("-cd", "conf", "experiment=chosen")
        assert (outcome.dataset.layout.values.tolist(), outcome.err) == ([*choice, "pair"], "")


def test_names_that_look_like_numbers(cli, here):
    save_config("experiment/2024", "grid: {s: 0.3}")
    Path("données.csv").write_text("center\n0\n")
    names = "layout.file.path=données.csv", "layout.file.name=123E456", "hydra.run.dir=2026_12_21"
    outcome = cli("-cd", "conf", "experiment=2024", "layout=file", *names)
    assert outcome.path == here / "2026_12_21/results.nc"
    assert outcome.dataset.layout.item() == "123E456"


def test_a_copy_of_the_first_releases_primary_config_still_runs(cli):
    callback = "{preflight: {_target_: fhtstudy.cli.preflight.Preflight}}"
    save_config("mine", f"defaults: [config, _self_]\nhydra: {{callbacks: {callback}}}")
    assert cli("-cd", "conf", "-cn", "mine", "grid.s=0.3").dataset.s == 0.3


@pytest.mark.parametrize(
    "arguments",
    [
        ["--help"],
        pytest.param(["-m", "grid.s=0.3,0.4", "hydra.sweep.dir=d"], marks=pytest.mark.slow),
    ],
)
def test_a_closed_pipe_is_met_with_silence(spawn, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    command = spawn(*arguments, stdout=writer)
    os.close(writer)
    assert command.finish().err == ""
    assert Path("d/1/results.nc").exists() == ("-m" in arguments)
