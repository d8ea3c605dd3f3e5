import math

import pytest


@pytest.fixture(params=["single", "lanes"])
def engine(request, monkeypatch):
    """Make runs on one graph go one at a time, or in lanes wherever the bonds allow it."""
    if request.param == "single":
        monkeypatch.setattr("vcdyn.solvers.mc.run_setup._MIN_RUNS_A_BATCH", math.inf)
    else:
        monkeypatch.setattr("vcdyn.solvers.mc.run_setup._MAX_HUB_SHARE", 1)
    return request.param
