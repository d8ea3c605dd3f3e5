"""The size of the minimum vertex cover of an infinite Erdős–Rényi graph, and bounds on it.

Only `math` is used, so that these closed forms cost no import of scipy or numba.
"""

import math
import time
from collections.abc import Callable

from vcdyn.errors import InputError, number
from vcdyn.graphs.ensembles import MAX_DEGREE, ErdosRenyi
from vcdyn.result import Result


def solve_static(graph: ErdosRenyi) -> Result:
    """The replica-symmetric minimum cover x_c(c) as the final x. It is exact only for c ≤ e.

    `diagnostics` holds `x_static`, `x_lower`, `x_upper` and `x_large_c` (None where they do not apply),
    and `exact`.
    """
    if not isinstance(graph, ErdosRenyi):
        raise InputError(
            "solver=static holds only for graph=erdos_renyi: "
            "use solver=exact for the minimum cover of any other graph."
        )
    started = time.perf_counter()
    c = graph.c
    x, lower = minimum_cover(c), lower_bound(c)
    warnings = []
    if c > math.e:
        warnings.append(
            f"x_c is exact only for c ≤ e. At c = {c:g} replica symmetry is broken, "
            "and the true minimum cover is larger."
        )
    if lower is not None and x < lower:
        warnings.append(
            f"x_c = {x:.6g} is certainly wrong here: it lies below the proven lower bound {lower:.6g}. "
            "Use the bounds or the large-c form."
        )
    return Result(
        solver="static",
        observable="x",
        final={"x": x, "E": 0.0, "x_err": 0.0, "E_err": 0.0},
        warnings=tuple(warnings),
        diagnostics={
            "x_static": x,
            "x_lower": lower,
            "x_upper": upper_bound(c),
            "x_large_c": large_c_form(c),
            "exact": c <= math.e,
        },
        runtime_s=time.perf_counter() - started,
    )


def minimum_cover(c: float) -> float:
    """x_c = 1 - (2W + W²) / 2c, where W e^W = c."""
    c = number("c", c, 0, MAX_DEGREE)
    w = _root(lambda w: w * math.exp(w) - c, math.log1p(c))
    return -math.expm1(-w) - w * math.exp(-w) / 2  # the same, without cancellation at small c


def lower_bound(c: float) -> float | None:
    """The root of x ln x + (1-x) ln(1-x) + c (1-x)² / 2; None at c = 0, which has none.

    Below it, the expected number of covers is exponentially small. The paper misprints the last term's sign.
    """
    c = number("c", c, 0, MAX_DEGREE)
    if c == 0:
        return None
    return _root(lambda x: -x * math.log(x) - (1 - x) * math.log1p(-x) - c * (1 - x) ** 2 / 2, 1.0)


def upper_bound(c: float) -> float | None:
    """1 - ln(c) / c; None for c ≤ 1, where it is not below 1."""
    c = number("c", c, 0, MAX_DEGREE)
    return 1 - math.log(c) / c if c > 1 else None


def large_c_form(c: float) -> float | None:
    """1 - 2 (1 + ln c - ln ln c - ln 2) / c; None where it lies outside the bounds."""
    lower, upper = lower_bound(c), upper_bound(c)
    if lower is None or upper is None:
        return None
    x = 1 - 2 * (1 + math.log(c / (2 * math.log(c)))) / c
    return x if lower <= x <= upper else None


def _root(function: Callable[[float], float], high: float) -> float:
    """Where `function` turns from negative to positive between 0 and `high`, to the last bit."""
    low = 0.0
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return high
