"""Everything that synthesis needs of an exemplar, computed once."""

from collections.abc import Sequence

import numpy as np

from texloom.algorithms.geometry import Region
from texloom.algorithms.method import Analysis, Exemplar
from texloom.algorithms.patch import features
from texloom.algorithms.patch.balance import balance
from texloom.algorithms.patch.landmarks import find_landmarks, keep_off
from texloom.algorithms.patch.lattice import NO_LATTICE, find_lattice
from texloom.algorithms.patch.levels import to_arrays
from texloom.algorithms.patch.search import index_level
from texloom.algorithms.patch.usable import allowed_patches, paint_over, stand_ins, usable_pixels
from texloom.algorithms.patch.vectors import PATCH


def analyse(exemplar: Exemplar, feature_size: int, use_lattice: bool) -> Analysis:
    shape = exemplar.pixels.shape[:2]
    parts = exemplar.parts or (Region(0, 0, *shape),)
    usable = usable_pixels(shape, parts, exemplar.mask)
    transform = features.colour_transform(exemplar.pixels, usable)
    image = features.colours(exemplar.pixels, transform)
    if usable is not None:
        paint_over(image, usable)
    lattice = find_lattice(image, parts, usable) if use_lattice else NO_LATTICE

    grains = features.grains(shape, level_count(parts, usable, feature_size))
    # A ring that drifts to fit a lattice reads one pixel further from a node.
    allowed, clean = allowed_patches(shape, parts, usable, grains, slack=min(lattice.rank, 1))
    levels, quantisers, landmarks, tones = [], [], [], {}
    for scale, level in enumerate(features.pyramid(image, grains[: len(allowed)])):
        grain = grains[scale]
        quantisers.append(features.quantiser(level, allowed[scale]))
        planes, geometry = features.to_planes(features.quantise(level, quantisers[-1]), scale, grain, shape)
        if scale >= len(allowed) - 2:
            tones[scale] = level[..., 0].copy()
        if scale:
            landmarks += find_landmarks(level, 1 << scale - grain, grain, parts)
            allowed[scale] = keep_off(allowed[scale], landmarks, scale, grain)
        levels.append(index_level(planes, geometry, allowed[scale], lattice, is_top=scale == len(allowed) - 1))

    arrays = to_arrays(balance(levels, tones, lattice), lattice) | {
        "colours": transform,
        "quantisers": np.array(quantisers),
    }
    return arrays if clean or usable is None else arrays | {"stand_ins": stand_ins(usable)}


def level_count(parts: Sequence[Region], usable: np.ndarray | None, feature_size: int) -> int:
    """So many that the coarsest patch is about as wide as the features, and fits well within every part."""
    side = min(min(part.shape) for part in parts)
    typical = side if usable is None else min(side, 1.2 * np.sqrt(np.count_nonzero(usable) / len(parts)))
    wanted, count = feature_size or typical / 4, 1
    while (PATCH << count) ** 2 <= 2 * wanted**2 and 3 * (PATCH << count) <= 2 * side:
        count += 1
    return count
