"""Several pictures packed side by side as the parts of one texture."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.pipeline.exemplars.neutral import first_maps, neutral_map, with_common_names
from texloom.pipeline.exemplars.normals import encoding_of, has_vectors, negated
from texloom.pipeline.exemplars.resampling import Shape
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, fitting_profile, has_alpha, to_channels, to_depth


def part_regions(texture: Texture) -> tuple[Region, ...]:
    return texture.parts or (Region(0, 0, *texture.shape),)


def split(texture: Texture) -> list[Texture]:
    """Each part as a texture of its own."""
    return [
        Texture(
            {name: replace(map_, pixels=map_.pixels[part.slices]) for name, map_ in texture.maps.items()},
            None if texture.mask is None or texture.mask[part.slices].all() else texture.mask[part.slices],
        )
        for part in part_regions(texture)
    ]


def lay_out(shapes: Sequence[Shape]) -> tuple[Shape, tuple[Region, ...]]:
    """The atlas's shape and each part's place in it: shelves, tallest first, that waste least and are nearly square."""
    order = sorted(range(len(shapes)), key=lambda index: -shapes[index][0])
    widest = max(width for _, width in shapes)
    widths = sorted({max(widest, total) for total in accumulate(shapes[index][1] for index in order)})

    def cost(layout: tuple[Shape, tuple[Region, ...]]) -> tuple[int, int]:
        height, width = layout[0]
        return height * width + max(height, width) ** 2 // 64, width

    return min((_shelves(shapes, order, width) for width in widths), key=cost)


def _shelves(shapes: Sequence[Shape], order: list[int], limit: int) -> tuple[Shape, tuple[Region, ...]]:
    places, top, left, bottom = {}, 0, 0, 0
    for index in order:
        height, width = shapes[index]
        if left + width > limit:
            top, left = bottom, 0
        places[index] = Region(top, left, top + height, left + width)
        left, bottom = left + width, max(bottom, top + height)
    regions = tuple(places[index] for index in range(len(shapes)))
    return (bottom, max(region.right for region in regions)), regions


def pack(pictures: Sequence[Texture]) -> Texture:
    """One texture from single pictures whose maps agree in name, depth and channels."""
    shape, regions = lay_out([picture.shape for picture in pictures])
    mask = np.zeros(shape, bool)
    maps = {
        name: replace(map_, pixels=np.empty((*shape, map_.pixels.shape[2]), map_.pixels.dtype))
        for name, map_ in pictures[0].maps.items()
    }
    if sum(region.area for region in regions) < mask.size:
        for name, map_ in maps.items():  # gaps take a real value, so that they widen no map's range
            map_.pixels[:] = pictures[0].maps[name].pixels[0, 0]
    for picture, region in zip(pictures, regions, strict=True):
        mask[region.slices] = True if picture.mask is None else picture.mask
        for name, map_ in maps.items():
            map_.pixels[region.slices] = picture.maps[name].pixels
    return Texture(maps, None if mask.all() else mask, regions if len(regions) > 1 else ())


def combine(textures: Sequence[Texture]) -> Texture:
    """Several exemplars as the parts of one, with the maps, channels and depth of the richest."""
    if not textures:
        raise RequestError("there are no exemplars to combine. Give at least one.")
    if len(textures) == 1:
        return textures[0]
    textures = with_common_names(textures)
    names = list(like := first_maps(textures))
    textures = [
        replace(texture, maps={n: texture.maps.get(n) or neutral_map(n, like[n], texture.shape) for n in names})
        for texture in textures
    ]
    unified = {name: _unified([texture.maps[name] for texture in textures], name) for name in names}
    alike = [
        replace(texture, maps={name: unified[name][index] for name in names}) for index, texture in enumerate(textures)
    ]
    return pack([picture for texture in alike for picture in split(texture)])


def _unified(maps: list[Map], name: str) -> list[Map]:
    if len({map_.pixels.dtype.kind for map_ in maps}) > 1:
        raise RequestError(
            f"cannot combine {name} maps of which some hold integers and some floats. Save them in one format."
        )
    dtype = np.result_type(*(map_.pixels.dtype for map_ in maps))
    counts = [map_.pixels.shape[2] for map_ in maps]
    channels = max(map(color_channels, counts)) + any(map(has_alpha, counts))
    profiles = {fitting_profile(map_.icc, channels) for map_ in maps}
    if len(profiles) > 1 and not all(icc is None or b"sRGB" in icc.replace(b"\0", b"") for icc in profiles):
        raise RequestError(f"cannot combine {name} maps with different ICC profiles. Convert them to one profile.")
    icc = profiles.pop() if len(profiles) == 1 else None
    role = next((map_.role for map_ in maps if map_.role != "normal"), "normal")
    unified = []
    for map_ in maps:
        pixels = to_channels(to_depth(map_.pixels, dtype), channels)
        if has_vectors(map_) and {map_.role, role} == {"normal_gl", "normal_dx"}:
            pixels = pixels.copy()
            pixels[..., 1] = negated(pixels[..., 1], encoding_of(pixels))
        unified.append(Map(pixels, role, map_.space, icc))
    return unified
