"""The figure of one run."""

from pathlib import Path
from typing import Literal

import numpy as np

from vcdyn.output.canvas import COLOURS, canvas
from vcdyn.output.descriptions import error_text, solver_named
from vcdyn.output.field_panel import draw_fields
from vcdyn.output.files import SavedRun
from vcdyn.output.time_panels import draw_band, draw_curve, mark_stages
from vcdyn.output.wording import problem_text, shortened


def draw_run(run: SavedRun, format: Literal["png", "pdf"] = "png") -> Path | None:
    """Draw x(t) or m(t), E(t) and the final field distribution. A run without a trajectory has no figure."""
    result, trajectory = run.result, run.result.trajectory
    if not trajectory or len(trajectory["t"]) == 0:
        return None
    path = run.folder / f"trajectory.{format}"
    solver = solver_named(result.solver)
    label = "prediction" if solver.role == "predicts" else solver.label
    flag = "" if result.status == "ok" else f" ({result.status.upper()})"
    with canvas(path, f"{problem_text(run.config)}: {method_text(run)}{flag}", columns=3) as sheet:
        *time_panels, field_panel = sheet.panels[0]
        for axes, name in zip(time_panels, (result.observable, "E"), strict=True):
            simulated = f"{name}_std" in trajectory
            draw_curve(axes, trajectory, name, COLOURS[0], "mean over runs" if simulated else label)
            band = "±1 standard deviation" if simulated else error_text(solver)
            spread = trajectory[f"{name}_std" if simulated else f"{name}_err"]
            draw_band(axes, trajectory["t"], trajectory[name], spread, COLOURS[0], band)
            mark_stages(axes, trajectory)
            if axes is time_panels[0] and np.isfinite(spread).any():
                axes.legend(loc="best")
        sheet.notes += draw_fields(field_panel, [run], [""])
        sheet.notes += [f"Warning: {shortened(warning, 400)}" for warning in result.warnings[:3]]
    return path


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
