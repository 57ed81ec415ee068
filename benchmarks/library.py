"""What a user waits for, as whole processes, beside G'MIC's syntexturize_matchpatch.

    python benchmarks/library.py MATERIALS CROPS [--parts library synth small first]

MATERIALS holds a folder for each material of 1024x1024, and CROPS pictures of 256x256. G'MIC's time for the library is
its mean over `--samples` outputs, times their number; ours is the mean of as many runs. Of the system's G'MIC and
PyPI's, the faster is the peer.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import fmean, median

from harness import cpu_seconds, images_in, materials_in, print_table
from peers import ONE_THREAD, gmic_programs
from PIL import Image
from watching import write_job

from texloom.pipeline.exemplars.materials import load_texture

TEXTURES, SEEDS, SIDE = 12, 8, 2048
TEXLOOM = Path(sys.executable).with_name("texloom")


def timed(folder: Path, *words: object, **variables: str) -> tuple[float, float]:
    """CPU seconds, and those of the clock."""
    start, environment = time.perf_counter(), os.environ | variables
    run = partial(subprocess.run, list(map(str, words)), cwd=folder, env=environment, check=True, capture_output=True)
    return cpu_seconds(run), time.perf_counter() - start


def gmic(path: Path, side: int, **variables: str) -> tuple[float, float]:
    words = "-v", "-1", path.name, "syntexturize_matchpatch", f"{side},{side}", "cut", "0,255", "-o", "peer.png"
    times = {name: timed(path.parent, *program, *words, **variables) for name, program in gmic_programs().items()}
    print(*(f"{name} {cpu:.1f} CPU s." for name, (cpu, _) in times.items()), file=sys.stderr)
    return min(cpu for cpu, _ in times.values()), min(clock for _, clock in times.values())


def synth(path: Path, side: int, **variables: str) -> tuple[float, float]:
    return timed(path.parent, TEXLOOM, "synth", path.name, "--size", side, "-o", "ours.png", **variables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("materials", type=Path)
    parser.add_argument("crops", type=Path)
    parser.add_argument("--parts", nargs="*", default=["library", "synth", "small", "first"])
    parser.add_argument("--samples", type=int, default=3)
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        folder, parts = Path(scratch), set(arguments.parts)
        colors = (load_texture(path).texture.maps["color"].pixels for path in materials_in(arguments.materials))
        paths = [folder / f"{number}.png" for number in range(TEXTURES)]
        for path, color in zip(paths, (each for each in colors if each.shape == (1024, 1024, 3)), strict=False):
            Image.fromarray(color).save(path)
        crops = [folder / f"crop-{number}.png" for number in range(12)]
        for path, crop in zip(crops, images_in(arguments.crops)[::2], strict=False):
            Image.open(crop).convert("RGB").save(path)
        samples = paths[1 :: TEXTURES // arguments.samples]
        job = {"textures": paths, "size": SIDE, "seeds": SEEDS}
        warm = write_job(folder, "[export]\nfolder = 'warm'", store="warm.zarr", textures=paths + crops, size=1024)
        timed(folder, TEXLOOM, "run", warm)

        peer, libraries, singles = [], [], []
        for path in samples if parts & {"library", "synth"} else ():  # in turns, since a shared machine's speed drifts
            peer.append(gmic(path, SIDE, **ONE_THREAD)[0])
            singles.append(synth(path, SIDE)[0])
            if "library" in parts:
                with tempfile.TemporaryDirectory(dir=folder) as own:
                    job_file = write_job(Path(own), "[export]\nfolder = 'out'", **job)
                    libraries.append(timed(Path(own), TEXLOOM, "run", job_file)[0])
                print(f"The library {libraries[-1]:.1f} CPU s.", file=sys.stderr)
        if "library" in parts:
            count = TEXTURES * SEEDS
            rows.append((f"{count} outputs of {SIDE}, by CPU time", fmean(libraries), count * fmean(peer)))
        if "synth" in parts:
            rows.append(("one with `synth`, by CPU time", fmean(singles), fmean(peer)))
        if "small" in parts:
            times = [(synth(path, 512)[1], gmic(path, 512)[1]) for path in crops]
            rows.append(("512 from a crop, by the clock", *map(median, zip(*times, strict=True))))
        print_table(("", "texloom, s", "G'MIC, s", "times as fast"), ((*row, row[2] / row[1]) for row in rows))
        if "first" in parts:
            seconds = synth(crops[0], 512, NUMBA_CACHE_DIR=str(folder / "cache"))[1]
            print(f"\nThe first `synth` on a new machine takes {seconds:.0f} s.")


if __name__ == "__main__":
    main()
