"""The Python calls that take pictures and give arrays.

A picture is a path or an array of (h, w) or (h, w, c). The result has its dtype and channels; a grey file gives (h, w).
A material's folder gives a dict of its maps by name. Sizes are width x height.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.methods.registry import DEFAULT_METHOD
from texloom.order import Order, is_path, load_exemplar
from texloom.pipeline.exemplars.inputs import Inputs
from texloom.pipeline.memory import weave_all
from texloom.pipeline.request import DEFAULT_SIZE, DEFAULT_TILE, parse_tile

Picture = str | os.PathLike[str] | np.ndarray
SizeLike = int | str | tuple[int, int]


def synthesize(
    exemplar: Picture | Sequence[Picture],
    size: SizeLike = DEFAULT_SIZE,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool = True,
    *,
    mask: Picture | None = None,
    tile: int | None = None,
    workers: int | None = None,
    **params: Any,
) -> Any:
    """A new texture like `exemplar`, drawn from where `mask` is white. `tile` and `workers` never change a pixel."""
    order = Order.read(exemplar, method, seed, params, workers, mask)
    order.check_fits_memory(size, "Use synthesize_lazy, or a job.")
    tile = None if tile is None else parse_tile(tile)
    return _as_given(exemplar, order, weave_all(order.loom(order.request(size, wrap)), order.threads, tile))


def synthesize_lazy(
    exemplar: Picture | Sequence[Picture],
    size: SizeLike = DEFAULT_SIZE,
    tile: int = DEFAULT_TILE,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool = True,
    *,
    mask: Picture | None = None,
    **params: Any,
) -> Any:
    """The pixels of `synthesize` as a Dask array. The analysis is done now; a slice computes only its own tiles."""
    from texloom.pipeline.lazy import lazy_map

    order, tile = Order.read(exemplar, method, seed, params, mask=mask), parse_tile(tile)
    request = order.request(size, wrap)
    loom = order.loom(request)
    return _as_given(exemplar, order, {name: lazy_map(loom, name, tile, request.id) for name in order.texture.maps})


def fill(
    image: Picture,
    mask: Picture,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    *,
    workers: int | None = None,
    **params: Any,
) -> Any:
    """`image` with new texture where `mask` is white. The other pixels come back unchanged."""
    order = Order.read(image, method, seed, params, workers)
    return _as_given(image, order, order.fill(mask))


def extend(
    image: Picture,
    size: SizeLike,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool = True,
    *,
    workers: int | None = None,
    **params: Any,
) -> Any:
    """`image`, unchanged and centred, with new texture around it. With `wrap` the result tiles."""
    order = Order.read(image, method, seed, params, workers)
    order.check_fits_memory(size, "Give a smaller one.")
    return _as_given(image, order, order.extend(size, wrap))


def score(exemplar: Picture, output: Picture) -> dict[str, float]:
    """Similarity and novelty (higher is better) and seam (lower is better). A Dask array is sampled, not read whole."""
    from texloom.algorithms import scores

    inputs = Inputs(Path())
    texture = load_exemplar(exemplar, inputs).texture
    reference = scores.describe(texture.maps[texture.main].pixels)
    if hasattr(output, "dask"):
        from texloom.pipeline.lazy import Sampled

        return scores.score(reference, Sampled(output))
    made = load_exemplar(output, inputs).texture
    return scores.score(reference, made.maps[made.main].pixels)


def _as_given(picture: Any, order: Order, maps: Mapping[str, Any]) -> Any:
    first = picture[0] if isinstance(picture, list | tuple) else picture
    keeps_axis = not is_path(first) and np.ndim(first) == 3
    shaped = {name: pixels if keeps_axis or pixels.shape[2] > 1 else pixels[..., 0] for name, pixels in maps.items()}
    return shaped if order.loaded.is_material else shaped[order.texture.main]
