"""Each test runs fresh processes on a copy of jit.py, beside a kernel and a helper that it can edit."""

import os
import shutil
import subprocess
import sys

import pytest

from texloom.algorithms.core import jit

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
import sys
sys.modules["scipy"] = None  # Numba would spend a second on importing it
from texloom.algorithms.probe import advance
print("ready", flush=True)
sys.stdin.read()
print(advance(10), "compiled" if advance.stats.cache_misses else "loaded")
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "texloom" / "algorithms"
    (folder / "core").mkdir(parents=True)
    (folder.parent / "__init__.py").touch()
    (folder / "__init__.py").touch()
    shutil.copy(jit.__file__, folder / "core")
    (folder / "helper.py").write_text(HELPER.format(1))
    (folder / "probe.py").write_text(PROBE)
    return folder


def run(package, processes=1, home="home"):
    """What each process printed, when all call the kernel at the same moment."""
    root = package.parents[1]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
    environment |= {"HOME": str(root / home), "TMPDIR": str(root), "PYTHONPATH": str(root)}
    command = [sys.executable, "-B", "-c", MAIN]
    started = [
        subprocess.Popen(command, cwd=root, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        for _ in range(processes)
    ]
    assert [process.stdout.readline() for process in started] == ["ready\n"] * processes
    for process in started:
        process.stdin.close()
    printed = []
    for process in started:
        with process:
            printed.append(process.stdout.read().strip())
    return sorted(printed)


@pytest.mark.skipif(sys.platform == "win32", reason="compilation is not locked on Windows")
def test_two_cold_processes_compile_once(package):
    assert run(package, processes=2) == ["11 compiled", "11 loaded"]


def test_an_edit_to_an_imported_module_renews_the_cache(package):
    assert run(package) == ["11 compiled"]
    (package / "helper.py").write_text(HELPER.format(2))
    assert run(package) == ["12 compiled"]


def test_kernels_work_with_nowhere_to_write_but_a_temporary_folder(package):
    # A file in a folder's place stops even root, whom permissions do not.
    (package / "__pycache__").touch()
    (package.parents[1] / "blocked").touch()
    assert run(package, home="blocked") == ["11 compiled"]
    assert list(package.parents[1].glob("texloom-kernels-*/**/*.nbi"))
