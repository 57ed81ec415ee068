"""Trims: a canvas that wraps along one axis and has the exemplar's size along the other, on which no line moves."""

from dataclasses import replace

import numpy as np

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.layout import Solution
from texloom.algorithms.methods.patch.levels import frozen, pack
from texloom.algorithms.methods.patch.parts import SIZE, START
from texloom.algorithms.methods.patch.splicing.features import Features
from texloom.algorithms.methods.patch.splicing.rounds import Splicer


def held_axis(features: Features, canvas: Canvas) -> int:
    """-1 unless the canvas is a trim."""
    held = int(canvas.wrap_y)
    return held if canvas.wrap_y != canvas.wrap_x and canvas[held] == features.parts[0, SIZE + held] else -1


def holding(splicer: Splicer, held: int, margin: int, variants: int) -> Splicer:
    """It draws only on upright pictures of the trim's size, and reads their rims as the lines beside those."""
    features, sizes = splicer.features, splicer.features.parts[:, SIZE + held]
    chances = splicer.terms.chances * (sizes == sizes[0]) * (np.arange(len(sizes)) % variants == 0)
    addresses, longest, rim = features.addresses.copy(), features.addresses.shape[2] // 3, features.gap + 1
    for table, size in zip(addresses[:, held], sizes, strict=True):
        table[:] = table[longest + np.clip(np.arange(-longest, 2 * longest), rim, size - rim)]
    terms = splicer.terms._replace(chances=frozen(chances), held=held, start=margin)
    return replace(splicer, features=features._replace(addresses=frozen(addresses)), terms=terms)


def in_line(solution: Solution, splicer: Splicer) -> Solution:
    """A trim's last nodes lie past its picture. They continue those before them, or its last lines would blur."""
    (field, axes, first), held, parts = solution, splicer.terms.held, splicer.features.parts
    if held < 0:
        return solution
    size = int(parts[0, SIZE + held])
    last = axes[held].node(splicer.terms.start + size - 1, STRIDE) - first[held]
    # Where another picture lies there, such a source would count as that one's.
    if not 0 <= last < field.shape[held] - 1 or (parts[:, START + held] > 0).any():
        return solution
    field = field.copy()
    lines = field.swapaxes(0, held)
    lines[last + 1] = lines[last] + STRIDE * pack(1 - held, held)
    return solution._replace(field=field)
