"""Small generated exemplars, as uint8 (h, w, 3), and the corpus of photographs where it is present."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

SHARED = Path(__file__).resolve().parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="no ../shared folder beside the checkout")


def blobs(height=48, width=48, seed=0):
    """Smooth coloured noise with no lattice."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(height, width, 3)), (1.5, 1.5, 0.7))
    return np.clip(128 + 45 * noise / noise.std(), 0, 255).astype(np.uint8)


def bricks(height=64, width=64, course=12, seed=0):
    """A running bond of grainy red bricks, with pale mortar on the first two rows of each course."""
    y, x = np.indices((height, width))
    mortar = (y % course < 2) | ((x + y // course % 2 * course) % (2 * course) < 2)
    grain = (blobs(height, width, seed) - 128.0) / 5
    return np.clip(np.where(mortar[..., None], (215, 210, 200), (150, 70, 50)) + grain, 0, 255).astype(np.uint8)


def unit(image):
    """An 8-bit image as a method gets it: float32 (h, w, c) in [0, 1]."""
    return np.atleast_3d(image).astype(np.float32) / 255
