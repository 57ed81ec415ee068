"""One image in memory, with what its values mean."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

COLOR = "color"
CLASS_ROLES = ("id", "mask")  # their values name things
GREY_ROLES = ("ao", "bump", "cavity", "gloss", "height", "metalness", "opacity", "roughness")  # even if saved as RGB
Space = Literal["srgb", "linear", "data"]


@dataclass(frozen=True)
class Map:
    """One image of a texture."""

    # C-contiguous (h, w, 1 to 4) of uint8, uint16, float16, float32 or float64. Those of a large guide, or of a large
    # picture to fill, are a `ByRegion`.
    pixels: np.ndarray
    role: str = COLOR  # "color", "normal_gl", "normal_dx", "height", "roughness"...
    space: Space = "srgb"  # of the colour channels; alpha is always linear
    icc: bytes | None = None

    @property
    def is_normal(self) -> bool:
        return self.role.startswith("normal")
