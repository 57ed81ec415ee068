"""The maps of any region of one request. Each operation has a maker, and every entry point goes through these."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from texloom.algorithms.core.cells import CellReader
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Constraints, Guide, Sources
from texloom.algorithms.core.synthesizer import Notes, Synthesizer
from texloom.pipeline.exemplars.channels import is_classes, meet_known
from texloom.pipeline.exemplars.preparation import Preparation
from texloom.pipeline.exemplars.resampling import resample, resample_mask
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.synthesis import guides
from texloom.pipeline.synthesis.holes import Holes, exemplar_around, holes_of, read_hole
from texloom.pipeline.synthesis.model import Images, Maps, Model, method_pixels
from texloom.pipeline.synthesis.operation import EXTEND, FILL, TILEABLE
from texloom.pipeline.synthesis.request import Request

_KEPT_BYTES = 2**25
_RIM = 8  # known pixels around a hole that its tone is matched to


class Made(NamedTuple):
    maps: Maps
    notes: Notes
    sources: Sources | None = None  # only where the maps are gathered through them and nothing else


def maker_for(model: Model, request: Request, images: Images, picture: Callable[[], Texture]) -> "Maker":
    """`picture` gives the texture as it was before it was prepared."""
    kinds = {TILEABLE: _Tileable, FILL: _Fill, EXTEND: _Extend}
    return (_Blend if model.layers else kinds.get(request.recipe.task.operation, Maker))(
        model, request, images, picture
    )


def describe_notes(notes: Notes) -> list[str]:
    """What a user should hear of."""
    said = []
    if "cropped_to" in notes:
        said.append(
            "its courses do not divide its size, so {}x{} of it was kept and rescaled".format(*notes["cropped_to"])
        )
    if "slopes_removed" in notes:
        said.append(f"a slope across it was removed from: {', '.join(notes['slopes_removed'])}")
    return [*said, "it tiles already, and is unchanged"] if notes.get("unchanged") else said


class Maker:
    def __init__(self, model: Model, request: Request, images: Images, picture: Callable[[], Texture]) -> None:
        self.model, self.request, self._images, self._picture = model, request, images, picture
        self._recipe, self._canvas = request.recipe, request.canvas
        self._kept: dict[Hashable, Made] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.request, self._images, self._picture)

    @cached_property
    def synthesizer(self) -> Synthesizer:
        return self._synthesizer(self.model, self._canvas, Constraints(guide=self.guide) if self.guide else None)

    @cached_property
    def guide(self) -> Guide | None:
        if not (digest := self._recipe.task.guide):
            return None
        read: Any = guides.tone_reading
        if self.model.layers:
            read = partial(guides.shares_reading, count=len(self.model.layers))
        elif self._recipe.task.labels:
            read = partial(
                guides.kinds_reading, labels=self.model.analysis["palette"], present=self.model.analysis["kinds"]
            )
        return guides.stretched(digest, self._images[digest], self._canvas, read)

    def region(self, region: Region, read: CellReader | None = None) -> Made:
        """Without `read`, a cell method first computes the cells that the region depends on."""
        result = self.synthesizer.region(region, read)
        return Made(self.model.maps(result), dict(result.notes), result.sources)

    @property
    def score_reference(self) -> Any:
        return self.model.score_reference

    def kinds(self, region: Region) -> np.ndarray:
        """Int8 (h, w): the kind or the material that a guide asks for, and -1 where it asks for several."""
        assert self.guide is not None
        lines = (np.arange(region[k], region[k + 2], 4) for k in range(2))
        return _enlarged(self.guide.at(*lines).argmax(2), region)

    def _synthesizer(self, model: Model, canvas: Canvas, given: Constraints | None, seed: int = 0) -> Synthesizer:
        return model.synthesizer(self._recipe, canvas, self.request.seed ^ seed, self._images, given)

    def _once(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """A part that is made whole, kept for the other tiles that it reaches into."""
        with self._lock:
            made = self._kept.pop(key, None)
            while sum(pixels.nbytes for each in self._kept.values() for pixels in each.maps.values()) > _KEPT_BYTES:
                del self._kept[next(iter(self._kept))]
            self._kept[key] = made = made or make()
        return made

    def _around_known(self, model: Model, synthesizer: Synthesizer, frame: Region, read: CellReader | None) -> Made:
        """A frame that holds all that is new beside the known pixels, so that its tone can be matched to them."""
        result, given, canvas = synthesizer.region(frame, read), synthesizer.given, synthesizer.canvas
        assert given is not None
        assert given.known is not None
        maps, place = model.maps(result), Region(0, 0, *model.texture.shape).moved(*given.corner)
        if not (both := place.overlap(frame)):
            return Made(maps, dict(result.notes))
        kept, rim = np.zeros(frame.shape, bool), np.zeros(frame.shape, bool)
        kept[both.within(frame)] = given.known[both.within(place)]
        is_whole = [frame.shape[k] == canvas[k] for k in range(2)]
        for axis in (k for k in range(2) if not is_whole[k] and frame.shape[k] > place.shape[k]):
            rim.swapaxes(0, axis)[[0, -1]] = True
        for name, map_ in model.texture.maps.items():
            placed = maps[name].copy()
            placed[both.within(frame)] = map_.pixels[both.within(place)]
            if self._recipe.method.mends:
                wraps = canvas.wrap_y and is_whole[0], canvas.wrap_x and is_whole[1]
                meet_known(maps[name], placed, kept, map_, model.texture.mask, wraps, rim & ~kept)
            np.copyto(maps[name], placed, where=kept[..., None])
        return Made(maps, dict(result.notes))


class _Blend(Maker):
    @cached_property
    def _transition(self) -> int:
        guiding = self._recipe.method.guiding(self._recipe.params)
        return (guiding and guiding.transition) or min(min(part.shape) for part in self.model.texture.parts) // 8

    def region(self, region: Region, read: CellReader | None = None) -> Made:
        def make(number: int) -> Maps:
            layer = self.model.layers[number]
            return layer.maps(self._synthesizer(layer, self._canvas, None, number << 40).region(region))

        assert self.guide is not None
        return Made(self.model.interlocking.blend(make, self.guide, self._canvas, region, self._transition), {})

    def kinds(self, region: Region) -> np.ndarray:
        from texloom.pipeline.synthesis.blends import shares_over

        assert self.guide is not None
        shares, rows, columns = shares_over(self.guide, self._canvas, region, self._transition)
        kinds = np.where(np.count_nonzero(shares, 2) == 1, shares.argmax(2), -1).astype(np.int8)
        return kinds[np.ix_(rows >> 8, columns >> 8)]


class _Tileable(Maker):
    def region(self, region: Region, read: CellReader | None = None) -> Made:
        maps, notes, _ = self._once("whole", self._whole)
        return Made({name: pixels[region.slices].copy() for name, pixels in maps.items()}, notes)

    @property
    def score_reference(self) -> Any:
        """The picture at the tile's scale, which a crop has enlarged."""
        texture, canvas, kept = self.model.texture, self._canvas, self._repeats
        if kept == canvas.region:
            return self.model.score_reference
        shape = canvas.height**2 // kept.shape[0], canvas.width**2 // kept.shape[1]
        maps = {
            name: resample(m, shape, of_classes=is_classes(m.pixels, m, texture.mask))
            for name, m in texture.maps.items()
        }
        mask = None if texture.mask is None else resample_mask(texture.mask, shape)
        return replace(self.model, texture=Texture(maps, mask)).score_reference

    @cached_property
    def _axes(self) -> tuple[bool, bool]:
        """Those along which it does not tile yet."""
        from texloom.algorithms.filters.wrapping import wraps

        tiles = wraps(self.model.texture.maps[self.model.texture.main].pixels)
        return self._canvas.wrap_y and not tiles[0], self._canvas.wrap_x and not tiles[1]

    @cached_property
    def _repeats(self) -> Region:
        found = self._recipe.method.whole_repeats(self.model.analysis)
        down, across = (found if is_open else self._canvas.region for is_open in self._axes)
        return Region(down.top, across.left, down.bottom, across.right)

    def _whole(self) -> Made:
        from texloom.pipeline.exemplars.slopes import without_slope

        texture, canvas, axes, notes = self.model.texture, self._canvas, self._axes, Notes()
        if not any(axes):
            is_same = self._recipe.preparation == Preparation()
            return Made({name: map_.pixels for name, map_ in texture.maps.items()}, {"unchanged": is_same})
        classes = {name for name, map_ in texture.maps.items() if is_classes(map_.pixels, map_, texture.mask)}
        level = {n: m if n in classes else without_slope(m, axes, texture.mask) for n, m in texture.maps.items()}
        if sloped := [name for name in sorted(level) if level[name] is not texture.maps[name]]:
            notes["slopes_removed"] = sloped
        (top, left), (height, width) = self._repeats[:2], self._repeats.shape
        ring = canvas._replace(height=height, width=width)
        result = self._synthesizer(self.model, ring, Constraints(exemplar_at=(-top, -left))).region(ring.region)
        maps = replace(self.model, texture=replace(texture, maps=level)).maps(result)
        if ring != canvas:
            notes["cropped_to"] = [width, height]
            for name, map_ in level.items():
                made, shape = replace(map_, pixels=maps[name]), canvas.region.shape
                maps[name] = resample(made, shape, wraps=canvas[2:], of_classes=name in classes).pixels
        return Made(maps, notes)


class _Extend(Maker):
    @cached_property
    def synthesizer(self) -> Synthesizer:
        texture, canvas = self.model.texture, self._canvas
        corner = (canvas.height - texture.shape[0]) // 2, (canvas.width - texture.shape[1]) // 2
        known = np.ones(texture.shape, bool)
        given = Constraints(method_pixels(texture, self._recipe), known, exemplar_at=corner, corner=corner)
        return self._synthesizer(self.model, canvas, given)

    def region(self, region: Region, read: CellReader | None = None) -> Made:
        texture, whole, synthesizer = self.model.texture, self._canvas.region, self.synthesizer
        if whole.shape == texture.shape:
            return Made({name: map_.pixels[region.slices].copy() for name, map_ in texture.maps.items()}, {})
        if not self._recipe.method.mends:
            return self._around_known(self.model, synthesizer, region, read)
        assert synthesizer.given is not None
        reach = min(texture.shape) // 2
        frame = _widened(Region(0, 0, *texture.shape).moved(*synthesizer.given.corner), reach, self._canvas)
        if not (both := frame.overlap(region)):
            return super().region(region)._replace(sources=None)
        inner = self._once("frame", partial(self._around_known, self.model, synthesizer, frame, None))
        if both == region:
            return Made({name: pixels[region.within(frame)].copy() for name, pixels in inner.maps.items()}, inner.notes)
        maps = super().region(region).maps
        for name, pixels in maps.items():
            pixels[both.within(region)] = inner.maps[name][both.within(frame)]
        return Made(maps, inner.notes)


class _Fill(Maker):
    @cached_property
    def _holes(self) -> list[Holes]:
        return holes_of(self._picture(), self._images[self._recipe.task.hole])

    def region(self, region: Region, read: CellReader | None = None) -> Made:
        maps = {name: np.array(map_.pixels[region.slices]) for name, map_ in self._picture().maps.items()}
        for number, holes in enumerate(self._holes):
            if both := holes.bounds.overlap(region):
                filled = self._once(number, partial(self._filled, number)).maps
                wanted = read_hole(self._images[self._recipe.task.hole], both) & holes.own(both)
                for name, pixels in maps.items():
                    new = filled[name][both.within(holes.bounds)]
                    np.copyto(pixels[both.within(region)], new, where=wanted[..., None])
        return Made(maps, {})

    def _filled(self, number: int) -> Made:
        """Over the holes' bounds."""
        (window, bounds, _), mask, whole = self._holes[number], self._images[self._recipe.task.hole], self._canvas
        model = self.model
        if number:
            model = Model.of_prepared(exemplar_around(self._picture(), mask, window), self._recipe, self._images)
        wraps = [bool(whole[2 + k]) and window.shape[k] == whole[k] for k in range(2)]
        if any(whole[2 + k] and not wraps[k] and (bounds[k] == 0 or bounds[k + 2] == whole[k]) for k in range(2)):
            raise RequestError(
                f"a hole at the edge cannot wrap in a picture as large as {whole.width}x{whole.height}. "
                "Shift the picture so that the hole lies inside, or turn wrap off."
            )
        canvas, inside = Canvas(*window.shape, *wraps), bounds.moved(-window.top, -window.left)
        given = Constraints(method_pixels(model.texture, self._recipe), ~read_hole(mask, window), exemplar_at=(0, 0))
        frame = _widened(inside, _RIM, canvas)
        maps = self._around_known(model, self._synthesizer(model, canvas, given), frame, None).maps
        return Made({name: pixels[inside.within(frame)].copy() for name, pixels in maps.items()}, {})


def _widened(region: Region, reach: int, canvas: Canvas) -> Region:
    """Within the canvas. One that would reach across the wrap takes in all of that axis."""
    spans = []
    for axis in range(2):
        low, high, length = region[axis] - reach, region[axis + 2] + reach, canvas[axis]
        spans.append(
            (0, length) if canvas[2 + axis] and (low < 0 or high > length) else (max(low, 0), min(high, length))
        )
    return Region(spans[0][0], spans[1][0], spans[0][1], spans[1][1])


def _enlarged(kinds: np.ndarray, region: Region) -> np.ndarray:
    return kinds.astype(np.int8).repeat(4, 0).repeat(4, 1)[: region.shape[0], : region.shape[1]]
