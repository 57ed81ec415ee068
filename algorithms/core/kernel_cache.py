"""Compiled kernels on disk. Whatever is wrong with the cache, a kernel is only compiled again.

Numba's own cache has no checksums, ignores a folder that it cannot write to, and keeps an index that two writers can
cross. Here each compiled kernel is one checked file, named by all that it depends on, so any process may write it.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import add_symbol, parse_assembly, parse_bitcode
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import _nrt_python  # type: ignore[attr-defined]

from texloom.algorithms.core.compiling import optimising_once
from texloom.algorithms.core.compiling_ahead import start_wanted, use_the_wait

log = logging.getLogger("texloom")

COMPILING = "compiling kernels for this machine. They are kept, so only a method's first use is this slow."
_SILENT_SECONDS = 5.0  # a process that compiles touches its lock five times in this long
_LONGEST_WAIT = 600.0
_NOTICE_SECONDS = 3.0
_CHECK_BYTES = hashlib.sha256().digest_size

troubles: dict[str, str] = {}  # the warnings that this process gave, one of each kind
_compiling, _compiled, _loading = False, 0.0, False
_waits = True
_unnoticed = _NOTICE_SECONDS  # how much more compiling may pass without a word


def is_compiling() -> bool:
    """Whether some thread of this process is compiling a kernel, or waiting for another process to."""
    return _compiling


def last_compiled() -> float:
    """When that was last so, by `time.monotonic`."""
    return time.monotonic() if _compiling else _compiled


def is_loading() -> bool:
    """Whether some thread is compiling a kernel or reading one, the first of which also starts Numba."""
    return _compiling or _loading


class KernelCache(NullCache):
    """Takes over one dispatcher's caching. `sources` is a digest of the code that its kernel is made from."""

    def __init__(self, dispatcher: Any, sources: str) -> None:
        self._dispatcher, self._sources, self._compile = dispatcher, sources, dispatcher.compile
        dispatcher._cache, dispatcher.compile = self, self._load_or_compile

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        global _loading
        _loading = True
        try:
            _name_runtime_functions()
            return self._load(sig, target_context)
        finally:
            _loading = False

    def _load(self, sig: Any, target_context: Any) -> Any:
        if (payload := self._read(sig)) is None:
            return None
        try:
            return _rebuilt(target_context, *pickle.loads(payload))
        except Exception as error:  # unpickling fails in many ways
            _warn("damaged", f"the kernel cache's {self._name(sig)} cannot be loaded ({error}), and is compiled again.")
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        if not (folder := _folders()[1]):
            _warn_of_writing(" or ".join(map(str, _folders()[0])), "not writable")
            return
        *state, environments = cres._reduce()
        # Each names a module of Numba's that loading would import, and only one with constants is ever read.
        path, payload = folder / self._name(sig), serialize.dumps((*state, [env for env in environments if env.consts]))
        draft = path.with_suffix(f".{os.urandom(8).hex()}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError as error:
            _warn_of_writing(path.parent, error.strerror)
            with suppress(OSError):
                draft.unlink()

    def _load_or_compile(self, sig: Any) -> Any:
        global _compiling, _compiled
        with global_compiler_lock:
            if _compiling or sig in self._dispatcher.overloads or self._read(sig):
                return self._compile(sig)
            if _is_taken(self._name(sig)):
                use_the_wait()
            _compiling = True
            try:
                with _taking_turns(self._name(sig)), optimising_once(self._dispatcher.targetctx):
                    return self._compile(sig)
            finally:
                _compiled, _compiling = time.monotonic(), False

    def _name(self, sig: Any) -> Path:
        function, machine = self._dispatcher.py_func, self._dispatcher.targetctx.codegen().magic_tuple()
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = [getattr(numba.config, name) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
        key = function.__module__, function.__code__.co_firstlineno, closure, sig, machine, versions, settings
        return Path(self._sources, f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc")

    def _read(self, sig: Any) -> bytes | None:
        name, damaged = self._name(sig), None
        for folder in _folders()[0]:
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                if hashlib.sha256(payload := stored[_CHECK_BYTES:]).digest() == stored[:_CHECK_BYTES]:
                    return payload
                damaged = folder / name
        if damaged:
            _warn("damaged", f"{damaged} in the kernel cache is damaged, so its kernel is compiled again.")
        return None


@cache
def _name_runtime_functions() -> None:
    """All that loading needs. Numba itself would compile its runtime, and import all that it can compile, SciPy too."""
    for name, address in _nrt_python.c_helpers.items():
        add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def _rebuilt(context: Any, library: Any, function: Any, *rest: Any) -> Any:
    """A kernel from its machine code. Parsing its bitcode takes longer, and waits until another is compiled with it."""
    name, kind, (code, bitcode) = library
    entries = function.llvm_func_name, function.llvm_cpython_wrapper_name, function.llvm_cfunc_wrapper_name
    context.codegen()._engine._defined_symbols.update(entries)
    result = CompileResult._rebuild(context, (name, kind, (code, parse_assembly("").as_bitcode())), function, *rest)
    result.library._get_module_for_linking = cache(partial(parse_bitcode, bitcode))
    return result


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """The folders to read, and the one to write: $NUMBA_CACHE_DIR, then the user's cache if that is read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    folders = []
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache)):
        folders.append(folder := Path(base, "texloom").absolute())
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folders, folder
    return folders, None


@contextmanager
def _taking_turns(name: Path) -> Iterator[None]:
    """Processes that start together wait for the first one's compilation, for as long as it shows signs of life."""
    lock, ended = None, threading.Event()

    def tend() -> None:
        global _unnoticed
        last, is_over = time.monotonic(), False
        while not is_over:
            is_over = ended.wait(_SILENT_SECONDS / 5)
            before, _unnoticed = _unnoticed, _unnoticed - (time.monotonic() - last)
            last = time.monotonic()
            if before > 0 >= _unnoticed:
                log.info("%s", COMPILING)
            if lock is not None:
                with suppress(OSError):
                    os.utime(lock)

    with ExitStack() as stack:
        (keeper := threading.Thread(target=tend, daemon=True)).start()
        try:
            if (folder := _folders()[1]) and sys.platform != "win32":
                with suppress(OSError):  # some network file systems have no locks; compiling twice is only slower
                    (path := folder / name.with_suffix(".lock")).parent.mkdir(parents=True, exist_ok=True)
                    stack.callback(os.close, descriptor := os.open(path, os.O_CREAT | os.O_RDWR, 0o666))
                    lock = descriptor if _acquire(descriptor, path) else None
                    start_wanted(folder)
            yield
        finally:
            ended.set()
            keeper.join()


def _is_taken(name: Path) -> bool:
    """Whether another process is compiling this kernel."""
    if not (folder := _folders()[1]) or sys.platform == "win32":
        return False
    import fcntl

    try:
        with (folder / name.with_suffix(".lock")).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _acquire(descriptor: int, path: Path) -> bool:
    import fcntl

    global _waits
    touched, started = None, time.monotonic()
    heard = started
    while _waits:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        now = time.monotonic()
        if touched != (touched := os.fstat(descriptor).st_mtime_ns):
            heard = now
        elif now - heard > _SILENT_SECONDS or now - started > _LONGEST_WAIT:
            _waits = False  # whatever stopped that process may have stopped others
            _warn("lock", f"the process that holds {path} seems stopped, so this one compiles for itself.")
        time.sleep(0.05)
    return False


def _warn_of_writing(where: object, cause: str | None) -> None:
    _warn(
        "writing",
        f"cannot keep compiled kernels in {where} ({cause}), so each process compiles them again. "
        "Set NUMBA_CACHE_DIR to a writable folder.",
    )


def _warn(kind: str, message: str) -> None:
    if kind not in troubles:
        troubles[kind] = message
        log.warning("%s", message)
