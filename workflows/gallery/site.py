"""The gallery's folder: index.html, and one folder beside it. Nothing else there is touched."""

import json
import re
import shutil
from collections.abc import Collection, Mapping
from importlib import resources
from pathlib import Path

from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.pipeline.exemplars.finding import check_can_write_in, real_path, typed_path
from texloom.pipeline.images.atomic import write_atomically
from texloom.pipeline.store.records import Record
from texloom.pipeline.store.store import Store

FILES = "texloom-files"  # index.html and catalogue.js name it too
_SIGNATURE = b'<meta name="generator" content="texloom report">'
_PICTURE_FOLDER = re.compile(r"[0-9a-f]{32}")


class Site:
    def __init__(self, typed: str, store: Store) -> None:
        """Refuses, before any work, a folder that cannot or should not hold a gallery."""
        if "://" in typed or not typed.strip():
            raise RequestError(f"-o {typed!r}: a gallery is written to a disk. Name a folder, and upload it later.")
        folder = typed_path(typed, Path())
        self.index, self._files = folder / "index.html", folder / FILES
        self._pictures = self._files / "pictures"
        if real_path(folder).is_relative_to(real_path(store.url)):
            raise RequestError(f"{folder} is inside the store. Name a folder outside it.")
        check_can_write_in(folder, "folder")
        if (self.index.exists() or self.index.is_symlink()) and not _is_ours(self.index):
            raise RequestError(f"{self.index} is not a texloom gallery, and is left alone. Name another folder.")

    def pictures_in(self, folder: str) -> set[str]:
        return {path.name for path in _children(self._pictures / folder)}

    def put_picture(self, folder: str, name: str, data: bytes) -> None:
        _put(self._pictures / folder / name, data)

    def publish(self, contents: Record) -> None:
        page = resources.files("texloom.gallery.page")
        for file in page.iterdir():
            if file.name.endswith((".css", ".js")):
                _put(self._files / file.name, file.read_bytes())
        # A script of its own, in ASCII: no name can end a tag or depend on a guessed encoding.
        _put(self._files / "contents.js", f"const CONTENTS = {json.dumps(contents, separators=(',', ':'))};\n".encode())
        _put(self.index, (page / "index.html").read_bytes())

    def keep_only(self, wanted: Mapping[str, Collection[str]]) -> None:
        """Remove the pictures of outputs that are gone, and detail that is no longer kept."""
        for folder in _children(self._pictures):
            if folder.name in wanted:
                for name in self.pictures_in(folder.name).difference(wanted[folder.name]):
                    (folder / name).unlink(missing_ok=True)
            elif _PICTURE_FOLDER.fullmatch(folder.name):
                shutil.rmtree(folder, ignore_errors=True)


def _is_ours(index: Path) -> bool:
    try:
        with index.open("rb") as file:
            return _SIGNATURE in file.read(1024)
    except OSError:
        return False


def _children(folder: Path) -> list[Path]:
    return list(folder.iterdir()) if folder.is_dir() else []


def _put(path: Path, data: bytes) -> None:
    """A file is whole or absent, so that a later report can trust whatever it finds."""
    try:
        write_atomically(path, data)
    except OSError as error:
        raise StoreError(
            f"cannot write {path}: {error.strerror}. Check the disk, or keep less with --detail, and run again; "
            "finished pictures are kept."
        ) from None
