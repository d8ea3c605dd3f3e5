"""The Ising model, with bonds that are given or random."""

from dataclasses import dataclass, field

from vcdyn.bonds import MAX_COUPLING, Bonds, DiscreteBonds
from vcdyn.errors import InputError, number
from vcdyn.models.base import Model


@dataclass(frozen=True)
class Ising(Model):
    """The field is h_i = Σ_j J_ij σ_j + θ, m is the mean spin, and E = -(1/N) Σ_edges J_ij σ_i σ_j.

    Spins start independent, with mean `m0`. Self-loops only add a constant to the energy, and are ignored.
    """

    bonds: Bonds = field(default_factory=DiscreteBonds)
    theta: float = 0.0
    m0: float = 0.8

    label = "Ising model"

    def __post_init__(self) -> None:
        if not isinstance(self.bonds, Bonds):
            raise InputError(f"model.bonds must be DiscreteBonds or GaussianBonds, not {self.bonds!r}.")
        object.__setattr__(self, "theta", number("model.theta", self.theta, -MAX_COUPLING, MAX_COUPLING))
        object.__setattr__(self, "m0", number("model.m0", self.m0, -1, 1))

    @property
    def initial_up(self) -> float:
        return (1 + self.m0) / 2
