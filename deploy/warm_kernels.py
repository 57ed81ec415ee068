"""Compile texloom's kernels into Numba's cache, by running each method and the store on tiny generated pictures."""

import argparse
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import texloom
from texloom.algorithms.core.parameters import specs
from texloom.algorithms.methods.registry import DEFAULT_METHOD, MODULES, get_method
from texloom.pipeline.images import write_image

SIDE = 64
MIPPED = "1200x1200"  # several chunks and mip levels, and enough pixels for PNG's streaming writer
QUICK = {"iterations": 2, "codewords": 64}
# Numba compiles a kernel again for each type of its arguments.
PICTURES = {
    "colour.png": (3, np.uint8),
    "grey.png": (1, np.uint8),
    "alpha.png": (4, np.uint8),
    "deep.png": (3, np.uint16),
    "float.tiff": (3, np.float32),
    "material/stone_color.png": (3, np.uint8),
    "material/stone_normal_gl.png": (3, np.uint8),
    "material/stone_height.png": (1, np.uint16),
}


def picture(channels: int, dtype: type[np.generic]) -> np.ndarray:
    values = ndimage.gaussian_filter(np.random.default_rng(0).random((SIDE, SIDE, channels)), (1.5, 1.5, 0))
    top = np.iinfo(dtype).max if issubclass(dtype, np.integer) else 1
    return ((values - values.min()) / np.ptp(values) * top).astype(dtype)


def switched(method: str) -> list[dict[str, Any]]:
    """Each choice and switch, changed alone, since it may lead to other kernels."""
    return [
        {name: value}
        for name, spec in specs(get_method(method).params).items()
        for value in ((True, False) if isinstance(spec.default, bool) else spec.choices)
        if value != spec.default
    ]


def run(folder: Path, client: Any, **job: Any) -> None:
    store = tempfile.mkdtemp(dir=folder)
    if texloom.run({"store": store, "workers": 1, **job}, client)["failed"]:
        sys.exit(f"{job['methods']} failed: {sorted({item.error for item in texloom.open_store(store) if item.error})}")


def warm(method: str, folder: Path, client: Any = None) -> None:
    """Exits if anything fails, so that a broken installation never becomes an image."""
    for name, kind in PICTURES.items():
        if get_method(method).copies or "/" not in name:  # the others refuse materials
            write_image(folder / "photos" / name, picture(*kind), space="data")
    known = specs(get_method(method).params)
    quick = {name: value for name, value in QUICK.items() if name in known}
    table, photos, colour = {"name": method, **quick}, str(folder / "photos"), str(folder / "photos" / "colour.png")

    size = MIPPED if method == DEFAULT_METHOD else SIDE
    export = {"folder": str(folder / "files"), "texture": "deep"}
    run(folder, client, textures=photos, methods=table, size=size, export=export)
    cells = [{"cell": SIDE}] if "cell" in known else []
    tables = [table | change for change in ({}, *cells, *switched(method))]
    run(folder, client, textures=colour, methods=tables, size=2 * SIDE, wrap=[True, False])

    texloom.score(colour, texloom.synthesize(colour, SIDE, method, **quick))
    if get_method(method).fills:
        texloom.fill(colour, np.pad(np.ones((8, 8), bool), SIDE // 2 - 4), method, **quick)
        texloom.extend(colour, SIDE + 16, method, **quick)
    if get_method(method).makes_tileable:
        texloom.tileable(colour, method, **quick)
    if get_method(method).guiding(get_method(method).params()):
        guide, material = picture(1, np.uint8), f"{photos}/material"
        halves = np.indices((SIDE, SIDE))[1].astype(np.uint8) // (SIDE // 2)
        texloom.synthesize(colour, SIDE, method, guide=halves, labels=halves)
        for exemplar in (colour, [material, material]):
            texloom.synthesize(exemplar, SIDE, method, guide=guide)


def main(words: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", metavar="METHOD", default=list(MODULES), help="(default: all)")
    try:
        for method in [get_method(name).name for name in parser.parse_args(words).methods]:
            started = time.monotonic()
            with tempfile.TemporaryDirectory() as folder:
                warm(method, Path(folder))
            print(f"{method}: {time.monotonic() - started:.0f} s", flush=True)
    except texloom.TexloomError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main(sys.argv[1:])
