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
from texloom.pipeline.exemplars.folders import is_folder, is_image, recognise, visible_entries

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


def check_can_write_in(folder: Path, what: str) -> None:
    """Refuse a folder that can be neither written in nor made, without making it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if _exists(path))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise RequestError(f"cannot write in {nearest}: {error.strerror}. Choose another {what}.") from None


def find_textures(pattern: str, base: Path) -> list[Path]:
    """The images and materials' folders that a file, a folder or a glob stands for, sorted."""
    if not pattern.strip():
        raise RequestError("a texture's path is empty. Give an image, a folder or a pattern such as photos/*.png.")
    path = typed_path(pattern, base)
    if _exists(path) and not is_folder(path):
        return [path]
    matches = [path] if _exists(path) else sorted(set(_glob(*_split(pattern, base))))
    seen: set[Path] = set()
    found = {texture for match in matches for texture in _textures_at(match, seen)}
    found = {texture for texture in found if found.isdisjoint(texture.parents)}  # a material stands for its files
    if not found:
        cause = "holds no images" if _exists(path) else "matches no image or material"
        where = "" if _split(pattern, base)[0] != base else f" in {base}"
        raise RequestError(f"{pattern!r}{where} {cause}. Check the path and the files' extensions.")
    return sorted(found)


def name_textures(paths: Sequence[Path]) -> list[str]:
    """Each file's stem or folder's name, with its extension or parent folders where another would have the same."""
    absolute = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (a link keeps its own name)
    stems = {path: path.name if is_folder(path) else path.stem for path in absolute}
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


def _glob(folder: Path, parts: tuple[str, ...]) -> Iterator[Path]:
    if not parts:
        yield folder
    elif is_folder(folder) and not _is_generated(folder):
        part, rest = parts[0], parts[1:]
        if part == "**":
            yield from _glob(folder, rest)
            for entry in _entries(folder):
                if is_folder(entry) and not entry.is_symlink():
                    yield from _glob(entry, parts)
        else:
            for entry in _named(folder, part) or _matching(folder, part):
                yield from _glob(entry, rest)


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


def _textures_at(path: Path, seen: set[Path]) -> Iterator[Path]:
    if is_image(path):
        yield path
    elif is_folder(path) and not _is_generated(path) and path.resolve() not in seen:  # links may form a loop
        seen.add(path.resolve())
        if recognise(path):
            yield path  # also when it is ambiguous: loading it gives the message
        else:
            for entry in visible_entries(path):
                yield from _textures_at(entry, seen)
