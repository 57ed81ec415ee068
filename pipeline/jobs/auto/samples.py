"""The part of an exemplar that pilots work on, which bounds their cost whatever its size."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.pipeline.exemplars.atlas import pack, split
from texloom.pipeline.exemplars.preparation import Preparation, prepare
from texloom.pipeline.exemplars.resampling import resample, resample_mask
from texloom.pipeline.exemplars.texture import Texture

_MOST_PARTS = 4
_PLACES = (0.5, 0.25, 0.75, 0.0, 1.0)  # where a crop may lie on each axis, in order of preference


class View(NamedTuple):
    side: int  # the most pixels a side of each part
    reduces: bool = False  # halve until the short side fits, and only then crop


class Sample(NamedTuple):
    texture: Texture  # prepared already
    factor: int  # pixels of the exemplar to one of the sample, along each axis


def take_sample(texture: Texture, preparation: Preparation, view: View) -> Sample:
    parts = split(prepare(texture, preparation))
    parts = [parts[i * len(parts) // _MOST_PARTS] for i in range(_MOST_PARTS)] if len(parts) > _MOST_PARTS else parts
    factor, shortest = 1, min(min(part.shape) for part in parts)
    while view.reduces and shortest > view.side * factor:
        factor *= 2
    return Sample(pack([_reduced(_cropped(part, view.side * factor), factor) for part in parts]), factor)


def _cropped(picture: Texture, side: int) -> Texture:
    """The middle, unless the mask leaves more elsewhere."""
    height, width = (min(length, side) for length in picture.shape)
    spare, mask = np.subtract(picture.shape, (height, width)), picture.mask
    crops = [Region(0, 0, height, width).moved(*(spare * place).astype(int)) for place in product(_PLACES, repeat=2)]
    window = max(crops, key=lambda crop: 0 if mask is None else np.count_nonzero(mask[crop.slices])).slices
    maps = {name: replace(map_, pixels=map_.pixels[window]) for name, map_ in picture.maps.items()}
    return Texture(maps, None if mask is None else mask[window])


def _reduced(picture: Texture, factor: int) -> Texture:
    shape = picture.shape[0] // factor, picture.shape[1] // factor
    maps = {name: resample(map_, shape, picture.mask) for name, map_ in picture.maps.items()}
    return Texture(maps, None if picture.mask is None else resample_mask(picture.mask, shape))
