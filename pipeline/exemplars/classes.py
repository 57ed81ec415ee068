"""Maps of classes, whose values name things: a blend of two would name nothing."""

import numpy as np

from texloom.pipeline.exemplars.map_names import RELIEF_ROLES
from texloom.pipeline.images.maps import CLASS_ROLES, Map
from texloom.pipeline.images.values import color_channels

_FEW, _PALETTE = 16, 256
_SAMPLES = 1 << 12
_SPARSE = 3  # greys that are this many steps apart on average were picked, not measured


def holds_classes(map_: Map, usable: np.ndarray | None = None) -> bool:
    """By its role, or because it has few values, a palette's worth of colours, or flat areas of unrelated greys."""
    if is_label_map(map_):
        return True
    pixels = map_.pixels.reshape(-1, map_.pixels.shape[2]) if usable is None else map_.pixels[usable]
    picks = np.arange(_SAMPLES) * 2654435761 % max(len(pixels) - 1, 1)
    sample, beside = pixels[picks], pixels[np.minimum(picks + 1, len(pixels) - 1)]
    if (count := _count(sample)) > _PALETTE:
        return False
    most = _FEW
    if not (map_.is_normal or map_.role in RELIEF_ROLES):
        if np.ptp(sample[:, : color_channels(sample.shape[1])], axis=1).any():
            most = _PALETTE
        elif count > _FEW:
            greys = sample[:, 0].astype(np.float64)
            steps = np.abs(greys - beside[:, 0])
            is_flat = 0 < steps.astype(bool).mean() < 0.25 and np.median(steps[steps > 0]) > np.ptp(greys) / 8
            is_sparse = count <= 64 and pixels.dtype == np.uint8 and np.median(np.diff(np.unique(greys))) >= _SPARSE
            most = _PALETTE if is_flat or is_sparse else _FEW
    return count <= most and _count(pixels) <= most


def is_label_map(map_: Map) -> bool:
    """Whether its role alone says so. Such a map is not averaged even for its smaller sizes."""
    return map_.role in CLASS_ROLES


def _count(pixels: np.ndarray) -> int:
    """Of the distinct rows of (n, c), by a hash of their bits."""
    words = np.ascontiguousarray(pixels).view(f"u{pixels.dtype.itemsize}")
    keys = np.zeros(len(words), np.uint64)
    for channel in words.T:
        keys = (keys ^ keys >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15) + channel
    return len(np.unique(keys))
