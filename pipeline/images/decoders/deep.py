"""Formats that need only a call to another library, where imageio cannot read a file or would lose bits."""

import re
import struct
from importlib import import_module
from pathlib import Path

import imagecodecs
import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images.decoders.decoded import (
    Decoded,
    Unsupported,
    exif_orientation,
    other_coding,
    take,
    to_whole_bytes,
)
from texloom.pipeline.images.decoders.general import header_of, read_like
from texloom.pipeline.images.formats import NEEDS_HEIC_PLUGIN, check_readable, heic_plugin


def jpeg(path: Path) -> Decoded:
    """Of 12 or 16 bits."""
    data, at = path.read_bytes(), 2
    while not 0xC0 <= (marker := take(data, at, 4)[1]) <= 0xCF or marker in (0xC4, 0xC8, 0xCC):  # up to the frame
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    bits, height, width = struct.unpack(">BHH", take(data, at + 4, 5))
    check_readable(height, width)
    if b"\xff\xd9" not in data[at:]:  # libjpeg would make up the rest
        raise EOFError
    return Decoded(to_whole_bytes(imagecodecs.jpeg8_decode(data), 2**bits - 1))


def bmp(path: Path) -> Decoded:
    data = path.read_bytes()
    width, height = struct.unpack("<ii", take(data, 18, 8))
    check_readable(abs(height), width)
    return Decoded(imagecodecs.bmp_decode(data))


def radiance(path: Path) -> Decoded:
    data = path.read_bytes()
    if not (size := re.search(rb"\n([-+])([XY]) +(\d+) +([-+])[XY] +(\d+)\r?\n", data[: 2**16])):
        raise EOFError
    header, shape = data[: size.start()], (int(size[3]), int(size[5]))
    check_readable(*shape)
    if b"xyze" in header:
        raise Unsupported("its colours are XYZ")
    plain = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %d +X %d\n" % shape
    orientations = {b"-Y+": 1, b"-Y-": 2, b"+Y-": 3, b"+Y+": 4, b"+X-": 5, b"-X-": 6, b"-X+": 7, b"+X+": 8}
    primaries = re.search(rb"^PRIMARIES=(.*)", header, re.MULTILINE)
    return Decoded(
        imagecodecs.rgbe_decode(plain + data[size.end() :]),
        orientation=orientations[size[1] + size[2] + size[4]],
        primaries=tuple(map(float, primaries[1].split())) if primaries else None,
    )


def jpeg_2000(path: Path) -> Decoded:
    data = path.read_bytes()
    if (start := data.find(b"\xff\x4f\xff\x51")) < 0:
        raise EOFError
    right, bottom, left, top, depth = struct.unpack(">8x4I18xB", take(data, start, 43))
    check_readable(bottom - top, right - left)
    if depth < 8:
        raise Unsupported
    pixels = imagecodecs.jpeg2k_decode(data, numthreads=1)  # which applies any profile
    return Decoded(to_whole_bytes(pixels, 2 ** (depth + 1) - 1) if pixels.dtype.kind == "u" else pixels)


def avif(path: Path) -> Decoded:
    data = path.read_bytes()
    configuration = re.search(rb"av1C\x81.(.)", data, re.DOTALL)
    with header_of(path, "Avif") as header:
        if configuration and (flags := configuration[1][0]) & 0x40:
            pixels = to_whole_bytes(imagecodecs.avif_decode(data, 0, numthreads=1), 4095 if flags & 0x20 else 1023)
            decoded = Decoded(pixels, header.info.get("icc_profile"), exif_orientation(header.info.get("exif")))
        else:
            decoded = read_like(path, header)
    return _with_coding(decoded, data)


def heic(path: Path) -> Decoded:
    if not (name := heic_plugin()):
        raise RequestError(f"{NEEDS_HEIC_PLUGIN}. Install one, or save it as PNG or JPEG.")
    from PIL import Image

    plugin = import_module(name)
    plugin.register_heif_opener()
    stored = plugin.open_heif(path, convert_hdr_to_8bit=False)  # upright, and over all 16 bits if it has more than 8
    check_readable(*stored.size[::-1])
    if stored.info.get("bit_depth", 8) > 8:
        decoded = Decoded(np.array(stored), stored.info.get("icc_profile"))
    else:
        with Image.open(path) as header:
            decoded = read_like(path, header)
    return _with_coding(decoded, path.read_bytes())


def npy(path: Path) -> Decoded:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim in (2, 3):
        check_readable(*array.shape[:2])
    return Decoded(np.asarray(array) * np.uint8(255) if array.dtype == bool else np.array(array))


def _with_coding(decoded: Decoded, data: bytes) -> Decoded:
    coding = re.search(rb"colrnclx\0(.)\0(.)", data[: 2**16], re.DOTALL)
    return decoded._replace(
        other_colors=other_coding(coding[1][0], coding[2][0]) if coding and not decoded.icc else None
    )
