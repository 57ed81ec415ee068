"""Randomness as a hash of (seed, level, pass, position), so that no order of work can change a pixel."""

import numpy as np

from texloom.algorithms.core.jit import inlined


@inlined
def mix(key: int | np.uint64, value: int | np.uint64) -> np.uint64:
    """A new 64-bit key from a key and an integer, by the SplitMix64 finaliser. For use inside kernels; chain it."""
    x = (np.uint64(key) ^ np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xD6E8FEB86659FD93) + np.uint64(value)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def below(key: np.uint64, count: int) -> np.int64:
    """A uniform integer in [0, count), for a count under 2**32."""
    return np.int64(((key >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))


@inlined
def uniform(key: np.uint64) -> np.float64:
    """A uniform number in [0, 1)."""
    return np.float64(key >> np.uint64(11)) * 2.0**-53
