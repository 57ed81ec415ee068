"""Atomic writing of an image in any of the formats."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.algorithms.core.geometry import Readable
from texloom.pipeline.images import streaming
from texloom.pipeline.images.atomic import write_atomically
from texloom.pipeline.images.dds import write_dds
from texloom.pipeline.images.formats import check_writable, format_of, stored_channels, stored_dtype
from texloom.pipeline.images.maps import COLOR, Map, Space
from texloom.pipeline.images.png import write_png
from texloom.pipeline.images.values import (
    decode_srgb,
    encode_srgb,
    fitting_profile,
    has_alpha,
    premultiplied,
    to_channels,
    to_depth,
)

_PLAIN_TIFF_PIXELS = 8192 * 8192  # more programs open strips than tiles, so tiles are kept for what needs them
_JPEG_QUALITY = 95


class _SourceFailed(Exception):
    """Carries an error from reading the image past the handling of errors from writing it."""


@dataclass(frozen=True)
class _Converted:
    """An image as a format stores it, converted as it is read."""

    source: Readable
    format: str
    space: Space

    @property
    def shape(self) -> tuple[int, ...]:
        height, width, channels = self.source.shape
        return height, width, stored_channels(self.format, channels)

    @property
    def dtype(self) -> np.dtype:
        return stored_dtype(self.format, self.source.dtype)

    @property
    def changes_curve(self) -> bool:
        kinds = self.source.dtype.kind + self.dtype.kind
        return (kinds, self.space) in (("uf", "srgb"), ("fu", "linear"))

    def __getitem__(self, window: tuple[slice, slice], /) -> np.ndarray:
        try:
            pixels = np.asarray(self.source[window])
        except Exception as error:
            raise _SourceFailed from error
        if self.changes_curve:
            pixels = decode_srgb(pixels) if self.dtype.kind == "f" else encode_srgb(pixels, self.dtype)
        if self.format == "exr" and self.space != "data":  # as the format defines its colours
            pixels = premultiplied(pixels)
        return to_channels(to_depth(pixels, self.dtype), self.shape[2])


def write_image(
    path: Path,
    image: Readable,
    *,
    format: str | None = None,
    space: Space = "srgb",
    icc: bytes | None = None,
    mips: Sequence[Readable] = (),
    role: str = COLOR,
) -> None:
    """Write an (h, w, c) image, whose pixels are in `space`, so that the file appears whole or not at all.

    `mips` are the reduced levels, largest first, which a large TIFF takes as its pyramid. DDS chooses its
    compression by the map's `role`.
    """
    path = Path(path)
    format = format_of(format or path)
    try:
        check_writable(format, image.shape, image.dtype)
    except RequestError as error:
        raise RequestError(f"cannot write {path}: {error}") from None
    levels = [_Converted(level, format, space) for level in (image, *mips)]
    icc = None if levels[0].changes_curve else fitting_profile(icc, levels[0].shape[2])
    try:
        write_atomically(path, lambda file: _encode(file, format, levels, icc, role))
    except _SourceFailed as failure:
        assert failure.__cause__ is not None
        raise failure.__cause__ from failure.__cause__.__cause__
    except OSError as error:
        raise StoreError(
            f"cannot write {path}: {error.strerror or error}. Check the path, its permissions and the free space."
        ) from error


def _encode(file: BinaryIO, format: str, levels: Sequence[_Converted], icc: bytes | None, role: str) -> None:
    if format == "png":
        write_png(file, levels[0], icc)
    elif format == "tiff":
        _write_tiff(file, levels, icc)
    elif format == "exr":
        _write_exr(file.name, streaming.whole(levels[0]))
    elif format == "tga":
        _write_tga(file, levels[0])
    elif format == "dds":
        write_dds(file, Map(streaming.whole(levels[0]), role, levels[0].space))
    elif format == "jpg":
        _through_pillow(file, levels[0], icc, format="JPEG", quality=_JPEG_QUALITY, subsampling=0)
    else:
        _through_pillow(file, levels[0], icc, format="WEBP", lossless=True, exact=True, method=1, quality=0)


def _write_tiff(file: BinaryIO, levels: Sequence[Readable], icc: bytes | None) -> None:
    import tifffile

    image = levels[0]
    height, width, channels = image.shape
    large = height * width > _PLAIN_TIFF_PIXELS
    options: dict[str, Any] = {
        "dtype": image.dtype,
        "photometric": "rgb" if channels >= 3 else "minisblack",
        "planarconfig": "contig" if channels > 1 else None,
        "extrasamples": ["unassalpha"] if has_alpha(channels) else None,
        "metadata": None,
        "software": "texloom",
    }
    with tifffile.TiffWriter(file, bigtiff=large) as tiff:
        if not large:
            rows = max(1, 2**18 // (width * channels * image.dtype.itemsize))
            data = (band.tobytes() for band in streaming.bands(image))
            tiff.write(data, shape=_tiff_shape(image), rowsperstrip=rows, iccprofile=icc, **options)
            return
        options["tile"] = (streaming.CHUNK, streaming.CHUNK)
        reduced = levels[1:]
        tiff.write(streaming.tiles(image), shape=_tiff_shape(image), subifds=len(reduced), iccprofile=icc, **options)
        for level in reduced:
            tiff.write(streaming.tiles(level), shape=_tiff_shape(level), subfiletype=1, **options)


def _tiff_shape(image: Readable) -> tuple[int, ...]:
    return image.shape if image.shape[2] > 1 else image.shape[:2]


def _write_exr(name: str, pixels: np.ndarray) -> None:
    import OpenEXR

    if pixels.shape[2] >= 3:
        channels = {"RGBA"[: pixels.shape[2]]: pixels}
    else:
        channels = {"YA"[index]: np.ascontiguousarray(pixels[..., index]) for index in range(pixels.shape[2])}
    try:
        OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}, channels).write(name)
    except RuntimeError as error:
        raise OSError(str(error)) from error


def _write_tga(file: BinaryIO, image: Readable) -> None:
    """Uncompressed and top row first, so that it streams."""
    height, width, channels = image.shape
    kind, top_first, alpha_bits = 2 if channels >= 3 else 3, 0x20, 8 * has_alpha(channels)
    file.write(struct.pack("<2xB9xHHBB", kind, width, height, 8 * channels, top_first | alpha_bits))
    for band in streaming.bands(image):
        stored = band.copy()
        if channels >= 3:
            stored[..., 0], stored[..., 2] = band[..., 2], band[..., 0]
        file.write(stored.data)
    file.write(bytes(8) + b"TRUEVISION-XFILE.\0")


def _through_pillow(file: BinaryIO, image: Readable, icc: bytes | None, **options: Any) -> None:
    from PIL import Image

    pixels = streaming.whole(image)
    Image.fromarray(pixels if pixels.shape[2] > 1 else pixels[..., 0]).save(file, icc_profile=icc, **options)
