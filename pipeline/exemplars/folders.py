"""Whether a folder is a material, judged by its files' names alone."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.map_names import MapFile, material_of, parse_file_names, words_of
from texloom.pipeline.images import IMAGE_SUFFIXES
from texloom.pipeline.images.maps import COLOR

_PREVIEW_WORDS = {"preview", "previews", "thumb", "thumbs", "thumbnail", "render", "sphere", "cube", "popup"}
_SCENE_SUFFIXES = (".blend", ".gltf", ".mtlx", ".usdc")
_DEEPEST_FIRST = (".exr", ".tif", ".tiff", ".png")
_DEPTH_MARK = re.compile(r"(?<=[a-zA-Z])16(?![\dkK])")  # DISP16 is a deeper copy of DISP
is_folder = os.path.isdir  # unlike Path's, this never raises
_Group = dict[Path, MapFile]


@dataclass(frozen=True)
class Material:
    """The files of a folder that holds maps. With a `problem`, it is ambiguous and cannot be loaded."""

    maps: dict[str, Path]
    skipped: tuple[str, ...] = ()
    problem: str | None = None


def visible_entries(folder: Path) -> list[Path]:
    """What is in a folder, without hidden files and the litter of archives."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith(".") and path.name != "__MACOSX")
    except OSError as error:
        raise RequestError(f"cannot list the folder {folder}: {error.strerror}.") from None


def is_image(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES and not is_folder(path)


def recognise(folder: Path) -> Material | None:
    """The material that a folder holds, or None for a folder of anything else."""
    entries = visible_entries(folder)
    images = [path for path in entries if is_image(path)]
    if not images and (folder / "textures").is_dir() and any(p.suffix.lower() in _SCENE_SUFFIXES for p in entries):
        return recognise(folder / "textures")  # as Poly Haven packs its downloads
    named = parse_file_names(path.name for path in images)
    groups = _groups(images, named)
    if not groups:
        return None
    members = {path for group in groups.values() for path in group}
    strangers = [path for path in images if path not in members and not _accompanies(path, list(groups))]
    subfolders = [path for path in entries if is_folder(path) and not _accompanies(path, [])]
    if len(strangers) + len(subfolders) >= len(members):
        return None
    if len(groups) > 1:
        examples = ", ".join(next(iter(group)).name for group in groups.values())
        return Material({}, problem=f"it holds the maps of {len(groups)} materials ({examples})")
    (group,) = groups.values()
    rivals = [path for path in strangers if (found := named.get(path.name)) and not found.initial]
    candidates: dict[str, list[Path]] = defaultdict(list)
    for path, found in group.items():
        candidates[found.name].append(path)
    if rivals:
        return Material({}, problem=f"{rivals[0].name} is named as a map of another material than {min(group).name}")
    for name, paths in candidates.items():
        if len(paths) > 1 and (name == COLOR or len({_DEPTH_MARK.sub("", path.stem) for path in paths}) > 1):
            return Material({}, problem=f"{' and '.join(path.name for path in paths)} could each be its {name} map")
    maps = {name: min(paths, key=_shallowness) for name, paths in sorted(candidates.items())}
    return Material(maps, tuple(path.name for path in entries if path not in maps.values()))


def _groups(images: list[Path], named: dict[str, MapFile]) -> dict[str, _Group]:
    """The sets of files that share a material's name and are convincing as its maps."""
    groups: dict[str, _Group] = defaultdict(dict)
    others = []
    for path in images:
        if found := named.get(path.name):
            groups[material_of(found.material)][path] = found
        else:
            others.append(path)
    for group in groups.values():
        normals = [found for found in group.values() if found.name.startswith("normal") and not found.initial]
        if normals and all(found.name != COLOR for found in group.values()):  # Brick.png beside Brick_Normal.png
            bare = [path for path in others if " ".join(words_of(path.stem)) == normals[0].material]
            group.update(dict.fromkeys(bare, MapFile(normals[0].material, COLOR, "", False)))
    return {material: group for material, group in groups.items() if _convincing(material, group, others)}


def _convincing(material: str, group: _Group, others: list[Path]) -> bool:
    names = {found.name for found in group.values()}
    spelt = {found.name for found in group.values() if not found.initial}
    if len(names) < 2 or not any(name in (COLOR, "height") or name.startswith("normal") for name in names):
        return False
    if len(spelt) >= 2:
        return True
    # Single letters may only count photographs: wall_a, wall_b, wall_c, wall_d.
    if any(material_of(path.stem) == material + "b" for path in others):
        return False
    unreal = next(iter(group.values())).material.startswith("t ")
    return unreal or {COLOR, "normal"} <= names


def _accompanies(path: Path, materials: list[str]) -> bool:
    """A preview, or another file that carries a material's name."""
    own = material_of(path.stem)
    named = any(material and own and (own.startswith(material) or material.startswith(own)) for material in materials)
    return named or not _PREVIEW_WORDS.isdisjoint(words_of(path.stem))


def _shallowness(path: Path) -> int:
    suffix = path.suffix.lower()
    return _DEEPEST_FIRST.index(suffix) if suffix in _DEEPEST_FIRST else len(_DEEPEST_FIRST)
