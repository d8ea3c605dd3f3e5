"""vcdyn's annealer as a dimod sampler. It needs the extra `dimod`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vcdyn.arrays import Bools, Floats
from vcdyn.errors import InputError, numbers, whole
from vcdyn.graphs.graph import Graph
from vcdyn.models.ising import Ising
from vcdyn.solvers.anneal.chains import MAX_LANE_VERTICES, Chain, Lanes, Spins
from vcdyn.solvers.anneal.cooling import Cooling
from vcdyn.solvers.anneal.problem import Problem
from vcdyn.solvers.anneal.vectors import BYTES

try:
    import dimod
except ImportError as error:
    raise ImportError("vcdyn.samplers needs dimod: pip install dimod") from error

_RULES = {"metropolis": "metropolis", "gibbs": "glauber"}
_SHAPES: dict[str, Callable[..., Floats]] = {"linear": np.linspace, "geometric": np.geomspace}
_UPDATES_AT_ONCE = 10**7  # between chances for Ctrl-C


class AnnealingSampler(dimod.Sampler, dimod.Initialized):
    """Simulated annealing, with the arguments of dwave-samplers' `SimulatedAnnealingSampler`."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        names = (
            "beta_range num_reads num_sweeps num_sweeps_per_beta seed interrupt_function beta_schedule "
            "initial_states initial_states_generator randomize_order proposal_acceptance_criteria"
        )
        return {name: [] for name in names.split()} | {"beta_schedule_type": ["beta_schedule_options"]}

    @property
    def properties(self) -> dict[str, Any]:
        return {"beta_schedule_options": (*_SHAPES, "custom")}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        beta_range: Sequence[float] | None = None,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        num_sweeps_per_beta: int = 1,
        beta_schedule_type: str = "geometric",
        seed: int | None = None,
        interrupt_function: Callable[[], bool] | None = None,
        beta_schedule: Sequence[float] | None = None,
        initial_states: Any = None,
        initial_states_generator: Any = "random",
        randomize_order: bool = False,
        proposal_acceptance_criteria: str = "Metropolis",
        **unknown: Any,
    ) -> dimod.SampleSet:
        """The final states of `num_reads` independent anneals of `num_sweeps` sweeps, 1,000 by default.

        Without `beta_range` or `beta_schedule`, the temperatures are those of `solver=anneal`. Sweeps go in
        the order of the variables. `interrupt_function` is asked after each batch of up to 64 reads.
        """
        self.remove_unknown_kwargs(**unknown)  # warns of them
        rule = _RULES.get(str(proposal_acceptance_criteria).lower())
        if rule is None:
            raise InputError("proposal_acceptance_criteria must be 'Metropolis' or 'Gibbs'.")
        if randomize_order:
            raise InputError("This sampler sweeps in a fixed order: for a random one use vcdyn.simulate.")
        betas = _betas(beta_range, num_sweeps, num_sweeps_per_beta, beta_schedule_type, beta_schedule)
        rng = np.random.default_rng(None if seed is None else whole("seed", seed))
        starts = self.parse_initial_states(
            bqm, initial_states, initial_states_generator, num_reads, int(rng.integers(2**31))
        ).initial_states
        up = starts.record.sample > 0
        info = {"beta_range": beta_range, "beta_schedule_type": beta_schedule_type}

        if bqm.num_variables:
            problem = Problem.of(Ising(), _graph(bqm, starts.variables), 0)
            lanes = BYTES // problem.links.own.itemsize
            kind = Lanes if 2 * len(up) >= lanes and bqm.num_variables <= MAX_LANE_VERTICES else Spins
            if betas is None:
                cooling = Cooling.of(kind(problem, rng))
                temperatures = cooling.over(1000 if num_sweeps is None else int(num_sweeps))
                info["beta_range"] = [1 / (problem.slope * end) for end in (cooling.first, cooling.last)]
            else:
                with np.errstate(divide="ignore", over="ignore"):
                    temperatures = 1 / (betas * problem.slope)
            up = _anneal(kind(problem, rng, rule), temperatures, up, interrupt_function)
        values = np.where(up, 1, min(bqm.vartype.value)).astype(np.int8)
        return dimod.SampleSet.from_samples_bqm((values, starts.variables), bqm, info=info)


def _anneal(chain: Chain, temperatures: Floats, up: Bools, interrupted: Callable[[], bool] | None) -> Bools:
    """Take each row of `up` through the temperatures, and return the rows that were finished."""
    width, step = len(chain.replicas), max(_UPDATES_AT_ONCE // chain.n, 1)
    for first in range(0, len(up), width):
        batch = up[first : first + width]
        chain.start_from(batch)
        for start in range(0, len(temperatures), step):
            chain.sweep(temperatures[start : start + step])
        batch[:] = chain.replicas[: len(batch)] == 0
        if interrupted and interrupted():
            return up[: first + width]
    return up


def _graph(bqm: dimod.BinaryQuadraticModel, order: Any) -> Graph:
    """dimod's energy is Σ h σ + Σ J σ σ, and the Ising model's has the opposite signs."""
    linear, (rows, columns, quadratic), *_ = bqm.to_numpy_vectors(order)
    edges = np.sort(np.column_stack([rows, columns]).astype(np.int64))
    linear, quadratic = linear.astype(np.float64), quadratic.astype(np.float64)
    if bqm.vartype is dimod.BINARY:  # x = (1 + σ) / 2
        quadratic = quadratic / 4
        linear = linear / 2 + np.bincount(edges.ravel(), np.repeat(quadratic, 2), len(linear))
    return Graph(len(linear), edges, -quadratic, diagonal=-linear)


def _betas(ends: object, sweeps: object, repeats: object, shape: str, custom: object) -> Floats | None:
    """The inverse temperature of each sweep, or None if the problem's own scale is to decide."""
    repeats = whole("num_sweeps_per_beta", repeats, 1)
    if shape not in (*_SHAPES, "custom") or (shape == "custom") != (custom is not None):
        raise InputError("beta_schedule_type must be linear or geometric, or custom with a beta_schedule.")
    if shape == "custom":
        betas = np.repeat(numbers("beta_schedule", custom, 0, infinite=True), repeats)
        if sweeps not in (None, len(betas)):
            raise InputError(f"beta_schedule makes {len(betas)} sweeps: leave num_sweeps out.")
        return betas
    count, rest = divmod(whole("num_sweeps", 1000 if sweeps is None else sweeps, 0, 1e9), repeats)
    if rest:
        raise InputError("num_sweeps must be a multiple of num_sweeps_per_beta.")
    if ends is None:
        return None
    pair = numbers("beta_range", ends, 0)
    if len(pair) != 2 or (shape == "geometric" and min(pair) == 0):
        raise InputError("beta_range must be two numbers, which are above 0 if the schedule is geometric.")
    return np.repeat(_SHAPES[shape](pair[1], pair[0], count)[::-1], repeats)  # a single beta is the last
