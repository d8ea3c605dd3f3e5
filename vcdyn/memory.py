"""Refuse work that cannot fit in memory before it starts."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from vcdyn.errors import InputError

_PROCESS = Path("/proc/self")
_CGROUPS = Path("/sys/fs/cgroup")
_ASSUMED_BYTES = 16 * 2**30


def installed_bytes() -> int:
    """The machine's memory, or less if a container, a Slurm job or `ulimit` allows less."""
    return min([_machine_bytes(), *_cgroup_limits(), *_room_under_ulimit()])


def require_memory(needed_bytes: float, cause: str, cure: str) -> None:
    """Raise `InputError` if `cause` (such as "graph.n=1e+09") needs more memory than there is."""
    limit = installed_bytes()
    if needed_bytes > 0.8 * limit:
        owner = "this machine" if limit >= _machine_bytes() else "under its cgroup or ulimit this process"
        raise InputError(
            f"{cause} needs about {needed_bytes / 1e9:.3g} GB of memory, "
            f"and {owner} has {limit / 1e9:.3g} GB: {cure}."
        )


def _machine_bytes() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_BYTES


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's cgroup and of those above it. Slurm sets the job's, two or more up."""
    # Each line reads "number:controllers:path". Version 2 names no controllers.
    memberships = [line.split(":", 2) for line in _text(_PROCESS / "cgroup").splitlines()]
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        paths = [parts[2] for parts in memberships if len(parts) == 3 and controller in parts[1].split(",")]
        own = PurePosixPath(paths[0].lstrip("/") if paths else "")
        for group in (own, *own.parents):
            if (limit := _text(_CGROUPS / controller / group / name).strip()).isdecimal():
                yield int(limit)


def _room_under_ulimit() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave. They count address space, and libraries take much of it."""
    with suppress(ImportError):  # Windows has no such limits
        import resource

        for kind, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                pages = _text(_PROCESS / "statm").split()
                yield max(limit - (int(pages[column]) * resource.getpagesize() if pages else 0), 0)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
