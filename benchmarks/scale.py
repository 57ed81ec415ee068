"""Whole jobs at scale: memory, workers, and the pipeline's overhead against the bare kernels on the same cores."""

import argparse
import json
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from harness import Patch, images_in, print_table, read_rgb
from PIL import Image
from watching import watch_job, watch_texloom

from texloom.algorithms.core.geometry import Canvas


@contextmanager
def scratch(args: argparse.Namespace) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=args.scratch) as folder:
        yield Path(folder)


def bare_seconds(path: Path, side: int, seeds: int, folder: Path | None = None, search: bool = True) -> float:
    """Analysis, synthesis and mending, without mips, scores or Dask. A `folder` gets each output as raw bytes.

    Without `search`, the sources of one output are found beforehand and gathered for every seed.
    """
    image, canvas = read_rgb(path), Canvas(side, side)
    start, patch = time.perf_counter(), Patch(image)
    for seed in range(seeds):
        if search or seed == 0:
            made = patch.plan(canvas, seed=seed)
            start = start if search else time.perf_counter()
        pixels = patch.model.maps(made)["color"] if search else made.sources.gather(image)
        if folder:
            (folder / f"{path.name}-{seed}").write_bytes(pixels.data)
    return time.perf_counter() - start


def warm(path: Path) -> None:
    bare_seconds(path, 64, 1)


def overhead(args: argparse.Namespace, count: int, side: int) -> None:
    paths = args.paths[:20]
    seeds = count // len(paths)
    with ProcessPoolExecutor(args.workers, initializer=warm, initargs=(paths[0],)) as pool:

        def timed(folder: Path | None, search: bool) -> float:
            work = partial(bare_seconds, side=side, seeds=seeds, folder=folder, search=search)
            return sum(pool.map(work, paths)) / args.workers

        bare = timed(None, True)
        rows = [("bare kernels", bare, 1.0)]
        for name, search in (("... writing raw files", True), ("the limit: that with no search", False)):
            with scratch(args) as folder:
                seconds = timed(folder, search)
                rows.append((name, seconds, bare / seconds))
    for scores in (False, True):
        with scratch(args) as folder:
            job = {"textures": paths, "size": side, "seeds": seeds, "scores": scores}
            seconds = watch_job(folder, args.workers, **job).seconds
            rows.append((f"run, scores {'on' if scores else 'off'}", seconds, bare / seconds))
            if scores:
                again = watch_job(folder, args.workers, **job).seconds
    print(
        f"{seeds * len(paths)} outputs of {side}x{side}; running it again takes {again:.2f} s ({again / seconds:.1%})\n"
    )
    pixels = seeds * len(paths) * side**2 / 1e6
    print_table(("", "seconds", "Mpx/s", "share of the bare rate"), [(n, s, pixels / s, r) for n, s, r in rows])


def many_large(args: argparse.Namespace) -> None:
    overhead(args, 500, 2048)


def many_small(args: argparse.Namespace) -> None:
    overhead(args, 10_000, 256)


def one_vast(args: argparse.Namespace) -> None:
    rows = []
    for side in (8192, 32768):
        with scratch(args) as folder:
            run = watch_job(folder, args.workers, textures=args.paths[0], size=side)
            rows.append((f"run {side}x{side}", run.seconds, run.worker_mib, run.client_mib))
            if side == 32768:
                export = watch_texloom("export", folder / "library.zarr", folder / "out", "--format", "tiff")
                rows.append(("export it as TIFF", export.seconds, "", export.client_mib))
    print_table(("", "seconds", "worker's peak MiB", "client's peak MiB"), rows)


def cores(args: argparse.Namespace) -> None:
    """More workers against one on a 32768x32768 output, beside what the bare kernels gain on this machine just then."""
    path, rows = args.paths[0], []
    with ProcessPoolExecutor(args.workers, initializer=warm, initargs=(path,)) as pool:
        for _ in range(2):
            seconds = []
            for workers in (1, args.workers):
                with scratch(args) as folder:
                    seconds.append(watch_job(folder, workers, textures=path, size=32768).seconds)
            alone = pool.submit(bare_seconds, path, 2048, 40).result()
            together = [pool.submit(bare_seconds, path, 2048, 40) for _ in range(args.workers)]
            rows.append((*seconds, seconds[0] / seconds[1], sum(alone / each.result() for each in together)))
    print_table(("1 worker, s", f"{args.workers} workers, s", "gain", "gain of the bare kernels"), rows)


def library(args: argparse.Namespace) -> None:
    """De Bonet's library: 800 textures at four times their area. They are 128x128 crops of the folder's images."""
    rows, random = [], np.random.default_rng(0)
    with scratch(args) as photos:
        for index, path in enumerate(islice(cycle(args.paths), 800)):
            image = read_rgb(path)
            top, left = (random.integers(side - 127) for side in image.shape[:2])
            Image.fromarray(image[top : top + 128, left : left + 128]).save(photos / f"{index}.png")
        for method in ("debonet", "patch"):
            with scratch(args) as folder:
                run = watch_job(folder, args.workers, textures=photos, size=256, method=method)
                rows.append((method, json.loads(run.out)["total"], run.seconds, run.worker_mib))
    print_table(("method", "textures", "seconds", "worker's peak MiB"), rows)


def growth(args: argparse.Namespace) -> None:
    """Time and memory of any method against the output's area, from a 64x64 crop."""
    rows = []
    table = "\n".join(["[[methods]]", f"name = {args.method!r}", *args.param])
    for side in args.sides:
        with scratch(args) as folder:
            Image.fromarray(read_rgb(args.paths[0])[:64, :64]).save(folder / "crop.png")
            run = watch_job(folder, args.workers, table, textures="crop.png", size=side)
            rows.append((side, run.seconds, run.seconds / side**2 * 1e6, run.worker_mib))
    print_table(("side", "seconds", "seconds per Mpx", "worker's peak MiB"), rows)


def main() -> None:
    parts = {
        part.__name__.replace("_", "-"): part for part in (many_large, many_small, one_vast, cores, library, growth)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path, help="a folder of images, best 256x256")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--scratch", type=Path, help="where the stores go; up to 9 GB")
    parser.add_argument("--method", default="patch", help="for growth")
    parser.add_argument("-p", "--param", action="append", default=[], help="for growth: a line of TOML")
    parser.add_argument("--sides", type=int, nargs="+", default=[4096, 8192], help="for growth")
    args = parser.parse_args()
    args.paths = [path.absolute() for path in images_in(args.folder)]
    with scratch(args) as folder:  # compiles the kernels
        watch_job(folder, 1, textures=args.paths[0], size=600, tile=512)
    parts[args.part](args)


if __name__ == "__main__":
    main()
