"""Textures from files and arrays: one picture, a material's folder, or named maps."""

import logging
import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.folders import is_folder, is_image, recognise, visible_entries
from texloom.pipeline.exemplars.grouping import Material, group_files
from texloom.pipeline.exemplars.map_names import (
    COLOR_ROLES,
    RELIEF_ROLES,
    ROLES,
    MapFile,
    map_name,
    name_from,
    parse_file_names,
    words_of,
)
from texloom.pipeline.exemplars.normals import measure_convention, with_third_component
from texloom.pipeline.exemplars.resampling import can_stretch, is_constant, resample, resample_mask
from texloom.pipeline.exemplars.texture import LoadedTexture, Texture
from texloom.pipeline.images import map_from_array, read_image
from texloom.pipeline.images.decoders.in_parts import is_zarr_array
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.images.reading import Picture, read_picture

ARRAY = "(array)"  # stands for a file's name, where there is no file
_NAMES_SHOWN = 5


def load_map(source: Any, what: str, by_region: bool = False) -> Map:
    """From a file, or from an array, which `what` names in messages."""
    return (
        read_image(source, by_region=by_region) if isinstance(source, Path) else map_from_array(source, what, by_region)
    )


def load_texture(path: Any, ignored: np.ndarray | None = None, by_region: bool = False) -> LoadedTexture:
    """An image's file or array, a material or its folder, or a dict of maps. NaN may lie where `ignored` is."""
    if isinstance(path, Mapping):
        return load_maps(path, ignored, by_region)
    if isinstance(path, Material):
        return _load_material(path, ignored, by_region)
    if not isinstance(path, Path) or not is_folder(path) or is_zarr_array(path):
        map_, valid, notes = read_picture(path, "the exemplar", ignored=ignored, by_region=by_region)
        return LoadedTexture(Texture({COLOR: map_}, valid), {COLOR: _file_name(path)}, (), False, notes, _paths([path]))
    if material := recognise(path):
        return _load_material(material, ignored, by_region)
    entries = visible_entries(path)
    if len(images := list(filter(is_image, entries))) == 1:
        return replace(
            load_maps({COLOR: images[0]}, ignored, by_region), skipped=tuple(p.name for p in entries if p not in images)
        )
    if names := sorted({material.place.name for material in group_files(images).values()}):
        shown = ", ".join(names[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
        raise RequestError(
            f"the folder {path} holds several textures, among them the maps of {shown}. Name the files of one, as in "
            f"{path / names[0]}*, or give the folder to a job, which makes each."
        )
    raise RequestError(
        f"the folder {path} is not a material: its files are not named as the maps of one, like Brick_Color.png "
        "and Brick_Normal.png. Name one image in it, or name the maps in the job."
    )


def _load_material(material: Material, ignored: np.ndarray | None, by_region: bool) -> LoadedTexture:
    """A file with an unknown suffix never decides the size, and never costs the material."""
    loaded = load_maps(material.maps, ignored, by_region)
    maps, files, shape = dict(loaded.texture.maps), dict(loaded.files), loaded.texture.shape
    skipped, notes, masks = list(material.skipped), [*material.notes, *loaded.notes], [loaded.texture.mask]
    for name, path in material.carried.items():
        try:
            map_, valid, said = _read_as(path, name, ignored, by_region)
            map_ = map_ if map_.pixels.shape[:2] == shape else _held(map_)
            if not can_stretch(map_.pixels, shape):
                raise RequestError("it has other proportions than the maps.")
        except RequestError as error:
            skipped.append(path.name)
            notes.append(f"{path.name} is left out: {error}")
        else:
            maps[name], files[name] = resample(map_, shape, valid), path.name
            notes += said
            masks.append(valid)
    texture = Texture(dict(sorted(maps.items())), _shared(masks, shape))
    return LoadedTexture(texture, dict(sorted(files.items())), tuple(skipped), True, tuple(notes), material.paths)


def load_maps(given: Mapping[str, Any], ignored: np.ndarray | None = None, by_region: bool = False) -> LoadedTexture:
    """A material from a file or an array for each map."""
    sources: dict[str, Any] = {}
    labels: dict[str, str] = {}
    for typed, source in given.items():
        name, label = map_name(typed), str(source) if isinstance(source, Path) else f"the array {typed!r}"
        if name in sources:
            raise RequestError(f"{labels[name]} and {label} are both given as the {name} map. Keep one, or rename one.")
        sources[name], labels[name] = source, label
    if not sources:
        raise RequestError("a material needs at least one map.")
    pictures = {name: _read_as(sources[name], name, ignored, by_region) for name in sorted(sources)}
    maps = _at_one_size({name: picture.map for name, picture in pictures.items()}, labels)
    maps = {name: _with_convention(map_, relief_of(maps)) for name, map_ in maps.items()}
    files = {name: _file_name(sources[name]) for name in maps}
    texture = Texture(maps, _shared([picture.valid for picture in pictures.values()], Texture(maps).shape))
    notes = tuple(note for picture in pictures.values() for note in picture.notes)
    return LoadedTexture(texture, files, (), True, notes, _paths(sources.values()))


def read_map(path: Path, name: str | None = None) -> tuple[str, Map]:
    """One map and its name. Without `name` the file's name decides; one that names no known map gives a data map."""
    path = Path(path)
    if name is not None:
        name = map_name(name)
    elif found := parse_file_names([path.name]).get(path.name):
        name = found.name
    else:
        name = name_from(words_of(path.stem))
    picture = _read_as(path, name)
    for note in picture.notes:
        logging.getLogger("texloom").warning("%s", note)
    return name, _with_convention(picture.map, None)


def map_suffix(files: Mapping[str, str], name: str) -> str:
    """How the vendor's file name for a map ends, such as "_NormalGL"; failing that, "_" and the map's name."""
    named = parse_file_names(files.values())
    suffixes = {other: _vendor_suffix(named.get(file), other) for other, file in files.items()}
    distinct = len({suffix.casefold() for suffix in suffixes.values()}) == len(suffixes)
    return suffixes[name] if distinct and name in suffixes else f"_{name}"


def relief_of(maps: Mapping[str, Map]) -> Map | None:
    return next((maps[name] for name in RELIEF_ROLES if name in maps), None)


def _vendor_suffix(found: MapFile | None, name: str) -> str:
    if not found or found.name != name or not re.fullmatch(r"[\w. -]+", found.suffix):
        return f"_{name}"
    return found.suffix if found.suffix[0] in "_-" else f"_{found.suffix.lstrip('. ')}"


def _file_name(source: Any) -> str:
    return source.name if isinstance(source, Path) else ARRAY


def _paths(sources: Iterable[Any]) -> tuple[Path, ...]:
    return tuple(source for source in sources if isinstance(source, Path))


def _shared(masks: Iterable[np.ndarray | None], shape: tuple[int, int]) -> np.ndarray | None:
    """Where every map has data."""
    fitted = [resample_mask(mask, shape) for mask in masks if mask is not None]
    return reduce(operator.and_, fitted) if fitted else None


def _read_as(source: Any, name: str, ignored: np.ndarray | None = None, by_region: bool = False) -> Picture:
    picture = read_picture(source, f"the {name} map", name in COLOR_ROLES, ignored, by_region)
    if name in COLOR_ROLES:
        return picture._replace(map=replace(picture.map, role=name))
    map_ = Map(picture.map.pixels, "normal" if name == "bent_normal" else name if name in ROLES else "data", "data")
    if map_.is_normal and isinstance(source, Path) and source.suffix.lower() == ".dds":
        map_ = with_third_component(_held(map_))
    return picture._replace(map=map_)


def _held(map_: Map) -> Map:
    """In memory, for what cannot be done region by region."""
    return replace(map_, pixels=np.asarray(map_.pixels))


def _with_convention(map_: Map, height: Map | None) -> Map:
    return replace(map_, role=measure_convention(map_, height)) if map_.role == "normal" else map_


def _at_one_size(maps: dict[str, Map], labels: Mapping[str, str]) -> dict[str, Map]:
    if len({map_.pixels.shape[:2] for map_ in maps.values()}) == 1:
        return maps
    maps = {name: _held(map_) for name, map_ in maps.items()}
    varying = [name for name, map_ in maps.items() if not is_constant(map_.pixels)]
    largest = max(varying or maps, key=lambda name: maps[name].pixels[..., 0].size)
    height, width, _ = maps[largest].pixels.shape
    for name in varying:
        if not can_stretch(maps[name].pixels, (height, width)):
            rows, columns, _ = maps[name].pixels.shape
            raise RequestError(
                f"{labels[name]} is {columns}x{rows} and {labels[largest]} is {width}x{height}, so they cannot "
                "show the same surface. Give a material's maps the same proportions."
            )
    return {name: resample(map_, (height, width)) for name, map_ in maps.items()}
