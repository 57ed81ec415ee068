"""The memory of jobs whose inputs are read by region: a large picture to fill, and a large guide.

    python benchmarks/large_inputs.py IMAGE [--side 16384] [--workers 2] [--keep DIR]

IMAGE must tile. It is repeated into a tiled TIFF and a Zarr array, with five round holes of 100 to 1000 pixels.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
import tifffile
import zarr
from PIL import Image, ImageDraw
from watching import watch_job

import texloom
from texloom.algorithms.core.geometry import Region

TILE = 512
HOLES = [(0.07, 0.1, 100), (0.5, 0.5, 1000), (0.25, 0.81, 300), (0.9, 0.33, 200), (0.995, 0.995, 150)]  # x, y, width


def write_inputs(image: np.ndarray, side: int, folder: Path) -> None:
    tiles = list(Region(0, 0, side, side).split(TILE))

    def pixels(tile: Region) -> np.ndarray:
        return image[np.ix_(*(np.arange(tile[k], tile[k + 2]) % image.shape[k] for k in range(2)))]

    tifffile.imwrite(folder / "picture.tif", map(pixels, tiles), shape=(side, side, 3), dtype="u1", tile=(TILE, TILE))
    picture = zarr.create_array(folder / "picture.zarr", shape=(side, side, 3), dtype="u1", chunks=(TILE, TILE, 3))
    guide = zarr.create_array(folder / "guide.zarr", shape=(side, side), dtype="u1", chunks=(TILE, TILE))
    for tile in tiles:
        y, x = np.ogrid[tile.slices]
        picture[tile.slices], guide[tile.slices] = pixels(tile), 128 + 127 * np.sin(y / 700) * np.sin(x / 900)
    mask = Image.new("1", (side, side))
    for x, y, width in HOLES:
        ImageDraw.Draw(mask).circle((x * side, y * side), width / 2, 1)
    mask.save(folder / "hole.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("image", type=Path)
    parser.add_argument("--side", type=int, default=16384)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="where to save the largest hole, filled")
    args = parser.parse_args()
    image, fill = np.array(Image.open(args.image).convert("RGB")), {"operation": "fill", "hole": "hole.png"}
    hole = np.zeros((128, 128), bool)
    hole[50:70, 50:70] = True
    texloom.fill(image[:128, :128], hole)  # so that no worker compiles
    texloom.synthesize(image[:128, :128], 128, guide=image[:9, :9])
    jobs = {
        "fill, tiled TIFF": {"textures": "picture.tif", **fill},
        "fill, Zarr": {"textures": "picture.zarr", **fill},
        "4096x4096, guided by Zarr": {"textures": args.image.absolute(), "guides": "guide.zarr", "size": 4096},
    }
    print("| job | seconds | client MiB | worker MiB |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as at:
        write_inputs(image, args.side, folder := Path(at))
        for name, keys in jobs.items():
            watched = watch_job(folder, args.workers, **keys)
            print(
                f"| {name} | {watched.seconds:.0f} | {watched.client_mib:.0f} | {watched.worker_mib:.0f} |", flush=True
            )
            if args.keep and "hole" in keys:
                middle = slice(args.side // 2 - TILE, args.side // 2 + TILE)
                filled = texloom.open_store(folder / "library.zarr")[0].maps["color"][middle, middle]
                Image.fromarray(np.asarray(filled)).save(args.keep / "filled.png")
            shutil.rmtree(folder / "library.zarr")


if __name__ == "__main__":
    main()
