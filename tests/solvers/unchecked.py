"""The three theories without their check against a simulation, for tests of something else."""

from functools import partial

import vcdyn

solve_theory = partial(vcdyn.solve_theory, check=False)
solve_instance = partial(vcdyn.solve_instance, check=False)
solve_tensor = partial(vcdyn.solve_tensor, check=False)
