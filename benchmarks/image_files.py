"""CPU time and size of each output format against Pillow's fastest PNG, or the peak memory of one huge file."""

import argparse
import resource
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import cpu_seconds, images_in, print_table, read_rgb
from PIL import Image

from texloom.pipeline.images import FORMATS, write_image

CELL = 256


class Mosaic:
    """A square image of any size, put together from the photographs as it is read."""

    dtype = np.dtype(np.uint8)

    def __init__(self, folder: Path, side: int) -> None:
        self.shape = (side, side, 3)
        self.cells = [np.array(Image.fromarray(read_rgb(path)).resize((CELL, CELL))) for path in images_in(folder)]

    def __getitem__(self, window: tuple[slice, slice]) -> np.ndarray:
        rows, columns = (range(part.start // CELL, part.stop // CELL) for part in window)
        return np.vstack([np.hstack([self.cells[(7 * y + x) % len(self.cells)] for x in columns]) for y in rows])


def compare(pixels: np.ndarray, out: Path) -> None:
    writers = {"Pillow, PNG level 1": partial(Image.fromarray(pixels).save, out, "PNG", compress_level=1)}
    writers |= {format: partial(write_image, out, pixels, format=format) for format in FORMATS}
    results = [(name, cpu_seconds(write, 2), out.stat().st_size) for name, write in writers.items()]
    print_table(
        ("Writer", "Mpx per CPU second", "Speed against Pillow", "Bytes per pixel"),
        [
            (name, pixels.size / 3e6 / seconds, results[0][1] / seconds, 3 * size / pixels.size)
            for name, seconds, size in results
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--side", type=int, default=2048, help="a multiple of 512")
    parser.add_argument("--stream", choices=("png", "tiff", "tga"), help="write one file and report the peak memory")
    options = parser.parse_args()
    mosaic = Mosaic(options.folder, options.side)
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        if not options.stream:
            compare(mosaic[0 : options.side, 0 : options.side], out)
            return
        seconds = cpu_seconds(partial(write_image, out, mosaic, format=options.stream))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print_table(("Format", "Side", "CPU seconds", "Peak MiB"), [(options.stream, options.side, seconds, peak)])


if __name__ == "__main__":
    main()
