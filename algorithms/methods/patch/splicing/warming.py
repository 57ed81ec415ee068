"""Run as a program, this compiles the splices' kernel, which takes about as long as all those before it."""

import numpy as np

from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.layout import Axis
from texloom.algorithms.methods.patch.levels import frozen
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


if __name__ == "__main__":
    splice_nothing()
