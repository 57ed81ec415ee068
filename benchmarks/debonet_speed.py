"""De Bonet: speed beside G'MIC, and the paper's two criteria as the threshold rises."""

import argparse
from pathlib import Path

import numpy as np
from harness import cpu_seconds, gmic_seconds, images_in, print_table, read_rgb

import texloom
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Analysis, Exemplar
from texloom.algorithms.methods.debonet import METHOD

TILE = 1024
THRESHOLDS = ((0.0, 1), (0.05, 1), (0.25, 1), (1.0, 1), (0.05, 0), (0.15, 0), (0.3, 0), (1.0, 0))


def analyse(image: np.ndarray) -> Analysis:
    return METHOD.analyse(Exemplar(image / np.float32(255)), METHOD.params())


def synthesize(analysis: Analysis, side: int, *thresholds: float) -> np.ndarray:
    """Every tile of a wrapped square; the last one is returned."""
    canvas, params = Canvas(side, side), METHOD.params(*thresholds)
    for region in canvas.region.split(TILE):
        pixels = METHOD.synthesize(analysis, params, canvas, region, 0).pixels
    return pixels


def speed(paths: list[Path]) -> None:
    peer = len(paths) * 1024**2 / sum(gmic_seconds(read_rgb(path), 1024) for path in paths)
    images, rows = [read_rgb(path) for path in paths], [("G'MIC", 1024, peer / 1e6, 1.0)]
    for side in (1024, 2048, 4096):
        seconds = cpu_seconds(lambda side=side: [synthesize(analyse(image), side) for image in images])
        rate = len(images) * side**2 / seconds
        rows.append(("debonet", side, rate / 1e6, rate / peer))
    print_table(("method", "side", "Mpx per CPU second", "times G'MIC"), rows)


def quality(images: list[np.ndarray]) -> None:
    analyses, rows = [analyse(image) for image in images], []
    for thresholds in THRESHOLDS:
        outputs = []
        seconds = cpu_seconds(lambda t=thresholds, o=outputs: o.extend(synthesize(a, 512, *t) for a in analyses))
        scores = [texloom.score(image, output.clip(0, 1)) for image, output in zip(images, outputs, strict=True)]
        means = [round(np.mean([score[name] for score in scores]), 2) for name in ("similarity", "novelty", "seam")]
        rows.append((*thresholds, *means, len(images) * 512**2 / seconds / 1e6))
    print_table(("alpha", "beta", "similarity", "novelty", "seam", "Mpx per CPU second"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="exemplars of 256x256")
    paths = images_in(parser.parse_args().folder)
    synthesize(analyse(read_rgb(paths[0])), 16)  # compiles the kernels
    speed(paths[:: max(len(paths) // 3, 1)][:3])
    print()
    quality([read_rgb(path) for path in paths])


if __name__ == "__main__":
    main()
