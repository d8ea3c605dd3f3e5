"""Monte Carlo simulation of Glauber dynamics.

`run_setup` splits the runs into independent batches, `workers` share them among threads, and `tally` averages
them. A `batch` goes through the schedule on an `engine`, which calls the compiled kernels: `dynamics` draws
the sites, and `single`, `branchless` or `lanes` updates them. Only `glauber` computes the update rule.
"""

from vcdyn.solvers.mc.simulation import simulate

__all__ = ["simulate"]
