"""How every hot loop is compiled: without the GIL, and cached on disk."""

import hashlib
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from texloom.algorithms.core import kernel_cache
from texloom.algorithms.core.compiling import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_ALGORITHMS = Path(__file__).parents[1]
_OWN_IMPORT = re.compile(rb"from texloom\.algorithms\.([\w.]+) import")


def kernel(function: Function) -> Function:
    """Compile `function` at its first call. Floats follow IEEE order, so every CPU gives the same result."""
    return _compile(function, fastmath=False)


def fast_kernel(function: Function) -> Function:
    """As `kernel`, but float sums may be reordered and fused: the last bits can differ between CPUs."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def inlined(function: Function) -> Function:
    """A small `helper` that is copied into each of its callers."""
    return _callee(function, _nrt=False, forceinline=True)


def helper(function: Function) -> Function:
    """A step of a kernel. It must not make or return arrays, and so is spared counting references."""
    return _callee(function, _nrt=False, forceinline=False)


def allocating(function: Function) -> Function:
    """A step of a kernel that makes arrays."""
    return _callee(function, _nrt=True, forceinline=False)


def _callee(function: Function, **options: Any) -> Function:
    dispatcher = _dispatcher(function, no_cpython_wrapper=True, fastmath=False, **options)
    if dispatcher is not function:  # it has no machine code of its own, so a call from Python goes to a kernel
        as_kernel = cache(partial(kernel, function))
        dispatcher._insert, dispatcher._compile_for_args = lambda *_: None, lambda *_: as_kernel()
    return cast(Function, dispatcher)


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    dispatcher = _dispatcher(function, fastmath=fastmath, _nrt=True, forceinline=False)
    if dispatcher is not function:
        kernel_cache.KernelCache(dispatcher, _source_digest(function.__code__.co_filename))
    return cast(Function, dispatcher)


def _dispatcher(function: Function, **options: Any) -> Any:
    """The function itself under NUMBA_DISABLE_JIT."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Compiler}
    dispatcher: Any = numba.njit(**options)(function)
    if dispatcher is not function:  # Numba would compile it anew for each constant that it is called with
        typed = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, named: typed(tuple(map(numba.types.unliteral, kinds)), named)
    return dispatcher


@cache
def _source_digest(source: str) -> str:
    """Of a kernel's file, and of every module that it takes names from, since those are compiled into it."""
    digests: dict[str, bytes] = {}
    pending = [source]
    while pending:
        if (path := pending.pop()) not in digests:
            digests[path], imported = _read_source(path)
            pending += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:16]


@cache
def _read_source(path: str) -> tuple[bytes, list[str]]:
    """Its digest, and the paths of our modules that it takes names from."""
    text = Path(path).read_bytes() if Path(path).is_file() else b""
    names = (name.decode().replace(".", "/") for name in _OWN_IMPORT.findall(text))
    return hashlib.sha256(text).digest(), [f"{_ALGORITHMS}/{name}.py" for name in names]
