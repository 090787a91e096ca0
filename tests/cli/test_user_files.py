from pathlib import Path

import pytest

import fhtstudy as fht
from tests.cases import THREE
from tests.commands import save_config

EXPERIMENT = """\
# @package _global_
# Größe
defaults:
  - override /layout: custom
  - override /method: fd
layout:
  custom: {centers: [-0.6, 0.4, 0.75], sizes: [1, 1.25, 1.5]}
method:
  fd: {points: 2000}
grid: {s: 0.3, eps: 5e-2}
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_saved_on_windows(cli, encoding):
    save_config("experiment/mine", EXPERIMENT.replace("\n", "\r\n"), encoding)
    result = cli("--config-dir", "conf", "experiment=mine").dataset
    assert result.mean_mfht.item() == pytest.approx(
        fht.solve(THREE, 0.3, 0.05, "fd", points=2000).mean
    )


def test_the_command_line_replaces_an_experiments_choice(cli):
    save_config("experiment/mine", EXPERIMENT.split("\n", 1)[1])
    result = cli(
        "--config-dir", "conf", "experiment=mine", "method=spectral", "layout=single"
    ).dataset
    assert (result.method.item(), result.layout.item()) == ("spectral", "single")


def test_own_layouts_and_variants_of_a_method(cli):
    save_config("layout/pair", "pair: {centers: [0, 1]}")
    save_config("method/coarse", "coarse: {kind: fd, points: 1000}")
    result = cli("--config-dir", "conf", "layout=[pair,single]", "method=[coarse,fd]").dataset
    assert result.layout.values.tolist() == ["pair", "single"]
    expected = fht.solve(fht.Layout([0, 1]), 0.3, 0.05, "fd", points=1000).mean
    assert result.mean_mfht.sel({"layout": "pair", "method": "coarse", "s": 0.3}) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid:\n\ts: 0.3\n", "line 2: found character"),
        ("seed: 1\nseed: 2\n", "line 2: found duplicate key seed"),
        ("layout:\n  single: {name: Zürich}\n", "line 2: unknown encoding"),
        ("grids: {s: 0.3}\n", "did you mean grid"),
        ("method: fd\n", "override /method: fd"),
        ("method: {fd: {points: 100}}\n", "is not chosen"),
        ("layout: {centers: [0.5]}\n", "under the layout's name"),
        ("\n", "not a YAML config"),
        ("defaults: 3\n", "defaults must be a list"),
        ("defaults: [/cluster: serial]\n", "- override /cluster: serial"),
        ("seed: &a [*a]\n", "line 1: the config is not allowed"),
        ('cache: {dir: "C:\\data"}\n', "single quotes"),
        ("defaults: [mine]\n", "includes itself"),
        ("- 0.3\n", "not a YAML config"),
    ],
)
def test_faults_in_yaml(cli, text, message):
    save_config("experiment/mine", text, "cp1252")
    assert message in cli("--config-dir", "conf", "experiment=mine", code=2).err


@pytest.mark.parametrize("found_by", ["--config-dir=conf", "hydra.searchpath=[file://conf]"])
def test_the_users_config_wins_over_a_packaged_one_of_its_name(cli, found_by):
    save_config("experiment/resetting", "defaults: [override /layout: [random]]\ngrid: {s: 0.4}")
    save_config("layout/random", "random: {centers: [0.5]}")
    save_config("method/fd", "fd: {points: 500}")
    save_config("cluster/local", "workers: 1")
    save_config("config", "belongs: to another program")
    Path("conf/method/mc.yml").touch()
    outcome = cli(found_by, "experiment=resetting", "method=fd")
    assert "mc.yml is ignored" in outcome.err
    expected = fht.solve(fht.Layout([0.5]), 0.4, 0.05, "fd", points=500).mean
    assert outcome.dataset.mean_mfht.item() == pytest.approx(expected)
    assert outcome.err.count("is used in place of the packaged") == 4
    assert "config.yaml is ignored" in outcome.err
    assert "s: 0.4" in cli(found_by, "experiment=resetting", "--cfg", "job").out
    assert "s: 0.4" not in cli("experiment=resetting", "--cfg", "job").out


def test_a_number_means_the_same_in_yaml_as_on_the_command_line(cli):
    custom = "layout: {custom: {centers: [010, 045, 070], period: 0100}}"
    save_config("experiment/mine", custom)
    result = cli("--config-dir", "conf", "experiment=mine", "layout=custom", "grid.s=0.3").dataset
    assert result.center.values.ravel() % 2 == pytest.approx([0.2, 0.9, 1.4])
    for text in ("grid: {searchers: 1:10}", "layout: {periodic: {count: 1:8}}", "start: 0:0.5"):
        save_config("experiment/mine", text)
        refusal = cli("--config-dir", "conf", "experiment=mine", "layout=periodic", code=2).err
        assert f"'{text.split()[-1].strip('}')}' is not allowed" in refusal


def test_a_table_of_targets_whose_name_stays_text(cli, here):
    (here / "my targets.csv").write_text("Centre;Size\n-0,6;1\n0,4;1,25\n0,75;1,5\n", "utf-16")
    name = r"../$\frac{$ [red] `x`"
    outcome = cli(
        "layout=file",
        "layout.file.path=my targets.csv",
        f"layout.file.name='{name}'",
        "grid.s=0.3",
        "plot=true",
    )
    assert outcome.dataset.mean_mfht.sel(layout=name) == pytest.approx(
        fht.solve(THREE, 0.3, 0.05).mean
    )
    assert name in outcome.out
    assert outcome.path.with_name("mean.png").exists()
