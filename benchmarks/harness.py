"""What the benchmarks share: exemplars, CPU clocks, the G'MIC peer and tables."""

import os
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Synthesis
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.synthesis.model import Maps, Model
from texloom.pipeline.synthesis.recipe import Recipe

# An installation by uv has no bytecode until a process writes it, and each timed one would compile its libraries.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


class Patch:
    """The default method on one exemplar, with the analysis done: what each further output of a library costs."""

    def __init__(self, exemplar: Any, **params: Any) -> None:
        self.model = Model.analyse(load_texture(exemplar).texture, Recipe("patch", params), {})

    def plan(self, canvas: Canvas, region: Region | None = None, seed: int = 0, **params: Any) -> Synthesis:
        recipe = self.model.recipe.with_values(**params)
        return self.model.synthesizer(recipe, canvas, seed, {}).region(region or canvas.region)

    def maps(self, canvas: Canvas, region: Region | None = None, seed: int = 0, **params: Any) -> Maps:
        return self.model.maps(self.plan(canvas, region, seed, **params))

    def square(self, side: int, seed: int = 0, **params: Any) -> np.ndarray:
        return self.maps(Canvas(side, side), None, seed, **params)["color"]


def images_in(folder: Path) -> list[Path]:
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in {".png", ".jpg", ".jpeg"})
    if not paths:
        raise SystemExit(f"{folder} holds no PNG or JPEG file")
    return paths


def materials_in(folder: Path) -> list[Path]:
    """The folders in a folder, or else its pictures."""
    return sorted(path for path in folder.iterdir() if path.is_dir()) or images_in(folder)


def read_rgb(path: Path) -> np.ndarray:
    return np.array(Image.open(path).convert("RGB"))


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least CPU time of some runs, child processes included."""

    def now() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    times = []
    for _ in range(repeats):
        start = now()
        work()
        times.append(now() - start)
    return min(times)


def gmic_seconds(exemplar: np.ndarray, side: int) -> float:
    """The CPU time of G'MIC's syntexturize_matchpatch for one square output."""
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(exemplar).save(Path(folder, "in.png"))
        command = ["gmic", "-v", "-1", "in.png", "syntexturize_matchpatch", f"{side},{side}", "-o", "out.bmp"]
        return cpu_seconds(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))


def with_medians(rows: Sequence[Sequence[object]]) -> list[Sequence[object]]:
    columns = ([cell for cell in column if isinstance(cell, float)] for column in list(zip(*rows, strict=True))[1:])
    return [*rows, ["median", *(float(np.nanmedian(column)) if column else "" for column in columns)]]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in chain((header, ["---"] * len(header)), rows):
        print(
            "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |",
            flush=True,
        )
