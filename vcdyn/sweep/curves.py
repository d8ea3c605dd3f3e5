"""Jobs that differ only in c, as curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vcdyn.arrays import Bools, Floats
from vcdyn.output.descriptions import model_of
from vcdyn.solvers.static import lower_bound, minimum_cover, upper_bound
from vcdyn.sweep.entries import Entry, differences, distinct
from vcdyn.sweep.growth import Growth


@dataclass(frozen=True)
class Curve:
    """Jobs whose settings are equal but for c, in the order of c. Its arrays have an entry for each."""

    label: str
    entries: Sequence[Entry]
    number: int
    """Its place among the sweep's curves, which gives it the same look in every figure."""

    @property
    def observable(self) -> str:
        """The order parameter's symbol, such as x or m."""
        return self.entries[0].saved.result.observable

    @property
    def c(self) -> Floats:
        return np.array([entry.value("c") for entry in self.entries], dtype=np.float64)

    @property
    def clean(self) -> Bools:
        """Which jobs ran to the end and converged."""
        return np.array([entry.status == "ok" for entry in self.entries])

    def final(self, name: str) -> Floats:
        return np.array([entry.saved.result.final.get(name, math.nan) for entry in self.entries])

    @property
    def runtime_s(self) -> Floats:
        return np.array([entry.saved.result.runtime_s for entry in self.entries])

    @property
    def timed(self) -> bool:
        """Whether the runtime means anything: that of a formula does not."""
        return not self.entries[0].solver.formula

    @cached_property
    def growth(self) -> Growth | None:
        """How the runtime of the clean jobs grows with c."""
        return Growth.fit(self.c[self.clean], self.runtime_s[self.clean]) if self.timed else None

    @property
    def seeks_minimum_cover(self) -> bool:
        """Whether to compare with x_c(c): on Erdős–Rényi graphs, if minimum covers are ground states."""
        first = self.entries[0]
        model = model_of(first.config)
        usual = first.value("graph") == "erdos_renyi" and not first.other_dynamics
        return usual and model is not None and model.covers and model.minimises_cover

    @property
    def kind(self) -> str:
        """The problem and the process, as part of a file's name. Curves of two kinds share no figure."""
        first = self.entries[0]
        variants = {"weighted": first.value("model.weighted"), "other_dynamics": first.other_dynamics}
        return "_".join(
            [first.settings.get("model", ""), *(name for name, given in variants.items() if given)]
        )


def find_curves(entries: Sequence[Entry]) -> list[Curve]:
    """Every curve of the sweep; none unless one of them spans several c."""
    groups: dict[frozenset[tuple[str, str]], list[Entry]] = {}
    for entry in distinct(entries):
        if entry.value("c") is not None:
            groups.setdefault(entry.signature("c"), []).append(entry)
    if all(len(group) < 2 for group in groups.values()):
        return []
    texts = differences([group[0] for group in groups.values()], ignored=["c"])
    return [
        Curve(f"{group[0].solver.name} {text}".strip(), sorted(group, key=lambda e: e.value("c")), number)
        for number, (group, text) in enumerate(zip(groups.values(), texts, strict=True))
    ]


def static_curves(c: Floats) -> dict[str, Floats]:
    """The replica-symmetric minimum cover and its bounds at each `c`; NaN where one does not apply."""
    formulas = {"minimum_cover": minimum_cover, "lower_bound": lower_bound, "upper_bound": upper_bound}
    return {
        name: np.array([formula(value) for value in c.tolist()], dtype=np.float64)
        for name, formula in formulas.items()
    }
