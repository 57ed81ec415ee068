"""From a texture and a recipe to finished maps, in memory. Every command and call comes through here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Analysis, Constraints, Exemplar, Synthesis, nest, unnest
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.pipeline.exemplars.atlas import pack, split
from texloom.pipeline.exemplars.channels import from_unit, gather_map, to_unit
from texloom.pipeline.exemplars.matching import matching_channels
from texloom.pipeline.exemplars.preparation import prepare, symmetries
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.synthesis.guides import is_blend, prepared_with_labels, tones_of
from texloom.pipeline.synthesis.holes import exemplar_around
from texloom.pipeline.synthesis.operation import EXTEND, FILL, TILEABLE
from texloom.pipeline.synthesis.recipe import Recipe

if TYPE_CHECKING:
    from texloom.pipeline.synthesis.blends import Layers

Images = Mapping[str, Texture]  # the pictures that parameters name, by digest
Maps = dict[str, np.ndarray]  # (h, w, c), each at its own depth


@dataclass(frozen=True)
class Model:
    """A prepared texture and its analysis: all that any seed, size or tile needs."""

    texture: Texture
    analysis: Analysis
    recipe: Recipe  # any recipe that has this analysis

    @classmethod
    def analyse(cls, texture: Texture, recipe: Recipe, images: Images) -> "Model":
        task, texture = recipe.task, exemplar_of(texture, recipe, images)
        if task.labels:
            texture, labels, palette = prepared_with_labels(texture, images[task.labels], recipe.preparation)
            model = cls.of_prepared(texture, recipe, images, labels=labels)
            kinds = np.unique(labels if texture.mask is None else labels[texture.mask])
            return replace(model, analysis={**model.analysis, "labels": labels, "palette": palette, "kinds": kinds})
        prepared = prepare(texture, recipe.preparation, recipe.method.mends)
        if is_blend(texture, recipe):
            layers = (cls.of_prepared(each, recipe, images).analysis for each in _pictures(prepared, recipe))
            return cls(prepared, nest(dict(enumerate(layers)), "layer"), recipe)
        tones = tones_of(prepared, recipe) if task.guide else None
        return cls.of_prepared(prepared, recipe, images, tones=tones, to_tile=task.operation == TILEABLE)

    @classmethod
    def of_prepared(cls, texture: Texture, recipe: Recipe, images: Images, **purpose: Any) -> "Model":
        """`purpose` has further fields of the method's `Exemplar`."""
        companions = {
            name: _as_channels_of(texture, images[digest])
            for name, digest in recipe.plain.images.items()
            if name in recipe.analysed
        }
        variants = len(symmetries(recipe.preparation))
        purpose["to_fill"] = recipe.task.operation in (FILL, EXTEND)
        exemplar = Exemplar(
            method_pixels(texture, recipe), texture.mask, texture.parts, companions, variants, **purpose
        )
        return cls(texture, recipe.method.analyse(exemplar, recipe.params), recipe)

    @cached_property
    def layers(self) -> list["Model"]:
        """For a blend, the model of each material."""
        analyses = unnest(self.analysis, "layer") if self.recipe.task.guide else {}
        return [Model(self.interlocking.textures[k], analyses[k], self.recipe) for k in range(len(analyses))]

    @cached_property
    def interlocking(self) -> "Layers":
        from texloom.pipeline.synthesis.blends import Layers

        return Layers(_pictures(self.texture, self.recipe))

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in self.analysis.values()) + sum(m.pixels.nbytes for m in self.texture.maps.values())

    @cached_property
    def _exemplar(self) -> np.ndarray:
        """Only cells of a copying method are made from the exemplar's pixels; the rest need just its channel count."""
        method = self.recipe.method
        if method.copies and method.cells(self.recipe.params):
            return method_pixels(self.texture, self.recipe)
        return np.empty((0, 0, self.texture.maps[self.texture.main].pixels.shape[2]), np.float32)

    @cached_property
    def score_reference(self) -> Any:
        from texloom.algorithms.scores import describe

        texture = self.texture
        maps = {name: texture.maps[name].pixels for name in (texture.main, *sorted(texture.maps))}
        kinds = self.analysis["labels"] if self.recipe.task.labels else None
        if self.layers:
            kinds = np.zeros(texture.shape, np.uint8)
            for number, part in enumerate(texture.parts):
                kinds[part.slices] = number * len(self.layers) // len(texture.parts)
        return describe(maps, texture.mask, texture.parts, kinds)

    def synthesizer(
        self, recipe: Recipe, canvas: Canvas, seed: int, images: Images, given: Constraints | None = None
    ) -> Synthesizer:
        start = None
        if digest := recipe.start_image:
            start = partial(_stretched, _as_channels_of(self.texture, images[digest]), canvas)
        return Synthesizer(recipe.method, recipe.params, self.analysis, self._exemplar, canvas, seed, given, start)

    def maps(self, result: Synthesis) -> Maps:
        """What a synthesizer made of a region, as each of the texture's maps."""
        if result.sources is not None:
            mask, kinds = self.texture.mask, self.analysis.get("labels")
            narrow = self.recipe.task.operation == TILEABLE  # whose inside is to stay as it is
            return {
                name: gather_map(result.sources, map_, mask, kinds, narrow) for name, map_ in self.texture.maps.items()
            }
        assert result.pixels is not None
        return {name: from_unit(result.pixels, map_) for name, map_ in self.texture.maps.items()}


def exemplar_of(texture: Texture, recipe: Recipe, images: Images) -> Texture:
    """What a recipe draws on, before it is prepared."""
    return exemplar_around(texture, images[recipe.task.hole]) if recipe.task.operation == FILL else texture


def _pictures(prepared: Texture, recipe: Recipe) -> list[Texture]:
    """Each with its flips and turns."""
    parts, variants = split(prepared), len(symmetries(recipe.preparation))
    return [pack(parts[first : first + variants]) for first in range(0, len(parts), variants)]


def method_pixels(texture: Texture, recipe: Recipe) -> np.ndarray:
    """The texture as the recipe's method sees it."""
    if recipe.method.copies:
        return matching_channels(texture, recipe.preparation.weights)
    return _as_channels_of(texture, texture)


def _as_channels_of(texture: Texture, picture: Texture) -> np.ndarray:
    return to_unit(picture.maps[picture.main].pixels, texture.maps[texture.main])


def _stretched(image: np.ndarray, canvas: Canvas, region: Region) -> np.ndarray:
    """A region of `image` as it looks when stretched over the canvas."""
    for axis, (start, stop, length) in enumerate(
        ((region.top, region.bottom, canvas.height), (region.left, region.right, canvas.width))
    ):
        scale = image.shape[axis] / length
        # The mean over each output pixel's footprint, at least one input pixel wide: smooth both up and down.
        centres, radius = (np.arange(start, stop) % length + 0.5) * scale, max(scale, 1) / 2
        low, high = (np.clip(centres + side * radius, 0, image.shape[axis]) for side in (-1, 1))
        lines = np.moveaxis(image, axis, 0)
        sums = np.cumsum(lines, axis=0, dtype=np.float64)
        ends = []
        for edge in (low, high):
            line = np.minimum(edge.astype(int), len(lines) - 1)
            ends.append(sums[line] - lines[line] * (line + 1 - edge)[:, None, None])
        image = np.moveaxis((ends[1] - ends[0]) / (high - low)[:, None, None], 0, axis)
    return np.ascontiguousarray(image, np.float32)
