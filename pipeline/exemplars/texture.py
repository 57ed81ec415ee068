"""A texture in memory: one picture, or the aligned maps of a material."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.geometry import Region
from texloom.pipeline.images.maps import COLOR, Map


@dataclass(frozen=True)
class Texture:
    """Maps of one size, named by what they are and never by their files. A plain image has one map, "color"."""

    maps: Mapping[str, Map]
    mask: np.ndarray | None = None  # bool (h, w), True where pixels may be used
    parts: tuple[Region, ...] = ()  # separate pictures packed side by side; empty for a single one

    @property
    def shape(self) -> tuple[int, int]:
        height, width, _ = self.maps[self.main].pixels.shape
        return height, width

    @property
    def main(self) -> str:
        """The name of the map that stands for the texture in scores and previews."""
        return COLOR if COLOR in self.maps else min(self.maps)

    @property
    def bytes_per_pixel(self) -> int:
        return sum(map_.pixels.shape[2] * map_.pixels.dtype.itemsize for map_ in self.maps.values())

    @cached_property
    def digest(self) -> str:
        arrays = {f"map {name}": map_.pixels for name, map_ in self.maps.items()}
        if self.mask is not None:
            arrays["mask"] = self.mask
        meaning = {name: [m.role, m.space, m.icc.hex() if m.icc else None] for name, m in self.maps.items()}
        return digest_of([meaning, self.parts], arrays)


@dataclass(frozen=True)
class LoadedTexture:
    """A texture with what its files said of it, none of which may change a pixel."""

    texture: Texture
    files: Mapping[str, str] = field(default_factory=dict)  # map name -> file name, without its folder
    skipped: tuple[str, ...] = ()  # files of a material's folder that are not maps
    is_material: bool = False
    notes: tuple[str, ...] = ()  # what the user should hear about the files: each is a sentence
    paths: tuple[Path, ...] = ()  # every file that was read
    hole: np.ndarray | None = None  # bool: what `fill` is to make
