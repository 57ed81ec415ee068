"""Which pixels of a picture that people painted as a mask are on. docs/images.md gives the rules."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.pipeline.images.reading import check_finite, open_source
from texloom.pipeline.images.regions import PackedMask, is_large, rows_of
from texloom.pipeline.images.values import full_scale, has_alpha, to_channels

Rule = Callable[[np.ndarray], np.ndarray]  # from (h, w, c) pixels to bool (h, w)


def read_mask(source: Any, is_hole: bool = False, by_region: bool = False) -> np.ndarray:
    """True where a mask is white. With `by_region`, a large one is never whole in memory, and is kept packed."""
    source = Path(source) if isinstance(source, str) else source
    header, what = open_source(source, "the mask", by_region, is_mask=True)
    pixels = header.pixels
    if pixels.dtype.kind not in "buif":
        raise RequestError(f"{what} has values of type {pixels.dtype.name}. Give booleans or numbers.")

    def parts() -> Iterator[np.ndarray]:
        for region in rows_of(pixels.shape):
            check_finite(part := pixels[region.slices], what, top=region.top)
            yield part

    rule = _rule(parts, pixels.dtype, has_alpha(pixels.shape[2]), is_hole)

    def read(region: Region) -> np.ndarray:
        return rule(pixels[region.slices])

    if by_region and is_large(pixels.shape):
        return PackedMask.of(pixels.shape, read).array
    return np.vstack([read(region) for region in rows_of(pixels.shape)])


def _rule(parts: Callable[[], Iterator[np.ndarray]], dtype: np.dtype, with_alpha: bool, is_hole: bool) -> Rule:
    if not with_alpha:
        level = _white(max(part.max() for part in parts()), dtype) / 2
        return lambda part: _grey(part) >= level
    seen = np.array([(_grey(part).max(), part[..., -1].max(), -float(part[..., -1].min())) for part in parts()]).max(0)
    white, solid, (most, least) = _white(seen[0], dtype), _white(seen[1], dtype), (seen[1], -seen[2])
    # All that a soft eraser has touched belongs to the hole.
    opaque = solid if is_hole and least >= solid / 2 else solid / 2
    painted = solid if is_hole else opaque
    if least >= opaque or most < opaque:
        return lambda part: _grey(part) >= white / 2
    ends, pure, count = [], 0, 0
    for part in parts():
        if len(colors := part[..., :-1][part[..., -1] >= opaque].astype(np.float32)):
            ends += [colors.min(0), colors.max(0)]
            pure, count = pure + int((np.abs(colors - white / 2) > 0.4 * white).sum()), count + colors.size
    if np.ptp(ends, axis=0).max() <= white / 8:  # strokes of one colour on a clear layer
        return lambda part: part[..., -1] >= opaque
    if pure > 0.9 * count:  # black and white paint on a clear layer
        return lambda part: (_grey(part) >= white / 2) & (part[..., -1] >= opaque)
    return lambda part: part[..., -1] < painted  # a picture with a hole erased in it


def _grey(pixels: np.ndarray) -> np.ndarray:
    return pixels[..., 0] if pixels.shape[2] < 3 else to_channels(pixels.astype(np.float32), 1)[..., 0]


def _white(top: float, dtype: np.dtype) -> int:
    """Masks come as 0/1, 0/255 and 0/65535, in any type."""
    if top <= 1 or (dtype.kind == "f" and top < 128):
        return 1
    return full_scale(np.uint8 if top < 256 else np.uint16)
