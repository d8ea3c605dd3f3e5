"""Several results in one figure, from Python."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from vcdyn.errors import InputError
from vcdyn.output.canvas import Canvas, label_axes, styled
from vcdyn.output.colours import colours_of
from vcdyn.output.descriptions import objective_name
from vcdyn.output.figure import draw_best, flagged, warning_notes
from vcdyn.output.files import figures_of
from vcdyn.output.notebook import unsaved
from vcdyn.output.terms import terms_of
from vcdyn.output.time_panels import DASHES, TIME, draw_curve, draw_spread, mark_stages
from vcdyn.output.wording import printable, problem_text, shortened
from vcdyn.result import Result
from vcdyn.sweep.entries import Entry, differences
from vcdyn.sweep.overlay_figure import draw_overlay
from vcdyn.sweep.overlays import Deviation

_METHOD = ("solver", "seed", "graph.n", "graph.fixed")


def overlay(
    *given: Result | Iterable[Result], labels: Sequence[str] | None = None, captions: bool = True
) -> Figure:
    """Draw results, or a list of them, over each other: their trajectories, or else their best objectives.

    One simulation and predictions of the same process also get their residuals and field distributions.
    Without `captions` the figure has no title and no footnotes.
    """
    results = [one for item in given for one in (item if isinstance(item, Iterable) else [item])]
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError("overlay takes one or more results, as in overlay(theory, simulation).")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
        raise InputError(f"labels must be a list with a name for each of the {len(results)} results.")
    runs = [unsaved(result) for result in results]
    entries = [Entry(n, Path(), {}, run.config, run.result.status, "", run) for n, run in enumerate(runs)]
    names = _names(entries) if labels is None else [printable(str(label)) for label in labels]
    if len({result.observable for result in results}) > 1:
        raise InputError("These results are of different models, with x and with m: plot them apart.")
    if all("trajectory" in figures_of(result) for result in results):
        deviations = _deviations(entries, names)
        named = {"simulation": names[deviations[0].simulation.number]} if deviations and labels else {}
        sheet = draw_overlay(deviations, **named) if deviations else _draw_trajectories(entries, names)
    elif all("history" in figures_of(result) for result in results):
        sheet = _draw_histories(entries, names)
    else:
        raise InputError("overlay needs results that all have a trajectory, or all a history from anneal.")
    return sheet.finished(captions)


def _names(entries: Sequence[Entry]) -> list[str]:
    """Each solver's name, with the settings in which its results differ."""
    names = []
    for entry in entries:
        alike = [other for other in entries if other.solver == entry.solver]
        place = [other.number for other in alike].index(entry.number)
        texts = differences(alike, ignored=["schedule.stages"])
        number = f"#{place + 1}" * (texts.count(texts[place]) > 1)
        names.append(" ".join(filter(None, [entry.solver.name, shortened(texts[place], 40), number])))
    if len({entry.value("c") for entry in entries} - {None}) > 1:
        degrees = [entry.value("c") for entry in entries]
        return [
            n if c is None or " c=" in n else f"{n} c={c:.4g}" for n, c in zip(names, degrees, strict=True)
        ]
    return names


def _deviations(entries: Sequence[Entry], names: Sequence[str]) -> list[Deviation]:
    """The predictions against the one simulation; none unless all follow the same process."""
    simulations = [entry for entry in entries if entry.solver.role != "predicts"]
    if len(simulations) != 1 or simulations[0].solver.role != "simulates" or simulations[0].other_dynamics:
        return []
    [simulation] = simulations
    problems = [dict(entry.signature(*_METHOD)) for entry in entries]
    shared = set.intersection(*map(set, problems))
    if any(len({problem[key] for problem in problems}) > 1 for key in shared) or not _one_schedule(entries):
        return []
    return [
        Deviation(entry, simulation, names[entry.number], "") for entry in entries if entry is not simulation
    ]


def _one_schedule(entries: Sequence[Entry]) -> bool:
    """Whether the temperatures agree at the times that the trajectories share."""
    first = entries[0].trajectory
    for entry in entries[1:]:
        _, ours, theirs = np.intersect1d(first["t"], entry.trajectory["t"], return_indices=True)
        if not np.allclose(first["T"][ours], entry.trajectory["T"][theirs]):
            return False
    return True


def _canvas(entries: Sequence[Entry], columns: int) -> Canvas:
    problems = {problem_text(entry.config) for entry in entries}
    sheet = Canvas(problems.pop() if len(problems) == 1 else "", columns, heights=(3.0,), width=4.0)
    sheet.notes += warning_notes([entry.saved for entry in entries])
    return sheet


@styled()
def _draw_trajectories(entries: Sequence[Entry], names: Sequence[str]) -> Canvas:
    sheet, colours = _canvas(entries, 2), colours_of([entry.solver.name for entry in entries])
    terms = {terms_of(entry.config) for entry in entries}
    words = terms.pop() if len(terms) == 1 else terms_of({})
    for axes, column in zip(sheet.panels[0], (entries[0].saved.result.observable, "E"), strict=True):
        for entry, name, colour, dashes in zip(entries, names, colours, cycle(DASHES)):
            draw_curve(axes, entry.saved.result, column, colour, flagged(name, entry.saved), dashes)
            draw_spread(axes, entry.saved.result, column, colour, "")
        if _one_schedule(entries):
            mark_stages(axes, max((entry.trajectory for entry in entries), key=lambda table: table["t"][-1]))
        label_axes(axes, TIME, words.axis(column))
    sheet.panels[0][0].legend()
    sheet.notes.insert(0, "Bands: ±1 standard deviation between a simulation's runs; ±1 error of a theory.")
    return sheet


@styled()
def _draw_histories(entries: Sequence[Entry], names: Sequence[str]) -> Canvas:
    if len(objectives := {objective_name(entry.config) for entry in entries} - {"objective"}) > 1:
        raise InputError(f"These results seek the best {' and '.join(sorted(objectives))}: plot them apart.")
    sheet, colours = _canvas(entries, 1), colours_of([entry.solver.name for entry in entries])
    for entry, name, colour in zip(entries, names, colours, strict=True):
        draw_best(sheet.panels[0][0], entry.saved, colour, flagged(name, entry.saved))
    sheet.panels[0][0].legend()
    return sheet
