"""The merged picture of a PSD or PSB file. imageio opens none, and Pillow only those of 8 bits."""

import io
import struct
from pathlib import Path

import imagecodecs
import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images.decoders.decoded import Decoded, Unsupported, cmyk_to_rgb, take
from texloom.pipeline.images.formats import check_readable
from texloom.pipeline.images.values import from_float, full_scale, to_float

_GREY, _INDEXED, _RGB, _CMYK = 1, 2, 3, 4
_COLORS = {_GREY: 1, _INDEXED: 1, _RGB: 3, _CMYK: 4}
_DTYPES = {8: ">u1", 16: ">u2", 32: ">f4"}
_ICC, _VERSION_INFO = 1039, 1057


def decode(path: Path) -> Decoded:
    with path.open("rb") as file:
        version, count, height, width, bits, mode = struct.unpack(">4xH6xHIIHH", take(file.read(26), 0, 26))
        check_readable(height, width)
        if mode not in _COLORS or bits not in _DTYPES:
            raise Unsupported(f"colour mode {mode} at {bits} bits")
        palette, resources = _section(file, 4), _resources(_section(file, 4))
        is_transparent = _is_transparent(_section(file, 4 * version), 4 * version)
        compression, data = int.from_bytes(file.read(2)), file.read()
    if resources.get(_VERSION_INFO, b"")[4:5] == b"\0":
        raise RequestError('it holds no merged picture. Save it with "Maximize compatibility", or as TIFF.')
    colors, dtype, icc = _COLORS[mode], np.dtype(_DTYPES[bits]), resources.get(_ICC)
    kept = min(count, colors + (mode != _INDEXED))
    if compression == 1:  # each row's length, and then the rows
        lengths = np.frombuffer(take(data, 0, 2 * version * count * height), f">u{2 * version}")
        data = bytes(imagecodecs.packbits_decode(take(data, lengths.nbytes, int(lengths[: kept * height].sum()))))
    elif compression:
        raise Unsupported("a merged picture with ZIP compression")
    planes = np.frombuffer(take(data, 0, kept * height * width * dtype.itemsize), dtype).reshape(kept, height, width)
    pixels = np.moveaxis(planes, 0, 2).astype(dtype.newbyteorder("="))
    if is_transparent and kept > colors:  # Photoshop stores it as it looks over white
        values = to_float(pixels)
        alpha = values[..., -1:]
        np.divide(values[..., :-1] - (1 - alpha), alpha, out=values[..., :-1], where=(alpha > 0) & (alpha < 1))
        pixels = from_float(values, pixels.dtype)
    if mode == _INDEXED:
        pixels = np.frombuffer(palette, np.uint8).reshape(3, 256).T[pixels[..., 0]]
    elif mode == _CMYK:
        pixels[..., :4] = full_scale(pixels.dtype) - pixels[..., :4]
        pixels = cmyk_to_rgb(pixels, icc)
    notes = [f"of its {count} channels, the last {count - kept} are left out. Save them as maps."] * (count > kept)
    return Decoded(pixels, icc, notes=tuple(notes))


def _section(file: io.BufferedReader, digits: int) -> bytes:
    length = int.from_bytes(take(file.read(digits), 0, digits))
    if file.tell() + length > Path(file.name).stat().st_size:
        raise EOFError
    return file.read(length)


def _resources(data: bytes) -> dict[int, bytes]:
    """Each has a signature, a number, a name and its data, the last two padded to an even length."""
    found, at = {}, 0
    while at + 12 <= len(data):
        number, start = int.from_bytes(data[at + 4 : at + 6]), at + 12 + data[at + 6] // 2 * 2
        length = int.from_bytes(data[start - 4 : start])
        found[number], at = data[start : start + length], start + length + length % 2
    return found


def _is_transparent(layers: bytes, digits: int) -> bool:
    """Whether the first extra channel is the layers' transparency, and not one that the artist added."""
    if int.from_bytes(layers[:digits]):
        return int.from_bytes(layers[digits : digits + 2], signed=True) < 0
    return any(key in layers[:64] for key in (b"Mtrn", b"Mt16", b"Mt32"))
