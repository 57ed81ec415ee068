"""Wei: speed beside G'MIC, how it grows with the codebook, and what `balance` is worth."""

import argparse
import math
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import gmic_seconds, images_in, print_table, read_rgb

import texloom
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.algorithms.methods.wei import METHOD


class Trial(NamedTuple):
    training: float
    synthesis: float
    similarity: float
    novelty: float
    seam: float
    fault: float


def trial(path: Path, side: int, **settings: int) -> Trial:
    pixels, params, canvas = read_rgb(path) / np.float32(255), METHOD.params(**settings), Canvas(side, side)
    start = time.process_time()
    model = METHOD.analyse(Exemplar(pixels), params)
    trained = time.process_time()
    output = Synthesizer(METHOD, params, model, pixels, canvas, 0).region(canvas.region).pixels
    return Trial(trained - start, time.process_time() - trained, **texloom.score(pixels, output.clip(0, 1)))


def mean_trial(paths: list[Path], side: int, **settings: int) -> Trial:
    return Trial(*np.mean([trial(path, side, **settings) for path in paths], axis=0))


def against_gmic(paths: list[Path]) -> None:
    peer = 1024**2 / np.mean([gmic_seconds(read_rgb(path), 1024) for path in paths])
    rows = [("G'MIC", 1024, peer / 1e6, 1.0, 1.0)]
    for side in (1024, 2048):
        mean = mean_trial(paths, side)
        rate = side**2 / mean.synthesis
        rows.append(("wei", side, rate / 1e6, rate / peer, side**2 / (mean.synthesis + mean.training) / peer))
    print_table(("method", "side", "Mpx per CPU second", "times G'MIC", "with training"), rows)


def by_codewords(paths: list[Path]) -> None:
    rows = []
    for codewords in (256, 1024, 4096, 16384):
        mean = mean_trial(paths, 512, codewords=codewords)
        each = mean.synthesis / 512**2 * 1e9
        rows.append((codewords, round(each), round(each / math.log2(codewords)), mean.training, mean.similarity))
    print_table(("codewords", "ns per pixel", "ns per pixel / log2 K", "training, s", "similarity"), rows)


def by_balance(paths: list[Path]) -> None:
    rows = [(flag, *np.round(mean_trial(paths, 384, balance=flag)[2:], 2)) for flag in (True, False)]
    print_table(("balance", *Trial._fields[2:]), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="exemplars of 256x256")
    paths = images_in(parser.parse_args().folder)
    few = paths[:: max(len(paths) // 3, 1)][:3]
    trial(paths[0], 16, codewords=2)  # compiles the kernels
    for table in (against_gmic, by_codewords, by_balance):
        table(few)
        print()


if __name__ == "__main__":
    main()
