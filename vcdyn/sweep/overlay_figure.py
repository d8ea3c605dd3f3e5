"""Predictions drawn over a simulation, as in the paper's figures 1 to 4, with their residuals."""

from collections.abc import Sequence
from itertools import count, cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from vcdyn.output.canvas import COLOURS, GREY, canvas, label_axes
from vcdyn.output.descriptions import colour_index
from vcdyn.output.field_panel import draw_fields
from vcdyn.output.figure import method_text
from vcdyn.output.time_panels import draw_band, draw_curve, mark_stages
from vcdyn.output.wording import problem_text, shortened, with_error
from vcdyn.sweep.entries import Entry
from vcdyn.sweep.overlays import ONE_GRAPH, OTHER_GRAPHS, Deviation

_MISMATCHES = {
    OTHER_GRAPHS: "Not the same graph: {} solved one graph, and the simulation drew a fresh graph for "
    "each run. Set graph.fixed=true to simulate the same one.",
    ONE_GRAPH: "The simulation ran on one graph, and {} describes the ensemble: the errors leave out "
    "the variation between graphs.",
}
_PREDICTION_COLOURS = (COLOURS[3], COLOURS[2], COLOURS[4], COLOURS[5], COLOURS[0], COLOURS[1])
_DASHES = ("-", "-.", ":")  # so that predictions which agree do not hide each other


def draw_overlay(deviations: Sequence[Deviation], path: Path) -> None:
    """Draw one simulation and the predictions for it."""
    simulation, case = deviations[0].simulation, deviations[0].case
    result = simulation.saved.result
    solvers = " and ".join(dict.fromkeys(d.prediction.solver.label for d in deviations))
    title = f"{problem_text(simulation.config)}: {solvers} against {method_text(simulation.saved)}"
    others = " ".join(pair for pair in case.split(" ") if not pair.startswith("c="))
    with canvas(path, f"{title} ({others})" if others else title, 3, heights=(2.7, 1.4)) as sheet:
        upper, lower = sheet.panels
        for column, name in enumerate((result.observable, "E")):
            _draw_time_course(upper[column], lower[column], deviations, name)
            mark_stages(upper[column], simulation.trajectory)
            mark_stages(lower[column], simulation.trajectory, labelled=False)
        lower[2].set_axis_off()
        handles = zip(*(axes.get_legend_handles_labels() for axes in (upper[0], lower[0])), strict=True)
        lower[2].legend(*(a + b for a, b in handles), loc="upper left", bbox_to_anchor=(-0.25, 1.1))

        # As in the paper, the theory is the histogram and the simulation the markers.
        first, *rest = deviations
        entries = [first.prediction, simulation, *(deviation.prediction for deviation in rest)]
        labels = [shortened(name, 24) for name in (first.name, "simulation", *(d.name for d in rest))]
        runs = [entry.saved for entry in entries]
        field_notes = draw_fields(upper[2], runs, labels, ["black", *_colours(deviations)[1:]])

        sheet.notes += [_gaps_text(deviation, result.observable) for deviation in deviations]
        sheet.notes += field_notes
        for key, text in _MISMATCHES.items():
            if names := dict.fromkeys(d.prediction.solver.name for d in deviations if d.mismatch == key):
                sheet.notes.append(text.format(" or ".join(names)))
        warnings = dict.fromkeys(warning for run in runs for warning in run.result.warnings)
        sheet.notes += [f"Warning: {shortened(warning, 400)}" for warning in list(warnings)[:3]]


def _colours(deviations: Sequence[Deviation]) -> list[str]:
    """Each solver has its own colour. Its further predictions take colours that no other solver here has."""
    own = [colour_index(deviation.prediction.solver) for deviation in deviations]
    spare = (index for index in count() if index not in own)
    indices = [next(spare) if index in own[:place] else index for place, index in enumerate(own)]
    return [_PREDICTION_COLOURS[index % len(_PREDICTION_COLOURS)] for index in indices]


def _draw_time_course(above: Axes, below: Axes, deviations: Sequence[Deviation], name: str) -> None:
    simulation = deviations[0].simulation
    simulated = simulation.trajectory
    spread = simulated.get(f"{name}_std", np.array(np.nan))
    draw_band(above, simulated["t"], simulated[name], spread, GREY, "simulation ±1 standard deviation")
    below.axhline(0, color="black", linewidth=0.7)
    for deviation, colour, dashes in zip(deviations, _colours(deviations), cycle(_DASHES)):
        label = _flagged(shortened(deviation.name, 36), deviation.prediction)
        draw_curve(above, deviation.prediction.trajectory, name, colour, label, dashes)
        residual = deviation.residual(name)
        below.plot(residual.t, residual.difference, color=colour, linestyle=dashes)
        known = np.isfinite(residual.error).any()
        error = residual.error if known else residual.simulation_error
        band = f"{shortened(deviation.name, 20)}: residual ±1 {'combined' if known else 'simulation'} error"
        draw_band(below, residual.t, residual.difference, error, colour, band)
    draw_curve(above, simulated, name, "black", _flagged("simulation, mean over runs", simulation), "--")
    above.lines[-1].set_linewidth(0.9)
    label_axes(below, "t", f"residual in {name}")


def _flagged(label: str, entry: Entry) -> str:
    return label if entry.status == "ok" else f"{label} ({entry.status.upper()})"


def _gaps_text(deviation: Deviation, observable: str) -> str:
    gaps = {observable: deviation.order, "E": deviation.energy}
    parts = [f"{with_error(gap.size, gap.error)} in {name} (t = {gap.t:g})" for name, gap in gaps.items()]
    caveat = f"; {deviation.caveat}" if deviation.caveat else ""
    return f"Residual = {deviation.name} − simulation. Largest size: {', '.join(parts)}{caveat}."
