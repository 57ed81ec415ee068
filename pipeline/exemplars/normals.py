"""Tangent-space normal maps. Red points right; green points up in OpenGL's convention and down in DirectX's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import from_float, full_scale, to_float

_WINDOW = 1024  # the convention is measured on this much of a large map
_CLEAR_CORRELATION = 0.05


class Encoding(NamedTuple):
    """A stored value is zero + unit * component."""

    zero: float
    unit: float


class Turn(NamedTuple):
    """One of a rectangle's eight symmetries: a transposition first, and then the flips."""

    transpose: bool = False
    flip_y: bool = False
    flip_x: bool = False

    def apply(self, image: np.ndarray) -> np.ndarray:
        image = image.swapaxes(0, 1) if self.transpose else image
        return image[:: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]


def has_vectors(map_: Map) -> bool:
    return map_.is_normal and map_.pixels.shape[2] >= 3


def encoding_of(pixels: np.ndarray) -> Encoding:
    """Floats hold either the components themselves, or the same 0..1 as integers do."""
    if pixels.dtype.kind == "f":
        across = pixels[..., :2] if isinstance(pixels, np.ndarray) else pixels[:_WINDOW, :_WINDOW, :2]
        if across.min() < -0.25 or abs(across.mean(dtype=np.float64)) < 0.2:
            return Encoding(0.0, 1.0)
    half = full_scale(pixels.dtype) / 2
    return Encoding(half, half)


def lengths_of(pixels: np.ndarray, encoding: Encoding) -> np.ndarray:
    """The vectors' lengths in stored units, as float32 (h, w, 1)."""
    lengths = np.empty((*pixels.shape[:2], 1), np.float32)
    for row, out in zip(pixels, lengths, strict=True):
        x, y, z = row.T[:3].astype(np.float64, order="C") - encoding.zero
        out[:, 0] = np.sqrt(x * x + y * y + z * z)
    return lengths


def with_third_component(map_: Map) -> Map:
    """A normal map that stores only x and y, as BC5 does, with the z that makes each vector a unit long."""
    pixels = map_.pixels
    if not has_vectors(map_) or pixels.dtype.kind == "f" or pixels[..., 2].max() > full_scale(pixels.dtype) // 2 + 1:
        return map_
    values = to_float(pixels)
    values[..., 2] = 0.5 + np.sqrt(np.maximum(0.25 - ((values[..., :2] - 0.5) ** 2).sum(axis=2), 0))
    return replace(map_, pixels=from_float(values, pixels.dtype))


def negated(values: np.ndarray, encoding: Encoding) -> np.ndarray:
    return values.dtype.type(2 * encoding.zero) - values


def turned(map_: Map, turn: Turn, encoding: Encoding | None) -> np.ndarray:
    """A map's pixels under a symmetry. Given their `encoding`, its vectors turn with it."""
    pixels = turn.apply(map_.pixels)
    if encoding is None:
        return pixels
    out = pixels.copy()
    crossed = turn.transpose and map_.role != "normal_dx"  # with green up, a transposition also negates both
    for channel, flipped in enumerate((turn.flip_x, turn.flip_y)):
        source = pixels[..., 1 - channel if turn.transpose else channel]
        out[..., channel] = negated(source, encoding) if flipped != crossed else source
    return out


def measure_convention(map_: Map, height: Map | None = None) -> str:
    """The role of a normal map: "normal_gl", "normal_dx", or "normal" where its pixels do not tell."""
    if not has_vectors(map_) or min(map_.pixels.shape[:2]) < 4:
        return "normal"
    window = to_float(map_.pixels[:_WINDOW, :_WINDOW])
    red, green = window[..., 0], window[..., 1]
    evidence = 0.0
    if height is not None:  # where the surface rises down the page, it faces up the page
        evidence = _correlation(green, np.gradient(to_float(height.pixels[:_WINDOW, :_WINDOW, 0]), axis=0))
    if abs(evidence) < 4 * _CLEAR_CORRELATION:  # the slopes of a real surface have no curl
        by_curl = -_correlation(np.gradient(red, axis=0), np.gradient(green, axis=1))
        evidence = max(evidence, by_curl, key=abs)
    return "normal" if abs(evidence) < _CLEAR_CORRELATION else "normal_gl" if evidence > 0 else "normal_dx"


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    first, second = (values - values.mean(dtype=np.float64) for values in (first, second))
    spread = float(np.sqrt((first * first).sum() * (second * second).sum()))
    return float((first * second).sum()) / spread if spread else 0.0
