"""Everything that synthesis needs of an exemplar, computed once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.method import Analysis, Exemplar, nest
from texloom.algorithms.methods.patch import features
from texloom.algorithms.methods.patch.arrays import feature_arrays, to_arrays
from texloom.algorithms.methods.patch.balance import balance
from texloom.algorithms.methods.patch.closing import find_rhythms
from texloom.algorithms.methods.patch.guides import mark_arrays
from texloom.algorithms.methods.patch.landmarks import find_landmarks, keep_off
from texloom.algorithms.methods.patch.lattice import NO_LATTICE, SLIP, bond_waves, find_lattice, slips
from texloom.algorithms.methods.patch.levels import Lattice, Model, pack
from texloom.algorithms.methods.patch.loops import find_all_loops
from texloom.algorithms.methods.patch.parameters import PatchParams
from texloom.algorithms.methods.patch.parts import WRAPS, part_table
from texloom.algorithms.methods.patch.plan import Planner
from texloom.algorithms.methods.patch.search import index_level
from texloom.algorithms.methods.patch.splicing.features import CLEARLY_LINED, describe
from texloom.algorithms.methods.patch.structure import breaks_when_free, has_structure
from texloom.algorithms.methods.patch.tiling import whole_repeats
from texloom.algorithms.methods.patch.usable import allowed_patches, find_owners, paint_over, stand_ins, usable_pixels
from texloom.algorithms.methods.patch.vectors import PATCH

_CROSSING = 4  # in sixteenths: how much more a join across a board's edge counts, for each step of its strength


def analyse(exemplar: Exemplar, params: PatchParams) -> Analysis:
    shape = exemplar.pixels.shape[:2]
    parts = exemplar.parts or (Region(0, 0, *shape),)
    usable = usable_pixels(shape, parts, exemplar.mask)
    transform = features.colour_transform(exemplar.pixels, usable)
    image = features.colours(exemplar.pixels, transform)
    if usable is not None:
        paint_over(image, usable)
    is_laid_out = exemplar.labels is None and not exemplar.to_tile
    lattice = find_lattice(image, parts, usable) if params.lattice and is_laid_out else NO_LATTICE
    bonds, sizes = bond_waves(lattice, parts), np.array([part.shape for part in parts])
    table = part_table(image[..., :3], parts, usable, slips(bonds, sizes) < 2 * SLIP)
    splicing = describe(image, table, usable)
    arrays = {"shape": np.array(shape, np.int64)}
    if usable is not None and not all(usable[part.slices].all() for part in parts):
        arrays["stand_ins"] = stand_ins(usable)
    if exemplar.labels is not None or exemplar.tones is not None:
        arrays |= mark_arrays(splicing, exemplar.labels, exemplar.tones)
    if exemplar.labels is not None:
        kinds = np.unique(exemplar.labels if usable is None else exemplar.labels[usable]).tolist()
        own = {kind: _of_one_kind(exemplar, parts, kind, params) for kind in kinds}
        return arrays | feature_arrays(splicing) | nest(own, "kind")
    if exemplar.to_tile:
        repeats = [whole_repeats(splicing, k) if params.lattice else (0, shape[k]) for k in range(2)]
        return arrays | feature_arrays(splicing) | {"repeats": np.array(repeats, np.int64)}
    pictures = len(parts) // exemplar.variants
    # Boards can slide, and so afford strict joins. A bond has so many lines to cross that it would only repeat.
    if not bonds.any() and splicing.rows.max() > CLEARLY_LINED:
        splicing = splicing._replace(crossing=_CROSSING)
    keeps = params.layout == "keep" or (
        params.layout == "auto" and has_structure(splicing, pictures, lattice if params.lattice else None)
    )
    planner = Planner(None, splicing, partial(find_all_loops, splicing, pictures, bonds), pictures, keeps)
    if exemplar.to_fill or not keeps:
        # A lattice's phases, a mask's margins and the borders between parts are not followed around.
        is_plain = len(parts) == 1 and usable is None and not lattice.rank
        wraps = (bool(table[0, WRAPS]), bool(table[0, WRAPS + 1])) if is_plain else features.OPEN
        model, quantisers = _free_model(image, parts, usable, lattice, params.feature_size, wraps)
        arrays |= {"colours": transform, "quantisers": quantisers}
        planner = planner._replace(model=model)
        if not keeps and params.layout == "auto" and params.lattice and pictures == 1:
            planner = planner._replace(keeps=breaks_when_free(planner))
    return arrays | to_arrays(planner, bonds)


def _of_one_kind(exemplar: Exemplar, parts: Sequence[Region], kind: int, params: PatchParams) -> Analysis:
    """The analysis of what surrounds one kind of area. One too thin to copy from takes in what lies beside it."""
    from scipy.ndimage import maximum_filter

    usable = np.ones(exemplar.pixels.shape[:2], bool) if exemplar.mask is None else exemplar.mask
    is_kind = exemplar.labels == kind
    # A node shows a few pixels around its own, so it keeps that far from other kinds.
    for widening in (-PATCH - 1, 1, 5, 17, 4 * PATCH + 1):
        wanted = maximum_filter(is_kind, widening) if widening > 0 else ~maximum_filter(~is_kind, -widening)
        wanted, boxes = wanted & usable, []
        for part in parts:
            rows, columns = (np.flatnonzero(wanted[part.slices].any(1 - k)).tolist() for k in range(2))
            if rows:
                boxes.append(Region(rows[0], columns[0], rows[-1] + 1, columns[-1] + 1).moved(part.top, part.left))
        if min((min(box.shape) for box in boxes), default=0) < 2 * PATCH and widening <= 4 * PATCH:
            continue
        tops = np.cumsum([0, *(box.shape[0] for box in boxes)]).tolist()
        places = tuple(Region(0, 0, *box.shape).moved(top, 0) for box, top in zip(boxes, tops, strict=False))
        mask = np.zeros((tops[-1], max(place.right for place in places)), bool)
        pixels = np.zeros((*mask.shape, exemplar.pixels.shape[2]), np.float32)
        for box, place in zip(boxes, places, strict=True):
            pixels[place.slices], mask[place.slices] = exemplar.pixels[box.slices], wanted[box.slices]
        own = Exemplar(pixels, None if mask.all() else mask, places if places[1:] else (), variants=len(places))
        try:
            analysis = analyse(replace(own, to_fill=False), params)
        except RequestError:
            continue
        moves = [(top, pack(box.top - top, box.left)) for box, top in zip(boxes, tops, strict=False)]
        return {**analysis, "moves": np.array(moves, np.int64)}
    raise RequestError("one of the labels marks too little to copy from. Paint at least 16x16 pixels with each.")


def _free_model(
    image: np.ndarray,
    parts: Sequence[Region],
    usable: np.ndarray | None,
    lattice: Lattice,
    feature_size: int,
    wraps: features.Wraps,
) -> tuple[Model, np.ndarray]:
    """What the free layout needs, and how each level's features were made bytes."""
    shape, side = image.shape[:2], min(min(part.shape) for part in parts)
    wanted = feature_size or _typical_side(side, usable, len(parts)) / 4
    grains = features.grains(shape, level_count(side, wanted))
    # A ring that drifts to fit a lattice reads one pixel further from a node, and so do splices.
    allowed = allowed_patches(shape, parts, usable, grains, int(side >= 2 * PATCH), wraps)
    levels, quantisers, landmarks, tones = [], [], [], {}
    for scale, level in enumerate(features.pyramid(image, grains[: len(allowed)], wraps)):
        grain = grains[scale]
        quantisers.append(features.quantiser(level, allowed[scale]))
        values = features.quantise(level, quantisers[-1])
        planes, geometry = features.to_planes(values, scale, grain, shape, wraps)
        if scale == 0:
            rhythms = find_rhythms(values, allowed[0], lattice)
        if scale == max(len(allowed) - 2, 0):
            beside = upright_weight(values, allowed[scale], 1 << scale - grain)
        if scale >= len(allowed) - 2:
            tones[scale] = level[..., 0].copy()
        if scale:
            landmarks += find_landmarks(level, 1 << scale - grain, grain, parts)
            allowed[scale] = keep_off(allowed[scale], landmarks, scale, grain)
        levels.append(index_level(planes, geometry, allowed[scale], lattice, is_top=scale == len(allowed) - 1))

    top_patch = PATCH << len(levels) - 1
    piece_size = int(max(min(2 * wanted, 3 * top_patch, 2 * side / 3), top_patch))
    model = Model(levels, lattice, rhythms, find_owners(shape, parts, len(levels) - 1), piece_size, beside)
    return balance(model, tones, parts), np.array(quantisers)


def _typical_side(side: int, usable: np.ndarray | None, parts: int) -> float:
    return side if usable is None else min(side, 1.2 * np.sqrt(np.count_nonzero(usable) / parts))


def level_count(side: int, feature_size: float) -> int:
    """So many that the coarsest patch is about as wide as the features, and fits well within the shortest side."""
    count = 1
    while (PATCH << count) ** 2 <= 2 * feature_size**2 and 3 * (PATCH << count) <= 2 * side:
        count += 1
    return count


def upright_weight(values: np.ndarray, allowed: np.ndarray, step: int) -> int:
    """Out of 32, against a level join. One that crosses the grain shows more than one along it."""
    y, x = np.divmod(features.scatter_over(allowed, 1 << 12), allowed.shape[1])
    here = values[y, x].astype(np.int64)
    down, across = (int(np.square(here - other).sum()) + 1 for other in (values[y - step, x], values[y, x - step]))
    return min(max(round(32 * down**2 / (down**2 + across**2)), 4), 28)
