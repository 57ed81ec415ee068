"""Each test runs fresh processes on a copy of jit.py and its cache, beside a kernel and a helper that it can edit."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

from support.processes import is_gone, started
from texloom.algorithms.core import compiling, compiling_ahead, jit, kernel_cache

HELPER = """
from texloom.algorithms.core.jit import inlined

@inlined
def step():
    return {}
"""
PROBE = """
from texloom.algorithms.helper import step
from texloom.algorithms.core.jit import kernel

@kernel
def advance(x):
    return x + step()
"""
MAIN = """
import logging, os, signal, sys
sys.modules["scipy"] = None  # Numba would spend a second on importing it
from texloom.algorithms.core import kernel_cache
from texloom.algorithms.probe import advance
logging.basicConfig(level="INFO", format="%(message)s", stream=sys.stdout)
exec(sys.argv[1])
print("ready", flush=True)
sys.stdin.read()
print(advance(10), "compiled" if advance.stats.cache_misses else "loaded")
"""
STOP_WHILE_COMPILING = """
def stop(*_):
    print("holding", flush=True)
    os.kill(os.getpid(), signal.SIGSTOP)
advance._compiler.compile = stop
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "texloom" / "algorithms"
    (folder / "core").mkdir(parents=True)
    (folder.parent / "__init__.py").touch()
    (folder / "__init__.py").touch()
    for module in (compiling, compiling_ahead, jit, kernel_cache):
        shutil.copy(module.__file__, folder / "core")
    (folder / "helper.py").write_text(HELPER.format(1))
    (folder / "probe.py").write_text(PROBE)
    return folder


def start(stack, package, first="", **variables):
    root = package.parents[1]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
    environment |= {"HOME": str(root / "home"), "PYTHONPATH": str(root)} | variables
    command = [sys.executable, "-B", "-c", MAIN, first]
    return stack.enter_context(started(*command, cwd=root, env=environment, stdin=subprocess.PIPE, stderr=None))


def run(package, processes=1, first="kernel_cache._unnoticed = 0", **variables):
    """What each process printed, when all call the kernel at the same moment."""
    with ExitStack() as stack:
        running = [start(stack, package, first, **variables) for _ in range(processes)]
        assert [process.stdout.readline() for process in running] == ["ready\n"] * processes
        for process in running:
            process.stdin.close()
        return sorted(process.stdout.read().strip() for process in running)


@pytest.mark.skipif(sys.platform == "win32", reason="compilation is not locked on Windows")
def test_two_cold_processes_compile_once_and_an_edit_to_an_import_renews_the_cache(package):
    assert run(package, processes=2) == ["11 compiled", "11 loaded"]
    (package / "helper.py").write_text(HELPER.format(2))
    assert run(package, first="kernel_cache._unnoticed = 1e-6") == [f"{kernel_cache.COMPILING}\n12 compiled"]


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a process that can be stopped")
def test_a_stopped_compiler_delays_a_cold_process_briefly_and_a_warm_one_not_at_all(package):
    with ExitStack() as stack:
        (holder := start(stack, package, STOP_WHILE_COMPILING)).stdin.close()
        assert [holder.stdout.readline() for _ in range(2)] == ["ready\n", "holding\n"]
        (printed,) = run(package, first="kernel_cache._SILENT_SECONDS = 0.2")
        assert "seems stopped" in printed
        assert printed.endswith("11 compiled")
        assert run(package) == ["11 loaded"]


AHEAD = """
import sys
from texloom.algorithms.core.compiling_ahead import ahead_of_need
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.probe import advance

@kernel
def early(x):
    return 2 * x

def spare():
    print("spare", early(2))

def begin():
    with ahead_of_need(__name__, meanwhile="spare"):
        early(1)

if __name__ == "__main__":
    advance(10)
    sys.stdin.read()  # as if it had much more to compile
"""


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs a second core")
def test_a_cold_process_has_another_compile_ahead_which_ends_with_it_and_a_warm_one_has_none(package):
    (package / "ahead.py").write_text(AHEAD)
    begin = "from texloom.algorithms.ahead import begin; kernel_cache._unnoticed = 0; begin()"
    for expected in (1, 0):
        with ExitStack() as stack:
            process, deadline = start(stack, package, begin), time.monotonic() + 120
            assert process.stdout.readline() == "ready\n"
            children = psutil.Process(process.pid).children()
            assert len(children) == expected
            while not list(package.parents[1].rglob("advance-*.nbc")):
                assert time.monotonic() < deadline
                time.sleep(0.05)
            process.stdin.close()
            assert process.stdout.read().strip() == "11 loaded"
            while not all(map(is_gone, children)):
                assert time.monotonic() < deadline
                time.sleep(0.05)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a process that can be stopped")
def test_a_process_compiles_something_else_before_it_waits_for_another(package):
    (package / "ahead.py").write_text(AHEAD)
    first = "from texloom.algorithms.ahead import *; kernel_cache._SILENT_SECONDS = 0.2; kernel_cache._unnoticed = 0\n"
    first += "with ahead_of_need('texloom.algorithms.ahead', 'spare'): pass"
    with ExitStack() as stack:
        (holder := start(stack, package, STOP_WHILE_COMPILING)).stdin.close()
        assert [holder.stdout.readline() for _ in range(2)] == ["ready\n", "holding\n"]
        spare, warning, result = run(package, first=first)[0].splitlines()
        assert (spare, "seems stopped" in warning, result) == ("spare 4", True, "11 compiled")
        assert run(package, first=first) == ["11 loaded"]


def test_a_damaged_file_is_a_miss_and_a_warning_and_is_replaced(package):
    run(package)
    (path,) = package.parents[1].glob("home/.cache/texloom/*/*.nbc")
    sound = path.read_bytes()
    for damaged in (b"", sound[:2000] + bytes([sound[2000] ^ 1]) + sound[2001:]):
        path.write_bytes(damaged)
        assert run(package) == [f"{path} in the kernel cache is damaged, so its kernel is compiled again.\n11 compiled"]
    assert run(package) == ["11 loaded"]


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ("open('home', 'w')", "not writable"),  # a file in a folder's place stops even root, whom permissions do not
        ("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))", "File too large"),
    ],
)
def test_a_cache_that_cannot_be_written_is_a_warning(package, first, cause):
    (printed,) = run(package, first=first)
    assert f"({cause}), so each process compiles them again. Set NUMBA_CACHE_DIR" in printed
    assert printed.endswith("11 compiled")
    assert not list(package.parents[1].rglob("*.partial"))
