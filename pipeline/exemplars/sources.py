"""Where a texture comes from, and which of its pixels may be used."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.atlas import combine
from texloom.pipeline.exemplars.folders import is_image
from texloom.pipeline.exemplars.grouping import Material, group_files
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.exemplars.neutral import describe_missing
from texloom.pipeline.exemplars.texture import LoadedTexture, Texture
from texloom.pipeline.images import read_mask


@dataclass(frozen=True, eq=False)
class TextureSource:
    """Each part is a path, a `Material`, an array, or a dict of maps. Several are drawn on together."""

    name: str
    parts: tuple[Any, ...]
    mask: Any = None  # a path or an array
    hole: Any = None  # likewise, for `fill`
    labels: Any = None  # and for a guide
    corners: str | None = None  # in place of the recipes' own

    def __post_init__(self) -> None:
        owners = group_files(part for part in self.parts if isinstance(part, Path) and is_image(part))
        if owners:  # a shell has expanded Brick_* into the maps of one material
            parts = [owners.get(part, part) if isinstance(part, Path) else part for part in self.parts]
            object.__setattr__(self, "parts", tuple({id(part): part for part in parts}.values()))
        if self.mask is not None and len(self.parts) > 1:
            raise RequestError("a mask fits one exemplar, not several. Use their alpha, with alpha_mask = true.")

    @property
    def paths(self) -> tuple[Path, ...]:
        """What `synth` would be given. Empty unless every part is on a disk."""
        if not all(isinstance(part, Path | Material) for part in self.parts):
            return ()
        return tuple(path for part in self.parts for path in (part.paths if isinstance(part, Material) else [part]))

    @property
    def maps(self) -> Mapping[str, Any]:
        return self.parts[0] if len(self.parts) == 1 and isinstance(self.parts[0], Mapping) else {}

    def load(self) -> LoadedTexture:
        """What lies outside the mask, or in the hole, need not be numbers."""
        by_region = self.hole is not None  # of a large picture, `fill` needs only what lies around the holes
        usable = None if self.mask is None else read_mask(self.mask, by_region=by_region)
        hole = None if self.hole is None else read_mask(self.hole, is_hole=True, by_region=True)
        ignored = hole if hole is not None else None if usable is None else ~usable
        loaded, *others = (load_texture(part, ignored, by_region and len(self.parts) == 1) for part in self.parts)
        texture = combine([loaded.texture, *(other.texture for other in others)]) if others else loaded.texture
        if hole is not None:  # pixels for which the file has no data are filled too
            hole = self._fitting(texture, hole, self.hole) | (False if texture.mask is None else ~texture.mask)
            if not hole.any():
                note = f"{_label(self.hole)} marks no hole, so nothing changes. White marks the hole."
                loaded = replace(loaded, notes=(*loaded.notes, note))
        if usable is not None:
            usable = self._fitting(texture, usable, self.mask) & (True if texture.mask is None else texture.mask)
            if not usable.any():
                raise RequestError(
                    f"{_label(self.mask)} leaves nothing to sample. White marks the part that may be used."
                )
            texture = texture if usable.all() else replace(texture, mask=usable)
        if by_region:
            texture.digest  # noqa: B018 (this reads all of it, so that damage is found now)
        for other in others:
            more = {key: getattr(loaded, key) + getattr(other, key) for key in ("skipped", "notes", "paths")}
            files, is_material = {**other.files, **loaded.files}, loaded.is_material or other.is_material
            loaded = replace(loaded, files=files, is_material=is_material, **more)
        missing = describe_missing([loaded.texture, *(other.texture for other in others)])
        return replace(loaded, texture=texture, notes=(*loaded.notes, *missing), hole=hole)

    def _fitting(self, texture: Texture, mask: np.ndarray, source: Any) -> np.ndarray:
        if mask.shape != texture.shape:
            (height, width), (rows, columns) = texture.shape, mask.shape
            image = f"the image {self.name}" if self.name else "the image"
            raise RequestError(
                f"{_label(source)} is {columns}x{rows}, but {image} is {width}x{height}. Give a mask of that size."
            )
        return mask


def _label(mask: Any) -> str:
    return f"the mask {mask}" if isinstance(mask, Path) else "the mask"
