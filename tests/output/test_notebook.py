import dataclasses
import inspect
import pickle
import subprocess
import sys
from typing import get_type_hints

import numpy as np
import pytest

import vcdyn
from tests.output.examples import config, optimum, result, texts
from vcdyn.errors import InputError
from vcdyn.output.files import load_run
from vcdyn.progress import Progress, Reporter, shown
from vcdyn.schedules import Schedule
from vcdyn.tracking.saved_results import read_folder


@shown
def solve(model: object, graph: object, *, runs: int = 3, progress: Reporter | None = None) -> vcdyn.Result:
    if progress is not None:
        progress(Progress(0.5, t=1, stage=0, order=0.25))
    if runs == 0:
        raise vcdyn.Interrupted(result("mc", status="partial"))
    return result("mc")


def test_the_repr_is_one_short_line():
    line = "<Result of theory: x = 0.4092 ± 0.0010, E = 0.0733 ± 0.0010; ok, 1 warning, 1.50 s>"
    assert repr(result(warnings=("Long " * 100,))) == line
    assert "objective = 12345678" in repr(optimum(12345678.0))


def test_the_html_keeps_users_text_as_text():
    settings = config(graph__name="file", graph__path="<i>&.txt")
    page = result(warnings=("<script>",), diagnostics={"notes": ["<b>"]}, config=settings)._repr_html_()
    assert not any(tag in page for tag in ("<i>", "<script>", "<b>"))
    assert all(part in page for part in ("&lt;i&gt;&amp;.txt", "&lt;script&gt;", "trajectory (5 rows)"))


def test_a_result_without_a_config_plots_and_claims_no_model():
    figure = result().plot()
    assert (figure.axes[0].get_ylabel(), figure.axes[2].get_xlabel()) == (
        "order parameter $x$",
        "local field $h$",
    )
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert "Best objective: 7" in texts(optimum(7).plot())
    assert "Best objective" not in texts(optimum(7).plot(captions=False))
    with pytest.raises(InputError, match="no curve to plot"):
        result("static").plot()
    with pytest.raises(InputError, match="can plot 'trajectory', not 'history'"):
        result().plot("history")


def test_a_saved_result_loads_and_logs(tmp_path):
    solved = solve(vcdyn.Ising(vcdyn.GaussianBonds()), vcdyn.Regular(3, n=50), runs=7)
    with pytest.raises(InputError, match="png, pdf or svg"):
        solved.save(tmp_path, figures=["gif"])
    folder = solved.save(tmp_path / "new" / "run", figures=["svg"])
    assert b"<svg" in (folder / "trajectory.svg").read_bytes()
    assert load_run(folder).result.config == solved.config
    record, _ = read_folder(folder)
    assert record.name == "mc ising regular c=3"
    assert {"solver.runs": 7, "graph.n": 50, "model.bonds": "gaussian"}.items() <= record.params.items()
    assert read_folder(result().save(folder, figures=()))[0].name == "theory"


def test_progress_may_be_true_false_or_a_function(capsys):
    problem, heard = (vcdyn.Ising(), vcdyn.Regular(3)), []
    solve(*problem, progress=False)
    solve(*problem, progress=heard.append)
    assert (len(heard), capsys.readouterr().err) == (1, "")
    solve(*problem, progress=True)
    assert "50%  stage 1, t = 1.0, m = 0.2500" in capsys.readouterr().err
    with pytest.raises(InputError, match="progress must be"):
        solve(*problem, progress="yes")


def test_a_shown_solver_keeps_its_signature_and_describes_a_partial_result():
    assert list(inspect.signature(solve).parameters) == ["model", "graph", "runs", "progress"]
    assert get_type_hints(solve)["runs"] is int
    with pytest.raises(vcdyn.Interrupted) as caught:
        solve(vcdyn.MaxCut(), [(0, 1)], runs=0, progress=True)
    assert pickle.loads(pickle.dumps(caught.value)).result.config["model"]["name"] == "max_cut"


def test_a_start_given_as_an_array_is_not_forgotten():
    started = shown(lambda initial: result("mc"))(np.ones(9))
    assert started.config["solver"]["initial"] == "<ndarray>"
    assert len(vcdyn.overlay(result(), started).axes) == 2


def test_an_overlay_has_residuals_only_for_the_same_process():
    theory, simulated = result(config=config()), result("mc", level=0.41, config=config("mc"))
    residual = vcdyn.overlay(theory, simulated).axes[3].lines[1].get_ydata()
    np.testing.assert_allclose(residual, -0.01)
    others = [
        dataclasses.replace(theory, config=config(c=3.0)),
        result(schedule=Schedule.steps([1, 0], [2, 2]), config=config()),
    ]
    assert [len(vcdyn.overlay(other, simulated).axes) for other in others] == [2, 2]
    assert [line.get_label() for line in vcdyn.overlay(theory, others[0]).axes[0].lines] == [
        "theory c=2",
        "theory c=3",
    ]


def test_an_overlay_of_histories_and_of_results_that_share_nothing():
    [axes] = vcdyn.overlay([optimum(5), optimum(9)], labels=["short", "long"]).axes
    assert {line.get_label(): line.get_ydata()[-1] for line in axes.lines} == {"short": 5, "long": 9}
    for results in ([], [result(), result(observable="m")], [result(), result("static")]):
        with pytest.raises(InputError):
            vcdyn.overlay(*results)


@pytest.mark.slow
def test_printing_a_result_imports_neither_matplotlib_nor_rich():
    code = "import sys, vcdyn; r = vcdyn.progress.shown(vcdyn.solve_static)(vcdyn.ErdosRenyi(2))"
    code = f"import vcdyn.progress; {code}; repr(r), r._repr_html_(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"matplotlib", "rich"} & set(modules.split())
