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


def grain(height, width, sigma=1.0, seed=0):
    """Noise of deviation 1 that tiles."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(height, width)), sigma, mode="wrap")
    return noise / noise.std()


def planks(side=256, widths=(37, 58, 29, 71, 61), seed=0):
    """Level boards of uneven widths, with a dark gap of three rows above each. It tiles if they add up to its side."""
    board = np.searchsorted(np.cumsum(widths), np.arange(side) % sum(widths), "right")
    is_gap = np.arange(side) % sum(widths) - np.cumsum([0, *widths])[board] < 3
    tone = np.random.default_rng(seed).normal(160, 6, len(widths))[board, None] + 5 * grain(side, side, (1, 6), seed)
    return (np.where(is_gap[:, None], 40, tone)[..., None] * (1, 0.85, 0.7)).astype(np.uint8)


def discs(side=256, radius=8, count=45, seed=0):
    """Pale discs that never touch, on a dark ground. It tiles."""
    rng, centres = np.random.default_rng(seed), []
    while len(centres) < count:
        centre = rng.uniform(0, side, 2)
        if all(np.hypot(*((centre - other + side / 2) % side - side / 2)) > 2.8 * radius for other in centres):
            centres.append(centre)
    steps = (np.indices((side, side)).T[:, :, None] - np.array(centres) + side / 2) % side - side / 2
    cover = np.clip(radius - np.hypot(*steps.T).min(0), 0, 1)[..., None]
    return (60 + cover * (160, 140, 90) + rng.normal(0, 3, (side, side, 3))).astype(np.uint8)


def hills(side=256, seed=0):
    """A material that tiles: a smooth 16-bit height, its OpenGL normals, and a fine colour unrelated to both."""
    height = grain(side, side, side / 20, seed)
    down, across = (8 * (np.roll(height, -1, axis) - np.roll(height, 1, axis)) / 2 for axis in range(2))
    normals = np.dstack([-across, down, np.ones_like(height)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    colour = np.dstack([128 + 25 * grain(side, side, 1, seed + k) for k in (1, 2, 3)]).clip(0, 255)
    return {
        "color": colour.astype(np.uint8),
        "height": (32768 + 6000 * height).astype(np.uint16),
        "normal_gl": np.rint((normals + 1) * 32767.5).astype(np.uint16),
    }
