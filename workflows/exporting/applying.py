"""New maps for finished outputs: each is laid out as the exemplar was, and gathered through stored coordinates."""

import logging
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cache, lru_cache, partial
from pathlib import Path

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Readable
from texloom.exporting.files import plan_files
from texloom.exporting.folder import Exported, deliver
from texloom.exporting.gathering import Gathered, mending_of, with_mips
from texloom.exporting.maps import ExportedMap, is_material
from texloom.exporting.names import Namer
from texloom.exporting.selection import matching, some_of, worth_keeping
from texloom.jobfile.export_table import Settings
from texloom.pipeline.exemplars.atlas import combine, split
from texloom.pipeline.exemplars.finding import real_path
from texloom.pipeline.exemplars.map_names import ROLES, map_name, parse_file_names
from texloom.pipeline.exemplars.materials import map_suffix, read_map, relief_of
from texloom.pipeline.exemplars.normals import measure_convention
from texloom.pipeline.exemplars.preparation import Preparation, prepare
from texloom.pipeline.exemplars.resampling import can_stretch, resample
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.store.catalogue import StoredItem, listing
from texloom.pipeline.store.models import get_texture, map_layout
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import MapLayout
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.guides import prepared_with_labels

log = logging.getLogger("texloom")

_NEEDS_COORDINATES = (
    "Set coordinates = true in the job and run it again; only a method that copies pixels, such as patch, has them."
)
Given = Sequence[tuple[Path, str | None]]  # each file, and its role if the user named one
Named = tuple[tuple[Path, str], ...]  # each file, and the name of its map


def apply_maps(
    store: Store, paths: Sequence[Path], roles: Sequence[str], settings: Settings, workers: int | None = None
) -> Exported:
    """`roles` is empty, or holds one role for all the files, or one for each."""
    if len(roles) not in (0, 1, len(paths)):
        raise RequestError(f"{len(roles)} roles do not fit {len(paths)} maps. Give one --role for each, in order.")
    given = [(path, map_name(roles[index % len(roles)]) if roles else None) for index, path in enumerate(paths)]
    items = list(listing(store))
    textures = {item.entry["texture"] for item in items}
    wanted = matching(items, settings)
    if len(names := {item.entry["texture"] for item in wanted}) > 1 and not settings.texture:
        raise RequestError(f"a map belongs to one texture, and the store has {some_of(names)}. Name it with --texture.")
    done = [item for item in wanted if item.output]
    usable = [item for item in done if item.output and item.output.coordinates()]
    if not usable:
        raise RequestError(f"no finished output has source coordinates. {_NEEDS_COORDINATES}")
    if len(usable) < len(done):
        log.warning("%d outputs have no source coordinates. %s", len(done) - len(usable), _NEEDS_COORDINATES)
    new_maps = _NewMaps(store, given, settings.folder)
    kept = worth_keeping(new_maps.fitting(usable), settings)
    files = plan_files(kept, settings, Namer(settings.name, textures, settings.preset), new_maps.of_output)
    inputs = {real_path(path) for path in paths}
    for file in files:
        if real_path(path := settings.folder / file.path) in inputs:
            raise RequestError(f"{path} is one of the maps to apply, and would be lost. Choose another folder.")
    return deliver(store, settings, wanted, files, workers)


class _NewMaps:
    """The user's maps, as each stored texture and each preparation needs them. Only the recent ones are held."""

    def __init__(self, store: Store, given: Given, folder: Path) -> None:
        self._store, self._given, self._folder, self._lock = store, given, folder, threading.Lock()
        self._read = cache(_read)
        self._described = cache(self._describe)
        self._fitted = lru_cache(2)(self._fit)
        self._prepared = lru_cache(2)(self._prepare)

    def fitting(self, items: Sequence[StoredItem]) -> list[StoredItem]:
        """The items that the maps fit. They must fit some version of each texture."""
        faults: dict[tuple[str, str], RequestError | None] = {}
        for item in items:
            if _version(item) not in faults:
                try:
                    self._described(_version(item)[1], self._named(item))
                    faults[_version(item)] = None
                except RequestError as error:
                    faults[_version(item)] = error
        served = {name for (name, _), fault in faults.items() if not fault}
        for (name, _), fault in faults.items():
            if name not in served:
                raise RequestError(f"{name}: {fault}")
            if fault:
                log.warning("the outputs of another version of %s are left out: %s", name, fault)
        return [item for item in items if not faults[_version(item)]]

    def of_output(self, item: StoredItem, output: Output) -> list[ExportedMap]:
        named, own_files = self._named(item), item.source.get("files", {})
        maps = []
        for name, (layout, digest) in self._described(_version(item)[1], named).items():
            paths = [path for path, role in named if role == name]
            files = own_files if name in own_files else {name: paths[0].name}
            suffix = "" if name == COLOR and not is_material(item) else map_suffix(files, name)
            applied = {"files": [str(path.absolute()) for path in paths], "digest": digest}
            levels = partial(self._open_levels, output, named, name)
            maps.append(ExportedMap(name, suffix, layout, levels, partial(self._exemplar, item, name), applied))
        return maps

    def _exemplar(self, item: StoredItem, name: str) -> Map:
        with self._lock:
            return self._fitted(_version(item)[1], self._named(item)).maps[name]

    def _named(self, item: StoredItem) -> Named:
        """Each file with its map's name. The texture's own files settle what a name alone leaves open."""
        source = item.source
        own = {file: name for name, file in source.get("files", {}).items()}
        if not is_material(item):
            own |= {Path(path).name: COLOR for path in source.get("paths", ())}
        parsed = parse_file_names({*own, *(path.name for path, _ in self._given)})
        known = {file: found.name for file, found in parsed.items()} | own
        return tuple((path, role or known.get(path.name) or self._read(path, None)[0]) for path, role in self._given)

    def _describe(self, digest: str, named: Named) -> dict[str, tuple[MapLayout, str]]:
        """Each new map's layout and digest."""
        return {
            name: (map_layout(map_), Texture({name: map_}).digest)
            for name, map_ in self._fitted(digest, named).maps.items()
        }

    def _fit(self, digest: str, named: Named) -> Texture:
        """The new maps alone, at the stored texture's size and with its parts and mask."""
        stored = get_texture(self._store, digest)
        parts, paths = split(stored), defaultdict(list)
        for path, name in named:
            paths[name].append(path)
        for name, files in paths.items():
            if len(files) != len(parts):
                raise RequestError(
                    f"it is made from {len(parts)} exemplars, but has {len(files)} new {name} maps. Give one for each "
                    "exemplar, in the job's order, and their --role."
                    if len(parts) > 1
                    else f"{files[0]} and {files[1]} would both be its {name} map. Give each a --role of its own."
                )
        pictures = [
            Texture(
                {
                    name: _fitted_to(part, name, self._read(files[index], name)[1], files[index])
                    for name, files in paths.items()
                }
            )
            for index, part in enumerate(parts)
        ]
        return replace(combine(pictures), mask=stored.mask)

    def _prepare(self, digest: str, named: Named, preparation: Preparation, spare_classes: bool) -> Texture:
        texture = self._fitted(digest, named)
        if preparation.alpha_mask:  # the alpha that counts is the one that the output was made with
            texture = replace(
                texture, mask=prepare(get_texture(self._store, digest), Preparation(alpha_mask=True)).mask
            )
        return prepare(texture, replace(preparation, alpha_mask=False), spare_classes)

    @contextmanager
    def _open_levels(self, output: Output, named: Named, name: str) -> Iterator[Sequence[Readable]]:
        made = output.provenance
        options = {field.name: made["params"].get(field.name, field.default) for field in fields(Preparation)}
        with self._lock:
            texture = self._prepared(
                made["request"]["texture"], named, Preparation(**options), mending_of(output) is not None
            )
        if list(texture.shape[::-1]) != made["exemplar_size"]:
            raise RequestError(f"texloom {made['texloom']} laid its exemplar out in another way. Run the job again.")
        kinds = None
        if labels := made["request"]["params"].get("labels"):
            stored, painted = (get_texture(self._store, each) for each in (made["request"]["texture"], labels))
            kinds = prepared_with_labels(stored, painted, Preparation(**options))[1]
        image = Gathered(output, texture.maps[name], texture.mask, kinds)
        with with_mips(image, texture.maps[name], output.levels, self._folder) as levels:
            yield levels


def _read(path: Path, name: str | None) -> tuple[str, Map]:
    found, map_ = read_map(path, name)
    if name is None and found not in ROLES:
        log.info("%s is taken as a data map, %r. If it holds colours or normals, say so with --role.", path, found)
    return found, map_


def _version(item: StoredItem) -> tuple[str, str]:
    """The texture's name and digest."""
    assert item.output is not None
    return item.entry["texture"], item.output.provenance["request"]["texture"]


def _fitted_to(part: Texture, name: str, map_: Map, path: Path) -> Map:
    (height, width), (rows, columns, _) = part.shape, map_.pixels.shape
    if not can_stretch(map_.pixels, part.shape):
        raise RequestError(
            f"{path} is {columns}x{rows} and the exemplar is {width}x{height}, so they cannot show the same surface. "
            "Give a map with the exemplar's proportions."
        )
    map_ = resample(map_, part.shape)
    if not map_.is_normal or name in ("normal_gl", "normal_dx"):
        return map_
    role = measure_convention(map_, relief_of(part.maps))
    return replace(map_, role=part.maps[name].role if role == "normal" and name in part.maps else role)
