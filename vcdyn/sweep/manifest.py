"""sweep.json: all that is needed to log a sweep later, and which earlier summaries it replaces."""

import os
import uuid
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from vcdyn.errors import InputError
from vcdyn.output.storage import document_text, read_document, reporting_damage, strict, timestamp, write_text
from vcdyn.sweep.curves import Curve, static_curves
from vcdyn.sweep.entries import Entry
from vcdyn.sweep.findings import Summary
from vcdyn.sweep.overlays import Deviation

SWEEP = "sweep.json"
_MOST_REMEMBERED = 100


def write_manifest(summary: Summary) -> None:
    """Write sweep.json, and remove the files that only an earlier summary had.

    An unchanged summary keeps its id. One that resumes or extends the earlier summary `replaces` it.
    """
    path = summary.folder / SWEEP
    content = {
        "jobs": [_job(entry, summary) for entry in summary.entries],
        "deviations": [_deviation(deviation) for deviation in summary.deviations],
        "curves": [_curve(curve) for curve in summary.curves],
        "files": [file.name for file in summary.files],
    }
    identity: dict[str, Any] = {"id": uuid.uuid4().hex, "created": timestamp(), "replaces": []}
    try:
        earlier = read_document(path)
        with reporting_damage(path):
            if all(strict(earlier[key]) == strict(value) for key, value in content.items()):
                return
            if _continues(earlier, summary):
                identity["replaces"] = [*earlier["replaces"], earlier["id"]][-_MOST_REMEMBERED:]
            for file in summary.folder.iterdir():
                if file.name in earlier["files"] and file not in summary.files:
                    file.unlink()
    except InputError:
        pass  # no earlier summary, or none that can be read
    write_text(path, document_text({**identity, **content}))


def _continues(earlier: Mapping[str, Any], summary: Summary) -> bool:
    """Whether this sweep resumes or extends the earlier one: it shares a job, and keeps all `ok` results."""
    ids = {entry.run.id for entry in summary.entries if entry.run}
    finished = {job["id"] for job in earlier["jobs"] if job["status"] == "ok"}
    swept = [strict(entry.swept) for entry in summary.entries]
    return finished <= ids and any(strict(job["swept"]) in swept for job in earlier["jobs"])


def _job(entry: Entry, summary: Summary) -> dict[str, Any]:
    return {
        "folder": os.path.relpath(entry.folder, summary.folder),
        "id": entry.run.id if entry.run else None,
        "status": entry.status,
        "cause": entry.cause,
        "swept": entry.swept,
        "config": entry.config,
    }


def _deviation(deviation: Deviation) -> dict[str, Any]:
    observable = deviation.simulation.saved.result.observable
    return {
        "label": deviation.label,
        "prediction": deviation.prediction.number,
        "simulation": deviation.simulation.number,
        "clean": deviation.clean,
        "caveat": deviation.caveat,
        "largest": {observable: deviation.order._asdict(), "E": deviation.energy._asdict()},
    }


def _curve(curve: Curve) -> dict[str, Any]:
    """The curve's points whose jobs ended `ok`."""
    values = {name: curve.final(name)[curve.clean] for name in (curve.observable, "E")}
    if curve.timed:
        values["runtime_s"] = curve.runtime_s[curve.clean]
    c = curve.c[curve.clean]
    return {
        "label": curve.label,
        "c": c,
        "values": values,
        "statics": static_curves(c) if curve.seeks_minimum_cover else {},
        "growth": asdict(curve.growth) if curve.growth else None,
    }
