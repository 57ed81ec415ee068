"""A PNG writer that takes its rows in bands, which the libraries' writers cannot."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from texloom.algorithms.geometry import Readable
from texloom.pipeline.images.streaming import bands

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_SUB_FILTER = 1
_WHOLE_BYTES = 2**27  # up to here libdeflate, which is faster than zlib but cannot stream


def write_png(file: BinaryIO, image: Readable, icc: bytes | None) -> None:
    height, width, channels = image.shape
    file.write(SIGNATURE)
    _chunk(file, b"IHDR", struct.pack(">IIBBxxx", width, height, 8 * image.dtype.itemsize, _COLOR_TYPES[channels]))
    if icc:
        _chunk(file, b"iCCP", b"ICC profile\0\0" + zlib.compress(icc))
    rows = map(_filtered, bands(image))
    for data in _deflated(rows, whole=height * width * channels * image.dtype.itemsize <= _WHOLE_BYTES):
        if data:
            _chunk(file, b"IDAT", data)
    _chunk(file, b"IEND", b"")


def _filtered(band: np.ndarray) -> np.ndarray:
    """Scanlines in which each byte is the difference from the pixel to its left."""
    step = band.shape[2] * band.itemsize
    raw = np.ascontiguousarray(band, band.dtype.newbyteorder(">")).reshape(len(band), -1).view(np.uint8)
    lines = np.empty((len(raw), raw.shape[1] + 1), np.uint8)
    lines[:, 0] = _SUB_FILTER
    lines[:, 1 : 1 + step] = raw[:, :step]
    np.subtract(raw[:, step:], raw[:, :-step], out=lines[:, 1 + step :])
    return lines


def _deflated(rows: Iterable[np.ndarray], whole: bool) -> Iterator[bytes]:
    if whole:
        import imagecodecs

        yield bytes(imagecodecs.deflate_encode(np.concatenate(list(rows)), level=1))
        return
    stream = zlib.compressobj(1, memLevel=9, strategy=zlib.Z_RLE)
    for lines in rows:
        yield stream.compress(lines.data)
    yield stream.flush()


def _chunk(file: BinaryIO, kind: bytes, data: bytes) -> None:
    file.write(struct.pack(">I4s", len(data), kind))
    file.write(data)
    file.write(struct.pack(">I", zlib.crc32(data, zlib.crc32(kind))))
