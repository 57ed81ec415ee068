"""Which image files are the maps of one material, judged by their names alone."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from texloom.pipeline.exemplars.map_names import (
    ROLES,
    MapFile,
    beyond_name,
    material_of,
    name_from,
    parse_file_names,
    without_sizes,
    words_of,
)
from texloom.pipeline.images.maps import COLOR

_PREVIEW_WORDS = {
    *("preview", "previews", "prev", "thumb", "thumbs", "thumbnail", "render", "popup", "screenshot", "icon"),
    *("sphere", "ball", "cube", "cylinder", "flat"),
}
_DEEPEST_FIRST = (".exr", ".tif", ".tiff", ".png")
_FORMATS_LAST = (".jpg", ".jpeg", ".jpe", ".jfif", ".tga", ".bmp", ".webp")  # and after them, all the others
_Group = dict[Path, MapFile]


@dataclass(frozen=True, eq=False)
class Material:
    """The files of one material."""

    place: Path  # its folder and its name, which need not exist
    maps: dict[str, Path]
    carried: dict[str, Path] = field(default_factory=dict)  # files with an unknown suffix, by the name they get
    skipped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # why a file is skipped that might have been a map

    @property
    def paths(self) -> tuple[Path, ...]:
        return (*self.maps.values(), *self.carried.values())


def group_files(images: Iterable[Path]) -> dict[Path, Material]:
    """The material of each file that belongs to one, if only as its preview. A material's files share a folder."""
    folders = defaultdict(list)
    for path in sorted(set(images)):
        folders[path.parent].append(path)
    return {path: material for siblings in folders.values() for path, material in _group_siblings(siblings).items()}


def is_preview(words: Sequence[str]) -> bool:
    return not _PREVIEW_WORDS.isdisjoint(words)


def resolution_in(text: str) -> int:
    """The largest side that a name states, or 0."""
    sides = (re.fullmatch(r"(\d+)(k|x\d{3,})", word) for word in words_of(text))
    return max((int(side[1]) * (1024 if side[2] == "k" else 1) for side in sides if side), default=0)


def _group_siblings(images: list[Path]) -> dict[Path, Material]:
    named = parse_file_names(path.name for path in images)
    groups = _groups(images, named)
    members = {path for group in groups.values() for path in group}
    companions: dict[str, dict[Path, list[str]]] = defaultdict(dict)
    for path in (path for path in images if path not in members):
        for key, words, apart in beyond_name(path.stem):
            if key in groups and _accompanies(groups[key], named.get(path.name), words, apart):
                companions[key][path] = words
                break
    # Without a material's name, colour.png and alpha.png among as many other pictures are only pictures.
    if "" in groups and sum(not is_preview(words_of(path.stem)) for path in images) >= 2 * len(groups[""]):
        del groups[""]
    owners: dict[Path, Material] = {}
    for key, group in groups.items():
        owners |= dict.fromkeys([*group, *companions[key]], _material(group, companions[key]))
    return owners


def _groups(images: list[Path], named: dict[str, MapFile]) -> dict[str, _Group]:
    """The sets of files that share a material's name and are convincing as its maps."""
    groups: dict[str, _Group] = defaultdict(dict)
    others = defaultdict(list)
    for path in images:
        if found := named.get(path.name):
            groups[material_of(found.material)][path] = found
        else:
            others[material_of(path.stem)].append(path)
    convincing: dict[str, _Group] = {}
    for key, group in groups.items():
        normals = [found for found in group.values() if found.name.startswith("normal") and not found.initial]
        if normals and all(found.name != COLOR for found in group.values()):  # Brick.png beside Brick_Normal.png
            bare = [path for path in others.get(key, ()) if " ".join(words_of(path.stem)) == normals[0].material]
            group.update(dict.fromkeys(bare, MapFile(normals[0].material, COLOR, "", False)))
        if _convincing(group, key + "b" in others):
            convincing |= _numbered(key, group)
    return convincing


def _convincing(group: _Group, has_letter_b: bool) -> bool:
    names = {found.name for found in group.values()}
    spelt = {found.name for found in group.values() if not found.initial}
    if len(names) < 2 or not any(name in (COLOR, "height") or name.startswith("normal") for name in names):
        return False
    if len(spelt) >= 2:
        return True
    if has_letter_b:  # single letters may only count photographs: wall_a, wall_b, wall_c, wall_d
        return False
    unreal = next(iter(group.values())).material.startswith("t ")
    return unreal or {COLOR, "normal"} <= names


def _numbered(key: str, group: _Group) -> dict[str, _Group]:
    """brick_color_1, brick_normal_1, brick_color_2 and brick_normal_2 are two materials."""
    parts: dict[str, _Group] = defaultdict(dict)
    for path, found in group.items():
        parts[key + _number(found)][path] = found
    return parts if len(parts) > 1 and all(_convincing(part, False) for part in parts.values()) else {key: group}


def _number(found: MapFile) -> str:
    return match[1] if (match := re.search(r"[_. -](\d+)$", found.suffix)) else ""


def _accompanies(group: _Group, found: MapFile | None, words: list[str], apart: bool) -> bool:
    """Whether a file is the material's, whose name is the material's and then `words`."""
    if not words:
        return True
    is_joined = any(other.suffix[:1].isalnum() for other in group.values())
    if words[0].isdigit() or not (apart or is_joined):  # Rock_02 and RockWall are not Rock's
        return False
    # Brick_Old_Color is a picture of its own, and Brick_SheenColor is not.
    return not (found and found.name == COLOR and not found.initial and (is_joined or not found.suffix[0].isalnum()))


def _material(group: _Group, companions: dict[Path, list[str]]) -> Material:
    candidates = defaultdict(list)
    for path in sorted(group, key=lambda path: _rank(path, group[path])):
        candidates[group[path].name].append(path)
    for path in sorted(companions, key=_rank):
        if companions[path] and not is_preview(companions[path]):
            name = name_from(companions[path])
            candidates[f"other_{name}"[:64] if name in ROLES else name].append(path)
    chosen = {name: paths[0] for name, paths in sorted(candidates.items())}
    notes = [
        f"{path.name} is left out, since {paths[0].name} is the {name} map. To choose, name the maps in a job."
        for name, paths in candidates.items()
        for path in paths[1:]
    ]
    return Material(
        _place(group),
        {name: path for name, path in chosen.items() if path in group},
        {name: path for name, path in chosen.items() if path not in group},
        tuple(sorted(path.name for path in (*group, *companions) if path not in chosen.values())),
        tuple(notes),
    )


def _rank(path: Path, found: MapFile | None = None) -> tuple[object, ...]:
    """The best of several files for one map sorts first: the largest, with the plainest word, and the deepest."""
    suffix, words = path.suffix.lower(), words_of(found.suffix) if found else []
    depth = _DEEPEST_FIRST.index(suffix) if suffix in _DEEPEST_FIRST else 8 if suffix in _FORMATS_LAST else 9
    is_lit = not {"diffuse", "diff"}.isdisjoint(words)  # where both come, it is the albedo with shading added
    return (
        depth == 9,
        -resolution_in(path.stem),
        bool(found and found.initial),
        is_lit,
        "original" in words,
        depth,
        path,
    )


def _place(group: _Group) -> Path:
    path, found = min(group.items())
    stem = unicodedata.normalize("NFC", path.stem)
    name = without_sizes(stem[: len(stem) - len(found.suffix)])
    if len(numbers := set(map(_number, group.values()))) == 1:
        name = "_".join(filter(None, (name, *numbers)))
    return path.parent / name
