"""The descriptions agree with the solvers, and with their YAML files."""

import inspect
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import vcdyn
from vcdyn.models.registry import MODELS
from vcdyn.solvers.registry import PROBLEM, SOLVERS

CONF = Path(__file__).parents[2] / "conf"


def test_every_yaml_file_has_a_description():
    for group, registry in (("solver", SOLVERS), ("model", MODELS)):
        assert {path.stem for path in (CONF / group).glob("*.yaml")} == set(registry)


@pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
def test_a_solver_s_options_are_the_keys_of_its_yaml_file(solver):
    keys = yaml.safe_load((CONF / "solver" / f"{solver.name}.yaml").read_text("utf-8"))
    options = inspect.signature(solver.load()).parameters.keys() - set(PROBLEM)
    assert options == keys.keys() - {
        "name",
        "defaults",
    }
    assert getattr(vcdyn, solver.load().__name__) is solver.load()


def test_a_solver_gets_only_the_parts_of_the_problem_that_it_takes():
    problem = {"model": None, "graph": vcdyn.ErdosRenyi(2), "schedule": None, "seed": 0, "progress": None}
    assert SOLVERS["static"].solve(**problem).final["x"] == pytest.approx(0.39196, abs=1e-5)


@pytest.mark.parametrize(
    ("solver", "model", "graph", "cure"),
    [
        ("exact", "ising", "regular", "for model=ising use solver=anneal."),
        ("static", "ising", "file", "for model=ising use solver=anneal."),
        ("static", "vertex_cover", "degrees", "for graph=degrees use solver=exact or solver=anneal."),
        ("theory", "vertex_cover", "file", "for graph=file use solver=mc or solver=instance."),
    ],
)
def test_a_refusal_names_the_solvers_that_can(solver, model, graph, cure):
    with pytest.raises(vcdyn.InputError) as refusal:
        SOLVERS[solver].require(model, graph)
    assert str(refusal.value).endswith(cure)


@pytest.mark.slow
def test_the_registries_load_no_numerics():
    code = "import sys, vcdyn; print(len(vcdyn.__all__) > 0, 'numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["True", "False"]
