"""Files and users' arrays become validated maps and masks."""

import stat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images.decoders import decode
from texloom.pipeline.images.formats import check_readable
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.images.values import fitting_profile, full_scale, has_alpha, to_channels

_DTYPES = ("uint8", "uint16", "float16", "float32", "float64")


def read_image(path: Path) -> Map:
    """The picture in a file, upright and at its own depth. The content decides the format, not the name."""
    path = Path(path)
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise RequestError(f"it is {'a folder' if path.is_dir() else 'not a regular file'}. Name an image file.")
        pixels, icc, orientation = decode(path)
    except RequestError as error:
        raise RequestError(f"cannot read {path}: {error}") from None
    except (FileNotFoundError, NotADirectoryError):
        raise RequestError(f"cannot read {path}: there is no such file. Check the path.") from None
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        if isinstance(error, OSError) and error.filename:
            raise RequestError(f"cannot read {path}: {error.strerror}.") from None
        raise RequestError(
            f"cannot read {path}: the file is damaged or truncated ({error}). Copy or export it again."
        ) from error
    map_ = _as_map(_as_image(_upright(pixels, orientation), str(path)), str(path))
    return Map(map_.pixels, COLOR, map_.space, fitting_profile(icc, map_.pixels.shape[2]))


def map_from_array(array: ArrayLike, what: str) -> Map:
    """A copy of an (h, w) or (h, w, 1 to 4) array as a colour map. `what` names it in messages."""
    return _as_map(_as_image(array, what).copy(), what)


def _as_map(pixels: np.ndarray, what: str) -> Map:
    if pixels.dtype.name not in _DTYPES:
        raise RequestError(f"{what} has pixels of type {pixels.dtype.name}. Convert it to one of {', '.join(_DTYPES)}.")
    pixels = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("="))
    _check_finite(pixels, what)
    return Map(pixels, COLOR, "linear" if pixels.dtype.kind == "f" else "srgb")


def read_mask(source: Path | np.ndarray) -> np.ndarray:
    """True where a mask is white. docs/images.md gives the rule for masks with transparency."""
    if isinstance(source, str | Path):
        pixels = read_image(Path(source)).pixels
    else:
        pixels = _as_image(source, "the mask")
        if pixels.dtype.kind not in "buif":
            raise RequestError(f"the mask has values of type {pixels.dtype.name}. Give booleans or numbers.")
        _check_finite(pixels, "the mask")
    values = pixels.astype(np.float32)
    white = _white_of(to_channels(values, 1) if has_alpha(values.shape[2]) else values, pixels.dtype)
    bright = to_channels(values, 1)[..., 0] >= white / 2
    if not has_alpha(values.shape[2]):
        return bright
    opaque = values[..., -1] >= _white_of(values[..., -1], pixels.dtype) / 2
    if opaque.all() or not opaque.any():
        return bright
    colors = values[..., :-1][opaque]
    if np.ptp(colors, axis=0).max() <= white / 8:
        return opaque  # strokes of one colour on a clear layer
    if (np.abs(colors - white / 2) > 0.4 * white).mean() > 0.9:
        return bright & opaque  # black and white paint on a clear layer
    return ~opaque  # a picture with a hole erased in it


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


def _check_finite(pixels: np.ndarray, what: str) -> None:
    if pixels.dtype.kind == "f" and not (finite := np.isfinite(pixels)).all():
        y, x, _ = np.unravel_index(finite.argmin(), finite.shape)
        raise RequestError(f"{what} holds NaN or infinity, first at x={x}, y={y}. Replace those values with numbers.")


def _upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]
