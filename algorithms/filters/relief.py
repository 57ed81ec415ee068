"""Normals and ambient occlusion from a height field. Heights are float32 (h, w), in pixels."""

import numpy as np

from texloom.algorithms.core.jit import kernel

_USUAL_DEPTH = 0.03  # of the picture's width, as in scanned rock and pebbles
_STEEPEST = 0.35  # root mean square slope; hard edges, as between tiles, are shallower than rock
_CLEAR_CORRELATION = 0.3
_DIRECTIONS, _STEPS = 8, 6


def slopes(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sobel's slopes down and across, for all but the outermost pixels."""
    down, across = heights[2:] - heights[:-2], heights[:, 2:] - heights[:, :-2]
    return (down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]) / 8, (across[:-2] + 2 * across[1:-1] + across[2:]) / 8


def normals_from(heights: np.ndarray) -> np.ndarray:
    """Unit vectors with x to the right and y up, as (h - 2, w - 2, 3)."""
    down, across = slopes(heights)
    z = 1 / np.sqrt(1 + down * down + across * across)
    return np.dstack([-across * z, down * z, z])


def occlusion_from(heights: np.ndarray, reach: int) -> np.ndarray:
    """The open share of the sky, from the horizon in eight directions, for all but a margin of `reach` pixels."""
    out = np.empty([side - 2 * reach for side in heights.shape], np.float32)
    _open_sky(np.ascontiguousarray(heights), horizon_steps(reach), reach, out)
    return out


def horizon_steps(reach: int) -> np.ndarray:
    """(direction, step, 2) offsets at which the horizon is sought. Each step is turned a little, against streaks."""
    turns = (np.arange(_DIRECTIONS)[:, None] + np.arange(_STEPS) * 0.382 % 1 - 0.5) * 2 * np.pi / _DIRECTIONS
    distances = np.geomspace(1, reach, _STEPS)
    return np.rint(np.dstack([distances * np.sin(turns), distances * np.cos(turns)])).astype(np.int64)


def depth_of(values: np.ndarray, width: int, tilts: np.ndarray | None = None) -> float:
    """How many pixels high one unit of a height map is, which no file says.

    `tilts` are x / z of the material's own normals, if it has any. `width` is that of the whole picture.
    """
    if min(values.shape) < 3 or not np.ptp(values):
        return 0.0
    down, across = (slope.astype(np.float64) for slope in slopes(values))
    if tilts is not None and across.any():
        tilts = tilts[1:-1, 1:-1] - tilts.mean(dtype=np.float64)
        agreement, power = -(tilts * across).sum(), (across * across).sum()
        if agreement > _CLEAR_CORRELATION * np.sqrt(power * (tilts * tilts).sum()):
            return float(agreement / power)
    span = np.ptp(np.percentile(values, (0.1, 99.9))) or np.ptp(values)
    slope = np.sqrt(np.mean(down * down + across * across) / 2)
    return float(min(_USUAL_DEPTH * width / span, _STEEPEST / slope if slope else np.inf))


@kernel
def _open_sky(heights: np.ndarray, steps: np.ndarray, reach: int, out: np.ndarray) -> None:
    width, one = out.shape[1], np.float32(1)
    steepest, share = np.empty(width, np.float32), np.float32(1 / len(steps))
    for y in range(out.shape[0]):
        here, row = heights[y + reach, reach:], out[y]
        row[:] = one
        for direction in range(steps.shape[0]):
            steepest[:] = 0
            for step in range(steps.shape[1]):
                down, across = steps[direction, step, 0], steps[direction, step, 1]
                there = heights[y + reach + down, reach + across :]
                nearness = np.float32(1 / np.sqrt(down * down + across * across))
                for x in range(width):
                    steepest[x] = max(steepest[x], (there[x] - here[x]) * nearness)
            for x in range(width):
                row[x] -= share * steepest[x] / np.sqrt(one + steepest[x] * steepest[x])
