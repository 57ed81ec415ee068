"""How "auto" compares with each method's defaults, and with the best point of a full grid."""

import argparse
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

from grids import GRIDS, Judge
from harness import images_in, print_table, read_rgb

from texloom.algorithms.core.parameters import AUTO
from texloom.algorithms.methods.registry import DEFAULT_METHOD
from texloom.pipeline.exemplars.resampling import resample
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.jobs.memory import decide
from texloom.pipeline.synthesis.recipe import Recipe

HEADER = (
    *("method", "side", "merit", "similarity", "better, same, worse", "CPU s"),
    *("grids", "best beats default", "auto / best", "within 10 %", "cost"),
)


def read_texture(path: Path, crop: int | None, side: int) -> Texture:
    """The middle square, reduced to `side`."""
    pixels = read_rgb(path)
    crop = min(crop or len(pixels), *pixels.shape[:2])
    top, left = ((length - crop) // 2 for length in pixels.shape[:2])
    return Texture({COLOR: resample(Map(pixels[top : top + crop, left : left + crop].copy()), (min(side, crop),) * 2)})


def timed_choice(texture: Texture, asked: Recipe) -> tuple[Recipe, float]:
    start = time.process_time()
    return decide(texture, asked, {}, threads=1), time.process_time() - start


def compare(method: str, paths: Sequence[Path], options: argparse.Namespace) -> list[object]:
    grid = GRIDS[DEFAULT_METHOD if method == AUTO else method]
    default = Recipe(DEFAULT_METHOD if method == AUTO else method)
    asked = Recipe(method, {} if method == AUTO else dict.fromkeys(grid.points[0], AUTO))
    points = [] if method == AUTO else [Recipe(method, values) for values in grid.points]
    textures = [read_texture(path, options.crop, options.side or grid.side) for path in paths]
    Judge(read_texture(paths[0], None, 64), 1, None).merit(default)  # loads the kernels
    merits, similarities, times, gridded = [], [], [], []
    for index, (path, texture) in enumerate(zip(paths, textures, strict=True)):
        judge, (chosen, seconds) = Judge(texture, grid.seeds, options.cache), timed_choice(texture, asked)
        usual, auto = judge.merit(default), judge.merit(chosen)
        merits.append((usual, auto))
        similarities.append((judge.similarity(default), judge.similarity(chosen)))
        times.append(seconds)
        if points and index % options.grid_every == 0:
            best = max(map(judge.merit, points))
            gridded.append((best > usual, auto / best, seconds, judge.seconds(points)))
        if options.verbose:
            print(f"{path.stem}: {chosen.name} {chosen.given}, {usual:.3f} to {auto:.3f}", flush=True)
    signs = Counter((auto > usual) - (auto < usual) for usual, auto in merits)
    row = [method, textures[0].shape[0], change(merits), change(similarities), f"{signs[1]}, {signs[0]}, {signs[-1]}"]
    if not gridded:
        return [*row, mean(times), *[""] * 5]
    gains, shares, auto_seconds, grid_seconds = zip(*gridded, strict=True)
    nearness = f"{mean(shares):.2f} (least {min(shares):.2f})", sum(share >= 0.9 for share in shares)
    return [*row, mean(times), len(gridded), sum(gains), *nearness, f"{sum(auto_seconds) / sum(grid_seconds):.0%}"]


def change(pairs: Sequence[tuple[float, float]]) -> str:
    return " to ".join(f"{mean(values):.3f}" for values in zip(*pairs, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=[*GRIDS, AUTO], default=[*GRIDS, AUTO])
    parser.add_argument("--crop", type=int, help="take only the middle square of this side")
    parser.add_argument("--side", type=int, help="reduce exemplars to this side, in place of each method's own")
    parser.add_argument("--grid-every", type=int, default=1, metavar="N", help="a full grid for every Nth image only")
    parser.add_argument("--cache", type=Path, help="a folder for the grids; empty it when a method's code changes")
    parser.add_argument("--verbose", action="store_true", help="print each choice")
    options = parser.parse_args()
    print_table(HEADER, [compare(method, images_in(options.folder), options) for method in options.methods])


if __name__ == "__main__":
    main()
