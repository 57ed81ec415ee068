"""The loop round the projections: where it starts, how it gathers speed, what it holds and when it stops."""

from typing import Any

import numpy as np

from texloom.algorithms.filters.steerable.board import Board
from texloom.algorithms.filters.steerable.palette import Palette
from texloom.algorithms.methods.portilla_simoncelli.projection import Projector

_MOMENTUM = 0.88
_HELD_MOMENTUM = 0.6  # held pixels never settle, so the push on those beside them would build up
_PICTURE_RAMP = 25  # iterations
_NOISE_ON_START = 0.1  # makes seeds differ, and gives the flat parts of a photograph something to grow from
_MEASURE_BELOW = 2  # times the tolerance: when the projections meet errors this small, the image itself is measured
# Shares of the iterations. Known pixels join once the noise has become texture, or they would take its coarse features
# for their own. A neighbour's hints are then held with them for a while.
_FREE_UNTIL = 0.4
_HINTED_UNTIL = 0.6


def iterate(
    board: Board, projector: Projector, seed: int, iterations: int, tolerance: float
) -> tuple[np.ndarray, dict[str, Any]]:
    """The synthesized channels, and notes of the errors on the way and at the end."""
    picture = board.start()
    channels = ahead = _start(board.noise(len(projector.palette.whiten), seed), picture, projector.palette)
    joined = max(int(_FREE_UNTIL * iterations), 1) if board.holds else 0
    history = []
    for done in range(1, iterations + 1):
        previous, channels = channels, projector.project(ahead)
        del ahead
        history.append(projector.errors(projector.found))
        if done == joined and picture is None:
            channels = board.aligned(channels)
        if done >= joined:
            board.hold(channels, hints=done <= _HINTED_UNTIL * iterations)
        may_stop = not board.holds or done > _HINTED_UNTIL * iterations
        if done == iterations or (may_stop and max(history[-1].values()) < _MEASURE_BELOW * tolerance):
            final = projector.errors(projector.measure(channels))
            if max(final.values()) <= tolerance:
                break
        ahead = np.subtract(channels, previous, out=previous)
        momentum = _HELD_MOMENTUM * (done > joined) if board.holds and done >= joined else _MOMENTUM
        # The first steps from a picture are long, and going on past them would turn it into its negative.
        ahead *= momentum if picture is None else min(momentum, (done - 1) / _PICTURE_RAMP)
        ahead += channels
    return channels, {
        "iterations": len(history),
        "errors": {name: [_rounded(errors[name]) for errors in history] for name in final},
        "final_errors": {name: _rounded(error) for name, error in final.items()},
    }


def _start(noise: np.ndarray, picture: np.ndarray | None, palette: Palette) -> np.ndarray:
    if picture is not None:
        for component, plane in zip(noise, palette.to_components(picture), strict=True):
            plane -= plane.mean()
            if (deviation := float(plane.std())) > 1e-3:
                component[...] = plane / deviation + _NOISE_ON_START * component
    return palette.to_channels(noise)


def _rounded(error: float) -> float:
    return float(f"{error:.3g}")
