"""Physical units and averages over ensembles, in what the commands print and draw."""

import csv
from pathlib import Path

import numpy as np
import pytest

from tests.cli.test_printed import row_under

UNITS = ("--l", 100, "--l0", 2, "--t0", 5, "--length-unit", "nm", "--time-unit", "h")
SAID = "Units: lengths in nm and times in h, with l = 100 nm, l0 = 2 nm, t0 = 5 h."
BROWNIAN = ("grid.s=1", "grid.eps=0.1", "start=0.5", "grid.t=1")
# A gap g of 180 nm in a period of 200 nm, with D = l0² / t0: g³ / (12 D period).
HOURS = 180**3 / (12 * 0.8 * 200)


def exported(cli, *arguments):
    return list(csv.DictReader(cli("export", *arguments).out.splitlines()))


def test_show_and_export_give_physical_units_and_say_so(cli):
    path = cli(*BROWNIAN).path
    assert "times in l^(2s) / D_s, which changes with s" in cli("show", path).out
    shown = cli("show", path, *UNITS)
    assert SAID in shown.out
    assert float(row_under(shown, "(mean_mfht), in h")[-3]) == pytest.approx(HOURS)
    assert row_under(shown, "from the start 50 nm (survival)")[-4:-1] == ["at", "1.25e+04", "h"]
    (row,) = exported(cli, path, *UNITS)
    assert float(row["mean_mfht"]) == pytest.approx(HOURS)
    assert SAID in cli("export", path, *UNITS, "-o", "hours.csv").out


def test_a_run_prints_physical_units_and_stores_scaled_ones(cli):
    outcome = cli(*BROWNIAN, *UNITS)
    for one in (
        outcome,
        cli("rerun", outcome.path, *UNITS, "plot=false"),
        cli("-m", *BROWNIAN, *UNITS),
    ):
        assert SAID in one.out
        assert float(row_under(one, "(mean_mfht), in h")[-3]) == pytest.approx(HOURS)
        assert one.dataset.mean_mfht.item() == pytest.approx(0.9**3 / 3)
    assert "add --t0" in cli(*BROWNIAN, *UNITS[:4], code=2).err


@pytest.mark.slow
def test_plot_draws_in_physical_units_and_says_so(cli):
    path = cli("grid.s=[0.5,1]").path
    assert "times in l^(2s) / D_s" in cli("plot", path, "-o", "scaled").out
    assert SAID in cli("plot", path, *UNITS, "-o", "hours").out
    assert Path("scaled/mean.png").read_bytes() != Path("hours/mean.png").read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--l", 1), "add --l0 and --t0"),
        (("--time-unit", "h"), "add --l and --l0 and --t0"),
        (("--l", 1, "--l0", 0, "--t0", 1), "--l0='0' is not allowed"),
        (("--l", "1m", "--l0", 1, "--t0", 1), "--l='1m' is not allowed"),
    ],
)
def test_incomplete_units_are_refused(cli, flags, message):
    assert message in cli("show", cli(*BROWNIAN).path, *flags, code=2).err


def test_a_run_over_an_ensemble_prints_the_average_of_its_valid_members(cli):
    ensemble = "layout=random", "layout.random.ensemble=12", "layout.random.separation=0"
    outcome = cli(*ensemble, "grid.s=1", "grid.eps=0.02")
    means = outcome.dataset.mean_mfht.dropna("layout").values.ravel()
    assert 1 < len(means) < 12
    for one in (outcome, cli("show", outcome.path, "--average")):
        name, *_, members, mean, error, _ = row_under(one, "(mean_mfht)")
        assert (name, int(members)) == ("random", len(means))
        assert float(mean) == pytest.approx(means.mean(), rel=0.01)
        assert float(error) == pytest.approx(means.std(ddof=1) / np.sqrt(len(means)), rel=0.01)
        assert f"leaves out {12 - len(means)} of its 12 members" in one.out
    plain = cli("show", outcome.path).out
    assert "random_11" in plain and "--average" in plain
    (row,) = exported(cli, outcome.path, "--average", *UNITS)
    assert float(row["mean_mfht"]) == pytest.approx(12_500 * means.mean())
