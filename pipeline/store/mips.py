"""Mip levels: each is the one before it, averaged 2x2 in linear light. An odd last row or column stands alone."""

from functools import cache

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.jit import kernel
from texloom.pipeline.exemplars.channels import vector_encoding
from texloom.pipeline.exemplars.classes import is_label_map
from texloom.pipeline.exemplars.normals import has_vectors
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, linear_to_srgb, srgb_to_linear


def to_planes(pixels: np.ndarray, region: Region | None = None) -> np.ndarray:
    """(h, w, c) pixels, or a region of them, as contiguous (c, h, w)."""
    region = region or Region(0, 0, *pixels.shape[:2])
    if pixels.dtype != np.uint8 or pixels.shape[2] != 3 or not pixels.flags.c_contiguous:
        return np.ascontiguousarray(pixels[region.slices].transpose(2, 0, 1))
    planes = np.empty((3, *region.shape), np.uint8)
    _split_rgb(pixels.reshape(len(pixels), -1), region.top, region.left, planes)
    return planes


def halve(planes: np.ndarray, like: Map) -> np.ndarray:
    """The next level of (c, h, w) planes. Alpha and data are averaged as they are; normals keep their mean length.

    An id map or a mask keeps the first of each four pixels.
    """
    if is_label_map(like):
        return np.ascontiguousarray(planes[:, ::2, ::2])
    channels, height, width = planes.shape
    out = np.empty((channels, (height + 1) // 2, (width + 1) // 2), planes.dtype)
    colours = color_channels(channels)
    first = 0
    if has_vectors(like):
        out[:3], first = _halve_normals(planes[:3], like), 3
    for channel in range(first, channels):
        if planes.dtype.kind == "f":
            out[channel] = _mean_of_four(planes[channel].astype(np.float64))
            continue
        plane, is_srgb = np.ascontiguousarray(planes[channel]), like.space == "srgb" and channel < colours
        to_light, from_light = _light_tables(planes.dtype, is_srgb)
        if planes.dtype == np.uint8 and width % 2 == 0:
            _halve_pairs(plane.view(np.uint16), _pair_light(is_srgb), from_light, out[channel])
        else:
            _halve_through(plane, to_light, from_light, out[channel])
    return out


def _mean_of_four(values: np.ndarray) -> np.ndarray:
    if values.shape[-2] % 2 or values.shape[-1] % 2:
        values = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(0, n % 2) for n in values.shape[-2:]], mode="edge")
    rows = values[..., ::2, :] + values[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def _halve_normals(planes: np.ndarray, like: Map) -> np.ndarray:
    is_float = planes.dtype.kind == "f"
    top = 1 if is_float else np.iinfo(planes.dtype).max
    zero = np.float32(vector_encoding(like.pixels).zero)

    def length(vectors: np.ndarray) -> np.ndarray:
        return np.sqrt(vectors[0] ** 2 + vectors[1] ** 2 + vectors[2] ** 2)

    vectors = planes.astype(np.float32) - zero
    mean = _mean_of_four(vectors)
    mean = mean * (_mean_of_four(length(vectors)) / np.maximum(length(mean), 1e-6 * top)) + zero
    return mean if is_float else np.clip(np.rint(mean), 0, top)


@cache
def _light_tables(dtype: np.dtype, is_srgb: bool) -> tuple[np.ndarray, np.ndarray]:
    """Stored values to integer light and back, with enough steps that every value returns to itself."""
    top = np.iinfo(dtype).max
    steps = top * (64 if top == 255 else 16)
    stored, light = np.arange(top + 1) / top, np.arange(steps + 1) / steps
    if is_srgb:
        stored, light = srgb_to_linear(stored), linear_to_srgb(light)
    return np.rint(stored * steps).astype(np.uint32), np.rint(light * top).astype(dtype)


@cache
def _pair_light(is_srgb: bool) -> np.ndarray:
    to_light, _ = _light_tables(np.dtype(np.uint8), is_srgb)
    return np.add.outer(to_light, to_light).astype(np.uint16).ravel()


@kernel
def _halve_through(plane: np.ndarray, to_light: np.ndarray, from_light: np.ndarray, out: np.ndarray) -> None:
    height, width = plane.shape
    for y in range(out.shape[0]):
        upper, lower, row = plane[2 * y], plane[min(2 * y + 1, height - 1)], out[y]
        for x in range(width // 2):
            left, right = 2 * x, 2 * x + 1
            total = to_light[upper[left]] + to_light[upper[right]] + to_light[lower[left]] + to_light[lower[right]]
            row[x] = from_light[(np.int64(total) + 2) >> 2]
        if width % 2:
            total = to_light[upper[width - 1]] + to_light[lower[width - 1]]
            row[width // 2] = from_light[(np.int64(total) + 1) >> 1]


@kernel
def _split_rgb(rows: np.ndarray, top: int, left: int, planes: np.ndarray) -> None:
    for y in range(planes.shape[1]):
        row, red, green, blue = rows[top + y, 3 * left :], planes[0, y], planes[1, y], planes[2, y]
        for x in range(len(red)):
            red[x], green[x], blue[x] = row[3 * x], row[3 * x + 1], row[3 * x + 2]


@kernel
def _halve_pairs(pairs: np.ndarray, pair_light: np.ndarray, from_light: np.ndarray, out: np.ndarray) -> None:
    """`_halve_through` for 8 bits and an even width, looking up two pixels at a time."""
    for y in range(out.shape[0]):
        upper, lower, row = pairs[2 * y], pairs[min(2 * y + 1, len(pairs) - 1)], out[y]
        for x in range(len(row)):
            total = np.int64(pair_light[upper[x]] + pair_light[lower[x]])
            row[x] = from_light[(total + 2) >> 2]
