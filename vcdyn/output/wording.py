"""Numbers and settings as short text, worded the same on screen, in figures and in MLflow."""

import math
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from vcdyn.output.descriptions import model_named

_FINEST_DECIMALS = 8


def with_error(value: float, error: float | None) -> str:
    """`value ± error`, with two digits of the error and the value to the same place."""
    if not math.isfinite(value):
        return "unknown"
    if error is None or error == 0:
        return f"{value:.6g}"
    if not math.isfinite(error):
        return f"{value:.6g} (error unknown)"
    decimals = 1 - int(f"{error:.1e}".partition("e")[2])
    if decimals <= _FINEST_DECIMALS and max(abs(value), error) < 1e6:
        return f"{value:z.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}"
    digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) if value else 1
    return f"{value:z.{min(max(digits, 1), _FINEST_DECIMALS)}g} ± {error:.1e}"


def exact_text(value: float) -> str:
    """An objective or its bound: a whole number as such, and any other with all its digits."""
    return str(int(value)) if value % 1 == 0 and abs(value) < 1e18 else repr(float(value))


def gap_text(gap: Mapping[str, float]) -> str:
    """One entry of `Result.check`, such as "0.01700 ± 0.00040 at t = 12"."""
    return f"{with_error(gap['gap'], gap['err'])} at t = {gap['t']:g}"


def value_text(value: Any) -> str:
    """A setting as one would type it. 2 and 2.0 read the same, as do 0.3 and 0.1 + 0.2."""
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, float):
        return f"{value:z.15g}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(value_text, value))}]"
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{value_text(item)}" for key, item in value.items()) + "}"
    return str(value)


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under the keys of the command line: `graph.n`, and `graph` for `graph.name`."""
    flat = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[prefix[:-1] if key == "name" and prefix else f"{prefix}{key}"] = value
    return flat


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def shortened(text: str, length: int) -> str:
    """`text`, cut to `length` characters."""
    return text if len(text) <= length else f"{text[: length - 1]}…"


def problem_text(config: Mapping[str, Any]) -> str:
    """The model and the graph in a line, such as "Vertex cover, Erdős–Rényi graph, c = 2"."""
    flat = flatten(config)
    graphs = {
        "erdos_renyi": "Erdős–Rényi graph",
        "regular": "regular graph",
        "degrees": "given degrees",
        "file": shortened(PurePath(str(flat.get("graph.path"))).name, 50),
    }
    degree = None if flat.get("c") is None else f"c = {flat['c']:.4g}"
    return ", ".join(filter(None, [*_model_words(flat), graphs.get(flat.get("graph", "")), degree]))


def _model_words(flat: Mapping[str, Any]) -> Iterator[str]:
    """The model's name, its bonds if they are known, and its unusual numbers other than x0 or m0."""
    model = model_named(flat.get("model"))
    label = model.label if model else str(flat.get("model", ""))
    yield f"Weighted {label.lower()}" if flat.get("model.weighted") is True else label
    if "model.bonds" in flat and flat.get("graph") != "file":
        yield _bonds_text(flat)
    for key, value in flat.items():
        name = key.removeprefix("model.")
        default = getattr(model, name, None) if name != key else None
        if (
            model
            and isinstance(default, float)
            and value not in (default, None)
            and name != f"{model.observable}0"
        ):
            yield f"{name.replace('theta', 'θ')} = {value:.12g}"


def _bonds_text(flat: Mapping[str, Any]) -> str:
    if flat.get("model.bonds") == "gaussian":
        return f"Gaussian bonds {flat.get('model.bonds.mean', 0):g} ± {flat.get('model.bonds.std', 1):g}"
    text = f"bonds {shortened(value_text(flat.get('model.bonds.values', [1])), 30)}"
    weights = flat.get("model.bonds.weights") or []
    return f"{text} weighted {shortened(value_text(weights), 30)}" if len(set(weights)) > 1 else text
