"""Between a texture's maps, at their own depths, and the unit floats that methods work on."""

import weakref
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from texloom.algorithms.core.method import Sources
from texloom.pipeline.exemplars.normals import Encoding, encoding_of, has_vectors, lengths_of
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import (
    color_channels,
    decode_srgb,
    encode_srgb,
    from_float,
    full_scale,
    to_channels,
    to_float,
)

Result = TypeVar("Result")


def to_unit(pixels: np.ndarray, like: Map) -> np.ndarray:
    """Any picture as float32 in [0, 1], with the channels of `like` and on its scale."""
    pixels = to_channels(np.atleast_3d(pixels), like.pixels.shape[2])
    is_float = pixels.dtype.kind == "f"
    if like.pixels.dtype.kind != "f":
        if is_float and like.space == "srgb":
            pixels = encode_srgb(pixels, np.uint16)
        values = to_float(pixels)
        return values.clip(0, 1).astype(np.float32) if is_float else values
    values = decode_srgb(pixels) if not is_float and like.space == "linear" else to_float(pixels)
    low, high = _float_range(like.pixels)
    return ((values - low) / np.where(high > low, high - low, 1)).clip(0, 1).astype(np.float32)


def from_unit(values: np.ndarray, like: Map) -> np.ndarray:
    """The inverse of `to_unit`: clipped, rounded, and in the dtype of `like`."""
    if like.pixels.dtype.kind != "f":
        return from_float(values, like.pixels.dtype)
    low, high = _float_range(like.pixels)
    return (low + values * (high - low)).clip(low, high).astype(like.pixels.dtype, order="C")


def gather_map(sources: Sources, map_: Map) -> np.ndarray:
    """A region of one map, in its own dtype. A blended normal is as long as the blend of its sources' lengths."""
    dtype = map_.pixels.dtype
    pixels = sources.gather(_widened(map_.pixels) if dtype == np.float16 else map_.pixels)
    if has_vectors(map_):
        from texloom.pipeline.exemplars.lengthening import lengthen

        lengths, top = sources.gather(_vector_lengths(map_.pixels)), 0 if dtype.kind == "f" else full_scale(dtype)
        lengthen(pixels, lengths, vector_encoding(map_.pixels).zero, float(top))
    return pixels.astype(dtype, copy=False)


def _once_per_array(function: Callable[[np.ndarray], Result]) -> Callable[[np.ndarray], Result]:
    """Keep a result for as long as its array lives, since every tile asks for it again."""
    results: dict[int, Result] = {}

    def remembered(pixels: np.ndarray) -> Result:
        if id(pixels) not in results:
            results[id(pixels)] = function(pixels)
            weakref.finalize(pixels, results.pop, id(pixels), None)
        return results[id(pixels)]

    return remembered


@_once_per_array
def _float_range(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's (low, high). The colours share theirs, so that hues survive; alpha's is at least 0 to 1."""
    colors = color_channels(pixels.shape[2])
    low, high = np.empty((2, pixels.shape[2]))
    low[:colors], high[:colors] = pixels[..., :colors].min(), pixels[..., :colors].max()
    low[colors:], high[colors:] = pixels[..., colors:].min(initial=0), pixels[..., colors:].max(initial=1)
    return low, high


@_once_per_array
def _widened(pixels: np.ndarray) -> np.ndarray:
    return pixels.astype(np.float32)


@_once_per_array
def vector_encoding(pixels: np.ndarray) -> Encoding:
    """`encoding_of` a map that no longer changes. For floats, finding it reads the whole map."""
    return encoding_of(pixels)


@_once_per_array
def _vector_lengths(pixels: np.ndarray) -> np.ndarray:
    return lengths_of(pixels, vector_encoding(pixels))
