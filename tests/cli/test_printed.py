"""What the command prints of a result."""

from pathlib import Path

import pytest

import fhtstudy as fht
from fhtstudy.cli.commands.parsing import COMMANDS
from fhtstudy.model.quantities import quantity_names
from tests.cases import SINGLE


def row_under(outcome, title):
    lines = outcome.out.splitlines()
    (place,) = (number for number, line in enumerate(lines) if title in line)
    return lines[place + 3].split()


def test_what_was_asked_for_is_printed_with_its_start(cli):
    outcome = cli("start=0.9", "grid.s=0.7", "quantities=[moments]", "orders=[1]")
    exact = fht.solve(SINGLE, 0.7, 0.05)
    mean = row_under(outcome, "Mean hitting time from a uniform start")[-3]
    assert float(mean) == pytest.approx(exact.mean, rel=1e-9)
    moment = row_under(outcome, "from the start 0.9 (moment)")[-2]
    assert float(moment) == pytest.approx(exact.profile(0.9), rel=1e-5)


def test_the_optimum_says_what_it_minimises(cli):
    outcome = cli("optimum.start=0.5", "grid.eps=0.01", "grid.s=0.3", "grid.density=0.1")
    shown = row_under(outcome, "minimises the mean hitting time, from the start 0.5")[-2]
    assert float(shown) == pytest.approx(outcome.dataset.s_opt.item(), abs=1e-3)


def test_elements_of_a_layout_are_axes(cli):
    elements = "layout.custom.centers[1]=lin:0.5:1:2", "layout.custom.sizes.1=[1,3]"
    outcome = cli("layout=custom", "layout.custom.centers=[0,0.5]", *elements, "grid.s=0.3")
    mean = outcome.dataset.mean_mfht.sel(layout_custom_centers_1=1, layout_custom_sizes_1=3)
    assert mean.item() == pytest.approx(fht.solve(fht.Layout([0, 1], [1, 3]), 0.3, 0.05).mean)


@pytest.mark.parametrize(
    ("table", "mean", "note"),
    [
        ("center,radius\n-0.6,0.01\n0.4,0.03\n", 3.045, False),
        ("center,half_width\n-0.6,1\n0.4,3\n", 1.638, True),
    ],
)
def test_radii_stand_as_they_are_and_an_ignored_column_is_named(cli, table, mean, note):
    Path("targets.csv").write_text(table)
    outcome = cli("layout=file", "layout.file.path=targets.csv", "grid.s=0.3")
    assert outcome.dataset.mean_mfht.item() == pytest.approx(mean, abs=1e-3)
    assert ("'half_width' is ignored" in outcome.out) == note


def test_the_help_names_every_command_and_quantity(cli):
    said = cli("--help").out
    assert all(f"fhtstudy {name} PATH" in said for name in COMMANDS)
    assert all(name in said for name in quantity_names())
