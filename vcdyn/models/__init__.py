"""The problems, one to a file. `base.Model` says what each must provide, and `registry` lists them."""

from typing import TYPE_CHECKING, Any

from vcdyn.models.registry import MODELS

if TYPE_CHECKING:
    from vcdyn.models.base import Model as Model
    from vcdyn.models.ising import Ising as Ising
    from vcdyn.models.max_cut import MaxCut as MaxCut
    from vcdyn.models.qubo import Qubo as Qubo
    from vcdyn.models.vertex_cover import VertexCover as VertexCover


def __getattr__(name: str) -> Any:
    if name == "Model":
        from vcdyn.models.base import Model

        return Model
    for entry in MODELS.values():
        if entry.path.endswith(f":{name}"):
            return entry.load()
    raise AttributeError(f"module 'vcdyn.models' has no attribute {name!r}")
