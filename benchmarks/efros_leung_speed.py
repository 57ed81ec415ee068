"""Efros-Leung: exact search beside a NumPy version, and what approximate search and backtracking do to quality."""

import argparse
import os
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # waiting BLAS threads spin, which would count against the NumPy version

import numpy as np
from harness import cpu_seconds, images_in, print_table, read_rgb
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from texloom.algorithms import scores
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.algorithms.methods.efros_leung import METHOD

WINDOW = 11
SETTINGS = {
    "exact": {},
    "approximate": {"search": "approximate"},
    "exact, no backtracking": {"backtrack": False},
}


def with_texloom(image: np.ndarray, side: int, **settings: object) -> np.ndarray:
    """A wrapped square output, analysis included."""
    pixels, params, canvas = image / np.float32(255), METHOD.params(window=WINDOW, **settings), Canvas(side, side)
    made = Synthesizer(METHOD, params, METHOD.analyse(Exemplar(pixels), params), pixels, canvas, 0)
    return made.region(canvas.region).sources.gather(image)


def with_numpy(image: np.ndarray, side: int) -> np.ndarray:
    """The paper's algorithm with one float32 matrix product for each pixel, and neither wrap nor backtracking."""
    rng, reach, pixels = np.random.default_rng(0), WINDOW // 2, image / np.float32(255)
    windows = sliding_window_view(pixels, (WINDOW, WINDOW, 3)).reshape(-1, WINDOW**2, 3)
    table = np.hstack([windows.reshape(len(windows), -1), np.square(windows).sum(axis=2)]).T.copy()
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1, dtype=np.float32) * 5 / WINDOW) ** 2)
    gaussian = np.outer(bell, bell)
    out, filled = np.zeros((side + 2 * reach,) * 2 + (3,), np.float32), np.zeros((side + 2 * reach,) * 2, bool)
    inside, seed = (slice(reach, -reach),) * 2, (slice(len(out) // 2 - 1, len(out) // 2 + 2),) * 2
    out[seed], filled[seed] = pixels[20:23, 20:23], True
    while not filled[inside].all():
        layer = (ndimage.maximum_filter(filled, 3) & ~filled)[inside]
        for y, x in rng.permutation(np.argwhere(layer)):
            patch = out[y : y + WINDOW, x : x + WINDOW]
            weights = gaussian * filled[y : y + WINDOW, x : x + WINDOW]
            weighted = (weights[..., None] * patch).ravel()
            distances = np.concatenate([-2 * weighted, weights.ravel()]) @ table + weighted @ patch.ravel()
            matches = np.flatnonzero(distances <= 1.1 * max(distances.min(), 0))
            out[y + reach, x + reach] = windows[matches[rng.integers(len(matches))], WINDOW**2 // 2]
            filled[y + reach, x + reach] = True
    return out[inside]


def middle(image: np.ndarray, side: int) -> np.ndarray:
    top, left = (max(0, (length - side) // 2) for length in image.shape[:2])
    return image[top : top + side, left : left + side]


def speed(images: list[np.ndarray]) -> None:
    """From the middle 64x64 of each image. NumPy takes the same time for every pixel, so it makes fewer."""
    rates = []
    for image in (middle(image, 64) for image in images):
        ours = 128**2 / cpu_seconds(lambda image=image: with_texloom(image, 128)) / 1000
        baseline = 48**2 / cpu_seconds(lambda image=image: with_numpy(image, 48)) / 1000
        rates.append((ours, baseline, ours / baseline))
    summaries = {"median": np.median, "least": np.min, "most": np.max}
    print_table(
        ["over the images", "exact, kpx/s", "NumPy, kpx/s", "ratio"],
        ([name, *summary(rates, axis=0)] for name, summary in summaries.items()),
    )


def quality(images: list[np.ndarray], exemplar_side: int, side: int) -> None:
    exemplars, rows = [middle(image, exemplar_side) for image in images], []
    references = [scores.describe(exemplar) for exemplar in exemplars]
    for name, settings in SETTINGS.items():
        outputs: list[np.ndarray] = []
        seconds = cpu_seconds(
            lambda outputs=outputs, settings=settings: outputs.extend(
                with_texloom(exemplar, side, **settings) for exemplar in exemplars
            )
        )
        results = [scores.score(*pair) for pair in zip(references, outputs, strict=True)]
        means = [np.mean([result[key] for result in results]) for key in ("similarity", "novelty", "seam")]
        rows.append([name, len(outputs) * side**2 / seconds / 1000, *means])
    print_table(["search", "kpx/s", "similarity", "novelty", "seam"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of images, each at least 64x64")
    parser.add_argument("--quality", action="store_true", help="compare the searches instead of timing NumPy")
    parser.add_argument("--exemplar", type=int, default=128, help="with --quality, the side cut from each image")
    parser.add_argument("--size", type=int, default=192, help="with --quality, the outputs' side")
    arguments = parser.parse_args()
    images = [read_rgb(path) for path in images_in(arguments.folder)]
    with_texloom(middle(images[0], 64), 8)  # compiles or loads the kernels
    if arguments.quality:
        quality(images, arguments.exemplar, arguments.size)
    else:
        speed(images)


if __name__ == "__main__":
    main()
