import os
import platform
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import hashlib
import texloom
from support.textures import blobs, bricks, unit
from support.synthesis import synthesizer
from texloom.algorithms.methods.patch import METHOD

for image, layout in ((blobs(96, 96), "free"), (bricks(128, 128, 11), "keep")):
    made = synthesizer(METHOD, unit(image), 300, 333)
    for array in (*made.analysis.values(), texloom.synthesize(image, (333, 300), layout=layout)):
        print(hashlib.sha256(array.tobytes()).hexdigest())
"""


def test_analysis_and_pixels_are_the_same_without_modern_vector_instructions(capsys):
    exec(SCRIPT, {})
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_OPT": "0"}
    if platform.machine() in {"x86_64", "AMD64"}:
        plain |= {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4"}
    tests = Path(__file__).parents[3]
    other = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tests, env=os.environ | plain, capture_output=True, text=True
    )
    assert other.returncode == 0, other.stderr
    assert other.stdout == capsys.readouterr().out != ""
