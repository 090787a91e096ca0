import ast
import subprocess
import sys
from collections import Counter
from functools import cache
from graphlib import CycleError, TopologicalSorter

import pytest

from tests.commands import ROOT

LAYERS = ["model", "theory", "methods", "results", "analysis", "sweeps", "clusters", "plots", "cli"]


def import_graph(package):
    """What each module imports, also inside a function or for type checking only."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in package.rglob("*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in paths else node.module for name in members}
    return graph


@cache
def own_graph():
    graph = import_graph(ROOT / "fhtstudy")
    # The package's own file holds the version, and loads the public names when they are used.
    return {module: imported - {"fhtstudy"} for module, imported in graph.items()}


def test_every_package_is_a_layer():
    assert {module.split(".")[1] for module in own_graph() if module.count(".") > 1} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    imported = [
        name.split(".")
        for module, names in own_graph().items()
        if module.split(".")[1:2] == [layer]
        for name in names
    ]
    assert {parts[1] for parts in imported if parts[0] == "fhtstudy"} <= set(
        LAYERS[: LAYERS.index(layer) + 1]
    )
    assert any(parts[0] in ("hydra", "omegaconf") for parts in imported) == (layer == "cli")


def test_no_imports_form_a_circle(tmp_path):
    TopologicalSorter(own_graph()).prepare()
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/first.py").write_text("from toy import second")
    (tmp_path / "toy/second.py").write_text("def late():\n    from toy.first import name")
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph(tmp_path / "toy")).prepare()


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "fhtstudy").rglob("*.py"))
    classes = (node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    names = Counter(node.name.lstrip("_") for node in classes)
    assert [name for name, count in names.items() if count > 1] == []


def test_python_needs_no_hydra_and_a_config_error_no_heavy_library(here):
    check = "import sys\n{}\nassert not {} & sys.modules.keys()"
    python = "import fhtstudy as f; f.sweep(f.Layout([0]), 0.3)"
    command = "from fhtstudy.cli.main import main\ntry: main()\nexcept SystemExit: pass"
    for code, absent in ((python, {"hydra"}), (command, {"xarray", "dask", "scipy.special"})):
        subprocess.run([sys.executable, "-c", check.format(code, absent), "grid.s=2"], check=True)
