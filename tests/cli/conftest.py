import json
import os
import shlex
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from vcdyn.cli import execute
from vcdyn.solvers.static import solve_static


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    folder = tmp_path / "work"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", sys.path[:])  # --config-dir is added to it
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
def write():
    """Write a text file, and the folders above it."""

    def run(name, text):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    return run


@pytest.fixture
def no_sweep_figures(monkeypatch):
    monkeypatch.setattr("vcdyn.sweep.summary._drawings", lambda *_: ())


@pytest.fixture
def solved(monkeypatch, no_sweep_figures):
    """The values of c that `static` is called for. It fails at c = 13, and is interrupted at c = 14."""
    calls = []

    def solve(graph):
        calls.append(graph.c)
        if graph.c == 14:
            signal.raise_signal(signal.SIGINT)
        return 1 / 0 if graph.c == 13 else solve_static(graph)

    monkeypatch.setattr("vcdyn.solvers.static.solve_static", solve)
    return calls


@pytest.fixture
def start(tmp_path):
    """Start a command line in a process group of its own. Every Python in it first runs `preamble`."""
    processes = []

    def run(line, preamble=""):
        (tmp_path / "sitecustomize.py").write_text(textwrap.dedent(preamble))
        process = subprocess.Popen(
            [sys.executable, "-m", "vcdyn", *shlex.split(line)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])])},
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
        import dataclasses, pathlib, signal, time, vcdyn
        from vcdyn.solvers.static import solve_static

        signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup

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
