import csv
import re
from pathlib import Path

import pytest

import fhtstudy as fht
from tests.cases import quiet_sweep

NAMES = ["=1+1", "Zürich, ε", "@a", "-b", "+c", 'say "x"\nthen']


@pytest.fixture(scope="module")
def result():
    layouts = [fht.Layout([0], name=name) for name in NAMES]
    options = {"x": [-0.5, 1 / 3], "density": [0.01, 0.1]}
    return quiet_sweep(layouts, [0.3, 0.7], [0.01, 2], "asymptotic", **options)


@pytest.fixture
def export(cli, result):
    def run(*arguments, dataset=result):
        dataset.to_netcdf("results.nc")
        cli("export", "results.nc", *arguments, "--output", "table.csv")
        with Path("table.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return run


def test_a_variable_is_over_its_own_dimensions_with_its_error_and_status(export, result):
    rows = export("--variable", "s_opt")
    header = "layout method eps density s_opt s_opt_error optimum_status optimum_reason"
    assert list(rows[0]) == header.split()
    assert len(rows) == result.s_opt.size
    assert [float(row["s_opt"]) for row in rows[:2]] == result.s_opt.values.ravel()[:2].tolist()
    assert (rows[2]["s_opt"], rows[2]["optimum_status"]) == ("", "2")
    assert "needs eps below" in rows[2]["optimum_reason"]
    assert export() == rows
    assert list(export("--variable", "center")[0]) == ["layout", "target", "center"]


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers(export):
    rows = export("--variable", "mfht", "--variable", "mean_mfht")
    assert Path("table.csv").read_bytes().startswith(b"\xef\xbb\xbflayout,")
    names = ["'=1+1", "Zürich, ε", "'@a", "'-b", "'+c", NAMES[-1]]
    assert list(dict.fromkeys(row["layout"] for row in rows)) == names
    assert [row["x"] for row in rows[:2]] == ["-0.5", "0.3333333333333333"]
    assert list(rows[0])[5:] == [
        "mfht",
        "mfht_error",
        "mean_mfht",
        "mean_mfht_error",
        "status",
        "reason",
    ]
    starts = fht.sweep("single", 0.3, start=["uniform", -0.5], quantities="splitting")
    assert [row["start"] for row in export(dataset=starts)] == ["uniform", "-0.5"]


def test_a_selection_in_physical_units_keeps_its_coordinates(export):
    result = fht.to_physical_units(fht.sweep("single", 1, 0.1, t=[0, 1]), l=10, l0=1, t0=2)
    rows = export("--variable", "survival", dataset=result.squeeze())
    assert [(row["t"], row["time"], row["eps"]) for row in rows] == [
        ("0.0", "0.0", "0.1"),
        ("1.0", "200.0", "0.1"),
    ]
    assert list(rows[0].items())[-1] == ("units", "time in s; l=10.0 m, l0=1.0 m, t0=2.0 s")
    assert export(dataset=result)[0]["units"].startswith("mean_mfht in s; mean_mfht_error in s; l=")


@pytest.mark.parametrize("name", ["a\r=1+1", "x;=1+1", 'x; "@a', "a\t+1", "a\r\n-b", "a\rb;c"])
def test_no_reader_splits_a_formula_out_of_a_name(export, name):
    (row,) = export(dataset=fht.sweep(fht.Layout([0], name=name), 0.3, seed=[1]))
    assert row["layout"].replace("'", "") == name
    for delimiter in ",;\t":
        with Path("table.csv").open(encoding="utf-8-sig", newline="") as file:
            cells = [cell for cells in csv.reader(file, delimiter=delimiter) for cell in cells]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def test_a_file_that_may_be_the_users_own_is_kept(cli, export, here):
    export()
    export()
    assert not list(here.glob("*earlier*"))
    edited = Path("table.csv").read_bytes() + b"a row of mine\n"
    for number, text in enumerate((edited, b"\xef\xbb\xbflayout,notes\nring,mine\n"), 1):
        Path("table.csv").write_bytes(text)
        assert f"kept as table.earlier-{number}.csv" in cli("export", ".", "-o", "table.csv").err
        assert Path(f"table.earlier-{number}.csv").read_bytes() == text
    assert "rho" in export("--variable", "rho", "--overwrite")[0]
    assert len(list(here.glob("*earlier*"))) == 2


def test_a_missing_value_is_not_run(cli, export):
    fht.sweep("single", 0.3, t=[1, 2]).to_netcdf("a.nc")
    fht.sweep("single", 0.7, t=[2]).to_netcdf("b.nc")
    merged = fht.open_results("a.nc", "b.nc")
    rows = export("--variable", "mean_mfht,survival", dataset=merged)
    assert [row["status"] for row in rows] == ["0", "0", "4", "0"]
    assert rows[2]["reason"].startswith("no run asked for survival here")
    assert not merged.status.any()
    fht.sweep("single", 0.5).to_netcdf("c.nc")
    shown = cli("show", "a.nc", "b.nc", "c.nc").out.split("(survival)")[1]
    assert re.search(r"0\.5 .* spectral( +not run){3}\n.* spectral +not run +0\.\d+ +ok\n", shown)
    assert "not run: 3 of 6 values: no run asked for survival here" in shown
    assert [row["status"] for row in export("-v", "mean_mfht", dataset=merged)] == ["0", "0"]

    options = {"quantities": ["splitting", "quantiles"], "level": 0.5, "trials": 50}
    result = quiet_sweep(["single", "three_targets"], 0.7, method="wos", **options)
    rows = export("--variable", "splitting", dataset=result)
    assert [row["status"] == "4" for row in rows] == [False, True, True, False, False, False]
    assert rows[1]["reason"].startswith("the layout has no such target")
    assert export("-v", "time_quantile", dataset=result)[0]["reason"].startswith(
        "the method gives no"
    )


def test_bad_requests_are_refused_and_lose_nothing(cli, export):
    export("--variable", "s_opt,rho_opt")
    assert "did you mean s_opt" in cli("export", ".", "--variable", "sopt", code=2).err
    assert "a file of its own" in cli("export", ".", "--variable", "mfht", "rho", code=2).err
    assert "is a directory" in cli("export", ".", "--output", ".", code=2).err
    assert "--overwrite" in cli("export", ".", "--output", "results.nc", code=2).err
    for name in ("q.xlsx", "q.ODS", "q.nc"):
        assert "give q.csv" in cli("export", ".", "-o", name, "--overwrite", code=2).err
        assert not Path(name).exists()
    assert "(--output)" in cli("export", ".", "--output", "table.csv/inner.csv", code=1).err
    assert cli("export", "--variable", "s_opt", ".").out.startswith(
        "layout,method,eps,density,s_opt,"
    )
