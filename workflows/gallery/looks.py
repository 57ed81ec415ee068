"""How a map of any depth is shown on an 8-bit sRGB screen."""

import io
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image, ImageCms

from texloom.pipeline.exemplars.map_names import RELIEF_ROLES
from texloom.pipeline.exemplars.normals import encoding_of, has_vectors
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, from_float, linear_to_srgb, to_float
from texloom.pipeline.store.records import MapLayout

_SAMPLES = 256  # a side


@dataclass(frozen=True)
class Look:
    """Taken from the exemplar, so that it and every tile of every output are shown alike."""

    black: float = 0.0
    white: float = 1.0
    is_linear: bool = False
    icc: bytes | None = None

    @classmethod
    def of(cls, map_: Map) -> "Look":
        pixels = map_.pixels
        is_linear, icc = map_.space == "linear", map_.icc if map_.space == "srgb" else None
        if pixels.dtype == np.uint8:
            return cls(is_linear=is_linear, icc=icc)
        if has_vectors(map_):
            return cls(black=-1.0 if encoding_of(pixels).zero == 0 else 0.0)
        down, across = (-(-side // _SAMPLES) for side in pixels.shape[:2])
        values = to_float(pixels[::down, ::across, : color_channels(pixels.shape[2])])
        low, high = map(float, np.percentile(np.nan_to_num(values), (0.1, 99.9)))
        if map_.space != "data":
            return cls(white=max(high, 1.0), is_linear=is_linear, icc=icc)
        # Reliefs often use a sliver of a deep range.
        is_stretched = high > low and (map_.role in RELIEF_ROLES or low < 0 or high > 1)
        return cls(low, high) if is_stretched else cls()

    def show(self, pixels: np.ndarray) -> np.ndarray:
        """Stored (h, w, c) pixels as uint8."""
        colours = color_channels(pixels.shape[2])
        if pixels.dtype != np.uint8 or self.is_linear:
            values = np.nan_to_num(to_float(pixels), copy=False)
            levels = (values[..., :colours].clip(self.black, self.white) - self.black) / (self.white - self.black)
            values[..., :colours] = linear_to_srgb(levels) if self.is_linear else levels
            pixels = from_float(values, np.uint8)
        if self.icc and colours == 3 and (transform := _to_srgb(self.icc)):
            pixels = np.dstack([np.asarray(transform.apply(Image.fromarray(pixels[..., :3]))), pixels[..., 3:]])
        return pixels


def depth_note(layout: MapLayout) -> str:
    """What a viewer should know about a stored map that is not shown as it is."""
    dtype = np.dtype(layout["dtype"])
    if dtype == np.uint8:
        return ""
    depth = f"{8 * dtype.itemsize}-bit{' float' * (dtype.kind == 'f')}"
    if layout["role"] in RELIEF_ROLES:
        return f"{depth}, stretched to the exemplar's range"
    return f"{depth}, {'fitted to the screen' if dtype.kind == 'f' else 'shown in 8 bits'}"


@lru_cache(maxsize=16)
def _to_srgb(icc: bytes) -> ImageCms.ImageCmsTransform | None:
    try:  # without its cache, threads may share a transform
        profile, screen = ImageCms.ImageCmsProfile(io.BytesIO(icc)), ImageCms.createProfile("sRGB")
        return ImageCms.buildTransform(profile, screen, "RGB", "RGB", flags=ImageCms.Flags.NOCACHE)
    except (ImageCms.PyCMSError, OSError):
        return None
