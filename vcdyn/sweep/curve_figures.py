"""Final values against c, as in the paper's figure 5, and runtime against c."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from vcdyn.arrays import Floats
from vcdyn.output.canvas import COLOURS, GREY, Canvas, canvas, label_axes, plain_log_ticks
from vcdyn.output.descriptions import error_note
from vcdyn.output.wording import problem_text, shortened
from vcdyn.sweep.curves import Curve, static_curves

_MARKERS = "os^Dv<>p"
_MOST_IN_LEGEND = 12
_EXCESS = "x − minimum cover"
_NEGLIGIBLE_ENERGY = 1e-4
_WIDE_RANGE = 20


def draw_finals(curves: Sequence[Curve], path: Path) -> None:
    """Draw the final x (or m) and E of curves that share a model and a kind of graph."""
    first = curves[0].entries[0]
    kinds = {group: {"name": first.value(group)} for group in ("model", "graph")}
    problems = {problem_text({**curve.entries[0].config, "c": None}) for curve in curves}
    title = problems.pop() if len(problems) == 1 else problem_text(kinds)
    observable = curves[0].observable
    static = any(curve.seeks_minimum_cover for curve in curves)
    columns = [observable, _EXCESS, "E"] if static else [observable, "E"]
    if static and not any((curve.final("E") > _NEGLIGIBLE_ENERGY).any() for curve in curves):
        columns.remove("E")
    with canvas(path, f"{title}: end of the run", len(columns), heights=(3.4,), width=4.2) as sheet:
        panels = sheet.panels[0]
        if static:
            _draw_statics(panels[0], panels[1], max(curve.c.max() for curve in curves))
        for axes, name in zip(panels, columns, strict=True):
            for curve in curves:
                if name == _EXCESS and not curve.seeks_minimum_cover:
                    continue
                column = "x" if name == _EXCESS else name
                values = curve.final(column)
                if name == _EXCESS:
                    values = values - static_curves(curve.c)["minimum_cover"]
                _draw_points(axes, curve, values, curve.final(f"{column}_err"))
            label_axes(axes, "c", name)
        if static:  # the upper bound starts at 1, far above anything of interest
            highest = max(np.nan_to_num(curve.final("x")).max() for curve in curves)
            panels[0].set_ylim(0, min(1.02, max(0.8, highest + 0.2)))
        _finish(sheet, panels[0], curves)
        sheet.notes.append(error_note(curve.entries[0].solver.name for curve in curves))
        if static:
            sheet.notes[-1] += (
                " The minimum cover is the replica-symmetric one for N = ∞, exact only for c ≤ e."
            )
        if first.model and first.model.covers and "E" in columns:
            sheet.notes[-1] += " E counts uncovered edges per vertex: where E > 0, x is not yet a cover."
        single = [curve.label for curve in curves if curve.entries[0].on_one_graph]
        if single and first.value("graph") != "file":
            sheet.notes.append(
                f"One drawn graph at each c for {shortened('; '.join(single), 200)}: "
                "the errors leave out the variation between graphs."
            )


def draw_runtimes(curves: Sequence[Curve], path: Path) -> None:
    """Draw each curve's runtime and its fitted growth."""
    with canvas(path, "Runtime of the solve, without compiling", 1, heights=(3.8,), width=5.8) as sheet:
        axes = sheet.panels[0][0]
        axes.set_yscale("log")
        for curve in curves:
            points = _draw_points(axes, curve, curve.runtime_s, None)
            if curve.growth:
                points.set(label=f"{points.get_label()}: {curve.growth}", linestyle="none")
                fitted = curve.c[curve.clean & (curve.c > 0)]
                c = np.geomspace(fitted[0], fitted[-1], 100)
                axes.plot(c, curve.growth.seconds(c), color=points.get_color(), linewidth=1)
        low, high = axes.get_ylim()
        axes.set_ylim(low, high * (high / low) ** (0.07 * min(len(curves), _MOST_IN_LEGEND)))
        plain_log_ticks(axes.yaxis)
        c = np.concatenate([curve.c for curve in curves])
        if 0 < _WIDE_RANGE * c.min() < c.max():
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        label_axes(axes, "c", "seconds")
        _finish(sheet, axes, curves)
        if any(curve.growth for curve in curves):
            sheet.notes.append("Solid lines: fits, which describe only the range of c that was run.")


def _draw_points(axes: Axes, curve: Curve, values: Floats, errors: Floats | None) -> Line2D:
    """Join the `ok` jobs by a line, and mark unconverged ones with ×. Partial jobs have no final value."""
    # Open markers of different shapes, so that curves which agree do not hide each other.
    marker, colour = _MARKERS[curve.number % len(_MARKERS)], COLOURS[curve.number % len(COLOURS)]
    clean, label = curve.clean, shortened(curve.label, 60)
    [line] = axes.plot(curve.c[clean], values[clean], f"{marker}:", c=colour, mfc="none", lw=0.8, label=label)
    if errors is not None:
        axes.vlines(curve.c[clean], (values - errors)[clean], (values + errors)[clean], color=colour)
    unconverged = np.array([entry.status == "unconverged" for entry in curve.entries])
    axes.plot(curve.c[unconverged], values[unconverged], "x", color=colour)
    return line


def _draw_statics(axes: Axes, excess: Axes, highest: float) -> None:
    c = np.linspace(0, 1.05 * max(highest, math.e), 211)
    styles = {"upper_bound": "-.", "minimum_cover": "-", "lower_bound": "--"}
    for name, values in static_curves(c).items():
        colour, width = ("black", 1.1) if name == "minimum_cover" else (GREY, 0.8)
        axes.plot(c, values, styles[name], color=colour, linewidth=width, label=name.replace("_", " "))
    excess.axhline(0, color="black", linewidth=1.1)
    for panel in (axes, excess):
        panel.axvline(math.e, color=GREY, linewidth=0.6, linestyle=(0, (6, 4)))
        panel.text(math.e, 1.02, "c = e", transform=panel.get_xaxis_transform(), ha="center", color=GREY)
        panel.set_xlim(0, c[-1])


def _finish(sheet: Canvas, axes: Axes, curves: Sequence[Curve]) -> None:
    """Add the legend, and notes on the jobs that are not ordinary points."""
    handles, labels = axes.get_legend_handles_labels()
    axes.legend(handles[:_MOST_IN_LEGEND], labels[:_MOST_IN_LEGEND], loc="best")
    if len(labels) > _MOST_IN_LEGEND:
        sheet.notes.append(f"The legend leaves out {len(labels) - _MOST_IN_LEGEND} curves: see summary.csv.")
    for status, fate in (("unconverged", "Unconverged, drawn as ×"), ("partial", "Partial, left out")):
        jobs = [
            f"{curve.label} at c = {entry.value('c'):g}"
            for curve in curves
            for entry in curve.entries
            if entry.status == status
        ]
        if jobs:
            sheet.notes.append(f"{fate}: {shortened('; '.join(jobs), 400)}.")
    durations = {
        float(entry.trajectory["t"][-1])
        for curve in curves
        for entry in curve.entries
        if entry.status == "ok" and entry.value("schedule") == "paper" and entry.trajectory
    }
    if len(durations) > 1:
        span = f"{min(durations):g} to {max(durations):g}"
        sheet.notes.append(f"The paper's schedule lengthens with c, here from {span} time units.")
