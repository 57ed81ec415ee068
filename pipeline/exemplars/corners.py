"""`corners`: the rectangle of a photographed surface that is set straight and becomes the exemplar."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.parameters import AUTO, canonical_name, to_number
from texloom.algorithms.filters.perspective.camera import Quad, from_unit_square, is_clockwise, true_shape
from texloom.pipeline.exemplars.classes import holds_classes, is_label_map
from texloom.pipeline.exemplars.normals import encoding_of, has_vectors, lengths_of
from texloom.pipeline.exemplars.resampling import Shape, resample_mask, resize_plane
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import decode_srgb, encode_srgb, from_float, full_scale, to_channels, to_float

_FORM = 'Write "x,y x,y x,y x,y" in pixels, clockwise from the top left, or "auto".'


def canonical_corners(value: Any) -> str:
    """From text with any brackets and separators, or from four pairs. Empty for none."""
    if isinstance(value, np.ndarray | list | tuple):
        value = " ".join(str(number) for each in value for number in np.ravel(each))
    text = "" if value is None else str(value).strip()
    if (word := canonical_name(text)) in ("", "none", "false", AUTO):
        return AUTO if word == AUTO else ""
    try:
        numbers = [round(to_number(each, -1e6, 1e6), 2) + 0.0 for each in re.findall(r"[^\s,;()\[\]]+", text)]
    except RequestError:
        numbers = []
    if len(numbers) != 8:
        raise RequestError(f"{text!r} is not four points. {_FORM}")
    quad = list(zip(numbers[::2], numbers[1::2], strict=True))
    if not is_clockwise(quad):
        raise RequestError(f"{text!r} does not go clockwise around a rectangle. {_FORM}")
    return " ".join(f"{x:.9g},{y:.9g}" for x, y in quad)


def check_corners(texture: Texture, corners: str) -> None:
    if texture.parts:
        raise RequestError("corners fit one picture, not several combined. Set each straight on its own first.")
    height, width = texture.shape
    for x, y in _quad(corners) if corners != AUTO else ():
        if not (-1 <= x <= width + 1 and -1 <= y <= height + 1):
            raise RequestError(
                f"the corner {x:g},{y:g} lies outside the image, which is {width}x{height}. Give x first, then y."
            )


def straight_shape(corners: str, shape: Shape) -> Shape:
    return true_shape(_quad(corners), shape) if corners else shape


def find_corners(texture: Texture) -> str:
    """In whole pixels, so that a CPU's rounding seldom shows in an id. Empty if it shows no perspective."""
    from texloom.algorithms.filters.perspective import finding

    check_corners(texture, AUTO)
    main, (height, width) = texture.maps[texture.main], texture.shape
    factor = min(finding.SIDE / math.sqrt(height * width), 1)
    shape = max(round(height * factor), 1), max(round(width * factor), 1)
    usable = np.ones(shape, bool) if texture.mask is None else resample_mask(texture.mask, shape)
    if not usable.any():
        return ""
    plane = resize_plane(to_float(to_channels(main.pixels, 1))[..., 0], shape)
    low, high = np.quantile(plane[usable], [0.001, 0.999]).tolist()
    if high <= low:
        return ""
    floor = min(low, 0) - (high - min(low, 0)) / 12  # in a logarithm light and shade count alike, but black would rule
    quad = finding.find_corners(np.log(np.maximum(plane, low) - floor), usable)
    whole = [(round(x * width / shape[1]), round(y * height / shape[0])) for x, y in quad or ()]
    return canonical_corners(whole) if whole and is_clockwise(whole) else ""


def straightened(texture: Texture, corners: str, spare_classes: bool) -> Texture:
    """Each map at its own depth and within its own range. Normals turn with the picture."""
    shape = straight_shape(corners, texture.shape)
    matrix = from_unit_square(_quad(corners)) / (shape[1], shape[0], 1)
    maps = {
        name: _picked(map_, matrix, shape)
        if is_label_map(map_) or (spare_classes and not has_vectors(map_) and holds_classes(map_, texture.mask))
        else _resampled(map_, matrix, shape, texture.mask)
        for name, map_ in texture.maps.items()
    }
    if texture.mask is None:
        return Texture(maps)
    from scipy import ndimage

    near = ndimage.maximum_filter(~texture.mask, 3)  # so that no sample that is kept has read a masked pixel
    mask = np.abs(_warped(near[..., None].astype(np.float32), matrix, shape)[..., 0]) < 1e-6
    if not mask.any():
        raise RequestError("the mask leaves nothing to draw on within the corners. Change one of the two.")
    return Texture(maps, None if mask.all() else mask)


def _quad(corners: str) -> Quad:
    return [(float(x), float(y)) for x, y in (point.split(",") for point in corners.split())]


def _warped(values: np.ndarray, matrix: np.ndarray, shape: Shape, mask: np.ndarray | None = None) -> np.ndarray:
    from texloom.algorithms.filters.perspective.warping import warp

    out = np.empty((*shape, values.shape[2]), values.dtype)
    warp(np.ascontiguousarray(values), matrix, out)
    usable = values if mask is None or not mask.any() else values[mask][:, None]
    return np.clip(out, usable.min(0).min(0), usable.max(0).max(0), out=out)


def _places(matrix: np.ndarray, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The x and y in the picture of each new pixel's centre."""
    v, u = np.arange(shape[0])[:, None] + 0.5, np.arange(shape[1]) + 0.5
    x, y, w = (row[0] * u + row[1] * v + row[2] for row in matrix)
    return x / w, y / w


def _picked(map_: Map, matrix: np.ndarray, shape: Shape) -> Map:
    (x, y), (height, width, _) = _places(matrix, shape), map_.pixels.shape
    return replace(map_, pixels=map_.pixels[y.astype(int).clip(0, height - 1), x.astype(int).clip(0, width - 1)])


def _resampled(map_: Map, matrix: np.ndarray, shape: Shape, mask: np.ndarray | None) -> Map:
    pixels = map_.pixels
    if map_.space == "srgb" and pixels.dtype.kind == "u":
        return replace(map_, pixels=encode_srgb(_warped(decode_srgb(pixels), matrix, shape, mask), pixels.dtype))
    values = _warped(to_float(pixels), matrix, shape, mask)
    if has_vectors(map_):
        encoding, scale = encoding_of(pixels), full_scale(pixels.dtype)
        vectors = _turned(values[..., :3] - encoding.zero / scale, matrix, green_is_down=map_.role == "normal_dx")
        wanted = _warped(lengths_of(pixels, encoding), matrix, shape, mask) / scale
        vectors *= wanted / np.maximum(np.sqrt((vectors * vectors).sum(2, keepdims=True)), 1e-6)
        values[..., :3] = vectors + encoding.zero / scale
    return replace(map_, pixels=from_float(values, pixels.dtype))


def _turned(vectors: np.ndarray, matrix: np.ndarray, green_is_down: bool) -> np.ndarray:
    """By the rotation that is nearest to the homography at each pixel."""
    (x, y), ((a, b, _), (c, d, _), (g, h, _)) = _places(matrix, (len(vectors), vectors.shape[1])), matrix
    cosine, sine = a - g * x + d - h * y, (c - g * y - b + h * x) * (1 if green_is_down else -1)
    length, red, green = np.sqrt(cosine * cosine + sine * sine), vectors[..., 0], vectors[..., 1]
    vectors[..., 0], vectors[..., 1] = (cosine * red + sine * green) / length, (cosine * green - sine * red) / length
    return vectors
