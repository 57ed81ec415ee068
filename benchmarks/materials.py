"""The quality of `patch` on whole materials by an independent yardstick, and whether the `fault` score agrees with it.

    python benchmarks/materials.py FOLDER [--times 2 1.5 1] [--seeds 0 1 2] [-o DIR] [--others DIR ...]

FOLDER holds a folder for each material. `-o` keeps the outputs, to be looked at. Each of `--others` holds another
program's or version's outputs, named as the materials. It needs torch, safetensors and huggingface_hub.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from harness import Patch, cpu_seconds, materials_in, print_table
from yardstick import Figures, Yardstick

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.scores import score
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.images import write_image
from texloom.pipeline.synthesis.model import Maps


def outputs(patch: Patch, name: str, arguments: argparse.Namespace) -> Iterator[tuple[str, Maps]]:
    texture = patch.model.texture
    for times in arguments.times:
        for seed in arguments.seeds:
            maps = patch.maps(Canvas(*(round(times * side) for side in texture.shape)), seed=seed)
            for key, pixels in maps.items() if arguments.out else ():
                write_image(arguments.out / f"{times:g}x-{seed}" / name / f"{name}_{key}.png", pixels)
            yield f"{times:g} times the side", maps
    for folder in arguments.others:
        yield "others", {key: map_.pixels for key, map_ in load_texture(folder / name).texture.maps.items()}


def verdict(figures: Figures) -> str:
    if figures.fault > 1.4 or figures.cliff > 1.5:
        return "broken"
    return "between" if figures.fault > 1.2 or figures.cliff > 1.15 else "clean"


def summary(values: Sequence[float]) -> str:
    return "-" if np.isnan(values).all() else f"{np.nanmedian(values):.2f} ({np.nanmax(values):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--times", type=float, nargs="*", default=[2, 1.5, 1], help="the exemplar's side")
    parser.add_argument("--seeds", type=int, nargs="*", default=[0, 1, 2])
    parser.add_argument("--only", nargs="*", metavar="NAME")
    parser.add_argument("--others", type=Path, nargs="*", default=[], metavar="DIR")
    parser.add_argument("-o", "--out", type=Path, metavar="DIR")
    arguments = parser.parse_args()

    cases, faults, costs = defaultdict(list), defaultdict(list), []
    for path in materials_in(arguments.folder):
        if arguments.only and path.name not in arguments.only:
            continue
        patch = Patch(path)
        exemplar = {key: map_.pixels for key, map_ in patch.model.texture.maps.items()}
        yardstick, reference = Yardstick(exemplar), patch.model.score_reference
        tiling = {key: np.roll(np.tile(pixels, (2, 2, 1)), (3, 13), (0, 1)) for key, pixels in exemplar.items()}
        faults["plain tiling"].append(score(reference, tiling)["fault"])
        megapixels = sum(pixels[..., 0].size for pixels in tiling.values()) / 1e6
        costs.append(1000 * cpu_seconds(partial(score, reference, tiling, (True, True))) / megapixels)
        for case, maps in outputs(patch, path.name, arguments):
            cases[case].append(figures := yardstick.measure(maps))
            faults[verdict(figures)].append(own := score(reference, maps, (True, True))["fault"])
            print(f"{path.name:28}{case:20}", *(f"{value:.2f}" for value in figures), f"score {own:.2f}", flush=True)

    print("\nThe median, and the worst.\n")
    print_table(
        ["", *Figures._fields], ([case, *map(summary, zip(*rows, strict=True))] for case, rows in cases.items())
    )
    print()
    print_table(
        ("by the yardstick", "outputs", "`fault`", "over 0.5"),
        ((kind, len(each), summary(each), sum(fault > 0.5 for fault in each)) for kind, each in faults.items()),
    )
    print(f"\nAll four scores take {summary(costs)} CPU ms for each megapixel and map.")


if __name__ == "__main__":
    main()
