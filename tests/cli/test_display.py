import signal
import time

import numba
import pytest

from vcdyn import Progress
from vcdyn.cli import display
from vcdyn.cli.launch import signals


def test_the_bar_shows_stage_temperature_values_and_time_left(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    text = display.progress_text(Progress(0.5, 14, 1, 0.5, 0.25, -1, "[bold]"), {"model": {"name": "ising"}})
    assert text == "stage 2, T = 0.5, t = 14.0, m = 0.2500, E = -1.0000, [bold]"
    with display.Display() as shown, monkeypatch.context() as patch:
        for now, fraction in [(0, 0.0), (100, 0.1), (160, 0.5)]:  # the first 100 s went on compiling
            patch.setattr(time, "monotonic", lambda now=now: now)
            shown.update(fraction, text)
    screen = capsys.readouterr().err
    assert text in screen
    assert "1:15 left" in screen


@pytest.mark.slow
def test_only_real_compiling_of_our_kernels_is_announced():
    def double(x):
        return 2 * x

    announced = []
    with display.on_compile(lambda: announced.append(True)):
        numba.njit(double)(1)
        assert not announced
        double.__module__ = "vcdyn.jit"
        kernel = numba.njit(double)
        assert [kernel(1), kernel(2)] == [2, 4]
    assert len(announced) == 1


def test_a_signal_waits_while_a_result_is_saved():
    with signals.caught():
        with signals.held():
            signal.raise_signal(signal.SIGTERM)
        assert signals.exit_code() == 143
    assert signals.exit_code() == 0


def test_an_interrupt_that_python_drops_is_raised_again():
    class Dropping:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    with signals.caught(), pytest.raises(KeyboardInterrupt):
        Dropping()
        for _ in range(3000):
            time.sleep(0.01)
