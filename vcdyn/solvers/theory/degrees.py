"""The cut-off in the degrees of an ensemble."""

import numpy as np

from vcdyn.arrays import Floats
from vcdyn.errors import InputError
from vcdyn.graphs.ensembles import Ensemble


def truncated_degrees(graph: Ensemble, negligible: float, max_degree: int) -> Floats:
    """The degree distribution p_k, renormalised without the degrees that have max(k, 1) p_k ≤ negligible."""
    distribution = graph.degree_distribution()
    matters = distribution * np.maximum(np.arange(len(distribution)), 1) > negligible
    distribution = np.trim_zeros(np.where(matters, distribution, 0.0), "b")
    if len(distribution) - 1 > max_degree or not matters.any():
        raise InputError(
            f"solver=theory handles degrees up to {max_degree}, and with c={graph.mean_degree:g} higher "
            "ones matter: lower c (or graph.degrees), or use solver=instance or solver=mc."
        )
    return distribution / distribution.sum()
