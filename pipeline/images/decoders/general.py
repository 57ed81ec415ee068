"""The formats that imageio reads without loss."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from texloom.pipeline.images.decoders.decoded import Decoded, Unsupported, cmyk_to_rgb, exif_orientation, first_of, take
from texloom.pipeline.images.formats import check_readable

_KEPT_MODES = ("L", "LA", "RGB", "RGBA", "CMYK", "F", "I;16", "I;16B")


@contextmanager
def header_of(path: Path, plugin: str) -> Iterator[Any]:
    """A file as one of Pillow's plugins opens it. `Image.open` would refuse a large one without telling its size."""
    opener = getattr(importlib.import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            image = opener(file)
        except (SyntaxError, NotImplementedError, OSError, ValueError) as error:
            raise Unsupported(error) from error
        check_readable(image.height, image.width)
        yield image


def through_imageio(path: Path, plugin: str) -> Decoded:
    with header_of(path, plugin) as image:
        return read_like(path, image)


def read_like(path: Path, header: Any) -> Decoded:
    """The first frame, in the nearest mode that loses nothing. `header` is the file as Pillow has opened it."""
    import imageio.v3 as iio

    mode = header.mode if header.mode in _KEPT_MODES else "L" if header.mode == "1" else "RGB"
    mode = {"L": "LA", "RGB": "RGBA"}.get(mode, mode) if header.has_transparency_data else mode
    with path.open("rb") as file:  # by its name, imageio would look for addresses and archives
        pixels = iio.imread(file, plugin="pillow", index=0, mode=None if mode == header.mode else mode)
    icc, frames = header.info.get("icc_profile"), getattr(header, "n_frames", 1)
    if mode == "CMYK":
        pixels, icc = cmyk_to_rgb(pixels, icc), None
    return Decoded(pixels, icc, exif_orientation(header.info.get("exif")), notes=first_of(frames, "frames"))


def bmp_with_fourth_bytes(path: Path) -> Decoded:
    """A plain 32-bit BMP has no alpha by the book, but many programs put it in the spare byte."""
    with header_of(path, "Bmp") as image:
        (tile,) = image.tile
    if tile.args[0] != "BGRX":
        raise Unsupported
    data = take(path.read_bytes(), tile.offset, 4 * image.height * image.width)
    stored = np.frombuffer(data, np.uint8).reshape(image.height, image.width, 4)
    return Decoded(stored[:: tile.args[2], :, [2, 1, 0, 3] if np.ptp(stored[..., 3]) else [2, 1, 0]])
