"""Give each job of a sweep a folder: the one it had before, or one that holds nothing."""

import hashlib
import itertools
import json
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from vcdyn import __version__
from vcdyn.cli.config.request import CheckedJob
from vcdyn.cli.launch.worker import JobFolder
from vcdyn.errors import InputError
from vcdyn.output.files import load_run
from vcdyn.output.later_keys import without_later_defaults
from vcdyn.output.replacement import checksum


@dataclass(frozen=True)
class PlacedJob:
    """A job and its folder."""

    job: CheckedJob
    folder: JobFolder
    identity: str
    """A hash of all that decides the result; empty for a job that was refused."""
    finished: bool


class SweepFolder:
    """Matches jobs to folders by what they compute, whatever their numbers were. Nothing is written."""

    def __init__(self, path: Path) -> None:
        self._path = path
        found = [JobFolder(marker.parent) for marker in sorted(path.rglob(".job.json"), reverse=True)]
        self._earlier = {str(folder.assignment().get("identity")): folder for folder in found}
        self._taken: set[Path] = set()
        self._file_hash = cache(_file_hash)

    def place(self, job: CheckedJob) -> PlacedJob:
        """`job` in the folder that it had before, or else in a free one."""
        identity = ""
        if job.config:
            path = job.config["graph"].get("path")
            decisive = {
                key: value for key, value in without_later_defaults(job.config).items() if key != "output"
            }
            contents = [path and self._file_hash(path)]
            if isinstance(start := job.config["solver"].get("initial"), str):
                contents.append(checksum(Path(start)))
            text = json.dumps([__version__, decisive, *contents], sort_keys=True)
            identity = hashlib.sha256(text.encode()).hexdigest()
        if folder := self._earlier.get(identity):
            return PlacedJob(job, folder, identity, _is_finished(folder))
        folder = JobFolder(_free_folder(self._path, job.subdir, self._taken))
        self._taken.add(folder.path)
        return PlacedJob(job, folder, identity, finished=False)


def _file_hash(path: str) -> str:
    if not Path(path).is_file():
        raise InputError(f"graph.path: every job of a sweep reads {path} anew, so it must be a regular file.")
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_finished(folder: JobFolder) -> bool:
    """An unconverged solve counts: with the same seed it would end the same way."""
    try:
        return load_run(folder.path, per_vertex=False).result.status != "partial"
    except InputError:
        return False


def _free_folder(sweep_folder: Path, name: str, taken: set[Path]) -> Path:
    name = os.path.normpath(name)
    if name == "." or Path(name).is_absolute() or Path(name).parts[0] == "..":
        raise InputError(f"hydra.sweep.subdir must name a folder inside hydra.sweep.dir, not {name!r}.")
    if name.isdecimal():
        others = (str(number) for number in itertools.count(int(name) + 1))
    else:
        others = (f"{name}_{number}" for number in itertools.count(2))
    paths = (sweep_folder / candidate for candidate in itertools.chain([name], others))
    return next(path for path in paths if path not in taken and not os.path.lexists(path))
