"""Compiling kernels before they are needed. As a program it compiles the splices', which takes longest by far."""

import numpy as np

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.joins import Mending
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.filters.mending import find_limits, mend
from texloom.algorithms.methods.patch.layout import Axis, Solution
from texloom.algorithms.methods.patch.levels import frozen
from texloom.algorithms.methods.patch.render import PatchSources
from texloom.algorithms.methods.patch.splicing.attempts import Round
from texloom.algorithms.methods.patch.splicing.features import Features
from texloom.algorithms.methods.patch.splicing.rounds import Splicer, Stage, plain_terms


def splice_nothing() -> None:
    """With a blank exemplar that is too small to splice, in the types that any other has."""
    values, addresses, parts = np.zeros(1, np.uint64), np.zeros((1, 2, 24), np.int64), np.array([[0, 0, 8, 8, 1, 1]])
    coarse, contrast, rows = np.zeros((1,) * 4, np.uint8), np.zeros((1,) * 3, np.uint16), np.zeros((1, 2), np.int64)
    features = Features._make([*map(frozen, (values, addresses, parts, coarse, contrast, rows)), STRIDE, 2, 0, 0, 1, 0])
    splicer = Splicer(features, (Axis(0, 64, True), Axis(1, 64, True)), plain_terms(features))
    stages = [Stage([Round(0.0, 0.0, 0.0)], 0)]
    splicer.run(stages, lambda down, across: np.zeros((len(down), len(across)), np.int64), [range(2), range(2)])


def render_nothing() -> None:
    """Gather and mend a blank 8-bit picture."""
    canvas, image, parts = Canvas(16, 16), np.zeros((16, 16, 3), np.uint8), frozen(np.array([[0, 0, 16, 16, 1, 1]]))
    solution = Solution(np.zeros((4, 4), np.int64), (Axis(0, 16, True), Axis(1, 16, True)), (0, 0))
    sources = PatchSources(solution, canvas, canvas.region, (0, 0), parts, (16, 16), Mending(1))
    assert sources.joins
    mend(sources.gather(image), image, sources.joins, find_limits(image, None, 3))


if __name__ == "__main__":
    splice_nothing()
