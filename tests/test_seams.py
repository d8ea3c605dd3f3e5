"""A new model and a new solver each need a module, a YAML file and one line that registers them.

On a regular graph of degree 1 the spins come in separate pairs. With γ = tanh(J/T) and θ = 0, the mean spin
and the correlation of a pair obey dm/dt = -(1 - γ) m and dC/dt = -2 (C - γ). The toy model lives there, and
the toy solver is that closed form.
"""

import csv
import subprocess
import sys

import numpy as np
import pytest

from vcdyn.output.files import load_run

pytestmark = pytest.mark.slow

FILES = {
    "toy_model.py": """
from dataclasses import dataclass

from vcdyn.bonds import DiscreteBonds
from vcdyn.models.base import IS_UP, Model


@dataclass(frozen=True)
class Dimers(Model):
    repulsion: float = 1.0
    u0: float = 1.0

    label, observable, order, theta = "Dimers", "u", IS_UP, 0.0

    @property
    def bonds(self):
        return DiscreteBonds([-self.repulsion])

    @property
    def initial_up(self):
        return self.u0
""",
    "toy_solver.py": """
import numpy as np

from vcdyn import Result


def solve_pairs(model, schedule, *, error: float = 0.0):
    t, T, J = schedule.times, schedule.temperature(0), model.uniform_coupling("pairs")
    gamma, m0 = np.tanh(J / T), 2 * model.initial_up - 1
    up = (1 + m0 * np.exp(-(1 - gamma) * t)) / 2
    order = up * model.order.up + (1 - up) * model.order.down
    energy = model.energy((gamma + (m0**2 - gamma) * np.exp(-2 * t)) / 2, J)
    name, errors = model.observable, np.full(len(t), error)
    columns = {name: order, "E": energy, f"{name}_err": errors, "E_err": errors}
    final = {key: float(column[-1]) for key, column in columns.items()}
    return Result("pairs", name, final, 0.0, trajectory={"t": t, "T": np.full(len(t), T), **columns})
""",
    "mine/model/dimers.yaml": "name: dimers\nrepulsion: 1\nu0: 0.9\n",
    "mine/solver/pairs.yaml": "name: pairs\nerror: 0\n",
    "command.py": """
from vcdyn.models import registry as models
from vcdyn.solvers import registry as solvers

models.register("dimers", "toy_model:Dimers")
solvers.register(
    "pairs", "toy_solver:solve_pairs", "pair formula", "the dynamics of separate pairs",
    role="predicts", scope="infinite", graphs=("regular",),
)

import vcdyn.cli

assert vcdyn.Dimers.label == "Dimers" and vcdyn.solve_pairs.__module__ == "toy_solver"
raise SystemExit(vcdyn.cli.main())
""",
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toys")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder


def command(project, line):
    arguments = [sys.executable, "command.py", "--config-dir", "mine", *line.split()]
    return subprocess.run(arguments, cwd=project, capture_output=True, encoding="utf-8")


@pytest.fixture(scope="module")
def sweep(project):
    done = command(
        project,
        "-m solver=mc,theory,tensor,instance,pairs solver.error=1e-6 model=dimers model.repulsion=0.5 "
        "graph=regular c=1 graph.n=2000 schedule=steps schedule.temperatures=[1] schedule.durations=[3] "
        "output=files hydra.sweep.dir=sweep",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return project / "sweep"


@pytest.fixture(scope="module")
def results(sweep):
    runs = [load_run(path.parent) for path in sweep.glob("*/result.json")]
    return {run.result.solver: run.result for run in runs}


@pytest.mark.parametrize(
    ("solver", "tolerance"),
    [("mc", 5e-3), ("theory", 5e-4), ("tensor", 1e-3), ("instance", 1e-3), ("pairs", 1e-6)],
)
def test_every_solver_gives_the_toy_model_s_closed_form(results, solver, tolerance):
    trajectory, t, gamma = results[solver].trajectory, np.arange(4), np.tanh(-0.5)
    assert trajectory["u"] == pytest.approx(0.5 + 0.4 * np.exp(-(1 - gamma) * t), abs=tolerance)
    assert trajectory["E"] == pytest.approx((gamma + (0.64 - gamma) * np.exp(-2 * t)) / 4, abs=tolerance)


def test_the_toy_solver_gets_its_option_and_is_compared_with_the_simulation(sweep, results):
    assert results["pairs"].final["u_err"] == 1e-6
    rows = list(csv.DictReader((sweep / "deviations.csv").read_text("utf-8").splitlines()))
    assert sorted(row["prediction"].split()[0] for row in rows) == ["instance", "pairs", "tensor", "theory"]
    assert {row["observable"] for row in rows} == {"u"}
    assert list(sweep.rglob("overlay*.png"))


def test_the_help_lists_the_toys_and_their_keys(project):
    done = command(project, "--help")
    assert done.returncode == 0
    assert all(word in done.stdout for word in ("the dynamics of separate pairs", "dimers", "repulsion"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solver=pairs graph=erdos_renyi", "for graph=erdos_renyi use solver=theory"),
        ("solver=exact model=dimers", "for model=dimers use solver=anneal"),
        ("solver=pairs graph=regular solver.error=small", "solver.error must be a number"),
    ],
)
def test_refusals_follow_from_the_descriptions(project, line, message):
    done = command(project, f"{line} output=files")
    assert done.returncode == 2 and message in done.stderr
