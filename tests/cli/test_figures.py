from pathlib import Path

import pytest

from tests.output.examples import capture_figures, result, texts

pytestmark = pytest.mark.slow


@pytest.fixture
def figures(monkeypatch):
    monkeypatch.setattr("vcdyn.solvers.static.solve_static", lambda graph: result())
    return capture_figures(monkeypatch)


def test_a_run_draws_the_formats_asked_for(vcdyn_command, figures):
    line = "solver=static output=files hydra.run.dir=run output.figures="
    for formats, expected in (("[pdf,svg]", {".pdf", ".svg"}), ("png", {".png"}), ("[]", set())):
        assert vcdyn_command(line + formats).code == 0
        assert {path.suffix for path in Path("run").glob("trajectory.*")} == {".csv", *expected}
    refused = vcdyn_command(line + "[gif]")
    assert (refused.code, "output.figures[0] must be png" in refused.err) == (2, True)


def test_a_resumed_sweep_redraws_only_for_other_formats_or_captions(vcdyn_command, figures):
    def drawn(words=""):
        figures.clear()
        assert vcdyn_command(f"-m solver=static c=1,2 output=files hydra.sweep.dir=s {words}").code == 0
        return [texts(figure) for figure in figures if "time $t$" in texts(figure)]

    assert ["Vertex cover" in text for text in drawn()] == [True, True]
    assert drawn() == []
    assert ["Vertex cover" in text for text in drawn("output.captions=false")] == [False, False]
    assert len(drawn("output.figures=[pdf]")) == 2
    assert Path("s/0/trajectory.pdf").exists()
    assert [path.name for path in Path("s").glob("x_against_c.*")] == ["x_against_c.pdf"]
    assert len(drawn()) == 2
