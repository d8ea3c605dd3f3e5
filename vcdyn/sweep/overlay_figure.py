"""Predictions drawn over a simulation, as in the paper's figures 1 to 4, with their residuals."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from vcdyn.output.canvas import Canvas, label_axes, styled
from vcdyn.output.colours import colour_of, colours_of
from vcdyn.output.facts import heading
from vcdyn.output.field_panel import draw_fields
from vcdyn.output.figure import flagged, method_text, warning_notes
from vcdyn.output.terms import italic, terms_of
from vcdyn.output.time_panels import DASHES, TIME, draw_band, draw_curve, draw_spread, mark_stages
from vcdyn.output.wording import shortened, with_error
from vcdyn.sweep.overlays import ONE_GRAPH, OTHER_GRAPHS, Deviation

_MISMATCHES = {
    OTHER_GRAPHS: "Not the same graph: {} solved one graph, and the simulation drew a fresh graph for "
    "each run. Set graph.fixed=true to simulate the same one.",
    ONE_GRAPH: "The simulation ran on one graph, and {} describes the ensemble: the errors leave out "
    "the variation between graphs.",
}
_MOST_DOTS = 70


@styled()
def draw_overlay(deviations: Sequence[Deviation], simulation: str = "simulation") -> Canvas:
    """Draw one simulation, under this name, and the predictions for it."""
    run, case = deviations[0].simulation.saved, deviations[0].case
    solvers = " and ".join(dict.fromkeys(d.prediction.solver.label for d in deviations))
    title = heading(run, f"{solvers} against {method_text(run)}")
    others = " ".join(pair for pair in case.split(" ") if not pair.startswith("c="))
    sheet = Canvas(f"{title} ({others})" if others else title, 3, heights=(2.7, 1.4))
    upper, lower = sheet.panels
    colours = colours_of([deviation.prediction.solver.name for deviation in deviations])
    for column, name in enumerate((run.result.observable, "E")):
        _draw_time_course(upper[column], lower[column], deviations, name, colours, simulation)
        mark_stages(upper[column], deviations[0].simulation.trajectory)
        mark_stages(lower[column], deviations[0].simulation.trajectory, labelled=False)
    lower[2].set_axis_off()
    handles = zip(*(axes.get_legend_handles_labels() for axes in (upper[0], lower[0])), strict=True)
    lower[2].legend(*(a + b for a, b in handles), loc="upper left", bbox_to_anchor=(-0.25, 1.1))

    # As in the paper, the theory is the histogram and the simulation the markers.
    first, *rest = deviations
    runs = [first.prediction.saved, run, *(deviation.prediction.saved for deviation in rest)]
    labels = [shortened(name, 24) for name in (first.name, simulation, *(d.name for d in rest))]
    field_notes = draw_fields(
        upper[2], runs, labels, [colours[0], colour_of(run.result.solver), *colours[1:]]
    )

    sheet.notes += [_gaps_text(deviation, run.result.observable) for deviation in deviations]
    sheet.notes += field_notes
    for key, text in _MISMATCHES.items():
        if names := dict.fromkeys(d.prediction.solver.name for d in deviations if d.mismatch == key):
            sheet.notes.append(text.format(" or ".join(names)))
    sheet.notes += warning_notes(runs)
    return sheet


def _draw_time_course(
    above: Axes, below: Axes, deviations: Sequence[Deviation], name: str, colours: list[str], simulation: str
) -> None:
    run, simulated = deviations[0].simulation.saved, deviations[0].simulation.trajectory
    own_colour = colour_of(run.result.solver)
    draw_spread(above, run.result, name, own_colour, f"{simulation} ±1 standard deviation")
    below.axhline(0, color=own_colour, linewidth=0.7)
    for deviation, colour, dashes in zip(deviations, colours, cycle(DASHES)):
        label = flagged(shortened(deviation.name, 36), deviation.prediction.saved)
        draw_curve(above, deviation.prediction.saved.result, name, colour, label, dashes)
        residual = deviation.residual(name)
        below.plot(residual.t, residual.difference, color=colour, linestyle=dashes)
        known = np.isfinite(residual.error).any()
        error = residual.error if known else residual.simulation_error
        band = f"{shortened(deviation.name, 20)}: residual ±1 {'combined' if known else 'simulation'} error"
        draw_band(below, residual.t, residual.difference, error, colour, band)
    # The simulation is dots, so that neither it nor a prediction that agrees is hidden.
    every = slice(None, None, -(-len(simulated["t"]) // _MOST_DOTS))
    label = flagged(f"{simulation}, mean over runs", run)
    above.plot(simulated["t"][every], simulated[name][every], "o", c=own_colour, ms=2.4, mew=0, label=label)
    label_axes(above, TIME, terms_of(run.config).axis(name))
    label_axes(below, TIME, f"residual in {italic(name)}")


def _gaps_text(deviation: Deviation, observable: str) -> str:
    gaps = {observable: deviation.order, "E": deviation.energy}
    parts = [f"{with_error(gap.size, gap.error)} in {name} (t = {gap.t:g})" for name, gap in gaps.items()]
    caveat = f"; {deviation.caveat}" if deviation.caveat else ""
    return f"Residual = {deviation.name} − simulation. Largest size: {', '.join(parts)}{caveat}."
