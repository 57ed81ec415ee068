"""The maps of an output, as an export reads them."""

import base64
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial

from texloom.algorithms.core.geometry import Readable
from texloom.pipeline.exemplars.materials import map_suffix
from texloom.pipeline.images.maps import Map
from texloom.pipeline.store.catalogue import StoredItem
from texloom.pipeline.store.models import get_texture
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import MapLayout, Record

Levels = AbstractContextManager[Sequence[Readable]]


@dataclass(frozen=True)
class ExportedMap:
    """One map of one output: stored, or still to be gathered or computed."""

    name: str
    suffix: str
    layout: MapLayout
    open_levels: Callable[[], Levels]  # full size first
    exemplar: Callable[[], Map] | None = None  # reads the map that it was synthesized from
    applied: Record | None = None  # the files and digest of a map that `apply` brings
    recipe: object = None  # JSON of all else that a computed map's pixels depend on
    channels: tuple[str, ...] = ()  # what each holds, where that is not the map's own

    @property
    def icc(self) -> bytes | None:
        return base64.b64decode(self.layout["icc"]) if self.layout["icc"] else None


def stored_maps(item: StoredItem, output: Output) -> list[ExportedMap]:
    def open_levels(name: str) -> Levels:
        return nullcontext(output.mips(name))

    def exemplar(name: str) -> Map:
        return get_texture(output.store, output.provenance["request"]["texture"], by_region=True).maps[name]

    files = item.source.get("files", {})
    return [
        ExportedMap(
            name,
            map_suffix(files, name) if is_material(item) else "",
            layout,
            partial(open_levels, name),
            partial(exemplar, name),
        )
        for name, layout in output.provenance["maps"].items()
    ]


def is_material(item: StoredItem) -> bool:
    maps = item.output.provenance["maps"] if item.output else ()
    return bool(item.source.get("is_material")) or len(maps) > 1
