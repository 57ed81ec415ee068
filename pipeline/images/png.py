"""A PNG writer that takes its rows in bands, which the libraries' writers cannot."""

import struct
from typing import BinaryIO

import numpy as np
from isal import isal_zlib

from texloom.algorithms.core.geometry import Readable
from texloom.pipeline.images.streaming import bands

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_SUB_FILTER = 1
_SMALL_BYTES = 2**23  # ISA-L's level 3 finds more exact repeats, but gains only 2 % on photographs; larger files get 2


def write_png(file: BinaryIO, image: Readable, icc: bytes | None) -> None:
    height, width, channels = image.shape
    file.write(SIGNATURE)
    _chunk(file, b"IHDR", struct.pack(">IIBBxxx", width, height, 8 * image.dtype.itemsize, _COLOR_TYPES[channels]))
    if icc:
        _chunk(file, b"iCCP", b"ICC profile\0\0" + isal_zlib.compress(icc))
    stream = isal_zlib.compressobj(3 if height * width * channels * image.dtype.itemsize <= _SMALL_BYTES else 2)
    for band in bands(image):
        if data := stream.compress(_filtered(band).data):
            _chunk(file, b"IDAT", data)
    _chunk(file, b"IDAT", stream.flush())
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


def _chunk(file: BinaryIO, kind: bytes, data: bytes) -> None:
    file.write(struct.pack(">I4s", len(data), kind))
    file.write(data)
    file.write(struct.pack(">I", isal_zlib.crc32(data, isal_zlib.crc32(kind))))
