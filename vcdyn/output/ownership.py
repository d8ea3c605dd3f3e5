"""Which files in a run's folder vcdyn wrote. No others are listed, uploaded or removed."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from vcdyn.errors import InputError
from vcdyn.output.replacement import CHECKSUMS, unchanged
from vcdyn.output.storage import read_document, reporting_damage
from vcdyn.output.wording import flatten

RESULT = "result.json"
HYDRA_FILES = ("config.yaml", "hydra.yaml", "overrides.yaml")
_FIRST_TABLES = ("trajectory.csv", "fields.csv", "vertices.csv", "cover.txt")
# The first release's figures are known by their width: 11.25 inches, in pixels or in points.
_FIRST_FIGURES = {"trajectory.png": b"IHDR" + (2700).to_bytes(4), "trajectory.pdf": b"/MediaBox [ 0 0 810 "}


def own_files(folder: Path, run_id: str | None = None) -> list[str]:
    """The names of the files of the run in `folder`, or none if it holds no run, or not the one asked for."""
    with suppress(InputError), reporting_damage(folder / RESULT):
        document = read_document(folder / RESULT)
        if run_id in (None, document["id"]):
            if CHECKSUMS in document:
                return [RESULT, *unchanged(folder, document[CHECKSUMS])]
            return [RESULT, *_of_the_first_release(folder, document["lines"])]
    return []


def is_input(path: Path, config: Mapping[str, Any]) -> bool:
    """Whether a setting names this file, as solver.initial may name the state.csv of an earlier run."""
    for value in flatten(config).values():
        with suppress(OSError, ValueError, RuntimeError):
            if isinstance(value, str | os.PathLike) and path.samefile(Path(value).expanduser()):
                return True
    return False


def line_count(path: Path) -> int:
    """The number of whole lines in a file."""
    with path.open("rb") as file:
        return sum(block.count(b"\n") for block in iter(lambda: file.read(2**20), b""))


def _of_the_first_release(folder: Path, lines: Mapping[str, int]) -> Iterator[str]:
    """It recorded no checksums, but only the length of each table."""
    for name in _FIRST_TABLES:
        if name in lines and (folder / name).is_file() and line_count(folder / name) == lines[name]:
            yield name
    for name, mark in _FIRST_FIGURES.items():
        if "trajectory.csv" in lines and (folder / name).is_file() and mark in (folder / name).read_bytes():
            yield name
    yield from (f".hydra/{name}" for name in HYDRA_FILES if (folder / ".hydra" / name).is_file())
