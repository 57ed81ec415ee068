"""A store's textures and items, as the data that the page reads and the pictures that it shows."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import DamageError, RequestError
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.methods.registry import get_method
from texloom.exporting.neighbours import wang_edges
from texloom.exporting.selection import rank_of
from texloom.gallery.layers import LIT, Layers
from texloom.gallery.pictures import THUMBNAIL, Picture
from texloom.gallery.remake import remake, shell, text_of
from texloom.jobfile.presets import PRESETS
from texloom.pipeline.store.catalogue import StoredItem, listing
from texloom.pipeline.store.chunks import CHUNK
from texloom.pipeline.store.models import get_texture, has_texture, map_layout
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.paths import COORDINATES
from texloom.pipeline.store.records import MapLayout, Record
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.recipe import accepted

_PICTURES_VERSION = 1  # raise it when pictures change, so that older galleries' files are not reused
_GUIDE = "guide "  # before its digest, which an exemplar may have too
TextureKey = tuple[str, str | None]  # a name stands for another exemplar once its file is edited


class Contents:
    def __init__(self, store: Store) -> None:
        self._store, self._layers = store, Layers(store)
        self.listed = list(listing(store))
        self._methods = {name: _method(name) for name in sorted({each.entry["method"] for each in self.listed})}
        scored = sorted((each for each in self.listed if each.scores), key=rank_of)
        self._ranks = {each.entry["id"]: rank for rank, each in enumerate(scored)}  # by merit, as --best has them
        self.pictures: dict[str, Picture] = {}  # by an output's id, or the digest of an exemplar or a guide
        self._textures: dict[TextureKey, StoredItem] = {}  # one item of each, finished if any is
        for listed in self.listed:
            if listed.output:
                self.pictures[listed.output.id] = self._output_picture(listed.output)
            if (guide := _guide_of(listed)) and _GUIDE + guide not in self.pictures:
                self.pictures[_GUIDE + guide] = self._guide_picture(guide)
            if (key := _texture_key(listed)) not in self._textures or listed.output:
                self._textures[key] = listed
        for (_, digest), listed in self._textures.items():
            if digest and digest not in self.pictures and (listed.output or has_texture(store, digest)):
                self.pictures[digest] = self._exemplar_picture(digest, listed)

    def record(self) -> Record:
        """Ask once the pictures are written, since that finds the damage."""
        places = {key: place for place, key in enumerate(self._textures)}
        newest = dict(reversed(self._textures.keys()))
        return {
            "store": self._store.url,
            "exportCommand": shell(["texloom", "export", self._store.url, "favourites"]),
            "presets": {name: preset.title for name, preset in PRESETS.items()},
            "written": datetime.now(UTC).isoformat(timespec="seconds"),
            "tile": CHUNK,
            "thumbnail": THUMBNAIL,
            "sourceLayer": COORDINATES,
            "litLayer": LIT,
            "methods": self._methods,
            "textures": [
                {"name": name, "earlier": newest[name] != digest, **self._picture_facts(digest)}
                for name, digest in self._textures
            ],
            "items": [self._item(listed, places[_texture_key(listed)]) for listed in self.listed],
        }

    def _item(self, listed: StoredItem, texture: int) -> Record:
        entry, output = listed.entry, listed.output
        limits = {key.partition("_")[2]: limit for key, limit in listed.thresholds.items()}
        item = {
            "key": digest_of([entry["texture"], entry["id"] or entry["wish"]])[:12],
            "id": entry["id"],
            "texture": texture,
            "method": entry["method"],
            "params": _texts(entry["params"]),
            "auto": entry["auto"],
            "seed": str(entry["seed"]),  # a script's numbers stop at 2**53
            "size": entry["size"],
            "wrap": entry["wrap"],
            "state": listed.state,
            "error": None if output else listed.error,
            "runStarted": None if output else listed.run_started,
            "scores": listed.scores,
            "rank": self._ranks.get(entry["id"]),
            "edges": wang_edges(entry),
            "faultAt": listed.fault_at,
            "missed": {name: limits[name] for name in listed.flags},
            "remake": remake(listed),
        }
        if output:
            item["outdated"] = output.provenance["request"]["version"] != self._methods[entry["method"]].get("version")
            item |= self._picture_facts(output.id)
            if entry["params"].get("edges", "own") != "own":  # its members differ only in their seeds
                item["set"] = digest_of({**output.provenance["request"], "seed": None})[:12]
            item["guide"] = self._picture_facts(_GUIDE + (_guide_of(listed) or "")).get("picture")
        return item

    def _picture_facts(self, name: str | None) -> Record:
        picture = self.pictures.get(name or "")
        return {"picture": picture.record if picture.layers else None, "damage": picture.damage} if picture else {}

    def _output_picture(self, output: Output) -> Picture:
        folder = digest_of([_PICTURES_VERSION, output.id, output.provenance["analysis"]["digest"]])
        return Picture(folder, output.region, self._layers.of_output(output))

    def _exemplar_picture(self, digest: str, listed: StoredItem) -> Picture:
        width, height = listed.source["size"]
        picture = Picture(digest_of([_PICTURES_VERSION, digest]), Region(0, 0, height, width), [])
        try:  # an output has its exemplar's maps, which spares reading them
            layouts = listed.output.provenance["maps"] if listed.output else self._layouts(digest)
            picture.layers = self._layers.of_exemplar(digest, layouts)
        except DamageError as error:
            picture.damage = str(error)
        return picture

    def _guide_picture(self, digest: str) -> Picture:
        try:
            return Picture(digest_of([_PICTURES_VERSION, "guide", digest]), *self._layers.of_guide(digest))
        except DamageError as error:
            return Picture(digest, Region(0, 0, 1, 1), [], damage=str(error))

    def _layouts(self, digest: str) -> dict[str, MapLayout]:
        return {name: map_layout(map_) for name, map_ in get_texture(self._store, digest, by_region=True).maps.items()}


def _texture_key(listed: StoredItem) -> TextureKey:
    return listed.entry["texture"], listed.source.get("digest")


def _guide_of(listed: StoredItem) -> str | None:
    return listed.output.provenance["request"]["params"].get("guide") if listed.output else None


def _texts(values: Mapping[str, Any]) -> dict[str, str]:
    return {name: text_of(value) for name, value in values.items()}


def _method(name: str) -> Record:
    try:
        method = get_method(name)
    except RequestError:  # "auto" that is still to be chosen, or a method of another texloom
        return {"defaults": {}}
    defaults = _texts({key: spec.default for key, spec in accepted(name).items()})
    return {"defaults": defaults, "version": method.version, "copies": method.copies}
