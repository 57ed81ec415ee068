"""Speed of the patch method in one process, beside G'MIC and beside the limit: gathering pixels with no search.

python benchmarks/patch_speed.py FOLDER [--size 4096] [--gmic 3]

FOLDER holds pictures, or materials, of which the colour map is used.
"""

import argparse
import shutil
from itertools import count
from pathlib import Path
from statistics import median

import numpy as np
from harness import Patch, cpu_seconds, gmic_seconds, materials_in, print_table

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.methods.patch.parameters import SCHEDULES
from texloom.pipeline.exemplars.materials import load_texture

LARGE_CANVAS = 32768
PEER = "G'MIC syntexturize_matchpatch"


def measure(image: np.ndarray, side: int) -> dict[str, float]:
    """CPU seconds for side x side pixels in each way, and for the analysis."""
    patch, square = Patch(image), Canvas(side, side)
    sources, tile = patch.plan(square).sources, square.region.moved(side, 2 * side)
    assert sources
    seeds = count(1)  # a plan that was just made would be reused
    works = {
        quality: lambda quality=quality: patch.square(side, next(seeds), quality=quality) for quality in SCHEDULES
    } | {
        f"normal, a lone tile of {LARGE_CANVAS}": lambda: patch.maps(
            Canvas(LARGE_CANVAS, LARGE_CANVAS), tile, next(seeds)
        ),
        "the gather alone": lambda: sources.gather(image),
        "analysis": lambda: Patch(image),
    }
    rounds = [{name: cpu_seconds(work) for name, work in works.items()} for _ in range(2)]  # interleaved against drift
    return {name: min(times[name] for times in rounds) for name in works}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", type=int, default=4096)
    parser.add_argument("--gmic", type=int, default=3, help="run G'MIC on so many: from our slowest to our fastest")
    arguments = parser.parse_args()
    paths, side = materials_in(arguments.folder), arguments.size
    images = [load_texture(path).texture.maps["color"].pixels for path in paths]
    results = [measure(image, side) for image in images]
    seconds = {name: [result[name] for result in results] for name in results[0]}
    analysis, order = seconds.pop("analysis"), np.argsort(seconds["normal"])[::-1]
    chosen = order[np.linspace(0, len(order) - 1, arguments.gmic * bool(shutil.which("gmic")), dtype=int)]
    peer = {k: gmic_seconds(images[k].repeat(3, 2) if images[k].shape[2] == 1 else images[k], side) for k in chosen}
    if peer:
        seconds[PEER] = list(peer.values())

    print(f"{len(paths)} exemplars, to {side}x{side} pixels.\n")
    print_table(
        ["", "Mpx per CPU s, median", "slowest", "times G'MIC's speed, median", "slowest"],
        (
            [name, *(side**2 / 1e6 / pick(times) for pick in (median, max))]
            + [round(median(peer.values()) / pick(times)) if peer else "-" for pick in (median, max)]
            for name, times in seconds.items()
        ),
    )
    print()
    for k, theirs in peer.items():
        print(f"On {paths[k].stem}, normal quality has {theirs / seconds['normal'][k]:.0f} times G'MIC's speed.")
    print(f"Analysis: {median(analysis):.2f} CPU s at the median, {max(analysis):.2f} at most.")


if __name__ == "__main__":
    main()
