"""PNG through libpng, since imageio reads 16-bit colour as 8 bits."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import imagecodecs
import numpy as np

from texloom.pipeline.images.decoders.decoded import REC_709, Decoded, exif_orientation, first_of, other_coding, take
from texloom.pipeline.images.formats import MAX_READ_PIXELS, check_readable
from texloom.pipeline.images.png import SIGNATURE

_LARGEST_PROFILE = 2**24


def decode(path: Path, most_pixels: int = MAX_READ_PIXELS) -> Decoded:
    with path.open("rb") as file:
        width, height = struct.unpack(">II", take(file.read(24), 16, 8))
    check_readable(height, width, most_pixels)
    essential = [SIGNATURE]
    others: dict[bytes, bytes] = {}
    for kind, chunk in _chunks(path.read_bytes()):
        if kind in (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"):  # libpng prints warnings about the others
            essential.append(chunk)
        else:
            others[kind] = chunk[8:-4]
    icc = None
    with suppress(KeyError, zlib.error):
        icc = zlib.decompressobj().decompress(others[b"iCCP"].partition(b"\0")[2][1:], _LARGEST_PROFILE)
    return Decoded(
        imagecodecs.png_decode(b"".join(essential)),
        icc,
        exif_orientation(others[b"eXIf"]) if b"eXIf" in others else 1,
        other_colors=None if icc else _other_colors(others),
        notes=first_of(int.from_bytes(others.get(b"acTL", b"")[:4]), "frames"),
    )


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    start, kind = len(SIGNATURE), b""
    while kind != b"IEND":
        chunk = take(data, start, 12 + int.from_bytes(data[start : start + 4]))
        kind = chunk[4:8]
        yield kind, chunk
        start += len(chunk)


def _other_colors(chunks: dict[bytes, bytes]) -> str | None:
    if len(chunks.get(b"cICP", b"")) == 4:
        return other_coding(*chunks[b"cICP"][:2])
    if b"sRGB" in chunks:
        return None
    said = []
    if len(chunks.get(b"cHRM", b"")) == 32:
        white_last = np.roll(np.frombuffer(chunks[b"cHRM"], ">u4"), -2) / 100_000
        said += ["other primaries"] * (not np.allclose(white_last, REC_709, atol=0.005))
    if (inverse := int.from_bytes(chunks.get(b"gAMA", b""))) and abs(100_000 / inverse - 2.2) > 0.05:
        said.append(f"a gamma of {100_000 / inverse:.2g}")
    return " and ".join(said) or None
