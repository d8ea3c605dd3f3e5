import json
import os
import shlex
import subprocess
import sys
import textwrap
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from vcdyn.cli import execute


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    folder = tmp_path / "work"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("COLUMNS", "200")
    return folder


@pytest.fixture
def vcdyn_command(capsys):
    """Run a command line in this process."""

    def run(line):
        code = execute(shlex.split(line))
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture
def saved():
    """Read a folder's result.json."""
    return lambda folder: json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))


@pytest.fixture
def start(tmp_path):
    """Start a command line in a process group of its own. Every Python in it first runs `preamble`."""
    processes = []

    def run(line, preamble=""):
        (tmp_path / "sitecustomize.py").write_text(textwrap.dedent(preamble))
        process = subprocess.Popen(
            [sys.executable, "-m", "vcdyn", *shlex.split(line)],
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        processes.append(process)
        return process

    yield run
    for process in processes:
        if process.poll() is None:
            os.killpg(process.pid, 9)
            process.communicate()


@pytest.fixture
def wait_for():
    """Wait until a running process has made a file."""

    def wait(process, name):
        deadline = time.monotonic() + 120
        while not Path(name).exists():
            assert process.poll() is None, process.communicate()[0]
            assert time.monotonic() < deadline
            time.sleep(0.05)

    return wait


@pytest.fixture
def endless_solver():
    """A preamble: `static` at c = 2 makes the file `solving`, and then works until it is interrupted."""
    return """
        import dataclasses, pathlib, time, vcdyn
        from vcdyn.solvers.static import solve_static

        def solve(graph):
            result = solve_static(graph)
            try:
                while graph.c == 2:
                    pathlib.Path("solving").touch()
                    time.sleep(0.02)
            except KeyboardInterrupt:
                raise vcdyn.Interrupted(dataclasses.replace(result, status="partial"))
            return result

        vcdyn.solvers.static.solve_static = solve
    """
