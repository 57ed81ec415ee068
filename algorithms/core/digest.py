"""Names that depend on content alone."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

_ROWS = 512


def digest_of(data: Any, arrays: Mapping[str, np.ndarray] | None = None) -> str:
    """A 128-bit name for plain JSON data and named arrays."""
    ordered = sorted((arrays or {}).items())
    layout = [[name, array.dtype.name, array.shape] for name, array in ordered]
    digest = hashlib.sha256(json.dumps([data, layout], sort_keys=True, separators=(",", ":")).encode())
    for _, array in ordered:
        is_held = isinstance(array, np.ndarray | np.generic)  # or else it is an image that is read by region
        for part in [array] if is_held else (array[top : top + _ROWS] for top in range(0, len(array), _ROWS)):
            digest.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()[:32]
