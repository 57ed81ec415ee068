"""From the paths and patterns that people type to textures on disk, and names for them."""

import os
import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.folders import is_folder, is_image, is_material, lacks_plugin, visible_entries
from texloom.pipeline.exemplars.grouping import Material, group_files
from texloom.pipeline.images.decoders.in_parts import is_zarr_array
from texloom.pipeline.images.formats import NEEDS_HEIC_PLUGIN

Found = Path | Material  # an image, a material's folder, or a material among other files
MAX_DEPTH = 32

_TOO_DEEP = f"over {MAX_DEPTH} folders deep"
_WILDCARD = re.compile(r"[*?\[]")
_exists = os.path.lexists  # unlike Path's, this never raises


def typed_path(text: str, base: Path) -> Path:
    """The path that `text` means, starting at `base`. Where nothing exists, it is the path to create."""
    if _exists(literal := base / text) and not text.startswith("~"):
        return literal
    path, parts = _split(text, base)
    for part in parts:
        path = next(iter(_named(path, part)), path / part)
    return path


def real_path(path: Path | str) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises on a link that points at itself


def check_can_write_in(folder: Path, what: str) -> None:
    """Refuse a folder that can be neither written in nor made, without making it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if _exists(path))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise RequestError(f"cannot write in {nearest}: {error.strerror}. Choose another {what}.") from None


def find_textures(pattern: str, base: Path, left_out: dict[Path, str] | None = None) -> list[Found]:
    """The textures that a file, a folder or a glob stands for, sorted. `left_out` is given all else, and why."""
    if not pattern.strip():
        raise RequestError("a texture's path is empty. Give an image, a folder or a pattern such as photos/*.png.")
    path = typed_path(pattern, base)
    if _exists(path) and (not is_folder(path) or is_zarr_array(path)):
        return [path]
    search = _Search(takes_arrays=pattern.strip().lower().endswith(".zarr"))
    for match in [path] if _exists(path) else sorted(set(search.glob(*_split(pattern, base)))):
        search.visit(match)
    found, others = search.results()
    if not found:
        cause = "holds no images" if _exists(path) else "matches no image or material"
        where = "" if _split(pattern, base)[0] != base else f" in {base}"
        hints = "".join(f" Left out: {why}." for why in (_TOO_DEEP, NEEDS_HEIC_PLUGIN) if why in others.values())
        raise RequestError(f"{pattern!r}{where} {cause}. Check the path and the files' extensions.{hints}")
    if left_out is not None:
        left_out |= others
    return found


def is_pattern(text: str, base: Path) -> bool:
    return bool(_WILDCARD.search(text)) and not _exists(typed_path(text, base))


def place_of(found: Found) -> Path:
    return found.place if isinstance(found, Material) else found


def name_textures(found: Sequence[Found]) -> list[str]:
    """Each file's stem, or folder's or material's name, with its extension or folders where another has the same."""
    absolute = [Path(os.path.abspath(place_of(each))) for each in found]  # noqa: PTH100 (a link keeps its own name)
    stems = {
        path: path.name if isinstance(each, Material) or (is_folder(path) and not is_zarr_array(path)) else path.stem
        for each, path in zip(found, absolute, strict=True)
    }
    siblings = Counter((path.parent, _folded(stem)) for path, stem in stems.items())
    parts = {
        path: [*path.parts[1:-1], path.name if siblings[path.parent, _folded(stem)] > 1 else stem]
        for path, stem in stems.items()
    }
    depths = dict.fromkeys(parts, 1)
    while True:
        names = {path: unicodedata.normalize("NFC", "/".join(parts[path][-depths[path] :])) for path in parts}
        folders: dict[str, set[Path]] = {}
        for path, name in names.items():
            folders.setdefault(_folded(name), set()).add(path.parent)
        clashing = [p for p, name in names.items() if len(folders[_folded(name)]) > 1 and depths[p] < len(parts[p])]
        if not clashing:
            break
        for path in clashing:
            depths[path] += 1
    uses: Counter[str] = Counter()
    for path in sorted(names):  # what is left differs only by case or Unicode form, which some disks ignore
        uses[key := _folded(names[path])] += 1
        names[path] += f"~{uses[key]}" if uses[key] > 1 else ""
    return [names[path] for path in absolute]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _split(text: str, base: Path) -> tuple[Path, tuple[str, ...]]:
    """The folder where a typed path starts, and the parts that follow."""
    if "\0" in text:
        raise RequestError(f"the path {text!r} holds a NUL character. Remove it.")
    path = Path(text.strip().replace("\\", "/"))
    if path.parts and (home := os.path.expanduser(path.parts[0])) != path.parts[0]:  # noqa: PTH111 (never raises)
        return Path(home), path.parts[1:]
    return (Path(path.anchor), path.parts[1:]) if path.anchor else (base, path.parts)


def _entries(folder: Path) -> list[Path]:
    try:
        return visible_entries(folder)
    except RequestError:
        return []


def _named(folder: Path, name: str) -> list[Path]:
    """The entry of this name, or else the only one that differs from it by Unicode form or its extension's case."""
    if _exists(folder / name):
        return [folder / name]

    def key(path: Path) -> tuple[str, str]:
        return unicodedata.normalize("NFC", path.stem), path.suffix.lower()

    alike = [entry for entry in _entries(folder) if key(entry) == key(Path(name))]
    return alike if len(alike) == 1 else []


def _matching(folder: Path, part: str) -> list[Path]:
    """Brackets are first taken as part of a name, and only then as a set of characters."""
    if not _WILDCARD.search(part):
        return []
    entries, part = _entries(folder), unicodedata.normalize("NFC", part)
    for pattern in (part.replace("[", "[[]"), part):
        if matches := [entry for entry in entries if _matches(unicodedata.normalize("NFC", entry.name), pattern)]:
            return matches
    return []


def _matches(name: str, pattern: str) -> bool:
    stem, extension = Path(name).stem, Path(name).suffix
    return any(fnmatchcase(stem + case, pattern) for case in (extension, extension.lower(), extension.upper()))


def _is_generated(folder: Path) -> bool:
    """A Zarr store, or a gallery's pictures."""
    return (
        folder.suffix.lower() == ".zarr"
        or folder.name == "texloom-files"
        or any(_exists(folder / name) for name in ("zarr.json", ".zgroup"))
    )


class _Search:
    """A walk through folders, in which a bad entry costs only itself."""

    def __init__(self, takes_arrays: bool) -> None:
        self._takes_arrays = takes_arrays
        self._images: set[Path] = set()
        self._folders: set[Path] = set()  # materials, and folders that cannot be listed: loading them says so
        self._left_out: dict[Path, str] = {}
        self._seen: set[str] = set()
        self._globbed: set[tuple[Path, int]] = set()  # several ** reach one folder in many ways

    def glob(self, folder: Path, parts: tuple[str, ...], depth: int = 0) -> Iterator[Path]:
        if not parts:
            yield folder
            return
        if (step := (folder, len(parts))) in self._globbed or not is_folder(folder) or _is_generated(folder):
            return
        self._globbed.add(step)
        if parts[0] != "**":
            for entry in _named(folder, parts[0]) or _matching(folder, parts[0]):
                yield from self.glob(entry, parts[1:], depth)
        elif depth > MAX_DEPTH:
            self._left_out[folder] = _TOO_DEEP
        else:
            yield from self.glob(folder, parts[1:], depth)
            for entry in _entries(folder) if parts[1:2] != ("**",) else ():
                if is_folder(entry) and not entry.is_symlink():
                    yield from self.glob(entry, parts, depth + 1)

    def visit(self, path: Path, depth: int = 0) -> None:
        if self._takes_arrays and is_zarr_array(path):
            self._folders.add(path)
        elif is_image(path):
            self._images.add(path)
        elif not is_folder(path):
            self._left_out[path] = _why_not_read(path)
        elif depth > MAX_DEPTH:
            self._left_out[path] = _TOO_DEEP
        elif _is_generated(path):
            self._left_out[path] = "a store or a gallery"
        elif (real := os.path.realpath(path)) not in self._seen:  # links may form a loop
            self._seen.add(real)
            try:
                entries = None if is_material(path) else visible_entries(path)
            except RequestError:
                entries = None
            if entries is None:
                self._folders.add(path)
            for entry in entries or ():
                self.visit(entry, depth + 1)

    def results(self) -> tuple[list[Found], dict[Path, str]]:
        def is_loose(path: Path) -> bool:  # a material's folder stands for all that is in it
            return self._folders.isdisjoint(path.parents)

        owners = group_files(images := list(filter(is_loose, self._images)))
        found: set[Found] = {*filter(is_loose, self._folders), *(owners.get(path, path) for path in images)}
        others = {path: why for path, why in sorted(self._left_out.items()) if is_loose(path)}
        return sorted(found, key=lambda each: (place_of(each), isinstance(each, Material))), others


def _why_not_read(path: Path) -> str:
    if lacks_plugin(path):
        return NEEDS_HEIC_PLUGIN
    return "not an image" if os.path.exists(path) else "a broken link"  # noqa: PTH110 (never raises)
