"""Fault: the worst place in a map, where it is unlike anything in the exemplar or more sharply creased."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Readable, Region
from texloom.algorithms.scores.creases import Creases
from texloom.algorithms.scores.overview import Overview, Part, Wrap
from texloom.algorithms.scores.palette import STEP, Palette
from texloom.algorithms.scores.places import CELL, Places
from texloom.algorithms.scores.strangeness import Bank

# The ratios at which a fault starts to count, and at which it shows: where it scores 0 and 0.5.
_STRANGE_PICTURE = (1.1, 1.45)
_STRANGE_DATA = (1.2, 1.9)  # such maps have no grain to hide in, so they give away slips that nobody would see
_CREASED = (1.1, 1.45)
_LUCK = 0.025  # the strangest of twice as many sound places is this much stranger
_HALVED_FROM, _QUARTERED_FROM = 192, 1536  # an exemplar's side
_CROP = 128  # pixels of the planes
_ALIGNMENTS = ((0, 4), (4, 1), (2, 2), (6, 3), (3, 7), (7, 6))  # in halves of those
_FAINTEST = 1 / 64  # of a step of 8 bits, and of the map's deviation


class Spot(NamedTuple):
    fault: float
    y: int
    x: int


class View(NamedTuple):
    overview: Overview
    places: Places | None


@dataclass(frozen=True)
class Standard:
    """What one map of an exemplar allows."""

    palette: Palette
    side: float  # of a square with the usable area of the largest part
    shrink: int
    faint: float  # the least step that shows
    strange: tuple[float, float]
    bank: Bank | None  # None where the exemplar is too small to tell
    creases: Creases | None
    leeway: tuple[float, float] = (1.0, 1.0)  # divides both ratios, where a mere shift would raise them

    @classmethod
    def of(
        cls, pixels: np.ndarray, usable: np.ndarray, parts: Sequence[Part], palette: Palette, is_main: bool
    ) -> "Standard":
        side = max(np.count_nonzero(usable[part.region.slices]) for part in parts) ** 0.5
        shrink = _shrink(side)
        own = [Overview.of(pixels, part.region, palette, shrink, part.wrap, usable) for part in parts]
        shifted = [_shifted(pixels, usable, part, palette, shrink) for part in parts]
        is_relief = pixels.dtype != np.uint8 and not palette.has_tint  # light shows its steps, however small
        faint = _faint(own) if is_relief else STEP
        bank = Bank.of([each.planes for each in own], [each.planes for each in shifted], faint)
        creases = Creases.of(*([each.inside for each in views] for views in (own, shifted)))
        strange = _STRANGE_PICTURE if is_main and not is_relief else _STRANGE_DATA
        standard = cls(palette, side, shrink, faint, strange, bank, creases)
        views = [standard.view(pixels, crop, (False, False), usable) for crop in _crops(parts[0].region, shrink)]
        own_ratios = [(standard._strangest(view)[0] / strange[0], standard._sharpest(view)[0]) for view in views]
        return replace(standard, leeway=tuple(np.max([(1.0, 1.0), *own_ratios], 0).tolist()))

    def view(self, image: Readable, region: Region, wrap: Wrap, usable: np.ndarray | None = None) -> View:
        overview = Overview.of(image, region, self.palette, self.shrink, wrap, usable)
        return View(overview, self.bank.places(overview.planes) if self.bank else None)

    def worst(self, view: View) -> Spot:
        (strange, *strange_at), (sharp, *sharp_at) = self._strangest(view), self._sharpest(view)
        grades = _graded(strange, *self.strange), _graded(sharp, *_CREASED)
        fault, (y, x) = max(grades), sharp_at if grades[1] > grades[0] else strange_at
        top, left, bottom, right = view.overview.region
        return Spot(fault, min(top + y, bottom - 1), min(left + x, right - 1))

    def _strangest(self, view: View) -> tuple[float, int, int]:
        if not self.bank or not view.places:
            return 0.0, 0, 0
        doublings = math.log2(max(1.0, view.overview.region.area / (2 * self.side) ** 2))
        leeway = self.leeway[0] * (1 + _LUCK * doublings)
        ratio, y, x = self.bank.strangest(view.places, self.strange[0] * leeway)
        return ratio / leeway, y * self.shrink, x * self.shrink

    def _sharpest(self, view: View) -> tuple[float, int, int]:
        if not self.creases:
            return 0.0, 0, 0
        overview = view.overview
        ratio, y, x = self.creases.excess(overview.inside, 2 * (STEP if overview.is_coarse else self.faint))
        return ratio / self.leeway[1], y * overview.fine, x * overview.fine


def _shrink(side: float) -> int:
    """Features are taken to grow with the exemplar, which is judged at about 512 pixels or fewer."""
    shrink = 1 if side < _HALVED_FROM else 2
    while side >= _QUARTERED_FROM * shrink / 2:
        shrink *= 2
    return shrink


def _shifted(pixels: np.ndarray, usable: np.ndarray, part: Part, palette: Palette, shrink: int) -> Overview:
    """The part from half a cell further on. One pixel more also changes which pixels are averaged."""
    by = -(CELL * shrink // 2 + (shrink > 1))
    pixels, usable = (np.roll(each[part.region.slices], (by, by), (0, 1)) for each in (pixels, usable))
    usable[by:] &= part.wrap[0]
    usable[:, by:] &= part.wrap[1]
    return Overview.of(pixels, Region(0, 0, *usable.shape), palette, shrink, part.wrap, usable)


def _crops(region: Region, shrink: int) -> list[Region]:
    """The middle of a part, at alignments that the bank lacks. A drawn pattern can look quite different at those."""
    rims = [max(0, side - _CROP * shrink) // (2 * CELL * shrink) * CELL * shrink for side in region.shape]
    top, left = region.top + rims[0], region.left + rims[1]
    middle = Region(top, left, top + _CROP * shrink, left + _CROP * shrink)
    crops = [middle.moved(y * shrink // 2, x * shrink // 2).overlap(region) for y, x in _ALIGNMENTS]
    return [crop for crop in crops if crop]


def _faint(overviews: Sequence[Overview]) -> float:
    values = np.concatenate([each.inside[::3, ::3].ravel() for each in overviews])
    values = values[np.isfinite(values)]
    deviation = float(values.std(dtype=np.float64)) if values.size else 0.0
    return min(max(deviation, STEP) * _FAINTEST, STEP) if deviation else STEP


def _graded(ratio: float, start: float, shows: float) -> float:
    excess = max(0.0, ratio - start)
    return excess / (excess + shows - start)
