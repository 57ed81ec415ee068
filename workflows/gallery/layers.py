"""What a picture can show: an output's maps, its source coordinates, or an exemplar's maps. Each comes in chunks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.errors import DamageError
from texloom.algorithms.core.geometry import Region
from texloom.gallery.looks import Look, depth_note
from texloom.gallery.surface import Surface, can_be_lit
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.images.regions import rows_of
from texloom.pipeline.images.values import color_channels, has_alpha
from texloom.pipeline.store.chunks import CHUNK
from texloom.pipeline.store.mips import halve, to_planes
from texloom.pipeline.store.models import described_map, get_texture
from texloom.pipeline.store.outputs import Output, at_level, level_count
from texloom.pipeline.store.paths import COORDINATES
from texloom.pipeline.store.records import MapLayout
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.palettes import take

LIT = "lit-surface"  # no map's name has a dash
_SOURCE_BLUE = 128  # stage.js draws the key with the same colours


class Chunk(NamedTuple):
    level: int
    region: Region  # in that level's pixels


Keep = Callable[[Chunk, np.ndarray], None]  # takes uint8 (h, w, c), and ignores a chunk that it does not need


class Layer(NamedTuple):
    name: str
    note: str
    has_alpha: bool
    draw: Callable[[Sequence[Chunk], Keep], None]
    has_mips: bool  # without them, one chunk costs as much as all
    surface: Surface | None = None  # of the lit layer, whose pixels are several pictures

    @property
    def type(self) -> str:
        return "js" if self.surface else "webp" if self.has_alpha else "jpg"

    @property
    def weight(self) -> int:
        """Its room on the disk, in maps: three pictures take a third more as text."""
        return 4 if self.surface else 1


class Layers:
    """Makes the layers of one store. Nothing is read until one is drawn."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._looks: dict[tuple[str, str], Look] = {}

    def of_output(self, output: Output) -> list[Layer]:
        layers, layouts = self.maps_of(output), output.provenance["maps"]
        if output.coordinates():
            layers.append(Layer(COORDINATES, "", False, partial(_draw_sources, output), has_mips=False))
        if can_be_lit(layouts):
            surface = Surface(output, partial(self._like, output), partial(self._look, output))
            is_clear = "opacity" in layouts or (COLOR in layouts and has_alpha(layouts[COLOR]["channels"]))
            layers.append(Layer(LIT, "", is_clear, partial(_draw_surface, surface), has_mips=True, surface=surface))
        return layers

    def maps_of(self, output: Output) -> list[Layer]:
        return list(_maps(output.provenance["maps"], partial(self._draw_map, output), has_mips=True))

    def of_exemplar(self, digest: str, layouts: Mapping[str, MapLayout]) -> list[Layer]:
        return list(_maps(layouts, partial(self._draw_exemplar, digest), has_mips=False))

    def of_guide(self, digest: str) -> tuple[Region, list[Layer]]:
        """A guide is shown from a sample of its rows and columns, so it may be of any size."""
        map_ = get_texture(self._store, digest, by_region=True).maps[COLOR]
        step = -(-max(map_.pixels.shape[:2]) // CHUNK)
        small = replace(map_, pixels=take(map_.pixels, *(np.arange(0, side, step) for side in map_.pixels.shape[:2])))
        shown = Look.of(small).show(small.pixels)

        def draw(chunks: Sequence[Chunk], keep: Keep) -> None:
            for chunk in chunks:
                keep(chunk, shown)

        return Region(0, 0, *shown.shape[:2]), [Layer("guide", "", has_alpha(shown.shape[2]), draw, has_mips=False)]

    def _draw_map(self, output: Output, name: str, chunks: Sequence[Chunk], keep: Keep) -> None:
        look = self._look(output, name)
        for chunk in chunks:
            keep(chunk, look.show(output.image(name, chunk.level)[chunk.region.slices]))

    def _look(self, output: Output, name: str) -> Look:
        key = output.provenance["request"]["texture"], name
        if key not in self._looks:
            self._looks[key] = Look.of(self._like(output, name))
        return self._looks[key]

    def _like(self, output: Output, name: str) -> Map:
        try:
            return get_texture(self._store, output.provenance["request"]["texture"], by_region=True).maps[name]
        except DamageError:  # the exemplar's own picture reports it
            return described_map(output.image(name, output.levels - 1)[:, :], output.provenance["maps"][name])

    def _draw_exemplar(self, digest: str, name: str, chunks: Sequence[Chunk], keep: Keep) -> None:
        texture = get_texture(self._store, digest, by_region=True)
        map_ = texture.maps[name]
        look, pixels = Look.of(map_), map_.pixels
        for level in range(level_count(*texture.shape)):
            if level:
                halves = [halve(to_planes(pixels[rows.slices]), map_) for rows in rows_of(pixels.shape)]
                pixels = np.concatenate(halves, 1).transpose(1, 2, 0)
            for chunk in (chunk for chunk in chunks if chunk.level == level):
                shown = look.show(pixels[chunk.region.slices].copy())
                if texture.mask is not None:
                    spans = (slice(part.start << level, part.stop << level, 1 << level) for part in chunk.region.slices)
                    unused = ~texture.mask[*spans]
                    shown[unused, : color_channels(shown.shape[2])] //= 4
                keep(chunk, shown)


def _maps(
    layouts: Mapping[str, MapLayout], draw: Callable[[str, Sequence[Chunk], Keep], None], has_mips: bool
) -> Iterator[Layer]:
    """The main map first."""
    for name in sorted(layouts, key=lambda name: (name != COLOR, name)):
        layout = layouts[name]
        yield Layer(name, depth_note(layout), has_alpha(layout["channels"]), partial(draw, name), has_mips)


def _draw_surface(surface: Surface, chunks: Sequence[Chunk], keep: Keep) -> None:
    for chunk in chunks:
        keep(chunk, surface.read(*chunk))


def _draw_sources(output: Output, chunks: Sequence[Chunk], keep: Keep) -> None:
    """Depth first, so that each stored chunk is read once and only a few are held."""

    def descend(chunk: Chunk) -> np.ndarray:
        if chunk.level == 0:
            pixels = _source_colours(output, chunk.region)
        else:
            finer = Region(*(2 * edge for edge in chunk.region)).overlap(at_level(output.region, chunk.level - 1))
            assert finer is not None
            pixels = np.empty((*chunk.region.shape, 3), np.uint8)
            for part in finer.split(CHUNK):
                pixels[at_level(part, 1).within(chunk.region)] = descend(Chunk(chunk.level - 1, part))[::2, ::2]
        keep(chunk, pixels)
        return pixels

    descend(Chunk(output.levels - 1, at_level(output.region, output.levels - 1)))


def _source_colours(output: Output, region: Region) -> np.ndarray:
    """Red grows with the x, and green with the y, of the exemplar pixel that weighs most."""
    indices, weights = (image.planes(region) for image in output.coordinates())
    index, most = indices[0], weights[0]
    for other, weight in zip(indices[1:], weights[1:], strict=True):
        index, most = np.where(weight > most, other, index), np.maximum(weight, most)
    width, height = output.provenance["exemplar_size"]
    y, x = np.divmod(index, width)
    colours = np.full((*region.shape, 3), _SOURCE_BLUE, np.uint8)
    colours[..., 0], colours[..., 1] = x * 256 // width, y * 256 // height
    return colours
