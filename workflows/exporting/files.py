"""From items to the files that hold them, with every check that can be made before one is written."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Readable, Region
from texloom.exporting.manifest import MANIFESTS
from texloom.exporting.names import Namer, folded
from texloom.jobfile.export_table import Settings
from texloom.jobfile.tables import within
from texloom.pipeline.exemplars.materials import map_suffix
from texloom.pipeline.images import check_writable
from texloom.pipeline.images.formats import lost_profile
from texloom.pipeline.store.catalogue import StoredItem
from texloom.pipeline.store.models import described_map
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import Entry, MapLayout, Record
from texloom.pipeline.synthesis.request import Size

log = logging.getLogger("texloom")

_FIRST_UDIM, _UDIM_COLUMNS, _UDIM_ROWS = 1001, 10, 899  # the numbers have four digits
_LONGEST_NAME = 255


@dataclass(frozen=True)
class ExportedMap:
    """One map of one output, stored or still to be gathered."""

    name: str
    suffix: str
    layout: MapLayout
    open_levels: Callable[[], AbstractContextManager[Sequence[Readable]]]  # full size first
    applied: Record | None = None  # the files and digest of a map that `apply` brings


@dataclass(frozen=True)
class File:
    path: str  # inside the export's folder, with "/"
    item: StoredItem
    output: Output
    map: ExportedMap
    region: Region
    udim: int | None

    @property
    def shape(self) -> tuple[int, int, int]:
        return (*self.region.shape, self.map.layout["channels"])

    @property
    def provenance(self) -> Record:
        """The file's row in the manifest, less what only the written file can tell."""
        entry, made, applied = self.item.entry, self.output.provenance, self.map.applied or {}
        source, scores = self.item.source, self.item.scores or {}
        content = [self.output.id, made["analysis"]["digest"], self.map.name, self.region, applied.get("digest")]
        return {
            "file": self.path,
            "texture": entry["texture"],
            "map": self.map.name,
            "udim": self.udim,
            "width": self.region.shape[1],
            "height": self.region.shape[0],
            **{key: entry.get(key) for key in ("method", "params", "seed", "size", "wrap")},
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


def stored_maps(item: StoredItem, output: Output) -> list[ExportedMap]:
    def open_levels(name: str) -> AbstractContextManager[Sequence[Readable]]:
        return nullcontext(output.mips(name))

    files = item.source.get("files", {})
    return [
        ExportedMap(name, map_suffix(files, name) if is_material(item) else "", layout, partial(open_levels, name))
        for name, layout in output.provenance["maps"].items()
    ]


def is_material(item: StoredItem) -> bool:
    maps = item.output.provenance["maps"] if item.output else ()
    return bool(item.source.get("is_material")) or len(maps) > 1


def plan_files(
    items: Iterable[StoredItem],
    settings: Settings,
    namer: Namer,
    maps_of: Callable[[StoredItem, Output], list[ExportedMap]],
) -> list[File]:
    """The files of finished items, given newest first. Refuses what the format or the names cannot hold."""
    files: list[File] = []
    claims, losses = Claims(), dict[str | None, None]()
    check = cache(partial(check_writable, settings.format))
    for item in items:
        assert item.output is not None
        with within(item.entry["texture"]):
            tiles = udim_tiles(item.output.region, settings.udim)
            own = [
                File(f"{stem}{f'.{udim}' if udim else ''}.{settings.format}", item, item.output, map_, region, udim)
                for map_ in maps_of(item, item.output)
                for stem in [namer.stem(item.entry, map_.suffix, is_material(item))]
                for udim, region in tiles
            ]
            losses |= dict.fromkeys(check(file.shape, np.dtype(file.map.layout["dtype"])) for file in own)
            for layout in (file.map.layout for file in own if file.map.layout["icc"]):
                losses[lost_profile(settings.format, described_map(np.empty(0, layout["dtype"]), layout))] = None
        if any(claims.is_superseded(file.path, item.entry) for file in own):
            log.info("%s is left out: a newer output of the same request has its name", describe(item.entry))
            continue
        for file in own:
            claims.claim(file.path, item.entry)
        files += own
    for loss in filter(None, losses):
        log.warning("%s", loss)
    return files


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
