"""Maps and masks at another resolution."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texloom.pipeline.exemplars.classes import is_label_map
from texloom.pipeline.exemplars.normals import encoding_of, has_vectors, lengths_of
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, decode_srgb, encode_srgb, from_float, full_scale, to_float

Shape = tuple[int, int]

_ASPECT_TOLERANCE = 1.05


def resample(
    map_: Map, shape: Shape, mask: np.ndarray | None = None, wraps: Sequence[int] = (), of_classes: bool = False
) -> Map:
    """The map at its own depth and within its own range. Colour shrinks in linear light; normals keep their length.

    Pixels outside `mask` have no influence. It still tiles along each axis that `wraps`. A map `of_classes` gets no
    new value.
    """
    pixels = map_.pixels
    if pixels.shape[:2] == shape:
        return map_
    if is_constant(pixels):
        return replace(map_, pixels=np.tile(pixels[:1, :1], (*shape, 1)))
    if of_classes or is_label_map(map_):
        return pick(map_, shape)
    in_light = map_.space == "srgb" and pixels.dtype.kind == "u" and shape[0] < len(pixels)
    cover = None if mask is None else np.maximum(resize_plane(mask, shape), 0.05)

    def resized(plane: np.ndarray) -> np.ndarray:
        usable = plane if mask is None or not mask.any() else plane[mask]
        result = resize_plane(plane, shape, wraps=wraps) if cover is None else resize_plane(plane * mask, shape) / cover
        return np.clip(result, usable.min(), usable.max())

    colors = color_channels(pixels.shape[2])
    planes = (pixels[..., channel : channel + 1].copy() for channel in range(pixels.shape[2]))
    values = np.dstack(
        [
            resized((decode_srgb(plane) if in_light and channel < colors else to_float(plane))[..., 0])
            for channel, plane in enumerate(planes)
        ]
    )
    if has_vectors(map_):
        encoding, scale = encoding_of(pixels), full_scale(pixels.dtype)
        vectors = values[..., :3] - encoding.zero / scale
        wanted = resized(lengths_of(pixels, encoding)[..., 0]) / scale
        vectors *= (wanted / np.maximum(np.sqrt((vectors * vectors).sum(axis=2)), 1e-6))[..., None]
        values[..., :3] = vectors + encoding.zero / scale
    return replace(map_, pixels=encode_srgb(values, pixels.dtype) if in_light else from_float(values, pixels.dtype))


def pick(map_: Map, shape: Shape) -> Map:
    """The map at another size with no new value: each pixel is the one under its centre."""
    rows, columns = (
        (2 * np.arange(new) + 1) * old // (2 * new) for new, old in zip(shape, map_.pixels.shape, strict=False)
    )
    return replace(map_, pixels=map_.pixels[rows[:, None], columns])


def can_stretch(pixels: np.ndarray, shape: Shape) -> bool:
    """Whether a map can show the same surface at `shape`: it has about those proportions, or is constant."""
    rows, columns, _ = pixels.shape
    ratio = rows * shape[1] / (columns * shape[0])
    return max(ratio, 1 / ratio) <= _ASPECT_TOLERANCE + 1 / min(rows, columns) or is_constant(pixels)


def is_constant(pixels: np.ndarray) -> bool:
    return bool((pixels[0] == pixels[0, 0]).all() and (pixels == pixels[0]).all())


def resample_mask(mask: np.ndarray, shape: Shape) -> np.ndarray:
    """True where all that a new pixel covers is True."""
    return mask if mask.shape == shape else resize_plane(mask, shape, "BOX") > 0.9999


def resize_plane(plane: np.ndarray, shape: Shape, window: str = "LANCZOS", wraps: Sequence[int] = ()) -> np.ndarray:
    """One channel as float32, through one of Pillow's filters."""
    from PIL import Image

    (height, width), (down, across) = plane.shape, (4 * wrap for wrap in wraps or (0, 0))
    plane = np.pad(plane, ((down, down), (across, across)), "wrap") if any(wraps) else plane
    image, box = Image.fromarray(np.ascontiguousarray(plane, np.float32)), (across, down, across + width, down + height)
    return np.asarray(image.resize(shape[::-1], Image.Resampling[window], box))
