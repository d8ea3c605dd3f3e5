"""One colour for each solver, in every figure and in MLflow."""

import zlib
from collections.abc import Sequence
from colorsys import hls_to_rgb, rgb_to_hls

GREY = "#555555"

# Mostly Okabe and Ito's palette, which colour-blind readers can tell apart.
_SOLVERS = {
    "theory": "#0072B2",
    "mc": "#D55E00",
    "tensor": "#009E73",
    "instance": "#CC79A7",
    "anneal": "#7B3294",
    "exact": "#E69F00",
    "static": GREY,
}
_OTHERS = ("#56B4E9", "#8C510A", "#999933", "#882255", "#332288", "#44AA99")


def colour_of(solver: str) -> str:
    """The solver's colour. That of a solver of the user's own follows from its name."""
    return _SOLVERS.get(solver) or _OTHERS[zlib.crc32(solver.encode()) % len(_OTHERS)]


def colours_of(solvers: Sequence[str]) -> list[str]:
    """A colour for each of several curves. Those of one solver get its hue, from dark to light."""
    colours = []
    for place, solver in enumerate(solvers):
        colour, count = colour_of(solver), solvers.count(solver)
        if count > 1:
            hue, _, saturation = rgb_to_hls(*(part / 255 for part in bytes.fromhex(colour[1:])))
            lightness = 0.22 + 0.42 * solvers[:place].count(solver) / (count - 1)
            parts = hls_to_rgb(hue, lightness, min(saturation, 0.85))
            colour = "#" + bytes(round(255 * part) for part in parts).hex()
        colours.append(colour)
    return colours
