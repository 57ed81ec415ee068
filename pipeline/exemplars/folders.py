"""Whether a folder is a material, judged by its files' names alone."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.grouping import Material, group_files, is_preview, resolution_in
from texloom.pipeline.exemplars.map_names import material_of, parse_file_names, words_of
from texloom.pipeline.images.formats import HEIC_SUFFIXES, IMAGE_SUFFIXES, NEEDS_HEIC_PLUGIN, heic_plugin

_SCENE_SUFFIXES = (".blend", ".gltf", ".mtlx", ".usdc")
_VERSION_FOLDER = re.compile(r"\d+k|hires|metalness|regular|specular", re.IGNORECASE)  # as Poliigon packs its downloads
_VERSIONS_DEEP = 2
is_folder = os.path.isdir  # unlike Path's, this never raises


def visible_entries(folder: Path) -> list[Path]:
    """What is in a folder, without hidden files and the litter of archives."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith(".") and path.name != "__MACOSX")
    except OSError as error:
        raise RequestError(f"cannot list the folder {folder}: {error.strerror}.") from None


def is_image(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES and not is_folder(path) and not lacks_plugin(path)


def lacks_plugin(path: Path) -> bool:
    return path.suffix.lower() in HEIC_SUFFIXES and not heic_plugin()


def is_material(folder: Path) -> bool:
    """Whether a job takes a folder as one texture: it holds one material, in one version, and no map of another."""
    versions = list(_versions(folder, _VERSIONS_DEEP))
    return len(versions) == 1 and not versions[0][1]


def recognise(folder: Path) -> Material | None:
    """The material that a folder holds, in its largest version, or None for a folder of anything else."""
    versions = [material for material, _ in _versions(folder, _VERSIONS_DEEP)]
    if len({material_of(material.place.name) for material in versions if material.place.name}) > 1 or not versions:
        return None
    best = max(versions, key=lambda version: resolution_in(os.path.relpath(version.paths[0], folder)))
    at = best.paths[0].parent
    others = [version.paths[0].parent for version in versions if version is not best]
    notes = [f"the folder {other} is left out, since {at} holds the same material." for other in others]
    return replace(best, notes=(*best.notes, *notes))


def _versions(folder: Path, depth: int) -> Iterator[tuple[Material, bool]]:
    """The folder's own material, or those of the subfolders into which vendors sort one; and whether it has rivals."""
    entries = visible_entries(folder)
    owners = group_files(filter(is_image, entries))
    rest = [path for path in entries if path not in owners and not is_preview(words_of(path.stem))]
    strangers, subfolders = list(filter(is_image, rest)), list(filter(is_folder, rest))
    if len(materials := set(owners.values())) == 1:
        (material,) = materials
        namesakes = [path for path in strangers if material.place != folder and _shares_name(path, material)]
        if len(strangers) - len(namesakes) + len(subfolders) < len(material.maps) + len(material.notes):
            named = parse_file_names(path.name for path in strangers)
            notes = [f"{path.name} is left out, since it is not named as one of the maps." for path in strangers]
            notes += [f"{path.name} is left out, since {NEEDS_HEIC_PLUGIN}." for path in filter(lacks_plugin, rest)]
            skipped = tuple(path.name for path in entries if path not in material.paths)
            material = replace(material, skipped=skipped, notes=(*material.notes, *notes))
            yield material, any(not found.initial for found in named.values())
    elif depth and not materials and not strangers:
        if is_folder(folder / "textures") and any(path.suffix.lower() in _SCENE_SUFFIXES for path in entries):
            subfolders = [folder / "textures"]  # as Poly Haven packs its downloads
        elif not all(_VERSION_FOLDER.fullmatch(path.name) for path in subfolders):
            return
        inner = [list(_versions(path, depth - 1)) for path in subfolders]
        beside = [path.name for path in entries if path not in subfolders]
        for material, has_rivals in (version for versions in inner for version in versions) if all(inner) else ():
            yield replace(material, skipped=(*beside, *material.skipped)), has_rivals


def _shares_name(path: Path, material: Material) -> bool:
    own, other = material_of(path.stem), material_of(material.place.name)
    return bool(own and other) and (own.startswith(other) or other.startswith(own))
