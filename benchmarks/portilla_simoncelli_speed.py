"""CPU time and errors of Portilla-Simoncelli synthesis in grey, beside plenoptic on the same images.

plenoptic needs `pip install torch==2.13.0 plenoptic`. It runs on one thread, with the loss and the L-BFGS settings of
its own documentation, for --steps steps; the clock is also read when its image first lies within the error limits.
"""

import argparse
import os
import time
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
from harness import cpu_seconds, images_in, print_table
from PIL import Image

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.methods.portilla_simoncelli import METHOD, statistics

PHASE_FIELD, PHASE_LIMIT, OTHER_LIMIT = "parentRealCorr", 7.0, 3.0  # per cent


def errors(image: np.ndarray, target: dict) -> tuple[float, float]:
    """In per cent: the largest relative error among the authors' other fields, and that of the phase statistics."""
    found = statistics(image).to_matlab()
    by_field = {
        name: 100 * np.linalg.norm(found[name] - values) / np.linalg.norm(values) for name, values in target.items()
    }
    phase = by_field.pop(PHASE_FIELD)
    return float(max(by_field.values())), float(phase)


def synthesize(grey: np.ndarray, seed: int, iterations: int = 50) -> np.ndarray:
    params, canvas = METHOD.params(iterations=iterations), Canvas(*grey.shape)
    analysis = METHOD.analyse(Exemplar(grey[..., None].astype(np.float32) / 255), params)
    return np.rint(255 * METHOD.synthesize(analysis, params, canvas, canvas.region, seed).pixels[..., 0])


def is_within_limits(image: np.ndarray, target: dict) -> bool:
    others, phase = errors(image, target)
    return others <= OTHER_LIMIT and phase <= PHASE_LIMIT


def seconds_to_limits(grey: np.ndarray, target: dict) -> float | str:
    """The CPU time of the fewest iterations, in steps of five, that meet the limits."""
    enough = next((n for n in range(5, 55, 5) if is_within_limits(synthesize(grey, 0, n), target)), None)
    return cpu_seconds(lambda: synthesize(grey, 0, enough), repeats=3) if enough else "never"


def run_plenoptic(grey: np.ndarray, target: dict, steps: int) -> tuple[float, float | None, np.ndarray]:
    """The CPU seconds of all the steps, those until the limits were first met, and the last image."""
    import plenoptic
    import torch

    torch.set_num_threads(1)
    plenoptic.set_seed(0)
    image = torch.tensor(grey / 255, dtype=torch.float32)[None, None]
    model = plenoptic.models.PortillaSimoncelli(grey.shape)
    metamer = plenoptic.Metamer(
        image, model, loss_function=plenoptic.loss.portilla_simoncelli_loss_factory(model, image)
    )
    settings = {"max_iter": 10, "max_eval": 10, "history_size": 100, "line_search_fn": "strong_wolfe", "lr": 1}
    metamer.setup(optimizer=torch.optim.LBFGS, optimizer_kwargs=settings)
    seconds, within_limits = 0.0, None
    with Path(os.devnull).open("w") as nowhere, redirect_stderr(nowhere):
        for _ in range(0, steps, 5):
            start = time.process_time()
            metamer.synthesize(max_iter=5)
            seconds += time.process_time() - start
            result = 255 * metamer.metamer.detach().numpy()[0, 0]
            if within_limits is None and is_within_limits(result, target):
                within_limits = seconds
    return seconds, within_limits, result


def compare(path: Path, seeds: int, steps: int) -> list[object]:
    grey = np.array(Image.open(path).convert("L"))
    target = statistics(grey).to_matlab()
    worst = np.max([errors(synthesize(grey, seed), target) for seed in range(seeds)], axis=0)
    ours = cpu_seconds(lambda: synthesize(grey, 0), repeats=3)
    row: list[object] = [path.stem, ours, "{:.1f} / {:.1f}".format(*worst), seconds_to_limits(grey, target)]
    if steps:
        theirs, within_limits, result = run_plenoptic(grey, target, steps)
        row += [theirs, "{:.1f} / {:.1f}".format(*errors(result, target)), within_limits or "never", theirs / ours]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="images whose sides are multiples of 64, from 128 up")
    parser.add_argument("--seeds", type=int, default=5, help="texloom's errors are the worst over this many")
    parser.add_argument("--steps", type=int, default=100, help="plenoptic's steps; 0 leaves it out")
    arguments = parser.parse_args()
    header = ["image", "CPU s", "errors, % (others / phase)", "s to the limits"]
    if arguments.steps:
        header += ["plenoptic CPU s", "its errors, %", "its s to the limits", "ratio of whole runs"]
    print_table(header, (compare(path, arguments.seeds, arguments.steps) for path in images_in(arguments.folder)))


if __name__ == "__main__":
    main()
