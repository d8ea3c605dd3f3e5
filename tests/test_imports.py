"""Imports have no cycle, and follow the data: cli -> model, graph, schedule -> solver -> result -> output.

Every import statement counts, also inside a function or under TYPE_CHECKING.
"""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import vcdyn

ROOT = Path(vcdyn.__file__).parent
HYDRA = ("hydra", "omegaconf", "vcdyn.cli")
REPORTING = ("rich", "matplotlib", "mlflow", "vcdyn.output", "vcdyn.sweep", "vcdyn.tracking")
FORBIDDEN = {
    "vcdyn.graphs": (*HYDRA, *REPORTING, "vcdyn.solvers"),
    "vcdyn.graphs.parsing": ("vcdyn.graphs.formats",),
    "vcdyn.models": (*HYDRA, *REPORTING, "vcdyn.solvers"),
    "vcdyn.solvers": (*HYDRA, *REPORTING),
    "vcdyn.output": (*HYDRA, "mlflow", "vcdyn.sweep", "vcdyn.tracking"),
    "vcdyn.sweep": (*HYDRA, "mlflow", "vcdyn.tracking"),
    "vcdyn.tracking": HYDRA,
}


def read_imports(root):
    """For each module of the package at `root`, the modules that it imports."""
    files = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path for path in root.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in files}
    imports = {}
    for name, path in files.items():
        found = imports[name.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                found |= {f"{base}.{a.name}" if f"{base}.{a.name}" in modules else base for a in node.names}
    return imports


def cycle(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def within(module, *packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


@pytest.fixture(scope="module")
def imports():
    return read_imports(ROOT)


def test_there_is_no_import_cycle(imports):
    assert cycle(imports) == []


@pytest.mark.parametrize("package", FORBIDDEN)
def test_data_flows_one_way(imports, package):
    found = [(module, other) for module in imports if within(module, package) for other in imports[module]]
    assert found
    assert [(module, other) for module, other in found if within(other, *FORBIDDEN[package])] == []


def test_a_cycle_is_seen_through_functions_and_type_checking(tmp_path):
    (root := tmp_path / "toy").mkdir()
    (root / "a.py").write_text("def f():\n    from toy import b\n")
    (root / "b.py").write_text("if TYPE_CHECKING:\n    from .a import f\n")
    assert set(cycle(read_imports(root))) == {"toy.a", "toy.b"}
