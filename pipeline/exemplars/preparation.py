"""What is done to an exemplar before a method sees it."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.parameters import param, to_bool, to_number
from texloom.pipeline.exemplars.atlas import lay_out, pack, part_regions, split
from texloom.pipeline.exemplars.classes import holds_classes
from texloom.pipeline.exemplars.corners import canonical_corners, check_corners, straight_shape, straightened
from texloom.pipeline.exemplars.lighting import even_light
from texloom.pipeline.exemplars.normals import Turn, encoding_of, has_vectors, turned
from texloom.pipeline.exemplars.resampling import Shape, resample, resample_mask
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.exemplars.weights import canonical_weights, map_weights
from texloom.pipeline.images.maps import COLOR
from texloom.pipeline.images.values import full_scale, has_alpha

SMALLEST_SIDE, LARGEST_SIDE = 16, 4096
LARGEST_ATLAS = 8 * 2048 * 2048


def _strength(value: Any) -> float:
    try:
        return float(to_bool(value))
    except RequestError:
        return to_number(value, 0, 1)


@dataclass(frozen=True)
class Preparation:
    """Options that users give beside a method's own parameters."""

    flips: bool = param(False, "Also use the exemplar's mirror images.", analysis=True)
    turns: bool = param(False, "Also use the exemplar's quarter turns.", analysis=True)
    even_light: float = param(
        0.0, "How much of a photograph's uneven lighting to remove.", low=0, high=1, parse=_strength, analysis=True
    )
    rescale: float = param(1.0, "Scale the exemplar by this factor first.", low=0.01, high=16, analysis=True)
    alpha_mask: bool = param(False, "Use only the exemplar's opaque part.", analysis=True)
    weights: str = param(
        "",
        'How much each map of a material counts in matching, such as "height=2+color=1".',
        parse=canonical_weights,
        analysis=True,
    )
    corners: str = param(
        "",
        'A rectangle on the surface to set straight: "x,y x,y x,y x,y", clockwise from its top left, or "auto".',
        parse=canonical_corners,
        analysis=True,
    )


def prepare(texture: Texture, preparation: Preparation, spare_classes: bool = False) -> Texture:
    """The same maps, set straight, rescaled and evenly lit, with their flips and turns as parts of one atlas.

    Where each part lies depends on sizes and options alone, so a map that is prepared later and alone still lines up.
    With `spare_classes`, no new value appears in a map of classes.
    """
    if replace(preparation, weights="") == Preparation():
        return texture
    if preparation.alpha_mask and (opaque := _opaque(texture)) is not None:
        texture = replace(texture, mask=opaque if texture.mask is None else opaque & texture.mask)
    if preparation.corners:
        texture = straightened(texture, preparation.corners, spare_classes)
    pictures = [_adjusted(picture, preparation, spare_classes) for picture in split(texture)]
    return pack([variant for picture in pictures for variant in _variants(picture, symmetries(preparation))])


def prepared_shape(texture: Texture, preparation: Preparation) -> Shape:
    """The (h, w) of the smallest part after preparation."""
    return min(part_shapes(texture, preparation), key=lambda shape: (min(shape), max(shape)))


def check_preparation(texture: Texture, preparation: Preparation) -> None:
    """Refuse, before any work, a texture that these options cannot make into an exemplar."""
    map_weights(texture, preparation.weights)
    if preparation.alpha_mask:
        opaque = _opaque(texture)
        if opaque is None:
            raise RequestError("alpha_mask needs an alpha channel or an opacity map. Add one, or turn alpha_mask off.")
        if not (opaque if texture.mask is None else opaque & texture.mask).any():
            raise RequestError("alpha_mask leaves nothing to draw on: no pixel is opaque. Turn alpha_mask off.")
    if preparation.corners:
        check_corners(texture, preparation.corners)
    for part in part_regions(texture):
        _check_sides(part.shape, preparation)
    shapes = part_shapes(texture, preparation)
    (height, width), _ = lay_out(shapes)
    if height * width > LARGEST_ATLAS:
        raise RequestError(
            f"the exemplar's {len(shapes)} pictures, flips and turns come to {width}x{height}, and the limit is "
            f"{LARGEST_ATLAS:,} pixels. Lower rescale, or use fewer of them."
        )


def _check_sides(shape: Shape, preparation: Preparation) -> None:
    shape, factor = straight_shape(preparation.corners, shape), preparation.rescale
    height, width = _scaled(shape, factor)
    size = f"{width}x{height}" + " within its corners" * bool(preparation.corners)
    size += f" after rescale={factor:g}" if factor != 1 else ""
    if min(height, width) < SMALLEST_SIDE:
        raise RequestError(
            f"the exemplar is too small: {size}, and each side needs {SMALLEST_SIDE} pixels. "
            "Use a larger picture, or raise rescale."
        )
    if max(height, width) > LARGEST_SIDE:
        fitting = LARGEST_SIDE * 100 // max(shape) / 100
        raise RequestError(
            f"the exemplar is too large: {size}, and the limit is {LARGEST_SIDE} pixels a side. "
            f"Crop it, or set rescale={fitting:g} or less."
        )


def _scaled(shape: Shape, factor: float) -> Shape:
    return max(1, round(shape[0] * factor)), max(1, round(shape[1] * factor))


def part_shapes(texture: Texture, preparation: Preparation) -> list[Shape]:
    straight = (straight_shape(preparation.corners, part.shape) for part in part_regions(texture))
    shapes = [_scaled(shape, preparation.rescale) for shape in straight]
    return [(w, h) if turn.transpose else (h, w) for h, w in shapes for turn in symmetries(preparation)]


def symmetries(preparation: Preparation) -> list[Turn]:
    """The symmetries to draw on, the identity first. A rotation mirrors an even number of times."""
    every = [Turn(*flags) for flags in product((False, True), repeat=3)]
    if preparation.turns:
        return [turn for turn in every if preparation.flips or sum(turn) % 2 == 0]
    return [turn for turn in every if not turn.transpose] if preparation.flips else every[:1]


def _opaque(texture: Texture) -> np.ndarray | None:
    main = texture.maps[texture.main].pixels
    if has_alpha(main.shape[2]):
        alpha = main[..., -1]
    elif "opacity" in texture.maps:
        alpha = texture.maps["opacity"].pixels[..., 0]
    else:
        return None
    return alpha >= full_scale(alpha.dtype) / 2


def _adjusted(picture: Texture, preparation: Preparation, spare_classes: bool) -> Texture:
    shape = _scaled(picture.shape, preparation.rescale)
    changes = spare_classes and (shape != picture.shape or preparation.even_light > 0)
    classes = {name for name, map_ in picture.maps.items() if changes and holds_classes(map_, picture.mask)}
    maps = {
        name: resample(map_, shape, picture.mask, of_classes=name in classes) for name, map_ in picture.maps.items()
    }
    mask = None if picture.mask is None else resample_mask(picture.mask, shape)
    if preparation.even_light and COLOR in maps.keys() - classes:
        maps[COLOR] = even_light(maps[COLOR], preparation.even_light, mask)
    return Texture(maps, mask)


def _variants(picture: Texture, turns: list[Turn]) -> list[Texture]:
    encodings = {name: encoding_of(map_.pixels) for name, map_ in picture.maps.items() if has_vectors(map_)}
    return [
        Texture(
            {name: replace(m, pixels=turned(m, turn, encodings.get(name))) for name, m in picture.maps.items()},
            None if picture.mask is None else turn.apply(picture.mask),
        )
        for turn in turns
    ]
