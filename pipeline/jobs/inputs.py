"""The user's pictures, on a disk or at s3://. Only the client reads them; workers get them from the store."""

import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.atlas import combine
from texloom.pipeline.exemplars.finding import find_textures, typed_path
from texloom.pipeline.exemplars.materials import load_maps, load_texture
from texloom.pipeline.exemplars.texture import LoadedTexture, Texture
from texloom.pipeline.images import IMAGE_SUFFIXES, map_from_array, read_image, read_mask
from texloom.pipeline.images.maps import COLOR
from texloom.pipeline.store.buckets import open_bucket

_S3 = "s3://"


@dataclass(frozen=True)
class TextureSource:
    """Where one texture comes from: an image or a material's folder, several to draw on together, or named maps."""

    name: str
    paths: tuple[Path, ...] = ()
    maps: Mapping[str, Path] = field(default_factory=dict)
    mask: Path | None = None

    def load(self) -> LoadedTexture:
        several = [load_maps(self.maps)] if self.maps else [load_texture(path) for path in self.paths]
        loaded = several[0]
        if self.mask:
            loaded = replace(loaded, texture=masked(loaded.texture, read_mask(self.mask), str(self.mask)))
        if len(several) > 1:
            loaded = replace(loaded, texture=combine([loaded.texture, *(other.texture for other in several[1:])]))
        return loaded


def masked(texture: Texture, usable: np.ndarray, what: str) -> Texture:
    check_mask(texture, usable, what)
    if not usable.any():
        raise RequestError(f"{what} leaves nothing to sample. White marks the part of an exemplar that may be used.")
    return texture if usable.all() else replace(texture, mask=usable)


def check_mask(texture: Texture, mask: np.ndarray, what: str) -> None:
    if mask.shape != texture.shape:
        (height, width), (rows, columns) = texture.shape, mask.shape
        raise RequestError(f"{what} is {columns}x{rows}, but the image is {width}x{height}. Give a mask of that size.")


class Inputs:
    """Finds what a job or a command names. Objects at s3:// are copied to a folder that lasts as long as this does."""

    def __init__(self, base: Path) -> None:
        self.base = base
        self.images: dict[str, Texture] = {}  # the pictures that parameters name, by digest
        self.image_names: dict[str, str] = {}
        self._mirror: tempfile.TemporaryDirectory[str] | None = None

    def find(self, pattern: str) -> list[Path]:
        if not pattern.startswith(_S3):
            return find_textures(pattern, self.base)
        self._fetch(pattern)
        try:
            return find_textures(pattern.removeprefix(_S3), self._mirror_root())
        except RequestError:
            raise RequestError(f"{pattern} matches no image. Check the bucket, the path and the pattern.") from None

    def path(self, text: object) -> Path:
        if not str(text).startswith(_S3):
            return typed_path(str(text), self.base)
        self._fetch(str(text))
        return self._mirror_root() / str(text).removeprefix(_S3)

    def existing(self, text: str) -> Path:
        if not (path := self.path(text)).exists():
            raise RequestError(f"{self.shown(path)} does not exist. Check the path.")
        return path

    def image_digest(self, value: Any) -> str:
        """Read the picture that a parameter names, a path or an array, and keep it."""
        if isinstance(value, np.ndarray):
            texture, name = Texture({COLOR: map_from_array(value, "the array")}), "(array)"
        else:
            path = self.path(value)
            texture, name = Texture({COLOR: read_image(path)}), self.shown(path)
        self.images[texture.digest], self.image_names[texture.digest] = texture, name
        return texture.digest

    def shown(self, text: object) -> str:
        """A path or a message, with the user's own addresses in it."""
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

        def is_image(key: str) -> bool:
            return PurePosixPath(key).suffix.lower() in IMAGE_SUFFIXES and ".." not in re.split(r"[/\\]", key)

        def copy(key: str) -> None:
            if not (root / key).exists() and (data := bucket.get(key)) is not None:
                (root / key).parent.mkdir(parents=True, exist_ok=True)
                (root / key).write_bytes(data)

        keys = [key for top in found for key in ([top] if is_image(top) else (key for key, _ in bucket.walk(top)))]
        bucket.each(copy, filter(is_image, keys))
