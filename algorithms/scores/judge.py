"""Describe an exemplar once, then score any number of outputs against it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Readable
from texloom.algorithms.scores.novelty import Landmarks, novelty
from texloom.algorithms.scores.palette import Palette
from texloom.algorithms.scores.sampling import Sampler
from texloom.algorithms.scores.seam import Lattice, find_lattice, seam
from texloom.algorithms.scores.similarity import Appearance

_DECIMALS = 4
_NOVEL_ENOUGH = 0.6
_WORTH_OF_A_COPY = 0.25
_SEAM_COST = 0.6


@dataclass(frozen=True)
class Reference:
    """What the scores know of an exemplar. Scoring only reads it, so threads may share one."""

    palette: Palette
    appearance: Appearance
    landmarks: Landmarks
    lattice: tuple[Lattice | None, Lattice | None]  # along y and along x


def describe(exemplar: np.ndarray, mask: np.ndarray | None = None) -> Reference:
    """From an (h, w[, 1 to 4]) image; `mask` is True where its pixels count."""
    _check("exemplar", exemplar)
    exemplar = np.atleast_3d(exemplar)
    usable = np.ones(exemplar.shape[:2], bool) if mask is None else np.asarray(mask, bool)
    if usable.shape != exemplar.shape[:2]:
        raise RequestError(f"the mask has shape {usable.shape}; give one of the exemplar's, {exemplar.shape[:2]}")
    if exemplar.dtype.kind == "f":
        usable = usable & np.isfinite(exemplar).all(2)
    if not usable.any():
        raise RequestError("the exemplar has no pixel to score against: all are masked out or not finite")
    palette = Palette.of(exemplar, usable)
    planes = palette.projection(exemplar).planes(exemplar).masked(usable)
    return Reference(palette, Appearance.of(planes), Landmarks.of(planes.main), find_lattice(planes.main))


def score(reference: Reference, output: Readable) -> dict[str, float]:
    """Each from 0 to 1. Higher is better for `similarity` and `novelty`, lower for `seam`."""
    _check("output", output)
    sampler = Sampler(output, reference.palette)
    windows = sampler.windows
    values = {
        "similarity": reference.appearance.similarity(list(windows.values())),
        "novelty": novelty(
            reference.landmarks, {region: planes.main for region, planes in windows.items()}, output.shape
        ),
        "seam": max(map(seam, sampler.wrap_strips(), reference.lattice)),
    }
    return {name: round(float(value), _DECIMALS) for name, value in values.items()}


def merit(scores: Mapping[str, float]) -> float:
    """One number from 0 to 1 to rank by: similarity, less for copying and for a seam.

    Novelty earns nothing beyond a point, since noise is the most novel of all. Leave `seam` out for an output that is
    not meant to wrap.
    """
    originality = min(1.0, scores["novelty"] / _NOVEL_ENOUGH)
    worth = _WORTH_OF_A_COPY + (1 - _WORTH_OF_A_COPY) * originality
    return scores["similarity"] * worth * (1 - _SEAM_COST * scores.get("seam", 0.0))


def _check(role: str, image: Readable) -> None:
    shape, dtype = tuple(image.shape), np.dtype(image.dtype)
    if len(shape) not in (2, 3) or 0 in shape or shape[2:] > (4,):
        raise RequestError(f"the {role} has shape {shape}; scores need (height, width) or (height, width, 1 to 4)")
    if dtype.kind != "f" and dtype.name not in ("uint8", "uint16"):
        raise RequestError(f"the {role} has {dtype.name} pixels; convert it to uint8, uint16 or a float type")
