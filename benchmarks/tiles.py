"""Tiles and sets: how their borders compare with the default method's own joins, and what they cost.

    python benchmarks/tiles.py FOLDER [--parts tileable speed sets] [-o DIR]

FOLDER holds a folder for each tiling material. `-o` keeps a 3x3 mosaic of each result. It needs torch, safetensors
and huggingface_hub.
"""

import argparse
import logging
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from harness import Patch, cpu_seconds, materials_in, print_table, with_medians
from PIL import Image
from yardstick import Yardstick, worst

import texloom
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.methods.patch.sets import BOTTOM, LEFT, RIGHT, TOP
from texloom.api.arguments import Arguments
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.synthesis.model import Maps


def maps_of(path: Path) -> Maps:
    return {name: map_.pixels for name, map_ in load_texture(path).texture.maps.items()}


def odd_crop(maps: Maps, random: np.random.Generator) -> Maps:
    shape = maps["color"].shape[:2]
    height, width = (int(side * random.uniform(0.65, 0.95)) | 1 for side in shape)
    top, left = random.integers(shape[0] - height), random.integers(shape[1] - width)
    return {name: pixels[top : top + height, left : left + width].copy() for name, pixels in maps.items()}


def keep(folder: Path | None, name: str, color: np.ndarray) -> None:
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        Image.fromarray(color).save(folder / f"{name}.png", compress_level=1)


def tileable_row(path: Path, number: int, out: Path | None) -> list[object]:
    whole = maps_of(path)
    yardstick, crop = Yardstick(whole), odd_crop(whole, np.random.default_rng(number))
    arguments, (height, width) = Arguments(crop, "patch", 0, {}, operation="tileable"), crop["color"].shape[:2]
    worker = arguments.analyse(arguments.request("same", True))
    tile, size = worker.whole(1)["color"], worker.notes.get("cropped_to")
    keep(out, f"tileable-{path.name}", np.tile(tile, (3, 3, 1)))
    # The yardstick knows the material at one scale only.
    judged = np.asarray(Image.fromarray(tile).resize(size, Image.LANCZOS)) if size else tile
    synthesized = texloom.synthesize(crop, (width, height))["color"]
    faults = [worst(yardstick.distances(each)[0]) for each in (crop["color"], judged, synthesized)]
    return [path.name, *faults, "cropped" if size else float((np.abs(tile - crop["color"].astype(int)) <= 4).mean())]


def legal_seeds(edges: str, side: int) -> np.ndarray:
    """An arrangement that also wraps."""
    random = np.random.default_rng(3)
    if edges != "wang":
        return random.permutation(16)[: side * side].reshape(side, side)
    tops, lefts = random.integers(2, size=(2, side, side))
    return tops << TOP | np.roll(tops, -1, 0) << BOTTOM | lefts << LEFT | np.roll(lefts, -1, 1) << RIGHT


def mosaic(members: Sequence[Maps], seeds: np.ndarray) -> Maps:
    return {name: np.vstack([np.hstack([members[s][name] for s in row]) for row in seeds]) for name in members[0]}


def set_row(path: Path, out: Path | None) -> list[object]:
    patch, yardstick = Patch(path), Yardstick(maps_of(path))
    canvas, sets, row = Canvas(*patch.model.texture.shape), {}, [path.name]

    def make(edges: str) -> None:
        sets[edges] = [patch.maps(canvas, seed=seed, edges=edges) for seed in range(16)]

    patch.maps(canvas, seed=99, edges="wang", variation=0.4)  # loads the kernels
    plain = cpu_seconds(partial(make, "own"))
    row.append(float(np.median([worst(yardstick.distances(maps["color"])[0]) for maps in sets["own"][:4]])))
    for edges in ("shared", "exemplar", "wang"):
        seconds = cpu_seconds(partial(make, edges))
        keep(out, f"{edges}-{path.name}", mosaic(sets[edges], legal_seeds(edges, 3))["color"])
        figures = yardstick.measure(mosaic(sets.pop(edges), legal_seeds(edges, 2)))
        row += [figures.fault, figures.cliff, seconds / plain]
    return row


def tileable_seconds(maps: Mapping[str, np.ndarray]) -> float:
    photograph = np.asarray(
        Image.fromarray(odd_crop(dict(maps), np.random.default_rng(0))["color"]).resize((2048,) * 2)
    )
    return cpu_seconds(partial(texloom.tileable, photograph, workers=1), 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="*", default=["tileable", "speed", "sets"])
    parser.add_argument("--only", nargs="*", metavar="NAME")
    parser.add_argument("-o", "--out", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    paths = [path for path in materials_in(arguments.folder) if not arguments.only or path.name in arguments.only]

    if "tileable" in arguments.parts:
        rows = [tileable_row(path, number, arguments.out) for number, path in enumerate(paths)]
        print_table(("fault of", "the crop", "`tileable`", "`synth`", "in place"), with_medians(rows))
    if "speed" in arguments.parts:
        seconds = [tileable_seconds(maps_of(path)) for path in paths]
        print(f"\n2048x2048 made tileable: {np.median(seconds):.2f} CPU s at the median, {max(seconds):.2f} at most.\n")
    if "sets" in arguments.parts:
        columns = (
            f"{edges}: {what}" for edges in ("shared", "exemplar", "wang") for what in ("fault", "cliff", "cost")
        )
        print_table(("", "one output: fault", *columns), with_medians([set_row(path, arguments.out) for path in paths]))


if __name__ == "__main__":
    main()
