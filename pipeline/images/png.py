"""A PNG writer that takes its rows in bands, which the libraries' writers cannot."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np

from texloom.algorithms.core.geometry import Readable
from texloom.pipeline.images.streaming import bands

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_SUB_FILTER = 1
_SMALL_BYTES = 2**23  # up to here libdeflate takes less time than loading Numba would
_ZLIB_HEADER, _FINAL_BLOCK = b"\x78\x01", b"\x01\0\0\xff\xff"


def write_png(file: BinaryIO, image: Readable, icc: bytes | None) -> None:
    height, width, channels = image.shape
    file.write(SIGNATURE)
    _chunk(file, b"IHDR", struct.pack(">IIBBxxx", width, height, 8 * image.dtype.itemsize, _COLOR_TYPES[channels]))
    if icc:
        _chunk(file, b"iCCP", b"ICC profile\0\0" + zlib.compress(icc))
    rows = map(_filtered, bands(image))
    for data in _deflated(rows, small=height * width * channels * image.dtype.itemsize <= _SMALL_BYTES):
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


def _deflated(rows: Iterable[np.ndarray], small: bool) -> Iterator[bytes]:
    """The pieces of one zlib stream."""
    if small:
        yield bytes(imagecodecs.deflate_encode(b"".join(lines.data for lines in rows), level=1))
        return
    from texloom.pipeline.images.huffman import deflate_block

    opening, checksum = _ZLIB_HEADER, 1
    for lines in rows:
        yield opening + deflate_block(lines.ravel())
        opening, checksum = b"", imagecodecs.deflate_adler32(lines.tobytes(), checksum)
    yield _FINAL_BLOCK + struct.pack(">I", checksum)


def _chunk(file: BinaryIO, kind: bytes, data: bytes) -> None:
    file.write(struct.pack(">I4s", len(data), kind))
    file.write(data)
    file.write(struct.pack(">I", imagecodecs.deflate_crc32(data, zlib.crc32(kind))))
