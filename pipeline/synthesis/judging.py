"""Scoring an output against what its request asked for: its wrap, its neighbours in a set, and its guide."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from texloom.algorithms.core.geometry import Readable, Region
from texloom.algorithms.core.joins import SHARED_PIXELS
from texloom.pipeline.synthesis.makers import Maker

if TYPE_CHECKING:
    from texloom.algorithms.scores.judge import Verdict

_LONGEST = 2048  # pixels of an edge that are compared with a neighbour's


def judge(maker: Maker, maps: Mapping[str, Readable]) -> "Verdict":
    from texloom.algorithms.scores import assess

    model, request, canvas = maker.model, maker.request, maker.request.canvas
    seeds = request.recipe.method.neighbours(request.recipe.params, request.seed)
    strips = (
        Region(0, 0, SHARED_PIXELS, min(canvas.width, _LONGEST)),
        Region(0, 0, min(canvas.height, _LONGEST), SHARED_PIXELS),
    )
    wrap = [canvas.wrap_y, canvas.wrap_x]
    beyond: list[np.ndarray | None] = [None, None]
    for axis, seed in enumerate(seeds or ()):
        if wrap[axis] and seed != request.seed:
            synthesizer = replace(maker.synthesizer, seed=seed)
            beyond[axis], wrap[axis] = model.maps(synthesizer.region(strips[axis]))[model.texture.main], False
    # An output that wraps along neither axis has its seam measured all the same, though nothing heeds it.
    axes = [k for k in range(2) if canvas[2 + k] or not any(canvas[2:])]
    return assess(maker.score_reference, maps, (wrap[0], wrap[1]), axes, beyond, maker.kinds)
