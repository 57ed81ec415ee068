"""A method for tests of the pipeline: cheap, as slow as asked, and faulty on demand."""

import os
import signal
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from texloom.algorithms.core.method import Cells, Method, Synthesis
from texloom.algorithms.core.parameters import param


@dataclass(frozen=True)
class Params:
    fault: str = param("none", "What goes wrong while $TRIAL_FAULTS is set.", choices=("none", "raise", "hang", "die"))
    gain: float = param(1.0, "Changes the analysis.", low=0, high=1, analysis=True)
    shift: int = param(0, "Changes only the synthesis.", low=0, high=99)
    cell: int = param(0, "The side of a cell; 0 for a window method.", low=0, high=4096)


class Trial(Method):
    name = "trial"
    summary = "For tests."
    params = Params

    def cells(self, params):
        return Cells(params.cell, 4) if params.cell else None

    def seconds_per_pixel(self, shape, params):
        return 1e-8 + float(os.environ.get("TRIAL_PAUSE", 0)) / 512**2

    def analyse(self, exemplar, params):
        return {"pixels": exemplar.pixels * np.float32(params.gain)}

    def synthesize(self, analysis, params, canvas, region, seed, constraints=None):
        if calls := os.environ.get("TRIAL_CALLS"):
            with Path(calls).open("a") as file:
                print(os.getpid(), file=file)
        time.sleep(float(os.environ.get("TRIAL_PAUSE", 0)))
        if (trap := os.environ.get("TRIAL_TRAP")) and seed == 0:  # each file in this folder catches one call
            for path in sorted(Path(trap).iterdir()):
                with suppress(FileNotFoundError):
                    path.unlink()
                    if path.name.startswith("toil"):
                        end = time.monotonic() + 4
                        while time.monotonic() < end:
                            np.sort(np.arange(100_000)[::-1])
                    else:
                        time.sleep(600) if path.name.startswith("hang") else os.kill(os.getpid(), signal.SIGSTOP)
                    break
        if os.environ.get("TRIAL_FAULTS"):
            if params.fault == "raise":
                raise ZeroDivisionError("as asked")
            if params.fault == "hang":
                time.sleep(600)
            if params.fault == "die":
                os.kill(os.getpid(), signal.SIGKILL)
        source = analysis["pixels"]
        y, x = np.ogrid[region.slices]
        pixels = source[(y + x // 7 + seed % 997) % source.shape[0], (x + y // 5 + params.shift) % source.shape[1]]
        if constraints is not None:  # so that a cell made without its neighbours would show
            pixels = (pixels + constraints.pixels[constraints.known].mean(0)) / 2
        return Synthesis(pixels=pixels, notes={"seed": seed})


METHOD = Trial()
