"""How "auto" compares with each method's defaults, and with the best point of a full grid."""

import argparse
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

from grids import GRIDS, Judge
from harness import images_in, print_table, read_rgb

from texloom.algorithms.parameters import AUTO
from texloom.algorithms.registry import DEFAULT_METHOD
from texloom.pipeline.memory import decide
from texloom.pipeline.recipe import Recipe
from texloom.pipeline.resampling import resample
from texloom.pipeline.texture import COLOR, Map, Texture

HEADER = (
    *("method", "exemplar", "merit: default, auto", "better, same, worse", "grids", "grid's best beats default"),
    *("auto / best: mean, least", "within 10 %", "CPU s", "cost / grid's"),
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
    defaults, autos, times, shares, gains, grid_seconds, auto_seconds = [], [], [], [], [], 0.0, 0.0
    for index, (path, texture) in enumerate(zip(paths, textures, strict=True)):
        judge, (chosen, seconds) = Judge(texture, grid.seeds, options.cache), timed_choice(texture, asked)
        defaults.append(judge.merit(default))
        autos.append(judge.merit(chosen))
        times.append(seconds)
        if points and index % options.grid_every == 0:
            best = max(map(judge.merit, points))
            shares.append(autos[-1] / best)
            gains.append(best > defaults[-1])
            grid_seconds, auto_seconds = grid_seconds + judge.seconds(points), auto_seconds + seconds
        if options.verbose:
            print(f"{path.stem}: {chosen.name} {chosen.given}, {defaults[-1]:.3f} to {autos[-1]:.3f}", flush=True)
    signs = Counter((auto > usual) - (auto < usual) for auto, usual in zip(autos, defaults, strict=True))
    row = [method, textures[0].shape[0], f"{mean(defaults):.3f}, {mean(autos):.3f}"]
    row += [f"{signs[1]}, {signs[0]}, {signs[-1]}", len(shares)]
    if not shares:
        return [*row, "", "", "", mean(times), ""]
    row += [sum(gains), f"{mean(shares):.3f}, {min(shares):.3f}", sum(share >= 0.9 for share in shares)]
    return [*row, mean(times), auto_seconds / grid_seconds]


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
