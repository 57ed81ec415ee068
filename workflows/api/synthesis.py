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
from texloom.api.arguments import Arguments, is_path, load_exemplar
from texloom.pipeline.jobs.inputs import Inputs
from texloom.pipeline.jobs.memory import synthesize_maps
from texloom.pipeline.synthesis.request import DEFAULT_SIZE, DEFAULT_TILE, parse_tile

ImageLike = str | os.PathLike[str] | np.ndarray
SizeLike = int | str | tuple[int, int]


def synthesize(
    exemplar: ImageLike | Sequence[ImageLike],
    size: SizeLike = DEFAULT_SIZE,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool = True,
    *,
    mask: ImageLike | None = None,
    tile: int | None = None,
    workers: int | None = None,
    **params: Any,
) -> Any:
    """A new texture like `exemplar`, drawn from where `mask` is white. `tile` and `workers` never change a pixel."""
    arguments = Arguments.read(exemplar, method, seed, params, workers, mask)
    arguments.check_fits_memory(size, "Use synthesize_lazy, or a job.")
    tile = None if tile is None else parse_tile(tile)
    return _as_given(
        exemplar, arguments, synthesize_maps(*arguments.analyse(arguments.request(size, wrap)), arguments.threads, tile)
    )


def synthesize_lazy(
    exemplar: ImageLike | Sequence[ImageLike],
    size: SizeLike = DEFAULT_SIZE,
    tile: int = DEFAULT_TILE,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool = True,
    *,
    mask: ImageLike | None = None,
    **params: Any,
) -> Any:
    """The pixels of `synthesize` as a Dask array. The analysis is done now; a slice computes only its own tiles."""
    from texloom.pipeline.jobs.lazy import lazy_map

    arguments, tile = Arguments.read(exemplar, method, seed, params, mask=mask), parse_tile(tile)
    request = arguments.request(size, wrap)
    made = arguments.analyse(request)
    return _as_given(
        exemplar, arguments, {name: lazy_map(*made, name, tile, request.id) for name in arguments.texture.maps}
    )


def fill(
    image: ImageLike,
    mask: ImageLike,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    *,
    workers: int | None = None,
    **params: Any,
) -> Any:
    """`image` with new texture where `mask` is white. The other pixels come back unchanged."""
    arguments = Arguments.read(image, method, seed, params, workers)
    return _as_given(image, arguments, arguments.fill(mask))


def extend(
    image: ImageLike,
    size: SizeLike,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    wrap: bool = True,
    *,
    workers: int | None = None,
    **params: Any,
) -> Any:
    """`image`, unchanged and centred, with new texture around it. With `wrap` the result tiles."""
    arguments = Arguments.read(image, method, seed, params, workers)
    arguments.check_fits_memory(size, "Give a smaller one.")
    return _as_given(image, arguments, arguments.extend(size, wrap))


def score(exemplar: ImageLike, output: ImageLike) -> dict[str, float]:
    """Similarity and novelty (higher is better) and seam (lower is better). A Dask array is sampled, not read whole."""
    from texloom.algorithms import scores

    inputs = Inputs(Path())
    texture = load_exemplar(exemplar, inputs).texture
    reference = scores.describe(texture.maps[texture.main].pixels)
    if hasattr(output, "dask"):
        from texloom.pipeline.jobs.lazy import Sampled

        return scores.score(reference, Sampled(output))
    made = load_exemplar(output, inputs).texture
    return scores.score(reference, made.maps[made.main].pixels)


def _as_given(picture: Any, arguments: Arguments, maps: Mapping[str, Any]) -> Any:
    first = picture[0] if isinstance(picture, list | tuple) else picture
    keeps_axis = not is_path(first) and np.ndim(first) == 3
    shaped = {name: pixels if keeps_axis or pixels.shape[2] > 1 else pixels[..., 0] for name, pixels in maps.items()}
    return shaped if arguments.loaded.is_material else shaped[arguments.texture.main]
