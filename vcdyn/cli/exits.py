"""How the command ends: its exit codes, and an error in one line."""

import errno
from enum import IntEnum

from vcdyn.errors import InputError
from vcdyn.solvers.registry import SOLVERS


class Exit(IntEnum):
    """The exit codes. A signal gives 128 plus its number."""

    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    UNCONVERGED = 3
    INTERRUPTED = 130


def exit_for(status: str, solver: str) -> Exit:
    """The code for a job's status."""
    if status == "ok" or (status == "unconverged" and SOLVERS[solver].unconverged_ok):
        return Exit.OK
    return Exit.UNCONVERGED if status in ("unconverged", "partial") else Exit.FAILED


def describe(error: BaseException) -> str:
    """What went wrong, for a person to read."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory: lower graph.n, solver.population or solver.threads."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"A file could not be written ({error.strerror}): make room, or choose another folder."
    return f"{type(error).__name__}: {error}"
