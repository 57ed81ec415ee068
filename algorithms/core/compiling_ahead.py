"""A second process that compiles what will be needed later, since Numba compiles one kernel at a time.

It only fills the kernel cache. If it fails or is ended, the first process compiles those kernels when it gets to them.
"""

import gc
import os
import runpy
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

_wanted: list[str] = []
_started: set[str] = set()
_for_waits: dict[str, str] = {}


@contextmanager
def ahead_of_need(module: str, meanwhile: str) -> Iterator[None]:
    """If a kernel has to be compiled within this block, another process runs the module.

    The first time that this process would then wait for another's kernel, it calls the module's function `meanwhile`.
    """
    _for_waits[module] = meanwhile
    _wanted.append(module)
    try:
        yield
    finally:
        _wanted.remove(module)


def use_the_wait() -> None:
    while _for_waits:
        module, function = _for_waits.popitem()
        getattr(import_module(module), function)()


def start_wanted(cache: Path) -> None:
    """One process at most for all that share a cache."""
    import fcntl

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # Where Python is embedded, the executable may be its host.
    for module in set(_wanted) - _started if cores > 1 and Path(sys.executable or "").name.startswith("python") else ():
        _started.add(module)
        with suppress(OSError), (cache / f"{module}.lock").open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the child inherits it
            command = [sys.executable, "-P", "-m", __name__, module]
            child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=lock, stderr=subprocess.DEVNULL)
            threading.Thread(target=_wait_for, args=(child,), daemon=True).start()


def _wait_for(child: subprocess.Popen[bytes]) -> None:
    with child:
        child.wait()


def _end_with_parent() -> None:
    os.read(0, 1)  # returns when the parent is gone, however it went
    os._exit(0)


if __name__ == "__main__":
    gc.set_threshold(50_000)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    runpy.run_module(sys.argv[1], run_name="__main__")
