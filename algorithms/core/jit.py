"""How every hot loop is compiled: without the GIL, and cached on disk."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from texloom.algorithms.core import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_ALGORITHMS = Path(__file__).parents[1]
_OWN_IMPORT = re.compile(rb"^from texloom\.algorithms\.([\w.]+) import", re.MULTILINE)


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


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    dispatcher: Any = numba.njit(nogil=True, fastmath=fastmath, error_model="numpy")(function)
    if hasattr(dispatcher, "compile"):  # a plain function under NUMBA_DISABLE_JIT
        kernel_cache.KernelCache(dispatcher, _source_digest(Path(function.__code__.co_filename)))
    return cast(Function, dispatcher)


@cache
def _source_digest(source: Path) -> str:
    """Of a kernel's file, and of every module that it takes names from, since those are compiled into it."""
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
