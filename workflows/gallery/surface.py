"""A material as the page lights it: three 8-bit pictures, whatever its own maps are. light.js reads them."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.filters.relief import normals_from
from texloom.exporting.computing import channel_of, fitted_depth
from texloom.exporting.engines import ELSEWHERE, NORMALS
from texloom.gallery.looks import Look
from texloom.jobfile.packing import Channel
from texloom.pipeline.exemplars.map_names import RELIEF_ROLES
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.images.values import from_float, to_channels, to_depth, to_float
from texloom.pipeline.store.outputs import Output, at_level
from texloom.pipeline.store.records import MapLayout

# The channels of each picture: colour and opacity; normals with green up; height, roughness and metalness.
PLANES = slice(0, 4), slice(4, 7), slice(7, 10)
_NEUTRAL = (*(180, 180, 180, 255), *(128, 128, 255), *(0, 170, 0))


def can_be_lit(layouts: Mapping[str, MapLayout]) -> bool:
    return bool(_normal_in(layouts) or _height_in(layouts) or _place_of("roughness", layouts))


class Surface:
    """`like` gives the exemplar's map of a name, and `look` how that map is shown."""

    def __init__(self, output: Output, like: Callable[[str], Map], look: Callable[[str], Look]) -> None:
        self._output, self._like, self._look, self._layouts = output, like, look, output.provenance["maps"]
        self._normal, self._height = _normal_in(self._layouts), _height_in(self._layouts)

    @cached_property
    def depth(self) -> float:
        """From the shown height's black to its white, in the output's pixels."""
        if not self._height:
            return 0.0
        look, rescale = self._look(self._height), self._output.provenance["params"].get("rescale", 1.0)
        fitted = fitted_depth(self._like(self._height), self._like(self._normal) if self._normal else None)
        return float(fitted * (look.white - look.black) * rescale)

    def read(self, level: int, region: Region) -> np.ndarray:
        def stored(name: str) -> np.ndarray:
            return self._output.image(name, level)[region.slices]

        out = np.tile(np.array(_NEUTRAL, np.uint8), (*region.shape, 1))
        if COLOR in self._layouts:
            out[..., :4] = to_channels(self._look(COLOR).show(stored(COLOR)), 4)
        if self._normal:
            out[..., 4:7] = self._look(self._normal).show(stored(self._normal))[..., :3]
            if self._layouts[self._normal]["role"] == "normal_dx":
                out[..., 5] = 255 - out[..., 5]
        if self._height:
            heights = self._heights_around(self._height, level, region)
            out[..., 7] = from_float(heights[1:-1, 1:-1], np.uint8)
            if not self._normal:
                out[..., 4:7] = from_float(normals_from(heights * (self.depth / 2**level)) / 2 + 0.5, np.uint8)
        for at, quantity in ((3, "opacity"), (8, "roughness"), (9, "metalness")):
            if (place := _place_of(quantity, self._layouts)) and place.map and place.map != COLOR:
                values = to_depth(channel_of(stored(place.map), place.component or 0), np.uint8)
                out[..., at] = 255 - values if place.inverted else values
        return out

    def _heights_around(self, name: str, level: int, region: Region) -> np.ndarray:
        """From 0 to 1 as they are shown, with one more pixel on each side. Slopes go on past the output's edges."""
        wanted = Region(region.top - 1, region.left - 1, region.bottom + 1, region.right + 1)
        have, look = wanted.overlap(at_level(self._output.region, level)), self._look(name)
        assert have is not None
        values = np.nan_to_num(to_float(self._output.image(name, level)[have.slices][..., 0]))
        margins = [(have[axis] - wanted[axis], wanted[axis + 2] - have[axis + 2]) for axis in (0, 1)]
        return np.pad((values - look.black) / (look.white - look.black), margins, "reflect", reflect_type="odd")


def _normal_in(layouts: Mapping[str, MapLayout]) -> str | None:
    return next((name for name in NORMALS if name in layouts and layouts[name]["channels"] >= 3), None)


def _height_in(names: Collection[str]) -> str | None:
    return next((name for name in RELIEF_ROLES if name in names), None)


def _place_of(quantity: str, names: Collection[str]) -> Channel | None:
    return next((place for place in (Channel(quantity), *ELSEWHERE[quantity]) if place.map in names), None)
