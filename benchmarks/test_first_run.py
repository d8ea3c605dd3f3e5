"""The command as a new user first meets it: numba's cache is empty, and there is no MLflow store yet."""

import tempfile
from pathlib import Path

import pytest

from benchmarks.test_command import run_command


@pytest.mark.parametrize(
    "arguments",
    [
        "solver=theory c=2",
        "solver=theory c=2 solver.check=false",
        "solver=theory c=2 solver.threads=1",
        "solver=mc c=2",
    ],
)
def test_first_run(measure, tmp_path, monkeypatch, arguments):
    def first_run():
        folder = Path(tempfile.mkdtemp(dir=tmp_path))
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "cache"))
        run_command(arguments, folder)

    measure(f"first run of vcdyn {arguments}", first_run, warm_up=lambda: None)
