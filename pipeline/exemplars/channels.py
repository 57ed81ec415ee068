"""Between a texture's maps, at their own depths, and the unit floats that methods work on."""

from typing import TYPE_CHECKING

import numpy as np

from texloom.algorithms.core.memo import once_per_array
from texloom.algorithms.core.method import Sources
from texloom.pipeline.exemplars.classes import holds_classes
from texloom.pipeline.exemplars.map_names import RELIEF_ROLES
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

if TYPE_CHECKING:
    from texloom.algorithms.filters.mending import Limits

_NORMAL_LEVELS = 2  # a mended height keeps its slopes, so normals may only round off the crease at a join
_ALL_OR_NOTHING = ("opacity", "metalness", "emission", "transmission")  # a correction would show as a haze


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


def gather_map(
    sources: Sources, map_: Map, usable: np.ndarray | None = None, kinds: np.ndarray | None = None, narrow: bool = False
) -> np.ndarray:
    """A region of one map, in its own dtype, with its joins mended. `usable` is the texture's mask.

    Between two `kinds` of area only relief is mended, since one's tone is not to stain the other. If `narrow`, all
    but relief is mended over a quarter of the reach. A blended normal is as long as the blend of its sources' lengths.
    """
    dtype, joins = map_.pixels.dtype, sources.joins
    image = _widened(map_.pixels) if dtype == np.float16 else map_.pixels
    if is_classes(map_.pixels, map_, usable) and (unblended := sources.unblended()) is not sources:
        return unblended.gather(image).astype(dtype, copy=False)
    pixels = sources.gather(image)
    if joins and (limits := mending_limits(map_.pixels, map_, usable)):
        from texloom.algorithms.filters.mending import mend

        is_relief = map_.role in RELIEF_ROLES or has_vectors(map_)
        if narrow and not is_relief:
            limits = limits._replace(levels=max(joins.mending.levels - 2, 2))
        mend(pixels, image, joins if kinds is None or is_relief else joins.within(kinds), limits)
    if has_vectors(map_):
        from texloom.pipeline.exemplars.lengthening import lengthen

        lengths, top = sources.gather(_vector_lengths(map_.pixels)), 0 if dtype.kind == "f" else full_scale(dtype)
        lengthen(pixels, lengths, vector_encoding(map_.pixels).zero, float(top), joins is not None)
    return pixels.astype(dtype, copy=False)


def meet_known(
    pixels: np.ndarray,
    known: np.ndarray,
    kept: np.ndarray,
    map_: Map,
    usable: np.ndarray | None,
    wraps: tuple[bool, bool],
    rim: np.ndarray | None = None,
) -> None:
    """Shift the tone of a synthesized canvas, in place, so that it continues the `known` pixels that are `kept`.

    On the `rim`, `known` holds the pixels themselves, and they stay.
    """
    from texloom.algorithms.filters.membrane import membrane, without_crease

    if is_classes(map_.pixels, map_, usable) or not (limits := mending_limits(map_.pixels, map_, usable)):
        return
    border, count = np.zeros_like(kept) if rim is None else rim.copy(), len(limits.low)
    for axis, step in ((0, 1), (0, -1), (1, 1), (1, -1)):
        beside = np.roll(~kept, step, axis)
        beside.swapaxes(0, axis)[min(step, 0)] &= wraps[axis]
        border |= kept & beside
    lengths = lengths_of(pixels, vector_encoding(map_.pixels)) if has_vectors(map_) else None
    levels, is_float = (min(map_.pixels.shape[:2]) // 8).bit_length(), pixels.dtype.kind == "f"
    for k in range(count):
        plane = pixels[..., k : k + 1].astype(np.result_type(pixels.dtype, np.float32))
        plane += membrane(known[..., k : k + 1] - plane, border, levels, wraps)
        if map_.role in RELIEF_ROLES and kept.any():
            heights, fixed = np.where(kept, known[..., k], plane[..., 0]), kept if rim is None else kept | rim
            plane[..., 0] += without_crease(heights, fixed, max(1 << levels >> 2, 4), limits.grain / 4 / count, wraps)
        pixels[..., k : k + 1] = plane.clip(limits.low[k], limits.high[k]) + (0 if is_float else 0.5)
    if lengths is not None:
        from texloom.pipeline.exemplars.lengthening import lengthen

        vectors = pixels.astype(np.float32) if pixels.dtype == np.float16 else pixels
        lengthen(
            vectors,
            lengths,
            vector_encoding(map_.pixels).zero,
            0.0 if is_float else float(full_scale(pixels.dtype)),
            True,
        )
        pixels[:] = vectors


@once_per_array
def _float_range(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's (low, high). The colours share theirs, so that hues survive; alpha's is at least 0 to 1."""
    colors = color_channels(pixels.shape[2])
    low, high = np.empty((2, pixels.shape[2]))
    low[:colors], high[:colors] = pixels[..., :colors].min(), pixels[..., :colors].max()
    low[colors:], high[colors:] = pixels[..., colors:].min(initial=0), pixels[..., colors:].max(initial=1)
    return low, high


@once_per_array
def is_classes(_: np.ndarray, map_: Map, usable: np.ndarray | None) -> bool:
    return holds_classes(map_, usable)


@once_per_array
def mending_limits(pixels: np.ndarray, map_: Map, usable: np.ndarray | None) -> "Limits | None":
    """None for a map that is only blended. Alpha is never corrected."""
    from texloom.algorithms.filters.mending import find_limits

    if map_.role in _ALL_OR_NOTHING:
        return None
    limits = find_limits(pixels, usable, color_channels(pixels.shape[2]))
    return limits._replace(levels=_NORMAL_LEVELS) if map_.is_normal else limits


@once_per_array
def _widened(pixels: np.ndarray) -> np.ndarray:
    return pixels.astype(np.float32)


@once_per_array
def vector_encoding(pixels: np.ndarray) -> Encoding:
    """`encoding_of` a map that no longer changes. For floats, finding it reads the whole map."""
    return encoding_of(pixels)


@once_per_array
def _vector_lengths(pixels: np.ndarray) -> np.ndarray:
    return lengths_of(pixels, vector_encoding(pixels))
