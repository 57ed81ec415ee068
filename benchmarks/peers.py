"""The programs that `compare.py` runs, and how one run is measured."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import read_rgb
from PIL import Image

Command = Sequence[str]  # words, in which {input}, {output} and {size} are replaced

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # idle threads spin, which would count as CPU time

# Linux counts a parent's memory into its child's peak, so a bare interpreter starts each program and reports on it.
LAUNCHER = """
import os, sys
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
_, status, used = os.wait4(child, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(status != 0)
"""


class Run(NamedTuple):
    pixels: np.ndarray
    seconds: float  # of CPU, for the whole process and its children
    megabytes: float  # peak resident memory of the largest process


class RunError(Exception):
    """A program failed, or did not write the picture asked for."""


def gmic_programs() -> dict[str, Command]:
    """The system's G'MIC, and the newer one from `pip install gmic`, which has no command of its own."""
    from_pypi = [sys.executable, "-c", "import gmic, sys; gmic.run(' '.join(sys.argv[1:]))"]
    found = [("gmic", ["gmic"], shutil.which("gmic")), ("gmic-pypi", from_pypi, find_spec("gmic"))]
    return {name: words for name, words, is_there in found if is_there}


def installed(seed: int = 0) -> dict[str, Command]:
    """texloom, and each known peer that is on this machine."""
    synth = ["synth", "{input}", "-o", "{output}", "--size", "{size}", "--seed", str(seed), "--workers", "1"]
    found: dict[str, Command] = {"texloom": [str(Path(sys.executable).with_name("texloom")), *synth]}
    for name, program in gmic_programs().items():
        for short, filter_ in (("matchpatch", "syntexturize_matchpatch"), ("syntexturize", "syntexturize")):
            steps = [filter_, "{size},{size}", "cut", "0,255", "round"]
            found[f"{name}-{short}"] = [*program, "-v", "-1", "input", '"{input}"', *steps, "output", '"{output}"']
    if find_spec("resynthesizer"):
        script = Path(__file__).with_name("run_resynthesizer.py")
        found["resynthesizer"] = [sys.executable, str(script), "{input}", "{output}", "{size}"]
    return found


def parse_peer(text: str) -> tuple[str, Command]:
    """NAME=COMMAND as a name and words. No shell ever sees the command."""
    name, _, template = text.partition("=")
    if not re.fullmatch(r"\w[\w-]*", name) or "{input}" not in template or "{output}" not in template:
        raise ValueError(f"{text!r} should look like 'name=program {{input}} {{output}} {{size}}'")
    words = shlex.split(template)
    if not shutil.which(words[0]):
        raise ValueError(f"the program {words[0]!r} of the peer {name!r} is not installed")
    return name, words


def run(command: Command, exemplar: np.ndarray, size: int) -> Run:
    """The program sees only files with plain names, so no exemplar's name can act as an option or a command."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.png"), Path(folder, "out.png")
        Image.fromarray(exemplar).save(source)
        values = {"input": str(source), "output": str(target), "size": str(size)}
        words = [re.sub(r"\{(input|output|size)\}", lambda match: values[match[1]], word) for word in command]
        launch = [sys.executable, "-S", "-c", LAUNCHER, *words]
        done = subprocess.run(
            launch,
            env=os.environ | ONE_THREAD,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            raise RunError(done.stderr.strip()[-300:] or "it failed without a message")
        try:
            pixels = read_rgb(target)
        except OSError as error:
            raise RunError("it wrote no readable picture") from error
    if pixels.shape[:2] != (size, size):
        raise RunError(f"it wrote {pixels.shape[1]}x{pixels.shape[0]} pixels, not {size}x{size}")
    return Run(pixels, *map(float, done.stdout.split()))
