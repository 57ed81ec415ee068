"""Files and users' arrays become validated maps and masks."""

import logging
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images.decoders import decode
from texloom.pipeline.images.decoders.decoded import Decoded
from texloom.pipeline.images.formats import check_readable
from texloom.pipeline.images.headers import WIDENED, as_meant, lacks_data
from texloom.pipeline.images.maps import COLOR, Map, Space
from texloom.pipeline.images.values import fitting_profile, full_scale, has_alpha, to_channels

_DTYPES = ("uint8", "uint16", "float16", "float32", "float64", *WIDENED)

log = logging.getLogger("texloom")


class Picture(NamedTuple):
    """A map, with what its file says about it."""

    map: Map
    valid: np.ndarray | None = None  # False where the file says that it has no data
    notes: tuple[str, ...] = ()


def read_picture(source: Any, what: str, is_color: bool = True, ignored: np.ndarray | None = None) -> Picture:
    """A file's picture, upright and at its own depth, or a copy of an array, which `what` names in messages.

    NaN may lie where `ignored`, of any resolution, is True. There, and where data lacks, a typical value stands in.
    """
    header, name = _decoded(source, what)
    lacking = None if header.no_data is None else lacks_data(header.pixels, header.no_data)
    map_, notes = as_map(header, is_color)
    valid = ~lacking if lacking is not None and lacking.any() else None
    if valid is not None:
        notes.append(f"{(~valid).sum():,} pixels hold its no-data value, {header.no_data:g}, and count as missing.")
    unfit = np.zeros(map_.pixels.shape[:2], bool) if valid is None else ~valid
    if map_.pixels.dtype.kind == "f":
        _check_finite(map_.pixels, name, unfit if ignored is None else unfit | _stretched(ignored, unfit.shape))
        unfit |= ~np.isfinite(map_.pixels).all(axis=2)
    if unfit.all():
        raise RequestError(f"{name} holds no data: every pixel is NaN or its no-data value. Give another picture.")
    if unfit.any():
        map_.pixels[unfit] = np.quantile(map_.pixels[~unfit], 0.5, axis=0, method="lower")
    label = source.name if isinstance(source, Path) else what
    return Picture(map_, valid, tuple(f"{label}: {note}" for note in notes))


def read_image(path: Path, is_color: bool = True) -> Map:
    """The picture in a file, in which a no-data value is one like any other. What is lost of it is logged."""
    map_, notes = as_map(_decoded(Path(path), "")[0], is_color)
    _check_finite(map_.pixels, str(path))
    for note in notes:
        log.warning("%s: %s", path, note)
    return map_


def map_from_array(array: ArrayLike, what: str) -> Map:
    """A copy of an (h, w) or (h, w, 1 to 4) array as a colour map. `what` names it in messages."""
    return read_picture(array, what).map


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
def naming_errors(path: Path) -> Iterator[None]:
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


def _decoded(source: Any, what: str) -> tuple[Decoded, str]:
    """With upright (h, w, c) pixels of a known type; and the name for messages."""
    if not isinstance(source, Path):
        return Decoded(checked_type(_as_image(source, what), what).copy()), what
    header = _decoded_file(source)
    return header._replace(pixels=checked_type(header.pixels, str(source))), str(source)


def _decoded_file(path: Path) -> Decoded:
    with naming_errors(path):
        if not stat.S_ISREG(path.stat().st_mode):
            raise RequestError(f"it is {'a folder' if path.is_dir() else 'not a regular file'}. Name an image file.")
        header = decode(path)
    return header._replace(pixels=_upright(_as_image(header.pixels, str(path)), header.orientation))


def _stretched(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    rows, columns = (np.arange(new) * old // new for new, old in zip(shape, mask.shape, strict=True))
    return mask if mask.shape == shape else mask[rows[:, None], columns]


def read_mask(source: Path | np.ndarray, is_hole: bool = False) -> np.ndarray:
    """True where a mask is white. docs/images.md gives the rule for masks with transparency."""
    what = str(source) if isinstance(source, str | Path) else "the mask"
    pixels = _decoded_file(Path(source)).pixels if isinstance(source, str | Path) else _as_image(source, what)
    if pixels.dtype.kind not in "buif":
        raise RequestError(f"{what} has values of type {pixels.dtype.name}. Give booleans or numbers.")
    _check_finite(pixels, what)
    values = pixels.astype(np.float32)
    white = _white_of(to_channels(values, 1) if has_alpha(values.shape[2]) else values, pixels.dtype)
    bright = to_channels(values, 1)[..., 0] >= white / 2
    if not has_alpha(values.shape[2]):
        return bright
    opaque = values[..., -1] >= _white_of(values[..., -1], pixels.dtype) / 2
    solid = values[..., -1] >= _white_of(values[..., -1], pixels.dtype)
    # All that a soft eraser has touched belongs to the hole.
    opaque, painted = (solid, solid) if is_hole and opaque.all() else (opaque, solid if is_hole else opaque)
    if opaque.all() or not opaque.any():
        return bright
    colors = values[..., :-1][opaque]
    if np.ptp(colors, axis=0).max() <= white / 8:
        return opaque  # strokes of one colour on a clear layer
    if (np.abs(colors - white / 2) > 0.4 * white).mean() > 0.9:
        return bright & opaque  # black and white paint on a clear layer
    return ~painted  # a picture with a hole erased in it


def _white_of(values: np.ndarray, dtype: np.dtype) -> int:
    """Masks come as 0/1, 0/255 and 0/65535, in any type."""
    top = values.max()
    if top <= 1 or (dtype.kind == "f" and top < 128):
        return 1
    return full_scale(np.uint8 if top < 256 else np.uint16)


def _as_image(array: Any, what: str) -> np.ndarray:
    zarr_metadata = getattr(array, "metadata", None)
    is_planar = (getattr(zarr_metadata, "dimension_names", None) or getattr(array, "dims", None)) == ("c", "y", "x")
    try:
        if zarr_metadata is not None and array.ndim >= 2:
            check_readable(*array.shape[is_planar:][:2])
        pixels = np.moveaxis(np.asarray(array), 0, 2) if is_planar else np.asarray(array)
    except (TypeError, ValueError) as error:
        raise RequestError(f"{what} is not an array of pixels: {error}") from None
    image = pixels[..., None] if pixels.ndim == 2 else pixels
    if image.ndim != 3 or image.shape[2] > 4 or not image.size:
        raise RequestError(
            f"{what} has the shape {pixels.shape}. Give (height, width) or (height, width, 1 to 4 channels), not empty."
        )
    return image


def _check_finite(pixels: np.ndarray, what: str, excused: np.ndarray | None = None) -> None:
    if pixels.dtype.kind != "f" or (finite := np.isfinite(pixels)).all():
        return
    if not (fine := finite.all(axis=2) | (False if excused is None else excused)).all():
        y, x = np.unravel_index(fine.argmin(), fine.shape)
        remedy = "Replace those values with numbers" + ", or cover them with a mask" * (excused is not None)
        raise RequestError(f"{what} holds NaN or infinity, first at x={x}, y={y}. {remedy}.")


def _upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]
