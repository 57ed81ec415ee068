"""What each file format can hold."""

import os
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from texloom.algorithms.core.errors import RequestError, missing_extra, unknown
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import has_alpha

MAX_READ_PIXELS = 16384 * 8192
HEIC_SUFFIXES = (".heic", ".heif")
IMAGE_SUFFIXES = (
    *(".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".tif", ".tiff", ".exr", ".tga", ".bmp", ".webp", ".gif", ".dds"),
    *(".pbm", ".pgm", ".ppm", ".pnm", ".pfm", ".psd", ".psb", ".hdr", ".avif", ".jxl", ".jp2", ".j2k", ".qoi", ".npy"),
    *HEIC_SUFFIXES,
)
NEEDS_HEIC_PLUGIN = "HEIC needs the package pi-heif or pillow-heif"


class _Format(NamedTuple):
    title: str
    longest_side: int
    copies_in_memory: float  # the encoder's peak, in whole images; 0 where it streams


_FORMATS = {
    "png": _Format("PNG", 1_000_000, 0),  # libpng, and so nearly every reader, refuses more
    "tiff": _Format("TIFF", 2**32 - 1, 0),
    "exr": _Format("EXR", 2**24, 1.5),
    "tga": _Format("TGA", 65535, 0),
    "jpg": _Format("JPEG", 65500, 4),
    "webp": _Format("WebP", 16383, 12),
    "dds": _Format("DDS", 16384, 4),  # Direct3D's limit
}
_ALIASES = {"jpeg": "jpg", "jpe": "jpg", "jfif": "jpg", "tif": "tiff"}
FORMATS = tuple(_FORMATS)


def format_of(path_or_name: str | os.PathLike[str]) -> str:
    """The one of FORMATS that a file's suffix or a format's name stands for."""
    word = Path(path_or_name).name.strip().rpartition(".")[2].lower()
    word = _ALIASES.get(word, word)
    if word not in _FORMATS:
        raise RequestError(f"cannot write {os.fspath(path_or_name)}: {unknown('image format', word, FORMATS)}")
    return word


def heic_plugin() -> str | None:
    return next(filter(find_spec, ("pillow_heif", "pi_heif")), None)


def copies_in_memory(format: str) -> float:
    return _FORMATS[format].copies_in_memory


def stored_dtype(format: str, dtype: DTypeLike) -> np.dtype:
    """The type in which `format` holds pixels of `dtype`."""
    dtype = np.dtype(dtype)
    if format == "tiff":
        return dtype
    if format == "exr":
        return np.dtype(np.float16 if dtype in (np.uint8, np.float16) else np.float32)
    return np.dtype(np.uint16 if format == "png" and dtype != np.uint8 else np.uint8)


def stored_channels(format: str, channels: int) -> int:
    if format == "jpg":
        return channels - has_alpha(channels)
    widened = format == "webp" and channels < 3
    return channels + 2 if widened else channels


def check_writable(format: str, shape: tuple[int, ...], dtype: DTypeLike) -> str | None:
    """Refuse an (h, w, c) image that `format` or the memory cannot hold; return a sentence on what would be lost."""
    format = format_of(format)
    title, longest_side, copies = _FORMATS[format]
    height, width, channels = shape
    if format == "dds" and not find_spec("ispc_texcomp"):
        raise missing_extra("DDS", "dds")
    remedy = "Write TIFF, which streams at any size, or export UDIM tiles."
    if max(height, width) > longest_side:
        raise RequestError(f"{title} holds at most {longest_side} pixels a side, not {width}x{height}. {remedy}")
    needed = copies * height * width * stored_channels(format, channels) * stored_dtype(format, dtype).itemsize
    if needed and needed > (allowed := _memory() / 2):
        raise RequestError(
            f"{title} is encoded in memory, and {width}x{height} needs about {needed / 2**30:.1f} GiB, where "
            f"{allowed / 2**30:.1f} GiB may be used. {remedy}"
        )
    losses = _losses(format, channels, np.dtype(dtype))
    said = [f"{title} {' and '.join(losses)}; TIFF would keep everything."] if losses else []
    if format == "dds" and (height % 4 or width % 4):
        said.append(f"A DDS file of {width}x{height} is refused by Direct3D, which wants multiples of 4.")
    return " ".join(said) or None


def lost_profile(format: str, map_: Map) -> str | None:
    """A sentence, if writing drops an ICC profile that says more than the values would be taken to mean."""
    is_float, icc, format = map_.pixels.dtype.kind == "f", map_.icc, format_of(format)
    if not icc or map_.space == "data" or (not is_float and b"sRGB" in icc.replace(b"\0", b"")):
        return None
    if format == "tiff" or (not is_float and format in ("png", "jpg", "webp")):
        return None
    taken = "linear, with sRGB's primaries" if is_float else "sRGB"
    return f"{_FORMATS[format].title} drops the ICC profile, and the colours are taken as {taken}; TIFF would keep it."


def check_readable(height: int, width: int, most: int = MAX_READ_PIXELS) -> None:
    """Refuse a size that a file's header gives, before anything is decoded."""
    if height * width > most:
        raise RequestError(
            f"it is too large: {width}x{height}, where the limit is {most:,} pixels (16384x{most // 16384}). Crop it "
            "or scale it down. A picture to fill, its masks and a guide may be larger as a tiled TIFF or a Zarr array."
        )


def _losses(format: str, channels: int, dtype: np.dtype) -> list[str]:
    stored, losses = stored_dtype(format, dtype), []
    bits, stored_bits = 8 * dtype.itemsize, 8 * stored.itemsize
    if dtype.kind == "f" and stored.kind != "f":
        losses.append(
            f"reduces the depth from {bits}-bit float to {stored_bits}-bit integers; any value outside 0..1 is clipped"
        )
    elif stored_bits < bits:
        losses.append(f"reduces the depth from {bits} to {stored_bits} bits")
    if stored_channels(format, channels) < channels:
        losses.append("drops the alpha channel")
    return losses


def _memory() -> int:
    """Bytes of memory in this machine or container."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path(file).read_text()))
    return min(limits, default=8 * 2**30)
