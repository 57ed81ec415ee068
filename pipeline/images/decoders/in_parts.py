"""The formats whose pixels can be reached without decoding them all: TIFF, Zarr and `.npy`."""

import os
import re
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.pipeline.images.decoders import tiff
from texloom.pipeline.images.decoders.decoded import Decoded, Unsupported
from texloom.pipeline.images.regions import ByRegion, is_large


def is_zarr_array(path: Path) -> bool:
    try:
        return os.path.lexists(path / ".zarray") or bool(
            re.search(rb'"node_type"\s*:\s*"array"', (text := (path / "zarr.json").read_bytes()))
            and not re.search(rb'"node_type"\s*:\s*"group"', text)
        )
    except OSError:
        return False


def open_zarr(path: Path) -> Any:
    import zarr

    return zarr.open_array(zarr.storage.LocalStore(path, read_only=True), mode="r")


def open_file(path: Path) -> Decoded | None:
    """With pixels that are read by region. None for a file that is small, or that only decodes whole."""
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"\x93NUMPY"):
        array = np.load(path, mmap_mode="r", allow_pickle=False)
        if array.ndim not in (2, 3) or not is_large(array.shape):
            return None
        shape = np.atleast_3d(array).shape
        return Decoded(
            ByRegion(shape, np.uint8 if array.dtype == bool else array.dtype, partial(_npy_part, path)).array
        )
    if not re.match(tiff.SIGNATURE, head):
        return None
    with tiff.first_page(path) as page:
        shape = page.imagelength, page.imagewidth
        if not is_large(shape) or (is_large(_segment_shape(page)) and not page.is_final):
            return None
        try:
            tiff.check_page(page)
            corner = tiff.interpret(_samples(page, Region(0, 0, 1, 1)), page)
        except (Unsupported, NotImplementedError):
            return None
    pixels = ByRegion((*shape, corner.pixels.shape[2]), corner.pixels.dtype, partial(_tiff_part, path))
    return corner._replace(pixels=pixels.array) if corner.orientation == 1 else None


def _npy_part(path: Path, region: Region) -> np.ndarray:
    """Mapped anew each time, or all that was ever read would count as this process's memory."""
    part = np.atleast_3d(np.load(path, mmap_mode="r", allow_pickle=False)[region.slices])
    return np.asarray(part) * np.uint8(255) if part.dtype == bool else np.array(part)


def _tiff_part(path: Path, region: Region) -> np.ndarray:
    with tiff.first_page(path) as page:
        return tiff.interpret(_samples(page, region), page).pixels


def _segment_shape(page: Any) -> tuple[int, int]:
    return (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)


def _samples(page: Any, region: Region) -> np.ndarray:
    """As stored, from the tiles or strips that a region touches."""
    planes, _, height, width, interleaved = page.shaped
    file, (rows, columns) = page.parent.filehandle, _segment_shape(page)
    out = np.full((*region.shape, planes, interleaved), page.nodata, page.dtype)
    if page.is_final:  # uncompressed and in order, and often all one strip
        stored = page.dtype.newbyteorder(page.parent.byteorder)
        for plane, y in product(range(planes), range(region.top, region.bottom)):
            file.seek(
                page.dataoffsets[0] + ((plane * height + y) * width + region.left) * interleaved * stored.itemsize
            )
            line = out[y - region.top, :, plane]
            line[:] = np.frombuffer(file.read(line.nbytes), stored).reshape(line.shape)
        return out.reshape(*region.shape, -1)
    down, across = -(-height // rows), -(-width // columns)
    spans = (
        range(region.top // rows, -(-region.bottom // rows)),
        range(region.left // columns, -(-region.right // columns)),
    )
    for plane, y, x in product(range(planes), *spans):
        index, place = (plane * down + y) * across + x, Region(0, 0, rows, columns).moved(y * rows, x * columns)
        if page.databytecounts[index] and (both := place.overlap(region)):  # a sparse file leaves empty tiles out
            file.seek(page.dataoffsets[index])
            data = file.read(page.databytecounts[index])
            segment = page.decode(data, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)[0]
            out[*both.within(region), plane] = segment[0][both.within(place)]
    return out.reshape(*region.shape, -1)
