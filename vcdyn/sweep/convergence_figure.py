"""The gap to a simulation against one numerical setting of a solver, such as solver.rank."""

from collections.abc import Sequence

import numpy as np

from vcdyn.output.canvas import Canvas, label_axes, plain_log_ticks, styled
from vcdyn.output.colours import colour_of
from vcdyn.output.figure import method_text
from vcdyn.output.terms import italic
from vcdyn.output.wording import problem_text
from vcdyn.sweep.overlays import Deviation

_FEWEST_POINTS = 3


def varied_setting(deviations: Sequence[Deviation]) -> str | None:
    """The one key in which these predictions differ, if there are a few and it is a positive number."""
    entries = [deviation.prediction for deviation in deviations]
    keys = {key for key, _ in frozenset.union(*(e.signature() ^ entries[0].signature() for e in entries))}
    if len(keys) != 1 or len(entries) < _FEWEST_POINTS:
        return None
    values = [entry.value(key) for key in keys for entry in entries]
    return keys.pop() if all(isinstance(value, int | float) and value > 0 for value in values) else None


@styled()
def draw_convergence(deviations: Sequence[Deviation], key: str) -> Canvas:
    """Draw the largest gap over time, beside the largest error that the solver claims."""
    deviations = sorted(deviations, key=lambda deviation: deviation.prediction.value(key))
    simulation, solver = deviations[0].simulation, deviations[0].prediction.solver
    values = np.array([deviation.prediction.value(key) for deviation in deviations])
    whole = np.array([deviation.prediction.status != "partial" for deviation in deviations])
    title = f"{problem_text(simulation.config)}: {solver.label} against {method_text(simulation.saved)}"
    sheet, colour = Canvas(title, 2, heights=(3.0,), width=3.6), colour_of(solver.name)
    for axes, name in zip(sheet.panels[0], (simulation.saved.result.observable, "E"), strict=True):
        gaps = np.array([np.abs(d.residual(name).difference).max() for d in deviations])
        claimed = np.array([d.prediction.trajectory[f"{name}_err"].max() for d in deviations])
        axes.loglog(values[whole], gaps[whole], "o-", color=colour, label="gap to the simulation")
        axes.loglog(values[whole], claimed[whole], "s--", mfc="none", color=colour, label="its own error bar")
        noise, label = 2 * simulation.trajectory[f"{name}_err"].max(), "2 standard errors of the simulation"
        axes.axhline(noise, color=colour_of(simulation.solver.name), linestyle=":", label=label)
        plain_log_ticks(axes.xaxis)
        plain_log_ticks(axes.yaxis)
        axes.set_xticks(values[whole])
        setting = italic(key.rpartition(".")[2].replace("_", " "))
        label_axes(axes, setting, f"largest gap over time, in {italic(name)}")
    sheet.panels[0][0].legend()
    if not whole.all():
        sheet.notes.append(f"Partial, left out: {key} = {', '.join(f'{v:g}' for v in values[~whole])}.")
    return sheet
