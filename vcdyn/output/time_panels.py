"""Panels with time along the horizontal axis: curves, their bands, and the schedule's stages."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from vcdyn.arrays import Floats
from vcdyn.output.colours import GREY
from vcdyn.output.interpolation import smooth
from vcdyn.result import Result, Table

TIME = "time $t$ (updates per vertex)"
DASHES = ("-", "-.", ":", "--")  # so that curves which agree do not hide each other
_MOST_LABELLED_STAGES = 8
_MOST_POINTS = 4000


def draw_curve(axes: Axes, result: Result, name: str, colour: str, label: str, style: str = "-") -> None:
    """Draw a column of the trajectory, smooth between its rows."""
    t, values = smooth(result, name)
    axes.plot(t, values, color=colour, label=label, linestyle=style, marker="o" if len(t) == 1 else "")


def draw_spread(axes: Axes, result: Result, name: str, colour: str, label: str) -> None:
    """Shade a simulation's standard deviation between runs about its curve, or else the curve's error."""
    trajectory, (t, centre) = result.trajectory or {}, smooth(result, name)
    spread = trajectory.get(f"{name}_std", trajectory[f"{name}_err"])
    draw_band(axes, t, centre, np.interp(t, trajectory["t"], spread), colour, label)


def draw_band(axes: Axes, t: Floats, centre: Floats, spread: Floats, colour: str, label: str) -> None:
    """Shade `centre` ± `spread`, unless the spread is nowhere known."""
    if np.isfinite(spread).any():
        rows = np.linspace(0, len(t) - 1, min(len(t), _MOST_POINTS)).round().astype(np.int64)
        low, high = (centre - spread)[rows], (centre + spread)[rows]
        axes.fill_between(t[rows], low, high, color=colour, alpha=0.3, linewidth=0, label=label)


def draw_gap(axes: Axes, trajectory: Table, name: str, gap: Mapping[str, float]) -> None:
    """Draw one entry of `Result.check` as a bar about the curve, at the time when the gap is largest."""
    centre = np.interp(gap["t"], trajectory["t"], trajectory[name])
    label = "± largest gap to a simulation"
    axes.errorbar(gap["t"], centre, abs(gap["gap"]), fmt="none", color="black", capsize=3, label=label)


def mark_stages(axes: Axes, trajectory: Table, *, labelled: bool = True) -> None:
    """Shade and label a few stages of constant temperature; draw any other schedule as a curve."""
    t, temperatures = trajectory["t"], trajectory["T"]
    if len(t) < 2:
        return
    axes.set_xlim(t[0], t[-1])
    # A row holds the temperature that led up to it, so a stage ends at the last row of its temperature.
    ends = np.append(np.flatnonzero(temperatures[1:] != temperatures[:-1]), len(t) - 1)
    ramp = ends[0] == 0
    if ramp or len(ends) > _MOST_LABELLED_STAGES:
        if labelled:
            _draw_temperature(axes, t, temperatures, ramp)
        return
    bounds = np.append(t[0], t[ends])
    for start, stop in zip(bounds[1:-1:2], bounds[2::2], strict=True):
        axes.axvspan(start, stop, color="black", alpha=0.05, linewidth=0)
    if labelled:
        _label_stages(axes, (bounds - t[0]) / (t[-1] - t[0]), temperatures[ends])


def _label_stages(axes: Axes, bounds: Floats, temperatures: Floats) -> None:
    """Write each temperature above its stage, pushing crowded labels apart."""
    texts = [f"{temperature:.3g}".replace("inf", "∞") for temperature in temperatures]
    letter = 0.027  # of the panel's width
    if all(letter * (len(text) + 3) < room for text, room in zip(texts, np.diff(bounds), strict=True)):
        texts = [f"T = {text}" for text in texts]
    else:
        texts[0] = f"T = {texts[0]}"
    halves = [letter * (len(text) + 1) / 2 for text in texts]
    places = (bounds[1:] + bounds[:-1]) / 2
    for index in range(1, len(texts)):
        places[index] = max(places[index], places[index - 1] + halves[index - 1] + halves[index])
    limit = 1.05
    for index in reversed(range(len(texts))):
        places[index] = min(places[index], limit - halves[index])
        limit = places[index] - halves[index]
    for place, text in zip(places, texts, strict=True):
        axes.text(place, 1.02, text, transform=axes.transAxes, ha="center", size=8, color=GREY)


def _draw_temperature(axes: Axes, t: Floats, temperatures: Floats, ramp: bool) -> None:
    """Draw T(t) in a strip on top of the panel. Infinite temperatures run along its upper edge."""
    strip = axes.inset_axes((0, 1, 1, 0.1), xlim=(t[0], t[-1]), xticks=[])
    finite = np.isfinite(temperatures)
    highest = temperatures[finite].max() or 1.0
    ceiling = highest if finite.all() else 2 * highest
    levels = np.minimum(temperatures, ceiling)
    strip.plot(t, levels, color=GREY, linewidth=0.9, drawstyle="default" if ramp else "steps-pre")
    strip.set_ylim(-0.15 * ceiling, 1.15 * ceiling)
    ticks = {0.0: "0", highest: f"{highest:.3g}"}
    ticks[ceiling] = f"T = {ceiling:.3g}" if finite.all() else "T = ∞"
    strip.set_yticks(list(ticks), list(ticks.values()), size=7)
