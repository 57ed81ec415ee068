"""Files and users' arrays become validated maps and masks."""

import logging
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.pipeline.images.decoders import decode
from texloom.pipeline.images.decoders.decoded import Decoded
from texloom.pipeline.images.decoders.in_parts import is_zarr_array, open_file, open_zarr
from texloom.pipeline.images.formats import check_readable
from texloom.pipeline.images.headers import WIDENED, as_meant, lacks_data
from texloom.pipeline.images.maps import COLOR, Map, Space
from texloom.pipeline.images.regions import ByRegion, PackedMask, check_sides, is_large, rows_of
from texloom.pipeline.images.values import fitting_profile

_DTYPES = ("uint8", "uint16", "float16", "float32", "float64", *WIDENED)

log = logging.getLogger("texloom")


class Picture(NamedTuple):
    """A map, with what its file says about it."""

    map: Map
    valid: np.ndarray | None = None  # False where the file says that it has no data
    notes: tuple[str, ...] = ()


def read_picture(
    source: Any, what: str, is_color: bool = True, ignored: np.ndarray | None = None, by_region: bool = False
) -> Picture:
    """A file's picture, upright and at its own depth, or a copy of an array, which `what` names in messages.

    NaN may lie where `ignored`, of any resolution, is True. There, and where data lacks, a typical value stands in.
    With `by_region`, a large picture stays where it is, and its map reads it as it is sliced.
    """
    header, name = open_source(source, what, by_region)
    read = _by_region if by_region and is_large(header.pixels.shape) else _at_once
    map_, valid, notes = read(header, name, is_color, ignored)
    if valid is not None:
        count = sum(np.count_nonzero(~valid[region.slices]) for region in rows_of(valid.shape))
        notes += (f"{count:,} pixels hold its no-data value, {header.no_data:g}, and count as missing.",)
    label = source.name if isinstance(source, Path) else what
    return Picture(map_, valid, tuple(f"{label}: {note}" for note in notes))


def _at_once(header: Decoded, name: str, is_color: bool, ignored: np.ndarray | None) -> Picture:
    excused = None if ignored is None else _stretched(ignored, header.pixels.shape[:2])
    (map_, valid, notes), unfit = _converted(header, name, is_color, excused)
    _check_has_data(not unfit.all(), name)
    if unfit.any():
        map_.pixels[unfit] = np.quantile(map_.pixels[~unfit], 0.5, axis=0, method="lower")
    return Picture(map_, None if valid is None or valid.all() else valid, notes)


def _by_region(header: Decoded, name: str, is_color: bool, ignored: np.ndarray | None) -> Picture:
    shape, notes, fit = header.pixels.shape, dict[str, None](), list[np.ndarray]()
    excused = ignored if ignored is None or ignored.shape == shape[:2] else _stretched(ignored, shape[:2])

    def part(region: Region) -> tuple[Picture, np.ndarray]:
        own = header._replace(pixels=np.array(header.pixels[region.slices]))
        return _converted(own, name, is_color, None if excused is None else excused[region.slices], region.top)

    def survey(region: Region) -> np.ndarray:
        (map_, valid, said), unfit = part(region)
        notes.update(dict.fromkeys(said))
        if not (fit or unfit.all()):
            fit.append(map_.pixels[np.unravel_index(unfit.argmin(), unfit.shape)].copy())
        return np.ones(region.shape, bool) if valid is None else valid

    def read(region: Region) -> np.ndarray:
        picture, unfit = part(region)
        if unfit.any():
            picture.map.pixels[unfit] = fit[0]
        return picture.map.pixels

    like, said = as_map(header._replace(pixels=np.zeros((1, 1, shape[2]), header.pixels.dtype)), is_color)
    valid = None
    if like.pixels.dtype.kind == "f" or header.no_data is not None or header.premultiplied != "no":
        valid = PackedMask.of(shape, survey)
        _check_has_data(bool(fit), name)
    map_ = replace(like, pixels=ByRegion(shape, like.pixels.dtype, read).array)
    return Picture(map_, None if valid is None or valid.all() else valid.array, tuple(notes or said))


def _converted(
    header: Decoded, name: str, is_color: bool, excused: np.ndarray | None, top: int = 0
) -> tuple[Picture, np.ndarray]:
    """And the pixels that need a value to stand in for them."""
    lacking = None if header.no_data is None else lacks_data(header.pixels, header.no_data)
    map_, notes = as_map(header, is_color)
    unfit = np.zeros(map_.pixels.shape[:2], bool) if lacking is None else lacking
    if map_.pixels.dtype.kind == "f" and not np.isfinite(map_.pixels).all():
        check_finite(map_.pixels, name, unfit if excused is None else unfit | excused, top)
        unfit = unfit | ~np.isfinite(map_.pixels).all(axis=2)
    return Picture(map_, None if lacking is None else ~lacking, tuple(notes)), unfit


def _check_has_data(has_data: bool, name: str) -> None:
    if not has_data:
        raise RequestError(f"{name} holds no data: every pixel is NaN or its no-data value. Give another picture.")


def read_image(path: Path, is_color: bool = True, by_region: bool = False) -> Map:
    """The picture in a file, in which a no-data value is one like any other. What is lost of it is logged."""
    header = open_source(Path(path), "", by_region)[0]._replace(no_data=None)
    read = _by_region if by_region and is_large(header.pixels.shape) else _at_once
    map_, _, notes = read(header, str(path), is_color, None)
    for note in notes:
        log.warning("%s: %s", path, note)
    return map_


def map_from_array(array: ArrayLike, what: str, by_region: bool = False) -> Map:
    """A copy of an (h, w) or (h, w, 1 to 4) array as a colour map. `what` names it in messages."""
    return read_picture(array, what, by_region=by_region).map


def as_map(header: Decoded, is_color: bool) -> tuple[Map, list[str]]:
    """Signed and 32-bit integers are measurements, whatever they were given as."""
    stored = header.pixels.dtype
    space: Space = "data" if stored.name in WIDENED else "linear" if stored.kind == "f" else "srgb"
    pixels, notes = as_meant(np.require(header.pixels, stored.newbyteorder("="), ["C", "W"]), header, is_color)
    return Map(pixels, COLOR, space, fitting_profile(header.icc, pixels.shape[2])), notes


def checked_type(pixels: np.ndarray, what: str) -> np.ndarray:
    if pixels.dtype.name not in _DTYPES:
        raise RequestError(f"{what} has pixels of type {pixels.dtype.name}. Convert it to one of {', '.join(_DTYPES)}.")
    return pixels


@contextmanager
def naming_errors(path: Path | str) -> Iterator[None]:
    """Whatever goes wrong in reading a file becomes a message about it."""
    try:
        yield
    except RequestError as error:
        raise RequestError(f"cannot read {path}: {error}") from None
    except (FileNotFoundError, NotADirectoryError):
        raise RequestError(f"cannot read {path}: there is no such file. Check the path.") from None
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # each library has its own errors, and few tell damage from what they do not support
        if isinstance(error, OSError) and error.filename:
            raise RequestError(f"cannot read {path}: {error.strerror}.") from None
        if isinstance(error, EOFError) or "truncated" in str(error):
            raise RequestError(f"cannot read {path}: the file is truncated. Copy or export it again.") from error
        raise RequestError(
            f"cannot read {path}: it cannot be decoded ({error}). Copy it again, or save it as PNG, TIFF or EXR."
        ) from error


def open_source(source: Any, what: str, by_region: bool = False, is_mask: bool = False) -> tuple[Decoded, str]:
    """With upright (h, w, c) pixels, and the name for messages. An array is copied, unless it is large or a mask."""
    if isinstance(source, Path):
        what = str(source)
        with naming_errors(source):
            header = Decoded(open_zarr(source)) if is_zarr_array(source) else _decoded_file(source, by_region, is_mask)
    else:
        header = Decoded(source)
    pixels = (_large_image(header.pixels, what) if by_region else None) or _as_image(header.pixels, what)
    if isinstance(pixels, ByRegion):
        pixels = pixels.array
    elif not (isinstance(source, Path) or is_mask):
        pixels = pixels.copy()
    if header.orientation != 1:
        pixels = _upright(np.asarray(pixels), header.orientation)
    return header._replace(pixels=pixels if is_mask else checked_type(pixels, what)), what


def _decoded_file(path: Path, by_region: bool, is_mask: bool) -> Decoded:
    if not stat.S_ISREG(path.stat().st_mode):
        raise RequestError(f"it is {'a folder' if path.is_dir() else 'not a regular file'}. Name an image file.")
    return (open_file(path) if by_region else None) or decode(path, is_large_mask=by_region and is_mask)


def _is_planar(array: Any) -> bool:
    names = getattr(getattr(array, "metadata", None), "dimension_names", None) or getattr(array, "dims", None)
    return names == ("c", "y", "x")


def _large_image(array: Any, what: str) -> ByRegion | None:
    """An array of NumPy, Zarr, Dask or xarray, or a file's pixels, whose failures name it."""
    shape, is_planar = tuple(getattr(array, "shape", ())), _is_planar(array)
    shape = (*shape[1:], shape[0]) if is_planar else (*shape, 1) if len(shape) == 2 else shape
    if len(shape) != 3 or not 1 <= shape[2] <= 4 or not is_large(shape):
        return None

    def read(region: Region) -> np.ndarray:
        with naming_errors(what):
            if is_planar:
                return np.stack(list(np.asarray(array[:, *region.slices])), axis=2)
            return np.atleast_3d(np.asarray(array[region.slices]))

    with naming_errors(what):
        check_sides(*shape[:2])
    return ByRegion(shape, array.dtype, read)


def _stretched(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    rows, columns = (np.arange(new) * old // new for new, old in zip(shape, mask.shape, strict=True))
    return np.asarray(mask) if mask.shape == shape else mask[rows[:, None], columns]


def _as_image(array: Any, what: str) -> np.ndarray:
    is_planar = _is_planar(array)
    try:
        if hasattr(array, "metadata") and array.ndim >= 2:
            with naming_errors(what):
                check_readable(*array.shape[is_planar:][:2])
                array = np.asarray(array)
        pixels = np.moveaxis(np.asarray(array), 0, 2) if is_planar else np.asarray(array)
    except RequestError:
        raise
    except (TypeError, ValueError) as error:
        raise RequestError(f"{what} is not an array of pixels: {error}") from None
    image = pixels[..., None] if pixels.ndim == 2 else pixels
    if image.ndim != 3 or image.shape[2] > 4 or not image.size:
        raise RequestError(
            f"{what} has the shape {pixels.shape}. Give (height, width) or (height, width, 1 to 4 channels), not empty."
        )
    return image


def check_finite(pixels: np.ndarray, what: str, excused: np.ndarray | None = None, top: int = 0) -> None:
    if pixels.dtype.kind != "f" or (finite := np.isfinite(pixels)).all():
        return
    if not (fine := finite.all(axis=2) | (False if excused is None else excused)).all():
        y, x = np.unravel_index(fine.argmin(), fine.shape)
        remedy = "Replace those values with numbers" + ", or cover them with a mask" * (excused is not None)
        raise RequestError(f"{what} holds NaN or infinity, first at x={x}, y={top + y}. {remedy}.")


def _upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]
