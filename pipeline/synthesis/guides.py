"""A guide as a method reads it: stretched over the canvas, as a tone or as the share of each kind or material."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from texloom.algorithms.core.errors import RequestError, unknown
from texloom.algorithms.core.geometry import Canvas, Readable
from texloom.algorithms.core.memo import once_per_array
from texloom.algorithms.core.method import BRIGHTNESS
from texloom.pipeline.exemplars.atlas import part_regions
from texloom.pipeline.exemplars.map_names import map_name
from texloom.pipeline.exemplars.preparation import Preparation, prepare
from texloom.pipeline.exemplars.resampling import can_stretch, pick
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, has_alpha, to_channels, to_float
from texloom.pipeline.synthesis.palettes import colours_of, find_palette, match, nearest, survey, take
from texloom.pipeline.synthesis.recipe import Recipe

_LABELS = "labels-of-kinds"  # the name under which they are prepared with the maps; no map's name has a dash
_GREY = 8  # the most that the channels of a grey pixel differ by, as JPEG leaves them

Reading = Callable[[np.ndarray], np.ndarray]  # a guide's (h, w, c) pixels to uint8 (h, w, k)


@dataclass(frozen=True)
class Stretched:
    digest: str
    canvas: Canvas
    picture: Readable = field(compare=False)
    read: Reading = field(compare=False)

    @property
    def coarseness(self) -> int:
        return max(self.canvas[k] // self.picture.shape[k] for k in range(2))

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        lines, steps = [], []
        for axis, pixels in enumerate((rows, columns)):
            length, wrap, own = self.canvas[axis], self.canvas[2 + axis], self.picture.shape[axis]
            before, share = np.divmod((2 * pixels.astype(np.int64) + 1) * own * 128 // length - 128, 256)
            pair = before + np.arange(2)[:, None]
            wanted, at = np.unique(pair % own if wrap else pair.clip(0, own - 1), return_inverse=True)
            lines.append(wanted)
            steps.append((at.reshape(2, -1), share.astype(np.uint16)))
        values = self.read(take(self.picture, *lines)).astype(np.uint16)
        for axis, ((first, second), share) in enumerate(steps):
            share = share.reshape(-1, *[1] * (2 - axis))
            values = values.take(first, axis) * (256 - share) + values.take(second, axis) * share + 128 >> 8
        return values.astype(np.uint8)


def is_blend(texture: Texture, recipe: Recipe) -> bool:
    """Of a texture that is not yet prepared."""
    return bool(recipe.task.guide) and len(texture.parts) > 1


def check_guide(texture: Texture, recipe: Recipe, images: Mapping[str, Texture]) -> None:
    guide, count = _pixels(images[recipe.task.guide]), len(part_regions(texture))
    if recipe.task.labels:
        labels = _pixels(images[recipe.task.labels])
        if count > 1:
            raise RequestError("labels fit one exemplar, not several. Leave them out to blend these by the guide.")
        if not can_stretch(np.asarray(labels), texture.shape):
            raise RequestError(
                f"the labels are {labels.shape[1]}x{labels.shape[0]} and the exemplar is {texture.shape[1]}x"
                f"{texture.shape[0]}, so they cannot show the same surface. Give them the exemplar's proportions."
            )
        kinds_reading(guide, find_palette(labels, "the picture of labels"))
    elif count > 1:
        shares_reading(guide, count)
    else:
        _matched_map(texture, recipe)


def prepared_with_labels(
    texture: Texture, labels: Texture, preparation: Preparation
) -> tuple[Texture, np.ndarray, np.ndarray]:
    """The prepared texture, the number of each of its pixels' kind, and the colour of each kind."""
    pixels = _pixels(labels)
    palette = find_palette(pixels, "the picture of labels")
    kinds = pick(Map(nearest(np.asarray(pixels), palette)[..., None], "id", "data"), texture.shape)
    prepared = prepare(replace(texture, maps={**texture.maps, _LABELS: kinds}), preparation, True)
    maps = dict(prepared.maps)
    numbers = np.ascontiguousarray(maps.pop(_LABELS).pixels[..., 0])
    return replace(prepared, maps=maps), numbers, palette


def tones_of(texture: Texture, recipe: Recipe) -> np.ndarray:
    """Float32 (h, w) from 0 to 1."""
    values = _brightness(texture.maps[_matched_map(texture, recipe)].pixels)
    low, high = np.quantile((values if texture.mask is None else values[texture.mask]).ravel()[::7], (0.001, 0.999))
    return np.nan_to_num((values - low) / (high - low or 1)).clip(0, 1).astype(np.float32)


def stretched(digest: str, guide: Texture, canvas: Canvas, read: Callable[[Readable], Reading]) -> Stretched:
    return Stretched(digest, canvas, _pixels(guide), read(_pixels(guide)))


def kinds_reading(guide: Readable, labels: np.ndarray, present: np.ndarray | None = None) -> Reading:
    """`present` has the kinds of which something may be copied."""
    painted = _palette(guide)
    kinds = match(painted, labels)
    if present is not None and not np.isin(kinds, present).all():
        raise RequestError("the guide asks for a label that lies wholly under the mask. Change one of the two.")
    shares = np.eye(len(labels), dtype=np.uint8)[kinds] * np.uint8(255)
    return lambda pixels: shares[nearest(pixels, painted)]


def tone_reading(guide: Readable) -> Reading:
    """A guide's range is stretched to all of the exemplar's. A flat one keeps its own level."""
    low, high = np.quantile(_paint(_sample(guide)), (0.005, 0.995)).tolist()
    low, high = (low, high) if high - low > 1e-3 * max(abs(high), 1e-6) else (0.0, 1.0)
    return lambda pixels: _bytes((_paint(pixels)[..., None] - low) / (high - low))


def shares_reading(guide: Readable, count: int) -> Reading:
    """A grey guide runs through the exemplars, and one in colour has a channel for each."""
    sample = _sample(guide)
    colours = colours_of(sample[..., : color_channels(guide.shape[2])])[0]
    if colours[:, :3].min() < -_GREY or colours[:, :3].max() > 255 + _GREY:
        raise RequestError(
            f"a blend's guide runs from 0 to 1, and this one from {sample.min():g} to {sample.max():g}. Rescale it."
        )
    if np.quantile(np.ptp(colours[:, :3], axis=1), 0.995) <= _GREY:
        return lambda pixels: _bytes(1 - np.abs(_paint(pixels)[..., None].clip(0, 1) * (count - 1) - np.arange(count)))
    if count > guide.shape[2]:
        raise RequestError(
            f"a guide in colour has one channel for each exemplar, and this has {guide.shape[2]} for {count}. "
            "Give a grey guide, or fewer exemplars."
        )
    if count == 2 and np.mean(colours[:, 2] > 2 * colours[:, :2].max(1) + 64) > 0.002:
        raise RequestError("the guide has blue areas, but there is no third exemplar. Add one, or paint them over.")
    return partial(_splat, count)


def _splat(count: int, pixels: np.ndarray) -> np.ndarray:
    """Where nothing is painted, the first exemplar lies."""
    values = to_float(pixels[..., :count]).clip(0, 1)
    values[values < _GREY / 255] = 0
    values[..., 0] += ~values.any(2)
    return _bytes(values / values.sum(2, keepdims=True))


def _matched_map(texture: Texture, recipe: Recipe) -> str:
    guiding = recipe.method.guiding(recipe.params)
    assert guiding is not None
    name = texture.main if guiding.by == BRIGHTNESS else map_name(guiding.by)
    if name == "height" and list(texture.maps) == [texture.main] and texture.maps[texture.main].pixels.shape[2] == 1:
        return texture.main  # a lone grey picture is as good a height as any
    if name not in texture.maps:
        raise RequestError(f"parameter guide_by: {unknown('map', guiding.by, [BRIGHTNESS, *texture.maps])}")
    return name


def _brightness(pixels: np.ndarray) -> np.ndarray:
    return to_channels(to_float(pixels[..., : color_channels(pixels.shape[2])]), 1)[..., 0]


def _paint(pixels: np.ndarray) -> np.ndarray:
    """A guide's brightness. Where it is clear, it is black."""
    return _brightness(pixels) * to_float(pixels[..., -1]) if has_alpha(pixels.shape[2]) else _brightness(pixels)


def _bytes(values: np.ndarray) -> np.ndarray:
    return np.rint(255 * np.clip(values, 0, 1)).astype(np.uint8)


def _pixels(picture: Texture) -> Readable:
    return picture.maps[picture.main].pixels


@once_per_array
def _sample(guide: Readable) -> np.ndarray:
    return survey(guide)[1, 1][None].copy()


@once_per_array
def _palette(guide: Readable) -> np.ndarray:
    return find_palette(guide, "the guide")
