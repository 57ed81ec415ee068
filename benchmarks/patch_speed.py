"""Speed of the patch method in one process, beside G'MIC and beside the limit: gathering pixels with no search.

python benchmarks/patch_speed.py FOLDER [--size 2048] [--gmic 3]
"""

import argparse
import shutil
from pathlib import Path
from statistics import median

import numpy as np
from harness import cpu_seconds, gmic_seconds, images_in, print_table, read_rgb

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Exemplar, Sources
from texloom.algorithms.methods.patch import METHOD
from texloom.algorithms.methods.patch.parameters import SCHEDULES, PatchParams

SMALL, SMALL_SEEDS = 256, 16
LARGE_CANVAS = 32768


def measure(image: np.ndarray, side: int) -> dict[str, float]:
    """CPU seconds for side x side pixels in each way, and for the analysis."""
    exemplar, square = Exemplar(image.astype(np.float32) / 255), Canvas(side, side)
    analysis = METHOD.analyse(exemplar, PatchParams())

    def solve(canvas: Canvas, region: Region | None = None, seed: int = 0, quality: str = "normal") -> Sources:
        sources = METHOD.synthesize(analysis, PatchParams(quality), canvas, region or canvas.region, seed).sources
        assert sources
        return sources

    solved, tile = solve(square), square.region.moved(side, 2 * side)
    works = {quality: lambda quality=quality: solve(square, quality=quality).gather(image) for quality in SCHEDULES} | {
        f"normal, a lone tile of {LARGE_CANVAS}": lambda: solve(Canvas(LARGE_CANVAS, LARGE_CANVAS), tile).gather(image),
        "the gather alone": lambda: solved.gather(image),
        "analysis": lambda: METHOD.analyse(exemplar, PatchParams()),
    }
    rounds = [{name: cpu_seconds(work) for name, work in works.items()} for _ in range(3)]  # interleaved against drift
    small = cpu_seconds(lambda: [solve(Canvas(SMALL, SMALL), seed=k).gather(image) for k in range(SMALL_SEEDS)], 3)
    seconds = {name: min(times[name] for times in rounds) for name in works}
    return seconds | {f"normal, outputs of {SMALL}": small * side**2 / (SMALL_SEEDS * SMALL**2)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", type=int, default=2048)
    parser.add_argument("--gmic", type=int, default=3, help="on how many of the images to run G'MIC")
    arguments = parser.parse_args()
    paths, side = images_in(arguments.folder), arguments.size
    results = [measure(read_rgb(path), side) for path in paths]
    seconds = {name: [result[name] for result in results] for name in results[0]}
    analysis, peer = seconds.pop("analysis"), None
    if arguments.gmic and shutil.which("gmic"):
        chosen = paths[:: max(len(paths) // arguments.gmic, 1)][: arguments.gmic]
        peer = seconds["G'MIC syntexturize_matchpatch"] = [gmic_seconds(path, side) for path in chosen]

    print(f"Medians over {len(paths)} images, for {side}x{side} pixels.\n")
    print_table(
        ["", "Mpx per CPU s", "slowest image", "time against normal", "times G'MIC's speed"],
        (
            [
                name,
                side**2 / 1e6 / median(times),
                side**2 / 1e6 / max(times),
                median(times) / median(seconds["normal"]),
                round(median(peer) / median(times)) if peer else "-",
            ]
            for name, times in seconds.items()
        ),
    )
    print(f"\nAnalysis: {median(analysis):.2f} CPU s at the median, {max(analysis):.2f} at most.")


if __name__ == "__main__":
    main()
