"""How every hot loop is compiled: without the GIL, cached on disk, and by one process at a time."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])

_ALGORITHMS = Path(__file__).parents[1]
_OWN_IMPORT = re.compile(rb"^from texloom\.algorithms\.([\w.]+) import", re.MULTILINE)
_compiling = False


def kernel(function: Function) -> Function:
    """Compile `function` at its first call. Floats follow IEEE order, so every CPU gives the same result."""
    return _compile(function, fastmath=False)


def fast_kernel(function: Function) -> Function:
    """As `kernel`, but float sums may be reordered and fused: the last bits can differ between CPUs."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def inlined(function: Function) -> Function:
    """A small helper that is compiled into each kernel that calls it."""
    return cast(Function, numba.njit(inline="always", nogil=True, error_model="numpy")(function))


def helper(function: Function) -> Function:
    """A larger step that only kernels call. It is compiled once, which is much quicker than inlining it."""
    options: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "nogil": True, "error_model": "numpy"}
    return cast(Function, numba.njit(**options)(function))


def is_compiling() -> bool:
    """Whether some thread of this process is compiling a kernel, or waiting for another process to."""
    return _compiling


@cache
def cache_root() -> Path:
    """The first writable one of $NUMBA_CACHE_DIR, the user's cache folder and a temporary folder."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache)):
        with suppress(OSError):
            folder = Path(base, "texloom")
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return Path(tempfile.mkdtemp(prefix="texloom-kernels-"))


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    source = Path(function.__code__.co_filename)
    folder = cache_root() / _source_digest(source)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # type: ignore[attr-defined]
    try:
        dispatcher: Any = numba.njit(nogil=True, cache=True, fastmath=fastmath, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
    if hasattr(dispatcher, "compile"):  # a plain function under NUMBA_DISABLE_JIT
        dispatcher.compile = _one_process_at_a_time(folder / f"{function.__name__}.lock")(dispatcher.compile)
    return cast(Function, dispatcher)


@cache
def _source_digest(source: Path) -> str:
    """Numba notices edits to a kernel's own file only, so the cache is also keyed on what that file imports."""
    texts: dict[Path, bytes] = {}
    pending = [source]
    while pending:
        path = pending.pop()
        if path not in texts and path.is_file():
            texts[path] = path.read_bytes()
            pending += [
                _ALGORITHMS / f"{name.decode().replace('.', '/')}.py" for name in _OWN_IMPORT.findall(texts[path])
            ]
    return hashlib.sha256(b"".join(sorted(texts.values()))).hexdigest()[:16]


@contextmanager
def _one_process_at_a_time(lock: Path) -> Iterator[None]:
    """Workers that start together wait for the first one's compilation, and then load it from the cache."""
    global _compiling
    with global_compiler_lock:
        if _compiling or sys.platform == "win32":
            yield
            return
        import fcntl

        descriptor, _compiling = None, True
        try:
            with suppress(OSError):  # some network file systems have no locks; compiling twice is only slower
                descriptor = os.open(lock, os.O_CREAT | os.O_RDWR, 0o666)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            _compiling = False
            if descriptor is not None:
                os.close(descriptor)
