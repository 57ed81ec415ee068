"""What stands in for a map that one of several combined materials lacks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texloom.pipeline.exemplars.normals import encoding_of, has_vectors
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, from_float

_HALF, _FULL = (0.5,), (1.0,)
_NEUTRAL = {  # any other is 0
    **dict.fromkeys(("color", "height", "bump", "roughness", "gloss", "specular", "curvature"), _HALF),
    **dict.fromkeys(("ao", "opacity", "cavity", "specular_color"), _FULL),
    **{"arm": (1, 0.5, 0), "rma": (0.5, 0, 1), "mra": (0, 0.5, 1), "metallic_roughness": (1, 0.5, 0)},
}
_NORMALS = "normal_gl", "normal_dx", "normal"


def with_common_names(textures: Sequence[Texture]) -> list[Texture]:
    """A material that has its normals under another name than the others has them under each."""
    wanted = [name for name in _NORMALS if any(name in texture.maps for texture in textures)]
    own = (next((texture.maps[name] for name in _NORMALS if name in texture.maps), None) for texture in textures)
    return [
        replace(texture, maps={**dict.fromkeys(wanted, normals), **texture.maps}) if normals else texture
        for texture, normals in zip(textures, own, strict=True)
    ]


def first_maps(textures: Sequence[Texture]) -> dict[str, Map]:
    """For each name, in order, the map that neutral ones are modelled on."""
    return dict(sorted({name: map_ for texture in reversed(textures) for name, map_ in texture.maps.items()}.items()))


def neutral_map(name: str, like: Map, shape: tuple[int, int]) -> Map:
    channels, dtype = like.pixels.shape[2], like.pixels.dtype
    values = np.ones(channels)
    values[: color_channels(channels)] = np.resize(_values(name, like), color_channels(channels))
    pixel = from_float(values, dtype)
    if has_vectors(like):
        encoding = encoding_of(like.pixels)
        pixel[:3] = encoding.zero + np.array([0, 0, encoding.unit]) + 0.5 * (dtype.kind != "f")
    return replace(like, pixels=np.tile(pixel, (*shape, 1)))


def _values(name: str, like: Map) -> Sequence[float]:
    if name in ("height", "bump") and like.pixels.dtype.kind == "f":
        known = like.pixels[..., 0][np.isfinite(like.pixels[..., 0])]
        if known.size and (known.min() < 0 or known.max() > 1):  # in units of its own, such as metres
            return (float(np.partition(known, known.size // 2)[known.size // 2]),)
    return _NEUTRAL.get(name, (0,))


def describe_missing(textures: Sequence[Texture]) -> list[str]:
    textures = with_common_names(textures)
    like = first_maps(textures)
    return [
        f"exemplar {number} has no {name} map, and gets "
        + ("flat normals" if map_.is_normal else "the value " + ", ".join(f"{v:g}" for v in _values(name, map_)))
        for number, texture in enumerate(textures, 1)
        for name, map_ in like.items()
        if name not in texture.maps
    ]
