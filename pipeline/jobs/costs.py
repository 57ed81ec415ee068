"""What one texture, analysis and output cost in CPU time and in the store. benchmarks/estimates.py checks these."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.advice import Axis, Measurements
from texloom.algorithms.core.cells import CellGrid
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.method import Costs
from texloom.algorithms.methods.registry import DEFAULT_METHOD
from texloom.pipeline.exemplars.atlas import part_regions
from texloom.pipeline.exemplars.normals import has_vectors
from texloom.pipeline.exemplars.preparation import LARGEST_SIDE, part_shapes
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.exemplars.weights import map_weights
from texloom.pipeline.store.chunks import CHUNK, Codec, packed_size
from texloom.pipeline.store.outputs import at_level, level_count
from texloom.pipeline.synthesis.holes import read_hole
from texloom.pipeline.synthesis.model import Images
from texloom.pipeline.synthesis.operation import EXTEND, FILL, TILEABLE
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import Size, canvas_of

START_SECONDS = 3.2  # of the client and a worker, with their libraries and kernels
_READ_SECONDS_PER_BYTE = 3e-8  # a picture is decoded twice, hashed, stored and loaded
_WRITE_SECONDS_PER_BYTE = {None: 2.5e-9, "zstd": 8e-9}
_SECONDS_PER_FILE = 2.5e-4
_METADATA_BYTES = 700  # in each zarr.json
_RECORD_BYTES = 1500  # of an output's provenance and its entry in the catalogue
_BYTES_PER_TAP = {None: 3.7, "zstd": 2.8}  # of one pixel's coordinates
_SHARED_AREA = 2e7  # up to which the tiles of an extended picture share one plan
_HALO = 2.5  # in exemplar's sides: by how much each tile of a larger one is widened
_SAMPLE_ROWS, _SAMPLES = 16, 4


class Cost(NamedTuple):
    seconds: float
    bytes: int
    files: int = 0


@dataclass(frozen=True)
class Weight:
    """What a picture's pixels come to, plain and compressed."""

    area: int
    maps: int
    bytes_per_pixel: dict[Codec, float]

    @classmethod
    def of(cls, texture: Texture, codec: Codec = None) -> "Weight":
        height, width = texture.shape
        tops = np.linspace(0, max(height - _SAMPLE_ROWS, 0), _SAMPLES, dtype=int).tolist()
        strips = [np.asarray(m.pixels[top : top + _SAMPLE_ROWS]) for m in texture.maps.values() for top in tops]
        sampled = _SAMPLES * min(height, _SAMPLE_ROWS) * width
        sizes: dict[Codec, float] = {None: texture.bytes_per_pixel}
        sizes["lz4"] = sum(packed_size(strip, "lz4") for strip in strips) / sampled
        if codec:
            sizes[codec] = sum(packed_size(strip.transpose(2, 0, 1), codec) for strip in strips) / sampled
        return cls(height * width, len(texture.maps), sizes)

    @property
    def stored(self) -> Cost:
        seconds = self.area * self.bytes_per_pixel[None] * _READ_SECONDS_PER_BYTE
        size = round(self.area * self.bytes_per_pixel["lz4"]) + (self.maps + 1) * _METADATA_BYTES
        return Cost(seconds + 10 * _SECONDS_PER_FILE * self.maps, size, 5 * self.maps)


@dataclass(frozen=True)
class Prices:
    """For one texture as one recipe prepares it, by whichever method and parameters are chosen for it."""

    weight: Weight
    shape: tuple[int, int]  # of the smallest part
    area: int  # of all parts
    channels: tuple[int, int]  # that a method gets if it computes values, and if it copies
    layers: int  # materials that are each made everywhere, and then blended
    new_share: float  # of an output's pixels, that are synthesized

    @classmethod
    def of(cls, texture: Texture, weight: Weight, recipe: Recipe, images: Images) -> "Prices":
        shapes = [(min(h, LARGEST_SIDE), min(w, LARGEST_SIDE)) for h, w in part_shapes(texture, recipe.preparation)]
        matched = [
            texture.maps[name] for name, share in map_weights(texture, recipe.preparation.weights).items() if share
        ]
        counted = sum(2 if has_vectors(map_) else map_.pixels.shape[2] for map_ in matched)
        channels = texture.maps[texture.main].pixels.shape[2], min(counted, 6)
        layers, share = len(part_regions(texture)) if recipe.task.guide else 1, 1.0
        if recipe.task.operation == FILL:
            mask = images[recipe.task.hole]
            share = float(read_hole(mask, Region(0, 0, *mask.shape))[::8, ::8].mean())
        return cls(weight, min(shapes, key=min), sum(map(math.prod, shapes)), channels, layers, share)

    def analysis(self, recipe: Recipe, scores: bool) -> Cost:
        """With the prepared exemplar, which is stored beside it."""
        area = self.area // self.layers
        costs = self._costs(recipe, (area // self.shape[1], self.shape[1]))
        share = 0.35 if recipe.task.operation == TILEABLE else 2 if recipe.task.labels else self.layers
        size = round(share * costs.analysis_bytes + self.area * self.weight.bytes_per_pixel["lz4"])
        seconds = share * costs.analysis_seconds + size * 8e-9 + scores * (0.04 + 1.5e-7 * self.area)
        return Cost(seconds, size + 20 * _METADATA_BYTES, 200)

    def output(self, recipe: Recipe, size: Size, tile: int, codec: Codec, coordinates: bool) -> Cost:
        """Without its scores."""
        whole, weight, costs = canvas_of(size, True).region, self.weight, self._costs(recipe, self.shape)
        cells = recipe.method.cells(recipe.params) if recipe.has_method else None
        pieces, area = math.prod(-(-side // tile) for side in size), whole.area
        if cells and (pieces := CellGrid(canvas_of(size, True), cells).count) > 1:
            area = round(pieces * (math.sqrt(area / pieces) + 2 * cells.margin) ** 2)
        seconds = self.layers * (pieces * costs.seconds_per_piece + self.new_share * area * costs.seconds_per_pixel)
        if recipe.task.operation == EXTEND:
            widened = min(pieces, (1 + _HALO * math.sqrt(self.area) / tile) ** 2) if area > _SHARED_AREA else 1
            seconds += area * widened * costs.seconds_beside_known
        elif recipe.task.operation == FILL:  # it also searches the whole window around the hole
            seconds += 3 * (self.area + 256**2) * costs.seconds_beside_known
        plain = packed = files = 0
        for level in (at_level(whole, level) for level in range(level_count(*whole.shape))):
            full = math.prod(side if side < CHUNK else side // CHUNK * CHUNK for side in level.shape)
            plain, packed = plain + full, packed + level.area - full  # chunks that are padded are always compressed
            files += weight.maps * (5 + math.prod(-(-side // CHUNK) for side in level.shape))
        stored = plain * weight.bytes_per_pixel[codec] + packed * weight.bytes_per_pixel[codec or "lz4"]
        stored += _RECORD_BYTES + weight.maps * (1 + level_count(*whole.shape)) * _METADATA_BYTES
        if coordinates and (method := self._priced(recipe).method).copies:
            stored += whole.area * method.taps * _BYTES_PER_TAP[codec]
            seconds += whole.area * method.taps * 1.5e-8
        seconds += (plain + packed) * weight.bytes_per_pixel[None] * _WRITE_SECONDS_PER_BYTE[codec]
        return Cost(seconds + files * _SECONDS_PER_FILE, round(stored), files)

    def choice(self, recipe: Recipe) -> float:
        """The pilots for what is "auto". Those for the method depend much on how well the default one does."""
        if not recipe.has_method:
            return 6.0
        side = recipe.method.advice.side
        shape = min(self.shape[0], side), min(self.shape[1], side)
        recipe = self._priced(recipe)
        costs = self._costs(recipe.with_values(**recipe.method.advice.quicker(recipe.params)), shape)
        return 5 * (costs.analysis_seconds + 4 * math.prod(shape) * (costs.seconds_per_pixel + 1e-7))

    def scores(self, size: Size) -> float:
        """They look at a bounded part of a large output."""
        return (0.003 + 1.3e-8 * min(math.prod(size), 2**21)) * (0.7 + 0.3 * self.weight.maps)

    def _costs(self, recipe: Recipe, shape: tuple[int, int]) -> Costs:
        recipe = self._priced(recipe)
        return recipe.method.costs((*shape, self.channels[recipe.method.copies]), recipe.params)

    def _priced(self, recipe: Recipe) -> Recipe:
        """What "auto" is likely to come to: the default method, or the first candidate for an irregular picture."""
        if not recipe.has_method:
            return Recipe(DEFAULT_METHOD, recipe.given)
        if recipe.is_chosen:
            return recipe
        measured = Measurements(*(Axis(side, 1, 0, 0) for side in self.shape))
        first = recipe.method.advice.candidates(measured, self.shape)[0]
        return recipe.with_values(**{name: first[name] for name in recipe.automatic if name in first})
