"""What x (or m), E and n are, in each model's own words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from vcdyn.models.base import IS_DOWN, SPIN
from vcdyn.output.descriptions import model_named


class Terms(NamedTuple):
    """The words for the order parameter and for E."""

    order: str
    energy: str
    counted: str = ""
    """What n counts, if the field is h = J n + θ."""

    def of(self, symbol: str) -> str:
        """The words for E, or for any other symbol, which is then the order parameter's."""
        return self.energy if symbol == "E" else self.order

    def axis(self, symbol: str) -> str:
        """Such as "covered fraction $x$"."""
        return f"{self.of(symbol)} {italic(symbol)}"


_COVER = Terms("covered fraction", "uncovered edges per vertex", "uncovered neighbours")
_MODELS = {
    "ising": Terms("magnetisation", "bond energy per vertex"),
    "max_cut": Terms("imbalance of the sides", "uncut minus cut weight per vertex"),
    "qubo": Terms("fraction of ones", "objective per variable"),
}


def terms_of(config: Mapping[str, Any]) -> Terms:
    """The words of a config's model. Those of an unknown model say no more than is certain."""
    name = config.get("model", {}).get("name")
    model = model_named(name)
    if name in _MODELS:
        return _MODELS[name]
    if model and model.covers:
        return _COVER
    order = "mean spin" if model and model.order == SPIN else "order parameter"
    return Terms(order, "energy per vertex", "neighbours down" * bool(model and model.influence == IS_DOWN))


def glossary(config: Mapping[str, Any], symbols: list[str]) -> str:
    """Such as "x: covered fraction; E: uncovered edges per vertex"."""
    terms = terms_of(config)
    n = (
        f"a vertex's {terms.counted}"
        if terms.counted
        else "a vertex's local field h − θ, in units of field_unit"
    )
    return "; ".join(
        f"n in fields.csv: {n}" if name == "n" else f"{name}: {terms.of(name)}" for name in symbols
    )


def italic(symbol: str) -> str:
    """A one-letter symbol as mathtext. Any other text is kept from being read as mathtext."""
    return f"${symbol}$" if len(symbol) == 1 and symbol.isalpha() else symbol.replace("$", r"\$")
