"""Claim an output folder before the work starts, and leave nothing behind if none is done."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

from omegaconf import OmegaConf

from vcdyn.cli.config.overrides import literal
from vcdyn.cli.config.request import Request
from vcdyn.errors import InputError
from vcdyn.output.replacement import Replacement

RUN_MARK = "result.json"
SWEEP_MARK = "multirun.yaml"


@contextlib.contextmanager
def output_folder(request: Request) -> Iterator[Path]:
    """A writable folder for a run or a sweep. Folders that were made here and stay empty are removed."""
    is_sweep, wanted = request.is_sweep, request.folder
    key = "hydra.sweep.dir" if is_sweep else "hydra.run.dir"
    place = request.composed.hydra.sweep if is_sweep else request.composed.hydra.run
    by_clock = "${now:" in str(OmegaConf.to_container(place)["dir"])  # type: ignore[index, call-overload]
    made: list[Path] = []
    try:
        try:
            made += [parent for parent in wanted.parents if not parent.exists()]
            folder, is_new = _make(wanted, fresh=by_clock)
            made[:0] = [folder] * is_new
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, ValueError) as error:
            cause = (
                "It is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
            )
            raise InputError(f"Cannot write to {wanted}: {cause}. Choose another {key}.") from error
        if (folder / (RUN_MARK if is_sweep else SWEEP_MARK)).exists():
            other = "a single run" if is_sweep else "a sweep"
            raise InputError(f"{folder} holds {other}. Choose another {key}.")
        place.dir = literal(str(folder))
        yield folder
    finally:
        for path in made:
            with contextlib.suppress(OSError, ValueError):
                path.rmdir()


def mark_as_sweep(request: Request, folder: Path) -> list[str]:
    """Write multirun.yaml, as Hydra does. Return a note if a file of the user's had that name."""
    path = folder / SWEEP_MARK
    earlier = path.read_bytes() if path.is_file() else b""
    is_ours = b"\n    config_sources:\n" in earlier and b"vcdyn" in earlier
    with Replacement(folder) as new:
        new.write(SWEEP_MARK, OmegaConf.to_yaml(request.composed))
        return new.swap([SWEEP_MARK] * is_ours)


def _make(wanted: Path, *, fresh: bool) -> tuple[Path, bool]:
    """The folder, and whether it is new. A `fresh` one is never shared: mkdir is atomic."""
    for number in itertools.count(1):
        folder = wanted if number == 1 else wanted.with_name(f"{wanted.name}_{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            if folder.is_dir() and not fresh:
                break
            if not (fresh and folder.parent.is_dir()):
                raise
        else:
            return folder, True
    return wanted, False
