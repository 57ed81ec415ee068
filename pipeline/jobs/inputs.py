"""The user's pictures, on a disk or at s3://. Only the client reads them; workers get them from the store."""

import errno
import logging
import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.pipeline.exemplars.finding import Found, find_textures, is_pattern, typed_path
from texloom.pipeline.exemplars.folders import is_folder, is_image
from texloom.pipeline.exemplars.grouping import Material
from texloom.pipeline.exemplars.materials import ARRAY, load_map
from texloom.pipeline.exemplars.sources import TextureSource
from texloom.pipeline.exemplars.texture import LoadedTexture, Texture
from texloom.pipeline.images import IMAGE_SUFFIXES
from texloom.pipeline.images.decoders.in_parts import is_zarr_array
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.images.regions import ByRegion
from texloom.pipeline.store.buckets import open_bucket

_S3 = "s3://"

log = logging.getLogger("texloom")


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def is_array(value: object) -> bool:
    """Of NumPy, Zarr, Dask or xarray, and with enough axes for an image."""
    return len(getattr(value, "shape", ())) >= 2


class Inputs:
    """Finds what a job or a command names. Objects at s3:// are copied to a folder that lasts as long as this does."""

    def __init__(self, base: Path) -> None:
        self.base = base
        self.images: dict[str, Texture] = {}  # the pictures that parameters name, by digest
        self.image_names: dict[str, str] = {}
        self.left_out: dict[Path, str] = {}  # what lies among the textures that were found, and why it is none
        self._mirror: tempfile.TemporaryDirectory[str] | None = None

    def find(self, pattern: str) -> list[Found]:
        if not pattern.startswith(_S3):
            return find_textures(pattern, self.base, self.left_out)
        self._fetch(pattern)
        try:
            return find_textures(pattern.removeprefix(_S3), self._mirror_root(), self.left_out)
        except RequestError:
            raise RequestError(f"{pattern} matches no image. Check the bucket, the path and the pattern.") from None

    def find_images(self, pattern: str) -> list[Path]:
        """Single pictures, which are never grouped into materials."""
        found = (each.paths if isinstance(each, Material) else [each] for each in self.find(pattern))
        paths = (
            sorted(filter(is_image, path.iterdir())) if is_folder(path) and not is_zarr_array(path) else [path]
            for each in found
            for path in each
        )
        return [path for each in paths for path in each]

    def expand(self, value: Any) -> list[Any]:
        """What a pattern matches that no shell has expanded; anything else as `locate` gives it."""
        return self.find(value) if isinstance(value, str) and is_pattern(value, self.base) else [self.locate(value)]

    def announce(self, textures: Iterable[tuple[str, Sequence[str], Sequence[str]]]) -> None:
        """Log what was left out, and for each texture's name its skipped files and its notes."""
        alike = defaultdict(list)
        for path, why in self.left_out.items():
            alike[path.parent, why].append(path.name)
        for (folder, why), names in alike.items():
            log.warning("%s: left out (%s): %s", self.shown(folder), why, ", ".join(names))
        for name, skipped, notes in textures:
            label = f"{name}: " if name else ""
            if quiet := [file for file in skipped if not any(note.startswith(f"{file} ") for note in notes)]:
                log.info("%sleft out (not a map): %s", label, ", ".join(quiet))
            for note in notes:
                log.warning("%s%s", label, self.shown(note))

    def path(self, text: object) -> Path:
        if not str(text).startswith(_S3):
            return typed_path(str(text), self.base)
        self._fetch(str(text))
        return self._mirror_root() / str(text).removeprefix(_S3)

    def locate(self, value: Any, must_exist: bool = False) -> Any:
        """An image as it was given, or a dict of them, with each path found. An array stays as it is."""
        if isinstance(value, Mapping):
            return {key: self.locate(each, must_exist) for key, each in value.items()}
        if not is_path(value):
            return value
        if not (path := self.path(value)).exists() and must_exist:
            raise RequestError(f"{self.shown(path)} does not exist. Check the path.")
        return path

    def image_digest(self, value: Any, by_region: bool = False) -> str:
        """Read the picture that a parameter names, a path or an array, and keep it."""
        source = value if is_array(value) else self.path(value)
        return self._keep(load_map(source, "the array", by_region), source)

    def pictures_of(self, source: TextureSource, loaded: LoadedTexture) -> dict[str, str]:
        """The digests of a texture's own hole and labels, by the names that a recipe has for them."""
        digests = {} if source.labels is None else {"labels": self.image_digest(source.labels)}
        if (hole := loaded.hole) is not None:
            image = ByRegion((*hole.shape, 1), np.uint8, lambda region: hole[region.slices][..., None].view(np.uint8))
            pixels = image[:, :] if isinstance(hole, np.ndarray) else image.array
            digests["hole"] = self._keep(Map(pixels, "mask", "data"), source.hole)
        return digests

    def _keep(self, map_: Map, source: Any) -> str:
        texture = Texture({COLOR: map_})
        self.images[texture.digest], self.image_names[texture.digest] = texture, self.shown(source)
        return texture.digest

    def shown(self, text: object) -> str:
        """A path, an array or a message, with the user's own addresses in it."""
        if is_array(text):
            return ARRAY
        return str(text).replace(f"{self._mirror.name}/", _S3) if self._mirror else str(text)

    def _mirror_root(self) -> Path:
        self._mirror = self._mirror or tempfile.TemporaryDirectory(prefix="texloom-inputs-")
        return Path(self._mirror.name)

    def _fetch(self, pattern: str) -> None:
        """Copy the images that a pattern may match, listing no more of the bucket than it can reach."""
        name, *steps = pattern.removeprefix(_S3).rstrip("/").split("/")
        bucket, root = open_bucket(_S3 + name), self._mirror_root() / name
        found = [""]
        for step in steps:
            if "**" in step:
                break
            is_glob = re.search(r"[*?\[]", step)
            found = [
                f"{prefix}/{child}".lstrip("/")
                for prefix in found
                for child in (bucket.children(prefix) if is_glob else [step])
                if child == step or fnmatch(child.lower(), step.lower())
            ]

        def is_picture(key: str) -> bool:
            return PurePosixPath(key).suffix.lower() in IMAGE_SUFFIXES and ".." not in re.split(r"[/\\]", key)

        def copy(key: str) -> None:
            try:
                if not (root / key).exists() and (data := bucket.get(key)) is not None:
                    (root / key).parent.mkdir(parents=True, exist_ok=True)
                    (root / key).write_bytes(data)
            except OSError as error:
                if error.errno not in (errno.ENAMETOOLONG, errno.ENOTDIR, errno.EISDIR, errno.EEXIST):
                    raise StoreError(f"cannot copy {bucket.url}/{key}: {error.strerror}. Set TMPDIR.") from None
                self.left_out[root / key] = "its key can be no file's path"

        keys = [key for top in found for key in ([top] if is_picture(top) else (key for key, _ in bucket.walk(top)))]
        bucket.each(copy, filter(is_picture, keys))
