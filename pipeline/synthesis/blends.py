"""Painted blends: each material is synthesized by itself, so it keeps its courses, and they interlock by height."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Guide
from texloom.algorithms.core.nodes import node_at, node_pixel
from texloom.algorithms.filters.boxes import box_blur
from texloom.algorithms.filters.interlocking import interlock, lay_over, leads, raises, softness
from texloom.pipeline.exemplars.channels import is_classes
from texloom.pipeline.exemplars.resampling import is_constant
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, from_float, to_channels, to_float

Maps = dict[str, np.ndarray]

_DETAIL = "detail-for-blending"  # no map's name has a dash
_BAND_PIXELS = 1 << 16  # at a time, so that they stay in the processor's cache
_WIDE = 8192  # pixels of a transition, past which its grid grows coarser instead of larger
_PRECISION = 16  # steps of a share for each of the guide's


class Layers:
    """The materials of a blend. Where none has a height, each gets one from its brightness."""

    def __init__(self, textures: Sequence[Texture]) -> None:
        heights = (name for name in ("height", "bump") if name in textures[0].maps)
        self.by = next((n for n in heights if not all(is_constant(t.maps[n].pixels) for t in textures)), _DETAIL)
        self.textures = [_with_detail(each) if self.by == _DETAIL else each for each in textures]
        values = (_heights(each.maps[self.by].pixels) for each in self.textures)
        self._leads = leads([v if t.mask is None else v[t.mask] for v, t in zip(values, textures, strict=True)])
        self._softness = softness(self._leads)
        self._exact = set(filter(self._is_exact, self.textures[0].maps.keys() - {_DETAIL}))

    def blend(self, make: Callable[[int], Maps], guide: Guide, canvas: Canvas, region: Region, transition: int) -> Maps:
        """`make` gives the region of one material, and is called only for those that show in it."""
        shares, rows, columns = shares_over(guide, canvas, region, transition)
        numbers = np.flatnonzero(shares.any((0, 1))).tolist()
        layers = [make(number) for number in numbers]
        if layers[1:]:
            shares = np.ascontiguousarray(shares[..., numbers])
            raised = raises(shares, self._leads[np.ix_(numbers, numbers)])
            present = np.ascontiguousarray(shares.transpose(2, 0, 1) > 0)
            step = max(_BAND_PIXELS // len(columns), 1)
            for band in (np.s_[top : top + step] for top in range(0, len(rows), step)):
                bands = [{name: pixels[band] for name, pixels in layer.items()} for layer in layers]
                self._interlock(bands, raised, present, rows[band], columns)
        return {name: pixels for name, pixels in layers[0].items() if name != _DETAIL}

    def _interlock(
        self, layers: Sequence[Maps], raised: np.ndarray, present: np.ndarray, rows: np.ndarray, columns: np.ndarray
    ) -> None:
        """Into the first."""
        heights = np.array([_heights(layer[self.by]) for layer in layers])
        covers, highest, top = interlock(heights, raised, present, rows, columns, self._softness)
        for name in layers[0].keys() - {_DETAIL}:
            _join([layer[name] for layer in layers], highest if name in self._exact else covers)
        if self.by != _DETAIL:
            pixels = layers[0][self.by]
            is_raised, values = top != _heights(pixels), from_float(top, pixels.dtype)
            for channel in range(color_channels(pixels.shape[2])):
                np.copyto(pixels[..., channel], values, where=is_raised)

    def _is_exact(self, name: str) -> bool:
        """Whether a mean of two materials' values would be wrong."""
        maps = [(each.maps[name], each.mask) for each in self.textures]
        return name == self.by or any(map_.is_normal or is_classes(map_.pixels, map_, mask) for map_, mask in maps)


def _join(layers: Sequence[np.ndarray], covers: np.ndarray) -> None:
    """Into the first."""
    out, *others = (each.astype(np.float32) if each.dtype == np.float16 else each for each in layers)
    for pixels, cover in zip(others, covers[1:], strict=True):
        lay_over(out, pixels, cover, 0.0 if out.dtype.kind == "f" else 0.5)
    if out is not layers[0]:
        layers[0][:] = out


def shares_over(guide: Guide, canvas: Canvas, region: Region, transition: int) -> tuple[np.ndarray, ...]:
    """Int32 (h, w, n) shares on a grid, and where the region's rows and columns lie on it, in 256ths."""
    width = max(transition, 2 * guide.coarseness)
    gap = 1 << min(max((width // 16).bit_length() - 1, 1), 3) + ((width - 1) // _WIDE).bit_length()
    radius, lines, places = width // (4 * gap), [], []
    for axis in range(2):
        length, wrap, pixels = canvas[axis], bool(canvas[2 + axis]), np.arange(region[axis], region[axis + 2])
        nodes = node_at(length, wrap, pixels, gap)
        first, after = (node_pixel(length, wrap, nodes + k, gap) for k in range(2))
        lines.append(node_pixel(length, wrap, np.arange(nodes[0] - 2 * radius, nodes[-1] + 2 * radius + 2), gap))
        places.append((nodes - nodes[0] << 8) + (pixels - first << 8) // (after - first))
    return box_blur(guide.at(*lines).astype(np.int32) * _PRECISION, radius), *places


def _heights(pixels: np.ndarray) -> np.ndarray:
    return (pixels if pixels.dtype.kind == "f" else to_float(pixels[..., :1]))[..., 0].astype(np.float32, copy=False)


def _with_detail(texture: Texture) -> Texture:
    """Without its finest grain, which would mix two materials as salt and pepper, and without its slow changes."""
    pixels = texture.maps[texture.main].pixels
    grey = to_channels(to_float(pixels[..., : color_channels(pixels.shape[2])]), 1)
    whole = np.rint(np.nan_to_num((grey - grey.min()) / (np.ptp(grey) or 1)) * 4095).astype(np.int32)
    fine, slow = (
        box_blur(np.pad(whole, ((2 * radius,) * 2, (2 * radius,) * 2, (0, 0)), "wrap"), radius)
        for radius in (max(min(texture.shape) // 192, 1), max(min(texture.shape) // 12, 3))
    )
    detail = ((fine - slow) / ((fine - slow).std() or 1)).astype(np.float32, order="C")
    return replace(texture, maps={**texture.maps, _DETAIL: Map(detail, "height", "data")})
