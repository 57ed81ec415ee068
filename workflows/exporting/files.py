"""From items to the files that hold them, with every check that can be made before one is written."""

import logging
import posixpath
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.exporting.manifest import MANIFESTS
from texloom.exporting.maps import ExportedMap, is_material, stored_maps
from texloom.exporting.material_files import MaterialFile, Placement
from texloom.exporting.names import Namer, folded
from texloom.exporting.neighbours import wang_edges, wrapped_axes
from texloom.jobfile.export_table import Settings
from texloom.jobfile.tables import within
from texloom.pipeline.images import check_writable
from texloom.pipeline.images.formats import lost_profile
from texloom.pipeline.store.catalogue import StoredItem
from texloom.pipeline.store.models import described_map
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import Entry, Record
from texloom.pipeline.synthesis.request import Size

log = logging.getLogger("texloom")

_FIRST_UDIM, _UDIM_COLUMNS, _UDIM_ROWS = 1001, 10, 899  # the numbers have four digits
_LONGEST_NAME = 255
_MATERIAL = "material"  # stands for the map of a material file in the manifest


@dataclass(frozen=True)
class Text:
    """A material file, whose text is made only if it is to be written."""

    make: Callable[[], str]
    recipe: object  # JSON of all that the text depends on


@dataclass(frozen=True)
class File:
    path: str  # inside the export's folder, with "/"
    item: StoredItem
    output: Output
    content: ExportedMap | Text
    region: Region
    udim: int | None

    @property
    def provenance(self) -> Record:
        """The file's row in the manifest, less what only the written file can tell."""
        entry, made, source, scores = self.item.entry, self.output.provenance, self.item.source, self.item.scores or {}
        map_ = self.content if isinstance(self.content, ExportedMap) else None
        name, applied = map_.name if map_ else _MATERIAL, (map_.applied if map_ else None) or {}
        content = [self.output.id, made["analysis"]["digest"], name, self.region, applied.get("digest")]
        content += [self.content.recipe] if self.content.recipe else []
        return {
            "file": self.path,
            "texture": entry["texture"],
            "map": name,
            "channels": list(map_.channels) if map_ else [],
            "udim": self.udim,
            "width": self.region.shape[1],
            "height": self.region.shape[0],
            **{key: entry.get(key) for key in ("method", "params", "seed", "size", "wrap")},
            "edges": wang_edges(entry),
            **{key: scores.get(key) for key in ("similarity", "novelty", "seam", "fault")},
            "fault_at": self.item.fault_at,
            "flags": self.item.flags,
            "exemplar": source.get("paths") or list(source.get("maps", {}).values()),
            "applied": applied.get("files", []),
            "id": self.output.id,
            "store": self.output.store.url,
            "exemplar_digest": made["request"]["texture"],
            "method_version": made["request"]["version"],
            "texloom": made["texloom"],
            "content": digest_of(content),
        }


def plan_files(
    items: Sequence[StoredItem],
    settings: Settings,
    namer: Namer,
    new_maps: Callable[[StoredItem, Output], list[ExportedMap]] | None = None,
) -> list[File]:
    """The files of finished items, given newest first. Refuses what the format or the names cannot hold.

    With `new_maps`, these stand in for an output's own, and only the files that they change are given.
    """
    files: list[File] = []
    claims, losses, converter = Claims(), dict[str | None, None](), None
    check = cache(partial(check_writable, settings.format))
    if settings.preset or settings.pack:
        from texloom.exporting.engines import Converter  # it loads Numba

        converter = Converter(settings)
    for item in items:
        assert item.output is not None
        with within(item.entry["texture"]):
            maps = stored_maps(item, item.output) + (new_maps(item, item.output) if new_maps else [])
            maps, loaders = list({map_.name: map_ for map_ in maps}.values()), list[MaterialFile]()
            if converter:
                maps, loaders = converter.convert(item, item.output, maps)
            own = list(_files_of(item, item.output, maps, loaders, settings, namer))
            if new_maps:
                own = [file for file in own if isinstance(file.content, Text) or file.content.applied]
            for file in own:
                if isinstance(map_ := file.content, ExportedMap):
                    dtype = np.dtype(map_.layout["dtype"])
                    losses[check((*file.region.shape, map_.layout["channels"]), dtype)] = None
                    losses[lost_profile(settings.format, described_map(np.empty(0, dtype), map_.layout))] = None
        if any(claims.is_superseded(file.path, item.entry) for file in own):
            log.info("%s is left out: a newer output of the same request has its name", describe(item.entry))
            continue
        for file in own:
            claims.claim(file.path, item.entry)
        files += own
    if converter:
        converter.announce()
    for loss in filter(None, losses):
        log.warning("%s", loss)
    return files


def _files_of(
    item: StoredItem,
    output: Output,
    maps: Sequence[ExportedMap],
    loaders: Sequence[MaterialFile],
    settings: Settings,
    namer: Namer,
) -> Iterator[File]:
    tiles = udim_tiles(output.region, settings.udim)
    entry = item.entry.copy()
    if settings.preset:  # a name states the size of its own file
        entry["size"] = list(tiles[0][1].shape[::-1])
    has_folder = is_material(item) or bool(settings.preset)
    stems = {map_.suffix: namer.stem(entry, map_.suffix, has_folder) for map_ in maps}
    for map_ in maps:
        for udim, region in tiles:
            yield File(_path(stems[map_.suffix], udim, settings.format), item, output, map_, region, udim)
    down, across = wrapped_axes(entry["wrap"])
    for loader in loaders:
        stem = namer.material_stem(entry)
        for udim, region in tiles:
            paths = {
                slot: posixpath.relpath(f"/{_path(stems[map_.suffix], udim, settings.format)}", f"/{stem}/..")
                for slot, map_ in loader.surface.slots.items()
            }
            wraps = (
                down and region.shape[0] == output.region.bottom,
                across and region.shape[1] == output.region.right,
            )
            placement = Placement(posixpath.basename(stem), paths, region.shape, wraps)
            text = Text(partial(loader.text, placement), loader.recipe(placement))
            yield File(_path(stem, udim, loader.extension), item, output, text, region, udim)


def _path(stem: str, udim: int | None, extension: str) -> str:
    return f"{stem}{f'.{udim}' if udim else ''}.{extension}"


def udim_tiles(canvas: Region, tile: Size | None) -> list[tuple[int | None, Region]]:
    """Each tile's number and region. 1001 is at the bottom left, 1002 to its right, and 1011 above it."""
    if tile is None:
        return [(None, canvas)]
    height, width = canvas.shape
    across, down = min(tile[0], width), min(tile[1], height)
    columns, rows = width // across, height // down
    fault = None
    if width % across or height % down:
        fault = "do not divide it evenly, and a smaller last tile would be stretched"
    elif columns > _UDIM_COLUMNS or rows > _UDIM_ROWS:
        fault = f"make {columns} columns and {rows} rows, and UDIM has only {_UDIM_COLUMNS} and {_UDIM_ROWS}"
    if fault:
        fitting = f"{_fitting(width, tile[0], _UDIM_COLUMNS)}x{_fitting(height, tile[1], _UDIM_ROWS)}"
        raise RequestError(f"the output is {width}x{height}; UDIM tiles of {across}x{down} {fault}. Try {fitting}.")
    return [
        (_FIRST_UDIM + u + _UDIM_COLUMNS * v, Region(0, 0, down, across).moved(height - (v + 1) * down, u * across))
        for v in range(rows)
        for u in range(columns)
    ]


def describe(entry: Entry) -> str:
    width, height = entry["size"]
    return f"{entry['texture']}, {entry['method']}, {width}x{height}, seed {entry['seed']} ({str(entry['id'])[:8]})"


class Claims:
    """The paths of one export, as a disk that ignores letter case sees them."""

    def __init__(self) -> None:
        self._files: dict[str, Entry] = {}
        self._folders: set[str] = set()

    def is_superseded(self, path: str, entry: Entry) -> bool:
        """Whether the path is taken by the same request on a later version of the exemplar or the method."""
        owner = self._files.get(folded(path))
        return owner is not None and all(owner.get(key) == entry.get(key) for key in ("texture", "wish"))

    def claim(self, path: str, entry: Entry) -> None:
        key, parts = folded(path), folded(path).split("/")
        folders = {"/".join(parts[:depth]) for depth in range(1, len(parts))}
        if any(len(part.encode()) > _LONGEST_NAME for part in path.split("/")):
            raise RequestError(f"name: {path} is too long for a disk. Shorten the template.")
        if owner := self._files.get(key):
            keys = [f"{{{k}}}" for k in ("texture", "method", "params", "size", "seed") if owner.get(k) != entry.get(k)]
            raise RequestError(
                f"name: {path} would be written twice, for {describe(owner)} and for {describe(entry)}. "
                f"Add {' and '.join(keys) or '{id}'} to the template, or filter."
            )
        if key in self._folders or any(folder in self._files or folder in MANIFESTS for folder in folders):
            raise RequestError(f"name: {path} would need one name for both a file and a folder. Change the template.")
        self._files[key] = entry
        self._folders |= folders


def _fitting(length: int, wanted: int, most: int) -> int:
    """The tile side nearest to `wanted` that cuts `length` into at most `most` equal parts."""
    sides = (length // count for count in range(1, most + 1) if length % count == 0)
    return min(sides, key=lambda side: abs(side - wanted))
