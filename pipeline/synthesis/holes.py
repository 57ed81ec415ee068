"""`fill` and `extend`: synthesis around pixels that stay."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Constraints
from texloom.algorithms.core.parameters import AUTO, specs
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.pipeline.exemplars.channels import meet_known
from texloom.pipeline.exemplars.preparation import LARGEST_SIDE, Preparation
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.synthesis.model import Maps, method_pixels
from texloom.pipeline.synthesis.recipe import Recipe

MakeMaps = Callable[[Texture, Canvas, Constraints], Maps]  # synthesizes a whole canvas


def fill_hole(texture: Texture, hole: np.ndarray, recipe: Recipe, make: MakeMaps) -> Maps:
    _check(recipe)
    filled = {name: map_.pixels.copy() for name, map_ in texture.maps.items()}
    if hole.all():
        raise RequestError("the mask covers the whole image and leaves nothing to sample. White marks the hole.")
    if hole.any():
        window = _window_around(hole).slices
        known = ~hole[window]
        # Overwriting the hole first means that nothing under the mask can influence the result.
        maps = {}
        for name, map_ in texture.maps.items():
            pixels = map_.pixels[window].copy()
            pixels[~known] = np.median(pixels[known], axis=0) if known.any() else 0
            maps[name] = replace(map_, pixels=pixels)
        canvas = Canvas(known.shape[0], known.shape[1], wrap_y=False, wrap_x=False)
        for name, pixels in _around(Texture(maps, known), canvas, (0, 0), recipe, make).items():
            filled[name][window] = pixels
    return filled


def extend_to(texture: Texture, canvas: Canvas, recipe: Recipe, make: MakeMaps) -> Maps:
    _check(recipe)
    height, width = texture.shape
    if canvas.height < height or canvas.width < width:
        raise RequestError(
            f"size {canvas.width}x{canvas.height} is smaller than the image, {width}x{height}. Give at least that."
        )
    if canvas.region.shape == texture.shape:
        return {name: map_.pixels.copy() for name, map_ in texture.maps.items()}
    corner = (canvas.height - height) // 2, (canvas.width - width) // 2
    return _around(texture, canvas, corner, recipe, make)


def _around(texture: Texture, canvas: Canvas, corner: tuple[int, int], recipe: Recipe, make: MakeMaps) -> Maps:
    recipe.check(texture)
    place = Region(0, 0, *texture.shape).moved(*corner).slices
    kept = np.ones(texture.shape, bool) if texture.mask is None else texture.mask
    values = method_pixels(texture, recipe)
    known, pixels = np.zeros(canvas.region.shape, bool), np.zeros((*canvas.region.shape, values.shape[2]), np.float32)
    known[place], pixels[place] = kept, values
    given = Constraints(pixels, known, exemplar_at=corner)
    maps = make(texture, canvas, given)
    for name, map_ in texture.maps.items():
        if recipe.method.mends:
            placed = np.zeros_like(maps[name])
            placed[place] = map_.pixels
            meet_known(maps[name], placed, known, map_, texture.mask, (canvas.wrap_y, canvas.wrap_x))
        np.copyto(maps[name][place], map_.pixels, where=kept[..., None])
    return maps


def _check(recipe: Recipe) -> None:
    if recipe.name == AUTO or not recipe.method.fills:
        able = ", ".join(name for name in MODULES if get_method(name).fills)
        raise RequestError(f"{recipe.name} cannot fill or extend. Choose from: {able}.")
    for name in recipe.changed.keys() & specs(Preparation).keys() - {"weights"}:
        raise RequestError(f"parameter {name} changes the exemplar, which fill and extend keep as it is. Leave it out.")


def _window_around(hole: np.ndarray) -> Region:
    """All of the image, or the most of it around the hole that can serve as an exemplar."""
    spans = []
    for axis, length in enumerate(hole.shape):
        lines = np.flatnonzero(hole.any(axis=1 - axis))
        if lines[-1] - lines[0] >= LARGEST_SIDE:
            raise RequestError(f"the mask's holes span over {LARGEST_SIDE} pixels. Fill them in several goes.")
        side = min(length, LARGEST_SIDE)
        start = int(np.clip((lines[0] + lines[-1] + 1 - side) // 2, 0, length - side))
        spans.append((start, start + side))
    return Region(spans[0][0], spans[1][0], spans[0][1], spans[1][1])
