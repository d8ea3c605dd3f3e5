"""The figures of one run."""

from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib import colormaps

from vcdyn.output.canvas import COLOURS, canvas, label_axes, plain_log_ticks
from vcdyn.output.descriptions import error_text, objective_name, solver_named
from vcdyn.output.field_panel import draw_fields, last_common_time
from vcdyn.output.files import SavedRun, add_file
from vcdyn.output.time_panels import draw_band, draw_curve, draw_gap, mark_stages
from vcdyn.output.wording import exact_text, gap_text, problem_text, shortened

_MOST_IN_LEGEND = 10


def draw_run(run: SavedRun, format: Literal["png", "pdf"] = "png") -> Path | None:
    """Draw the run's trajectory, correlations and history, if it has them. Return the first figure's path."""
    drawings = {"trajectory": _draw_trajectory, "correlations": _draw_correlations, "history": _draw_history}
    paths = [
        add_file(run, f"{name}.{format}", partial(draw, run))
        for name, draw in drawings.items()
        if any(len(column) for column in (getattr(run.result, name) or {}).values())
    ]
    return paths[0] if paths else None


def _draw_trajectory(run: SavedRun, path: Path) -> None:
    """x(t) or m(t), E(t) and the final field distribution."""
    result, trajectory = run.result, run.result.trajectory or {}
    solver, gaps = solver_named(result.solver), result.check or {}
    label = "prediction" if solver.role == "predicts" else solver.label
    has_fields = last_common_time([result]) is not None
    with canvas(path, _title(run), columns=2 + has_fields) as sheet:
        panels = sheet.panels[0]
        for axes, name in zip(panels, (result.observable, "E"), strict=False):
            simulated = f"{name}_std" in trajectory
            draw_curve(axes, trajectory, name, COLOURS[0], "mean over runs" if simulated else label)
            band = "±1 standard deviation" if simulated else error_text(solver)
            spread = trajectory[f"{name}_std" if simulated else f"{name}_err"]
            draw_band(axes, trajectory["t"], trajectory[name], spread, COLOURS[0], band)
            if name in gaps:
                draw_gap(axes, trajectory, name, gaps[name])
            mark_stages(axes, trajectory)
            if axes is panels[0] and (np.isfinite(spread).any() or name in gaps):
                axes.legend(loc="best")
        if gaps:
            parts = "; ".join(f"in {name}, {gap_text(gap)}" for name, gap in gaps.items())
            sheet.notes.append(f"Largest gap to a quick simulation: {parts}.")
        if has_fields:
            sheet.notes += draw_fields(panels[2], [run], [""])
        sheet.notes += _warnings(run)


def _draw_correlations(run: SavedRun, path: Path) -> None:
    """C(t_w, t) against t - t_w, with a curve for each waiting time."""
    table = run.result.correlations or {}
    lag, waits = table["t"] - table["t_w"], np.unique(table["t_w"])
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(waits)))
    named = np.linspace(0, len(waits) - 1, _MOST_IN_LEGEND).round()
    with canvas(path, _title(run), columns=1, heights=(3.4,), width=5.0) as sheet:
        axes = sheet.panels[0][0]
        for index, (wait, colour) in enumerate(zip(waits, colours, strict=True)):
            rows = (table["t_w"] == wait) & (lag > 0)  # a logarithmic axis has no place for C(t_w, t_w) = 1
            marker = "o" if rows.sum() < 60 else ""
            label = f"t_w = {wait:g}" if index in named else ""
            c, error = table["C"][rows], table["C_err"][rows]
            axes.plot(lag[rows], c, color=colour, marker=marker, ms=2.5, label=label)
            axes.fill_between(lag[rows], c - error, c + error, color=colour, alpha=0.3, linewidth=0)
        if (lag > 0).any():
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        label_axes(axes, "t − t_w", "C(t_w, t)")
        axes.legend(loc="best")
        if np.isfinite(table["C_err"][lag > 0]).any():
            sheet.notes.append("Bands: ±1 standard error.")
        sheet.notes += _warnings(run)


def _draw_history(run: SavedRun, path: Path) -> None:
    """The best objective against time, and beside it the distance from the last, which shows late gains."""
    table, name = run.result.history or {}, objective_name(run.config)
    seconds = np.append(table["seconds"], max(table["seconds"][-1], run.result.runtime_s))
    best = np.append(table["objective"], table["objective"][-1])
    distance = np.abs(best - best[-1])
    with canvas(path, _title(run), columns=1 + bool(distance.any()), heights=(3.0,), width=4.0) as sheet:
        curves = {f"best {name}": best, "distance from the final best": distance}
        for axes, (label, values) in zip(sheet.panels[0], curves.items(), strict=False):
            axes.step(seconds, values, "o-", where="post", color=COLOURS[0], ms=2.5, markevery=slice(-1))
            if (seconds > 0).any():
                axes.set_xscale("log")
                plain_log_ticks(axes.xaxis)
            label_axes(axes, "seconds", label)
        if distance.any():
            sheet.panels[0][1].set_yscale("log")
            plain_log_ticks(sheet.panels[0][1].yaxis)
        reached = seconds[np.argmin(distance)]
        sheet.notes += [f"Best {name}: {exact_text(best[-1])}, after {reached:.3g} s.", *_warnings(run)]


def _title(run: SavedRun) -> str:
    flag = "" if run.result.status == "ok" else f" ({run.result.status.upper()})"
    return f"{problem_text(run.config)}: {method_text(run)}{flag}"


def _warnings(run: SavedRun) -> list[str]:
    return [f"Warning: {shortened(warning, 400)}" for warning in run.result.warnings[:3]]


def method_text(run: SavedRun) -> str:
    """The solver and the size of its system, such as "simulation, 100 runs of N = 10,000"."""
    result = run.result
    name = solver_named(result.solver).label
    if result.graph is None:
        return name
    # An interrupted simulation may have made fewer runs than the config asks for.
    asked = run.config.get("solver", {}).get("runs") if result.status == "ok" else None
    runs = result.diagnostics.get("runs", asked)
    count = f"{int(runs):,} run{'s' * (runs != 1)} of " if runs else ""
    return f"{name}, {count}N = {result.graph['vertices']:,}"
