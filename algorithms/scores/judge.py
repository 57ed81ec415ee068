"""Describe an exemplar once, then score any number of outputs against it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, TypedDict

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Readable, Region
from texloom.algorithms.filters.wrapping import wraps
from texloom.algorithms.scores.fault import Spot, Standard, View
from texloom.algorithms.scores.novelty import Landmarks, novelty
from texloom.algorithms.scores.overview import Part, Wrap
from texloom.algorithms.scores.palette import Palette, Planes
from texloom.algorithms.scores.sampling import Sampler, tiles
from texloom.algorithms.scores.seam import Joins, describe_joins, seam
from texloom.algorithms.scores.similarity import Appearance
from texloom.algorithms.scores.stutter import stutter

_PICTURE = "color"  # the name of a plain image's one map
_DECIMALS = 4
_STUTTER_COST = 0.15
_LEAST_AREA = 32 * 32  # of one kind, for it to be judged


class Position(TypedDict):
    x: int
    y: int
    map: str


class Verdict(NamedTuple):
    scores: dict[str, float]
    fault_at: Position


@dataclass(frozen=True)
class Reference:
    """What the scores know of an exemplar. Scoring only reads it, so threads may share one."""

    main: str
    appearance: Appearance
    landmarks: Landmarks
    joins: tuple[Joins, Joins]  # between its rows, and between its columns
    standards: Mapping[str, Standard]  # of each map, the main one first
    stutter: float  # its own
    kinds: Mapping[int, Appearance]  # of the areas that a guide places, if there are any


def describe(
    exemplar: np.ndarray | Mapping[str, np.ndarray],
    mask: np.ndarray | None = None,
    parts: Sequence[Region] = (),
    kinds: np.ndarray | None = None,
) -> Reference:
    """From an (h, w[, 1 to 4]) image, or maps of one size, of which the first is the main one.

    `mask` is True where pixels count, and `parts` are separate pictures that lie side by side. `kinds`
    numbers the areas that a guide will place.
    """
    named = exemplar if isinstance(exemplar, Mapping) else {_PICTURE: exemplar}
    _check("exemplar", named)
    maps = {name: np.atleast_3d(pixels) for name, pixels in named.items()}
    main, image = next(iter(maps.items()))
    usable = np.ones(image.shape[:2], bool) if mask is None else np.asarray(mask, bool)
    if usable.shape != image.shape[:2]:
        raise RequestError(f"the mask has shape {usable.shape}; give one of the exemplar's, {image.shape[:2]}")
    if not (known := _finite(image, usable)).any():
        raise RequestError("the exemplar has no pixel to score against: all are masked out or not finite")
    pictures = [_part(image, usable, region) for region in parts or [Region(0, 0, *usable.shape)]]
    standards = {
        name: Standard.of(pixels, usable, pictures, Palette.of(pixels, finite), name == main)
        for name, pixels in maps.items()
        if (finite := _finite(pixels, usable)).any()
    }
    planes = standards[main].palette.projection(image).planes(image).masked(known)
    joins = describe_joins(planes.main, pictures)
    own = max(_stutter(standards[main].view(image, *picture, usable), standards[main].side) for picture in pictures)
    numbers = [] if kinds is None else np.unique(kinds[known]).tolist()
    each = {
        k: Appearance.of(_only(planes, is_kind))
        for k in numbers
        if (is_kind := known & (kinds == k)).sum() >= _LEAST_AREA
    }
    return Reference(main, Appearance.of(planes), Landmarks.of(planes.main), joins, standards, own, each)


def assess(
    reference: Reference,
    output: Readable | Mapping[str, Readable],
    wrap: Wrap | None = None,
    axes: Sequence[int] = (0, 1),
    beyond: Sequence[np.ndarray | None] = (None, None),
    kinds: Callable[[Region], np.ndarray] | None = None,
) -> Verdict:
    """The scores of one image, or of maps by the exemplar's names, and the place of the fault.

    `wrap` says on which axes the output is meant to wrap. Without it, the pixels decide. The seam is measured on
    `axes`, against the first lines of a neighbour `beyond` where there is one. `kinds` gives what a guide asked for
    over a region, with -1 where materials mix; those places are like none of the exemplar's, and are not judged.
    """
    maps = output if isinstance(output, Mapping) else {reference.main: output}
    _check("output", maps)
    if reference.main not in maps:
        raise RequestError(f"the output has no {reference.main} map to compare; it has {', '.join(maps)}")
    image = maps[reference.main]
    sampler = Sampler(image, reference.standards[reference.main].palette)
    windows, regions = sampler.windows, tiles(*image.shape[:2])
    if regions[0].shape != image.shape[:2]:
        wrap = (False, False)
    kinds = kinds if reference.kinds else None
    wrap = wrap or wraps(np.asarray(image[regions[0].slices]))
    spot, name, stuttering = _survey(reference, maps, regions, wrap, kinds)
    strips = sampler.wrap_strips(beyond)
    unrepeated = novelty(reference.landmarks, {region: each.main for region, each in windows.items()}, image.shape)
    values = {
        "similarity": _similarity(reference, windows, kinds),
        "novelty": unrepeated / (1 + _STUTTER_COST * max(0.0, stuttering - reference.stutter) ** 2),
        "seam": max(seam(strips[axis], reference.joins[axis]) for axis in axes),
        "fault": spot.fault,
    }
    scores = {key: round(float(value), _DECIMALS) for key, value in values.items()}
    return Verdict(scores, Position(x=spot.x, y=spot.y, map=name))


def score(
    reference: Reference, output: Readable | Mapping[str, Readable], wrap: Wrap | None = None
) -> dict[str, float]:
    """Each from 0 to 1. Higher is better for `similarity` and `novelty`, lower for `seam` and `fault`."""
    return assess(reference, output, wrap).scores


def _similarity(
    reference: Reference, windows: Mapping[Region, Planes], kinds: Callable[[Region], np.ndarray] | None
) -> float:
    """Each kind against its own part of the exemplar, by the area that it has in the windows."""
    asked = {region: kinds(region) for region in windows} if kinds else {}
    values, areas = [], []
    for number, appearance in reference.kinds.items():
        own = {region: is_kind for region, each in asked.items() if (is_kind := each == number).sum() >= _LEAST_AREA}
        if own:
            values.append(appearance.similarity([_only(windows[region], is_kind) for region, is_kind in own.items()]))
            areas.append(sum(int(is_kind.sum()) for is_kind in own.values()))
    return fmean(values, areas) if values else reference.appearance.similarity(list(windows.values()))


def _only(planes: Planes, kept: np.ndarray) -> Planes:
    return planes.crop(0, 0, *kept.shape).masked(kept)


def _survey(
    reference: Reference,
    maps: Mapping[str, Readable],
    regions: Sequence[Region],
    wrap: Wrap,
    kinds: Callable[[Region], np.ndarray] | None,
) -> tuple[Spot, str, float]:
    """The worst place with its map, and the stutter of the main map."""
    spots, stutters = [], []
    pure = {region: kinds(region) >= 0 for region in regions} if kinds else {}
    for name, standard in reference.standards.items():
        for region in regions if name in maps else ():
            view = standard.view(maps[name], region, wrap, pure.get(region))
            spots.append((standard.worst(view), name))
            if name == reference.main:
                stutters.append(_stutter(view, standard.side))
    return *max(spots, key=lambda each: each[0].fault), fmean(stutters)


def _part(image: np.ndarray, usable: np.ndarray, region: Region) -> Part:
    pixels, kept = image[region.slices], usable[region.slices]
    return Part(region, wraps(pixels if kept.all() else np.where(kept[..., None], pixels, 0)))


def _stutter(view: View, side: float) -> float:
    overview = view.overview
    return stutter(view.places, overview.planes[0], overview.wrap, side / overview.shrink) if view.places else 0.0


def _finite(pixels: np.ndarray, usable: np.ndarray) -> np.ndarray:
    return usable & np.isfinite(pixels).all(2) if pixels.dtype.kind == "f" else usable


def _check(role: str, maps: Mapping[str, Readable]) -> None:
    if len({tuple(image.shape[:2]) for image in maps.values()}) != 1:
        raise RequestError(f"the {role} needs at least one map, and all of one size")
    for image in maps.values():
        shape, dtype = tuple(image.shape), np.dtype(image.dtype)
        if len(shape) not in (2, 3) or 0 in shape or shape[2:] > (4,):
            raise RequestError(f"the {role} has shape {shape}; scores need (height, width) or (height, width, 1 to 4)")
        if dtype.kind != "f" and dtype.name not in ("uint8", "uint16"):
            raise RequestError(f"the {role} has {dtype.name} pixels; convert it to uint8, uint16 or a float type")
