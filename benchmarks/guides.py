"""Guided synthesis: how well it follows, what it costs, and the memory of a vast terrain.

    python benchmarks/guides.py FOLDER [--parts labels blends peer terrain] [--side 32768] [-o DIR]

FOLDER holds a folder for each material, of one size. Pairs of them are laid side by side to make labelled exemplars.
"""

import argparse
import logging
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import cpu_seconds, materials_in, print_table, with_medians
from peers import ONE_THREAD
from PIL import Image
from scipy import ndimage
from watching import watch_job

from texloom.algorithms.scores import describe, score
from texloom.api.arguments import Arguments
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.jobs.memory import MemoryWorker
from texloom.pipeline.synthesis.model import Maps

SIDE, BORDER = 3072, 96  # of an output; how far from a border an area's inside begins


def numbered(path: Path, number: int) -> Maps:
    maps = {name: map_.pixels for name, map_ in load_texture(path).texture.maps.items() if name in ("color", "height")}
    return maps | {"id": np.full((*maps["color"].shape[:2], 1), 255 * number, np.uint8)}


def islands(side: int, count: int = 1) -> np.ndarray:
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(side, side, count)), (side / 16,) * 2 + (0,))
    return noise / noise.std()


def timed(exemplar: Any, **options: Any) -> tuple[Maps, float]:
    """Without the analysis. The faster of two, since the first may compile."""
    guided = {name: options.pop(name) for name in ("guide", "labels") if name in options}
    arguments, made = Arguments(exemplar, "patch", 0, options, **guided), {}

    def once() -> float:
        worker: MemoryWorker = arguments.analyse(arguments.request(SIDE, False))  # anew, as it remembers its plans
        return cpu_seconds(lambda: made.update(worker.whole(1, SIDE)))

    return made, min(once(), once())


def painted() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A guide whose top left is all of the first kind; that at the output's size; and where it is far from borders."""
    guide = 255 * (islands(256)[..., 0] > 0).astype(np.uint8)
    guide[:128, :128] = 0
    wanted = guide.repeat(SIDE // 256, 0).repeat(SIDE // 256, 1)
    return guide, wanted, ndimage.maximum_filter(wanted, 2 * BORDER) == ndimage.minimum_filter(wanted, 2 * BORDER)


def row(pair: Sequence[Path], by_labels: bool, out: Path | None) -> list[object]:
    first, second = (numbered(path, number) for number, path in enumerate(pair))
    (guide, wanted, inside), name = painted(), "+".join(path.name for path in pair)
    (plain, seconds), more = timed(first), []
    seconds = (seconds + timed(second)[1]) / 2
    if by_labels:
        both = {key: np.hstack([first[key], second[key]]) for key in first.keys() & second.keys()}
        made, guided = timed(both, guide=guide, labels=both["id"])
    else:
        made, guided = timed([first, second], guide=guide)
        more = [float((timed([first, second], guide=np.full((4, 4), 128, np.uint8))[0]["id"] > 0).mean())]
    if out:
        out.mkdir(parents=True, exist_ok=True)
        Image.fromarray(made["color"]).save(out / f"{'labels' if by_labels else 'blend'}-{name}.png", compress_level=1)
    area, reference = np.s_[: SIDE // 2 - 2 * BORDER, : SIDE // 2 - 2 * BORDER], describe(first["color"])
    faults = (score(reference, maps["color"][area], (False, False))["fault"] for maps in (made, plain))
    return [name, float((made["id"][..., 0] == wanted)[inside].mean()), *faults, seconds / guided, *more]


def against_gmic(path: Path, out: Path | None) -> None:
    """A portrait in one material, beside the nearest filter that G'MIC has. Both are whole processes."""
    from skimage.data import camera

    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(numbered(path, 0)["color"]).resize((512, 512)).save(Path(folder, "in.png"))
        Image.fromarray(camera()).convert("RGB").resize((1024, 1024)).save(Path(folder, "guide.png"))
        theirs = "gmic -v -1 guide.png in.png stylize[0] [1] keep[0] cut 0,255 -o transfer-gmic.png"
        ours = "texloom synth in.png --guide guide.png --size 1024 --no-wrap --workers 1 -o transfer-texloom.png"
        for words in (ours, theirs):
            run = partial(subprocess.run, words.split(), cwd=folder, env=os.environ | ONE_THREAD, check=True)
            print(f"{cpu_seconds(run, repeats=2):.1f} CPU s: {words}")
            if out:
                out.mkdir(parents=True, exist_ok=True)
                shutil.copy(Path(folder, words.split()[-1]), out)


def terrain(paths: Sequence[Path], side: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        shares = np.exp(4 * islands(1024, 3))
        guide = Path(scratch, "splat.png")
        Image.fromarray(np.rint(255 * shares / shares.sum(2, keepdims=True)).astype(np.uint8)).save(guide)
        textures = [{"name": "terrain", "path": list(paths), "combine": True}]
        run = watch_job(Path(scratch), 2, textures=textures, guides=[guide], size=side)
    print(f"{side}x{side} from three materials: {run.seconds:.0f} s, and {run.worker_mib:.0f} MiB a worker at most.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="*", default=["labels", "blends", "peer", "terrain"])
    parser.add_argument("--side", type=int, default=32768, help="of the terrain")
    parser.add_argument("-o", "--out", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    shapes = {path: load_texture(path).texture.shape for path in materials_in(arguments.folder)}
    paths = [path for path, shape in shapes.items() if shape == next(iter(shapes.values()))]
    pairs = list(zip(paths[: len(paths) // 2], paths[len(paths) // 2 :], strict=False))
    header = "from the right kind", "`fault` inside", "unguided", "share of the unguided speed"
    if "labels" in arguments.parts:
        print_table(("by numbers", *header), with_medians([row(pair, True, arguments.out) for pair in pairs]))
    if "blends" in arguments.parts:
        rows = [row(pair, False, arguments.out) for pair in pairs]
        print_table(("blend", *header, "the second's share at half grey"), with_medians(rows))
    if "peer" in arguments.parts and shutil.which("gmic"):
        against_gmic(paths[2], arguments.out)
    if "terrain" in arguments.parts:
        terrain(paths[1:4], arguments.side)


if __name__ == "__main__":
    main()
