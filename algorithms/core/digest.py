"""Names that depend on content alone."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np


def digest_of(data: Any, arrays: Mapping[str, np.ndarray] | None = None) -> str:
    """A 128-bit name for plain JSON data and named arrays."""
    ordered = sorted((arrays or {}).items())
    layout = [[name, array.dtype.name, array.shape] for name, array in ordered]
    digest = hashlib.sha256(json.dumps([data, layout], sort_keys=True, separators=(",", ":")).encode())
    for _, array in ordered:
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()[:32]
