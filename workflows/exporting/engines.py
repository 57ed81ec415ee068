"""From an output's maps, whatever the vendor's were, to those of a preset and of the job's own packing."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from texloom.exporting.computing import Computer
from texloom.exporting.maps import ExportedMap
from texloom.exporting.material_files import MaterialFile, Surface
from texloom.exporting.neighbours import neighbours_of
from texloom.exporting.selection import some_of
from texloom.jobfile.export_table import Settings
from texloom.jobfile.packing import Channel, Pack, parse_channels
from texloom.pipeline.exemplars.map_names import RELIEF_ROLES
from texloom.pipeline.images.formats import stored_dtype
from texloom.pipeline.images.maps import COLOR, GREY_ROLES
from texloom.pipeline.images.regions import rows_of
from texloom.pipeline.images.values import has_alpha
from texloom.pipeline.store.catalogue import StoredItem
from texloom.pipeline.store.outputs import Output

log = logging.getLogger("texloom")

NORMALS = ("normal_gl", "normal_dx", "normal")
# Where else a quantity may be, in order of preference.
ELSEWHERE = {
    "ao": parse_channels("arm.r, rma.b, mra.b"),
    "roughness": (
        *parse_channels("1-gloss, arm.g, rma.r, mra.g"),
        *parse_channels("metallic_roughness.g, 1-metallic_smoothness.a"),
    ),
    "metalness": (
        *parse_channels("arm.b, rma.g, mra.r"),
        *parse_channels("metallic_roughness.b, metallic_smoothness.r"),
    ),
    "opacity": parse_channels("color.a"),
}
_NEUTRAL = {"ao": 1.0, "opacity": 1.0, "roughness": 0.5, "height": 0.5, "bump": 0.5, "specular": 0.5}  # others are 0


class Converter:
    """Converts the items of one export, and says once what it made up or changed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._notes: dict[str, set[str]] = defaultdict(set)
        self._depths: dict[object, float] = {}

    def convert(
        self, item: StoredItem, output: Output, maps: Iterable[ExportedMap]
    ) -> tuple[list[ExportedMap], list[MaterialFile]]:
        def note(text: str) -> None:
            self._notes[text].add(item.entry["texture"])

        computer = Computer(output, self._settings.folder, self._depths)
        return _Material(item, output, maps, self._settings, computer, note).files()

    def announce(self) -> None:
        preset, format = self._settings.preset, self._settings.format
        if preset and format not in preset.formats:
            log.warning(
                "%s does not import these %s files. It takes %s.", preset.title, format, ", ".join(preset.formats)
            )
        for text, textures in self._notes.items():
            log.info("%s: %s", text, some_of(textures))


class _Material:
    def __init__(
        self,
        item: StoredItem,
        output: Output,
        maps: Iterable[ExportedMap],
        settings: Settings,
        computer: Computer,
        note: Callable[[str], None],
    ) -> None:
        self._item, self._output, self._settings, self._computer, self._note = item, output, settings, computer, note
        self._preset, self._maps = settings.preset, {map_.name: map_ for map_ in maps}
        self._height = next((self._maps[name] for name in RELIEF_ROLES if name in self._maps), None)
        self._normals = [self._maps[name] for name in NORMALS if self._has_vectors(self._maps.get(name))]
        self._convention = self._preset.normal if self._preset else "normal_gl"
        self._written: set[str] = set()  # the quantities that some packed file holds whole

    def files(self) -> tuple[list[ExportedMap], list[MaterialFile]]:
        preset, own = self._preset, self._settings.pack
        slots = self._slots() if preset else {}
        packed = [map_ for pack in own if not (preset and pack == preset.pack) and (map_ := self._pack(pack))]
        taken = {map_.suffix.casefold() for map_ in packed}
        suffixes = [map_.suffix for map_ in slots.values()] + ([f"_{preset.pack.suffix}"] if preset else [])
        for suffix in (suffix for suffix in suffixes if suffix.casefold() in taken):
            self._note(f"the job's own {suffix[1:]} replaces the preset's, and the material files leave it out")
        if preset and suffixes[-1].casefold() not in taken and (map_ := self._pack(preset.pack)):
            slots["packed"] = map_
        slots = {slot: map_ for slot, map_ in slots.items() if map_.suffix.casefold() not in taken}
        taken |= {map_.suffix.casefold() for map_ in slots.values()}
        rest = [self._as_itself(map_) for name, map_ in self._maps.items() if not self._is_written(name)]
        rest = [replace(m, suffix=f"{m.suffix}_source") if m.suffix.casefold() in taken else m for m in rest]
        loaders = [MaterialFile(kind, self._surface(slots)) for kind in preset.loaders] if preset else []
        return [*slots.values(), *packed, *rest], loaders

    def _slots(self) -> dict[str, ExportedMap]:
        """The maps that an engine's standard material takes, other than the packed one."""
        assert self._preset is not None
        made = {COLOR: self._base_color(), "normal": self._normal(self._convention)}
        made |= {name: self._as_itself(self._maps[name]) for name in ("height", "emission") if name in self._maps}
        self._written |= {COLOR, "height", "emission", *(map_.name for map_ in self._normals)}
        return {slot: replace(map_, suffix=f"_{self._preset.suffix(slot)}") for slot, map_ in made.items() if map_}

    def _base_color(self) -> ExportedMap | None:
        if COLOR not in self._maps:
            return None
        color, opacity = self._as_itself(self._maps[COLOR]), self._maps.get("opacity")
        if not opacity or self._settings.format == "jpg":
            return color
        if has_alpha(color.layout["channels"]):
            self._note("the opacity map replaces the colour's own alpha")
        if color.layout["dtype"] == "uint8" and opacity.layout["dtype"] != "uint8" and not self._keeps_deep_color:
            self._note("opacity is reduced to the colour's 8 bits")
            opacity = self._computer.in_eight_bits(opacity)
        self._written.add("opacity")
        made = self._computer.packed(COLOR, [*_rgb(color), (Channel("opacity"), opacity)])
        return replace(made, channels=("color.r", "color.g", "color.b", "opacity"))

    def _as_itself(self, map_: ExportedMap) -> ExportedMap:
        """One map in the engine's colour space or convention, under the engine's name for it."""
        if not self._preset:
            return map_
        computer, name = self._computer, map_.name
        if map_.layout["space"] != "data":
            map_ = computer.in_srgb(map_)
            if map_.layout["dtype"] != "uint8" and not self._keeps_deep_color:
                self._note(f"{self._preset.title} takes 16-bit files as linear, so colour is reduced to 8-bit sRGB")
                map_ = computer.in_eight_bits(map_)
            if (channels := map_.layout["channels"]) < 3:  # an engine would take grey for data
                map_ = computer.packed(name, [*_rgb(map_), (Channel(name, 3), map_)][: channels + 2])
        elif self._has_vectors(map_):
            map_ = computer.as_normals(map_, self._convention)
        elif name in RELIEF_ROLES and (span := self._overflow(map_)):
            self._note(f"{name} runs from {span[0]:g} to {span[1]:g}, which is scaled to the file's 0 to 1")
            map_ = computer.rescaled(map_, *span)
        return replace(map_, suffix=f"_{self._preset.suffix(name)}")

    @property
    def _keeps_deep_color(self) -> bool:
        return not self._preset or self._preset.deep_color or self._settings.format == "exr"

    def _overflow(self, map_: ExportedMap) -> tuple[float, float] | None:
        """The range of a float map's exemplar, if the format would clip it."""
        dtype = np.dtype(map_.layout["dtype"])
        if dtype.kind != "f" or stored_dtype(self._settings.format, dtype).kind == "f" or not map_.exemplar:
            return None
        pixels = map_.exemplar().pixels
        ends = [(np.nanmin(rows), np.nanmax(rows)) for rows in (pixels[at.slices] for at in rows_of(pixels.shape))]
        low, high = float(np.nanmin(ends)), float(np.nanmax(ends))
        return (low, high) if low < high and (low < 0 or high > 1) else None

    def _normal(self, role: str) -> ExportedMap | None:
        found = min(self._normals, key=lambda map_: map_.layout["role"] != role, default=None)
        found = found or self._derived("normal_gl", "normals are")
        return replace(self._computer.as_normals(found, role), name=role) if found else None

    def _derived(self, name: str, what: str) -> ExportedMap | None:
        if not self._height:
            return None
        self._note(f"{what} derived from the {self._height.name} map")
        return self._computer.derived(name, self._height, next(iter(self._normals), None), self._neighbours)

    @cached_property
    def _neighbours(self) -> dict[tuple[int, int], Output]:
        return neighbours_of(self._item.entry, self._output)

    def _pack(self, pack: Pack) -> ExportedMap | None:
        """None if the material has nothing to put in it."""
        cache: dict[str, tuple[Channel, ExportedMap | None]] = {}
        found = [self._find(channel, cache) for channel in pack.channels]
        if not any(map_ for _, map_ in found):
            self._note(f"no {pack.suffix} file, for lack of any of its maps")
            return None
        for asked, (channel, map_) in zip(pack.channels, found, strict=True):
            if asked.map and not map_:
                self._note(f"for lack of the map, {asked} is {channel} in {pack.suffix}")
        for name in {channel.map for channel in pack.channels if channel.map}:
            indices = {channel.component for channel in pack.channels if channel.map == name}
            count = self._maps[name].layout["channels"] if name in self._maps else 1
            is_grey = count == 1 or name in GREY_ROLES
            if (is_grey and indices != {3}) or indices >= set(range(count)):
                self._written.add("roughness" if name == "gloss" else name)
        if len(found) == 2:  # as grey and alpha, an engine would not find the second in green
            found.append((Channel(None), None))
        labels = [f"{c} (derived)" if m and c.map not in self._maps else str(c) for c, m in found]
        made = self._computer.packed(pack.suffix.lower(), found)
        return replace(made, suffix=f"_{pack.suffix}", channels=tuple(labels))

    def _find(
        self, channel: Channel, cache: dict[str, tuple[Channel, ExportedMap | None]]
    ) -> tuple[Channel, ExportedMap | None]:
        """The channel that has these values, and its map; or a constant. `cache` lets a map be read once."""
        if channel.map is None:
            return channel, None
        if channel.map not in cache:
            cache[channel.map] = self._source_of(channel.map)
        found, map_ = cache[channel.map]
        if not map_ and (channel.component == 3 or (channel.map in NORMALS and channel.component == 2)):
            found = Channel(None, value=1.0)
        elif map_ and found.component is None:
            found = found._replace(component=channel.component)
        return found.inverse if channel.inverted else found, map_

    def _source_of(self, name: str) -> tuple[Channel, ExportedMap | None]:
        if name in NORMALS:
            map_ = self._normal(self._convention if name == "normal" else name)
            label = self._normals[0].name if self._normals else name
            return Channel(name if name in self._maps else label) if map_ else Channel(None, value=0.5), map_
        if name in self._maps:
            return Channel(name), self._as_itself(self._maps[name])
        if name == "gloss":
            channel, map_ = self._source_of("roughness")
            return channel.inverse, map_
        for channel in ELSEWHERE.get(name, ()):
            map_ = self._maps.get(channel.map or "")
            if map_ and (channel.component != 3 or has_alpha(map_.layout["channels"])):
                return channel, map_
        if name == "ao" and (map_ := self._derived("ao", "occlusion is")):
            return Channel(name), map_
        neutral = _NEUTRAL | ({"roughness": self._preset.roughness} if self._preset else {})
        return Channel(None, value=neutral.get(name, 0.0)), None

    def _is_written(self, name: str) -> bool:
        """Whether other files hold all that this map does."""
        holds = {quantity for quantity, places in ELSEWHERE.items() if any(place.map == name for place in places)}
        return name in self._written or (name != COLOR and bool(holds) and holds <= self._written)

    def _surface(self, slots: dict[str, ExportedMap]) -> Surface:
        assert self._preset is not None
        height, normal = self._maps.get("height"), next(iter(self._normals), None)

        def depth() -> float:
            if not height:
                return 0.0
            low, high = self._overflow(height) or (0.0, 1.0)
            return self._computer.depth(height, normal) * (high - low)

        alpha = self._maps.get("opacity") or self._maps.get(COLOR)
        return Surface(slots, self._preset, self._settings.format, depth, alpha.exemplar if alpha else None)

    @staticmethod
    def _has_vectors(map_: ExportedMap | None) -> bool:
        return map_ is not None and map_.layout["role"].startswith("normal") and map_.layout["channels"] >= 3


def _rgb(map_: ExportedMap) -> list[tuple[Channel, ExportedMap | None]]:
    return [(Channel(map_.name, index), map_) for index in range(3)]
