"""DDS files with block compression and a full mip chain. The blocks are made by Intel's ISPC Texture Compressor."""

import struct
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from texloom.pipeline.images.maps import CLASS_ROLES, GREY_ROLES, Map
from texloom.pipeline.images.values import decode_srgb, encode_srgb, from_float, has_alpha, to_channels, to_float

_BC4, _BC5, _BC7, _BC7_SRGB = 80, 83, 98, 99  # DXGI_FORMAT
_CHANNELS = {_BC4: 1, _BC5: 2, _BC7: 4, _BC7_SRGB: 4}
_ROWS = 64  # converted at a time; a multiple of a block's 4


def write_dds(file: BinaryIO, map_: Map) -> None:
    """`map_` holds 8-bit pixels."""
    height, width, _ = map_.pixels.shape
    kind, count = _kind_of(map_), max(height, width).bit_length()
    file.write(_header(kind, height, width, count))
    decode, encode = _codec(map_)
    level = map_.pixels
    for number in range(count):
        if number and map_.role in CLASS_ROLES:  # the mean of two classes is neither
            level = level[np.ix_(*(np.arange(max(1, n // 2)) * n // max(1, n // 2) for n in level.shape[:2]))]
        elif number:
            level = np.concatenate(list(_halved(level, decode if number == 1 else np.asarray)))
        for top in range(0, len(level), _ROWS):
            band = level[top : top + _ROWS]
            file.write(_blocks(band if band.dtype == np.uint8 else encode(band), kind))


def _kind_of(map_: Map) -> int:
    pixels, channels = map_.pixels, map_.pixels.shape[2]
    if map_.space != "data":
        return _BC7_SRGB
    if map_.is_normal and channels == 3:
        return _BC5
    is_grey = map_.role in GREY_ROLES and channels == 3 and all((row == row[:, :1]).all() for row in pixels)
    return _BC4 if channels == 1 or is_grey else _BC7


def _header(kind: int, height: int, width: int, levels: int) -> bytes:
    """DDS_HEADER and DDS_HEADER_DXT10."""
    flags = 0x1 | 0x2 | 0x4 | 0x1000 | 0x20000 | 0x80000  # caps, height, width, pixel format, mip count, linear size
    caps = 0x8 | 0x1000 | 0x400000  # complex, texture, mipmap
    size = -(-height // 4) * -(-width // 4) * (8 if kind == _BC4 else 16)
    return (
        struct.pack("<4s7I44x", b"DDS ", 124, flags, height, width, size, 0, levels)
        + struct.pack("<2I4s20xI16x", 32, 0x4, b"DX10", caps)
        + struct.pack("<5I", kind, 3, 0, 1, 0)  # one two-dimensional texture
    )


def _codec(map_: Map) -> tuple[Callable[[np.ndarray], np.ndarray], Callable[[np.ndarray], np.ndarray]]:
    """From 8 bits to floats that may be averaged, and back."""
    if map_.space != "data":
        return decode_srgb, partial(encode_srgb, dtype=np.uint8)
    has_vectors = map_.is_normal and map_.pixels.shape[2] >= 3
    return to_float, _unit_vectors if has_vectors else partial(from_float, dtype=np.uint8)


def _unit_vectors(values: np.ndarray) -> np.ndarray:
    """A shader rebuilds z from x and y, which holds only at length 1."""
    out, vectors = values.copy(), values[..., :3] - 0.5
    out[..., :3] = 0.5 + 0.5 * vectors / np.maximum(np.linalg.norm(vectors, axis=2, keepdims=True), 1e-6)
    return from_float(out, np.uint8)


def _halved(level: np.ndarray, decode: Callable[[np.ndarray], np.ndarray]) -> Iterator[np.ndarray]:
    """The next level, in bands. Its pixels cover the whole picture evenly, so it tiles as the first level does."""
    height, width, _ = level.shape
    for top in range(0, max(1, height // 2), _ROWS):
        rows = _shrunk(decode(level[2 * top : 2 * (top + _ROWS) + height % 2]), top, height)
        yield _shrunk(rows.swapaxes(0, 1), 0, width).swapaxes(0, 1)


def _shrunk(values: np.ndarray, start: int, length: int) -> np.ndarray:
    """Area means along the first axis, from `length` to `length // 2`, for the results from `start` on."""
    if length == 1:
        return values
    if length % 2 == 0:
        return (values[::2] + values[1::2]) / 2
    half, places = length // 2, np.arange(start, start + len(values) // 2, dtype=np.float32)[:, None, None]
    return ((half - places) * values[:-1:2] + half * values[1::2] + (places + 1) * values[2::2]) / length


def _blocks(band: np.ndarray, kind: int) -> bytes:
    import ispc_texcomp as ispc

    channels = _CHANNELS[kind]
    pixels = to_channels(band, 4) if channels == 4 else band[..., :channels]
    pixels = np.pad(pixels, [(0, -len(band) % 4), (0, -band.shape[1] % 4), (0, 0)], mode="edge")
    height, width, _ = pixels.shape
    surface = ispc.RGBASurface(pixels.tobytes(), width, height, width * channels)
    if channels < 4:
        return (ispc.compress_blocks_bc4 if kind == _BC4 else ispc.compress_blocks_bc5)(surface)
    # The fastest profile fits one line through a block's colours, which does not suit unrelated channels.
    is_plain = kind == _BC7_SRGB and not has_alpha(band.shape[2])
    settings = ispc.BC7EncSettings.from_profile("ultrafast" if is_plain else "alpha_ultrafast")
    if not is_plain:
        settings.mode45_channel0 = False  # any channel may be coded apart from the rest, and not only alpha
    return ispc.compress_blocks_bc7(surface, settings)
