import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import vcdyn
from vcdyn.cli import usage
from vcdyn.cli.config.composer import Composer
from vcdyn.cli.config.options import GROUPS, builders, parameters
from vcdyn.cli.config.request import Request

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_help_and_version_load_nothing_heavy():
    script = (
        "from vcdyn.cli import execute, sys; execute(['-h']); execute(['--version']); print(*sys.modules)"
    )
    *text, modules = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert "  vcdyn solver=theory c=2" in text
    assert text[-1] == f"vcdyn {vcdyn.__version__}"
    assert not {"hydra", "numpy", "numba", "rich", "mlflow"} & set(modules.split())


@pytest.mark.slow
def test_the_examples_in_the_help_are_valid():
    Path("power.graph").touch()
    examples = usage.help_text().partition("Examples\n")[2].partition("\n\n")[0].splitlines()
    assert len(examples) > 5
    for example in examples:
        options = usage.parse(shlex.split(example)[1:])
        plan = Request(options.words, Composer(), multirun=options.multirun)
        assert plan.notes == []
        assert all(job.config for job in plan.jobs)


def test_every_key_is_documented():
    page = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
    keys = {key for group in GROUPS for option in builders(group) for key in parameters(group, option)}
    assert [key for key in {"c", "seed", *keys} if f"`{key}`" not in page] == []


def test_every_package_is_shipped():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in (ROOT / "vcdyn").rglob("*.py")}
    assert set(listed) == found | {"vcdyn.conf"}


def test_cfg_prints_the_settings_and_runs_nothing(vcdyn_command, here):
    done = vcdyn_command("solver=mc graph.n=1e3 --cfg job")
    assert done.code == 0
    assert "runs: 100" in done.out
    assert list(here.iterdir()) == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("c=-1", "c must be"),
        ("c=nan", "c must be"),
        ("c=abc", "c must be"),
        ("c=1,2", "add -m"),
        ("c = 2", "without spaces"),
        ("c=${nothing}", "c: Interpolation key 'nothing'"),
        ("seed=1.5", "seed must be a whole number"),
        ("model.x0=2", "model.x0 must be"),
        ("runs=5", r"Did you mean solver\.runs"),
        ("+solver.run=5", r"Did you mean solver\.runs"),
        ("solver=monte", "solver must be one of .*mc"),
        ("solver=[mc,theory]", "solver must be one of"),
        ("solver.sums=fast", "solver.sums must be convolve or enumerate"),
        ("solver=mc graph.fixed=3", "graph.fixed must be true or false"),
        ("solver=mc graph.n=2e9 c=1000", "lower graph.n"),
        ("schedule.temperatures=[1]", "add schedule=steps"),
        ("schedule=steps schedule.temperatures=[1,", "Cannot read schedule.temperatures"),
        ("schedule=steps schedule.temperatures=[1]", "equal length"),
        ("schedule=steps schedule.temperatures=[-1] schedule.durations=[1]", r"schedule.temperatures\[0\]"),
        ("model.m0=0.5", "add model=ising"),
        ("model=ising model.bonds=[1,-1]", "model.bonds.values"),
        ("model=ising model.bonds.weights=[-1]", "model.bonds.weights"),
        ("model=ising solver=exact", "use solver=anneal"),
        ("graph=degrees graph.degrees=[3] solver=static", "use solver=exact"),
        ("graph=file graph.path=../taken", "use solver=mc or solver=instance"),
        ("graph=file solver=mc", "graph.path is needed"),
        ("graph=file solver=mc graph.path=nothing", "graph.path: .* does not exist"),
        ("graph=file solver=mc graph.path=../taken", "taken"),
        ("solver=static hydra.run.dir=../taken", "Choose another hydra.run.dir"),
        ("solver=static hydra.run.dir=../taken/inside", "Choose another hydra.run.dir"),
        ("solver=static hydra.run.dir=new/" + "x" * 300, "Choose another hydra.run.dir"),
        ("hydra.run.dr=x", "hydra.run.dr"),
        ("output.tracking_uri=nowhere", "output.tracking_uri"),
        ("-m c=range(1,1)", "holds no values"),
        ("-m c=range(1,2,0)", "never ends"),
        ("-m c=range(0,1,1e-9)", "more than 10000"),
        ("-m c=range(200) seed=range(200)", "more than 10000"),
        ("-m c=1,2 solver=mc solver.runs=0", "solver.runs must be"),
        ("-m output=files,mlflow", "cannot be swept"),
        ("-m solver=static hydra.sweep.subdir=..", "hydra.sweep.subdir"),
        ("-m solver=static hydra/launcher=joblib hydra.launcher.n_jobs=0", "hydra.launcher.n_jobs"),
        ("note=hello", r"There is no key note\. .*\+key=value"),
        ("~c", "c is needed"),
        ("~solver", "No solver is chosen"),
        ("~nothing", "Could not delete"),
        ("-m c=interval(1,2)", "hydra/sweeper=optuna"),
        ("solver=static +hydra.callbacks.a._target_=nowhere.Mine", "nowhere.Mine"),
        ("solver=static --cfg job -p schedule", "--package schedule"),
        ("-cp nowhere", "not a folder"),
        ("--fast", "--fast"),
        ("log", "vcdyn log FOLDER"),
        ("log .", "holds no saved run"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(vcdyn_command, here, line, message):
    (here.parent / "taken").touch()
    done = vcdyn_command(line)
    assert done.code == 2
    assert re.fullmatch(f"Error: .*{message}.*\n", done.err)
    assert list(here.iterdir()) == []


def test_an_unexpected_error_has_no_traceback_unless_asked(vcdyn_command, monkeypatch, here):
    monkeypatch.setattr("vcdyn.solvers.static.solve_static", lambda graph: 1 / 0)
    done = vcdyn_command("solver=static output=files")
    assert (done.code, done.err.splitlines()[0]) == (1, "Error: ZeroDivisionError: division by zero")
    assert list(here.iterdir()) == []
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    with pytest.raises(ZeroDivisionError):
        vcdyn_command("solver=static output=files")
