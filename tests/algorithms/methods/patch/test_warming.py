"""Warming must compile kernels for the very types that synthesis calls them with, or it only wastes time."""

import subprocess
import sys

PROGRAM = """
import numpy as np, texloom
from texloom.algorithms.filters import mending
from texloom.algorithms.methods.patch import render, warming
from texloom.algorithms.methods.patch.splicing.attempts import splice_window

kernels = splice_window, render._gather, render._joins, mending._steps, mending._spread, mending._add
warming.splice_nothing()
warming.render_nothing()
print(*(len(kernel.signatures) for kernel in kernels))
for layout in ("keep", "free"):
    texloom.synthesize(np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8), 200, layout=layout)
print(*(len(kernel.signatures) for kernel in kernels))
"""


def test_synthesis_needs_no_other_version_of_a_warmed_kernel():
    printed = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True).stdout
    assert printed.splitlines() == ["1 1 1 1 1 1"] * 2
