"""The Python calls that take pictures and give arrays."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from texloom.algorithms.methods.registry import DEFAULT_METHOD
from texloom.api.arguments import Arguments, parts_of
from texloom.pipeline.exemplars.map_names import map_name
from texloom.pipeline.jobs.inputs import is_path
from texloom.pipeline.synthesis.operation import EXTEND, FILL, TILEABLE
from texloom.pipeline.synthesis.request import DEFAULT_SIZE, DEFAULT_TILE, parse_tile

if TYPE_CHECKING:
    import dask.array as da

ImageLike = str | os.PathLike[str] | ArrayLike
TextureLike = ImageLike | Mapping[str, ImageLike]
SizeLike = int | str | tuple[int, int]
Pixels = np.ndarray | dict[str, np.ndarray]


def synthesize(
    exemplar: TextureLike | Sequence[TextureLike],
    size: SizeLike = DEFAULT_SIZE,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool | str = True,
    *,
    mask: ImageLike | None = None,
    guide: ImageLike | None = None,
    labels: ImageLike | None = None,
    tile: int | None = None,
    workers: int | None = None,
    **params: Any,
) -> Pixels:
    """Make a new texture that looks like an exemplar.

    Parameters
    ----------
    exemplar : path, array, dict or list
        An image, an (h, w) or (h, w, 1 to 4) array, a material's folder or a dict of its maps. The members of a list
        are drawn on together.
    size : int, str or (width, height)
        Such as 1024, "2048x512" or "4k"; or "same" or "200%" of the exemplar.
    method : str
        One of `texloom methods`, or "auto".
    seed : int
    wrap : bool or str
        Whether the result tiles; "x" or "y" for one axis alone.
    mask : path or array, optional
        White where the exemplar may be used.
    guide, labels : path or array, optional
        A picture over the result that says what goes where, and one over the exemplar with the same colours.
    tile, workers : int, optional
        The side of one task's region, and the number of threads. Neither changes a pixel.
    **params
        The method's parameters, and the options that prepare the exemplar.

    Returns
    -------
    ndarray or dict of ndarray
        With the exemplar's type and channels; for a material, its maps by name.
    """
    arguments = Arguments(exemplar, method, seed, params, workers, mask, guide=guide, labels=labels)
    arguments.check_fits_memory(size, "Use synthesize_lazy, or a job.")
    tile = None if tile is None else parse_tile(tile)
    return _as_given(exemplar, arguments, arguments.make(arguments.request(size, wrap), tile))


def synthesize_lazy(
    exemplar: TextureLike | Sequence[TextureLike],
    size: SizeLike = DEFAULT_SIZE,
    tile: int = DEFAULT_TILE,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool | str = True,
    *,
    mask: ImageLike | None = None,
    guide: ImageLike | None = None,
    labels: ImageLike | None = None,
    **params: Any,
) -> "da.Array | dict[str, da.Array]":
    """Give the pixels of `synthesize` as a Dask array. The analysis is done now; a slice computes only its own tiles.

    Parameters
    ----------
    exemplar, size, method, seed, wrap, mask, guide, labels, **params
        As for `synthesize`.
    tile : int
        The side of the array's chunks.

    Returns
    -------
    dask.array.Array or dict of them
    """
    from texloom.pipeline.jobs.lazy import lazy_map

    arguments, tile = Arguments(exemplar, method, seed, params, mask=mask, guide=guide, labels=labels), parse_tile(tile)
    worker = arguments.analyse(arguments.request(size, wrap))
    maps = {name: lazy_map(worker, name, tile) for name in arguments.texture.maps}
    return _as_given(exemplar, arguments, maps, lambda name: lazy_map(worker, name, tile, flat=True))


def tileable(
    image: TextureLike,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool | str = True,
    *,
    workers: int | None = None,
    **params: Any,
) -> Pixels:
    """Make an image tile, and leave most of it in place.

    Parameters
    ----------
    image : path, array or dict
    method, seed, wrap, workers, **params
        As for `synthesize`.

    Returns
    -------
    ndarray or dict of ndarray
        Of the image's size. If its courses do not divide that, whole repeats of them are rescaled to it.
    """
    arguments = Arguments(image, method, seed, params, workers, operation=TILEABLE)
    return _as_given(image, arguments, arguments.make(arguments.request("same", wrap)))


def fill(
    image: TextureLike,
    mask: ImageLike,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    *,
    wrap: bool | str = False,
    source_mask: ImageLike | None = None,
    workers: int | None = None,
    **params: Any,
) -> Pixels:
    """Fill the holes of an image with new texture.

    Parameters
    ----------
    image : path, array or dict
    mask : path or array
        Of the image's size, and white over the holes.
    wrap : bool or str
        Whether a hole goes on across the image's edges, so that one that tiles still does.
    source_mask : path or array, optional
        White where the new texture may come from.
    method, seed, workers, **params
        As for `synthesize`.

    Returns
    -------
    ndarray or dict of ndarray
        The image, unchanged outside the holes.
    """
    arguments = Arguments(image, method, seed, params, workers, source_mask, operation=FILL, hole=mask)
    return _as_given(image, arguments, arguments.make(arguments.request("same", wrap)))


def extend(
    image: TextureLike,
    size: SizeLike,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool | str = True,
    *,
    workers: int | None = None,
    **params: Any,
) -> Pixels:
    """Grow an image outwards.

    Parameters
    ----------
    image : path, array or dict
    size, method, seed, wrap, workers, **params
        As for `synthesize`.

    Returns
    -------
    ndarray or dict of ndarray
        The image, unchanged and centred, with new texture around it.
    """
    arguments = Arguments(image, method, seed, params, workers, operation=EXTEND)
    arguments.check_fits_memory(size, "Give a smaller one.")
    return _as_given(image, arguments, arguments.make(arguments.request(size, wrap)))


def _as_given(
    exemplar: Any, arguments: Arguments, maps: Mapping[str, Any], flat: Callable[[str], Any] | None = None
) -> Any:
    """Under the caller's names for the maps, and with a channel axis of one only where the caller's array had it."""

    def shaped(name: str, given: Any) -> Any:
        if maps[name].shape[2] > 1 or (not is_path(given) and np.ndim(given) == 3):
            return maps[name]
        return flat(name) if flat else maps[name][..., 0]

    if isinstance(first := parts_of(exemplar)[0], Mapping):
        given = {
            map_name(name): (name, pixels)
            for each in parts_of(exemplar)[::-1]
            if isinstance(each, Mapping)
            for name, pixels in each.items()
        }
        return {name: shaped(key, pixels) for key, (name, pixels) in given.items()}
    result = {name: shaped(name, first) for name in maps}
    return result if arguments.loaded.is_material else result[arguments.texture.main]
