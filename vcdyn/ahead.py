"""On a first run, let a second process compile the kernels that will be needed later.

Numba compiles on one core. The two processes share nothing but the cache, and neither waits for the other.
So if the second one is slow or fails, the first just compiles what it does not find.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile
from typing import Any

import numba

from vcdyn.jit import is_cached, on_compile, thread_count


@contextmanager
def compiling_ahead(first: Any, rehearsal: Callable[[], object], threads: int) -> Iterator[None]:
    """If the kernel `first` has to be compiled within the block, have a process call `rehearsal` meanwhile.

    `rehearsal` travels by pickle, and should call the later kernels on a tiny problem. The process ends with
    the block. None is started without a second thread, a second core and a cache.
    """
    wanted = min(threads, thread_count()) > 1 and is_cached(first) and not hasattr(sys, "frozen")
    with ExitStack() as processes:

        def start(function: Callable[..., Any]) -> None:
            nonlocal wanted
            if wanted and function is first.py_func:
                wanted = False
                with suppress(Exception):  # a user's model may refuse to be pickled, with any error
                    processes.enter_context(_running(rehearsal))

        with on_compile(start):
            yield


@contextmanager
def _running(rehearsal: Callable[[], object]) -> Iterator[None]:
    settings: Any = numba.config
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(str(folder) or os.curdir for folder in sys.path),
        "NUMBA_CACHE_DIR": settings.CACHE_DIR,
        "OPENBLAS_NUM_THREADS": "1",
    }
    with TemporaryFile() as task:  # unlike a pipe, it takes any size without waiting for a reader
        pickle.dump(rehearsal, task)
        task.seek(0)
        command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(command, stdin=task, stdout=quiet, stderr=quiet, env=environment)
    try:
        yield
    finally:
        process.kill()  # harmless to the cache, whose files are replaced in one step
        process.wait()


def _rehearse(parent: int) -> None:
    """The second process. It ends early if its parent is killed."""
    gc.disable()  # compiling makes many objects, and this process is short-lived
    work = threading.Thread(target=lambda: pickle.load(sys.stdin.buffer)(), daemon=True)
    work.start()
    while work.is_alive() and os.getppid() == parent:
        work.join(0.1)
    os._exit(0)  # a thread may still be inside LLVM


if __name__ == "__main__":
    _rehearse(int(sys.argv[1]))
