"""How unlike anything in the exemplar the worst places of an output are, as in PatchCore (Roth et al. 2022).

The unit is the distance at which the exemplar's own more unusual places find their nearest elsewhere in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from texloom.algorithms.scores.nearest import farthest, farthest_neighbour, nearest_elsewhere, squared_lengths
from texloom.algorithms.scores.places import CELL, STEP, TRAITS, Places, descriptors, traits

_GAIN = 8  # steps of a descriptor's bytes in one deviation
_RIDGE = 0.1  # keeps the whitening from blowing up what hardly varies
_LEAST_DEVIATION = 0.05  # times the root of a faint step
_LEAST_CHANGE = 0.03  # of a trait's mean
_KNOWN_IN_EXEMPLAR, _KNOWN_IN_OUTPUT = 0.55, 0.85  # of a place, next to a border or a mask
_ENOUGH_PLACES = 64
_SAMPLES = 256
_ELSEWHERE = 6  # cells
_UNUSUAL = 0.9
_LEAST_UNIT = 2.0 * _GAIN
_MOST_EXCUSED = 1.2
_SLACK = 0.3
_WORST = 6  # places, about as many as one fault covers


@dataclass(frozen=True)
class Bank:
    """The places of one map of an exemplar, shuffled so that a search soon meets every kind."""

    faint: float
    mean: np.ndarray
    whitening: np.ndarray
    entries: np.ndarray
    weights: np.ndarray  # of squared distances: the unit, or more leeway for an entry that a small shift changes much
    links: np.ndarray
    rarity: tuple[float, float, float]  # two squared lengths, and how much the unit grows from one to the other

    @classmethod
    def of(cls, parts: Sequence[np.ndarray], shifted: Sequence[np.ndarray], faint: float) -> "Bank | None":
        """From the planes of each part, and the same from half a cell further on. None if they show too little."""
        values = [traits(planes, faint, 1, _KNOWN_IN_EXEMPLAR) for planes in parts]
        sample = np.concatenate([each[:, np.isfinite(each[0])] for each in values], 1)
        if sample.shape[1] < _ENOUGH_PLACES:
            return None
        mean, whitening = _whitening(sample[:, :: sample.shape[1] // 8192 | 1].astype(np.float64), faint)
        entries, links, where, count = [], [], [], 0
        for number, (each, planes) in enumerate(zip(values, shifted, strict=True)):
            both = [
                descriptors(these, mean, whitening, 1) for these in (each, traits(planes, faint, 1, _KNOWN_IN_EXEMPLAR))
            ]
            places, known = (np.stack(pair) for pair in zip(*both, strict=True))
            entries.append(places[known])
            links.append(_links(known) + count)
            where.append(np.stack(np.broadcast_arrays(*np.nonzero(known)[1:], *known.shape[1:], number), 1))
            count += len(entries[-1])
        if count < _ENOUGH_PLACES:
            return None
        order = np.argsort(np.arange(count) * 2654435761 % 2**32)
        bank = _aligned(np.concatenate(entries).take(order, 0))
        neighbours = np.argsort(order).astype(np.int32)[np.concatenate(links).take(order, 0)]
        distances = nearest_elsewhere(bank, np.concatenate(where)[order], min(count, _SAMPLES), _ELSEWHERE)
        if not np.isfinite(distances).all():
            return None
        unit = max(float(np.quantile(distances, _UNUSUAL)), _LEAST_UNIT**2)
        weights = 1 / np.maximum(unit, _SLACK * farthest_neighbour(bank, neighbours))
        return cls(faint, mean, whitening, bank, weights.astype(np.float32), neighbours, _rarity(bank, distances, unit))

    def places(self, planes: np.ndarray) -> Places:
        return descriptors(traits(planes, self.faint, STEP, _KNOWN_IN_OUTPUT), self.mean, self.whitening, STEP)

    def strangest(self, places: Places, least: float) -> tuple[float, int, int]:
        """In units, and the position on the planes without their margin. Each place counts as `least` at least."""
        rows, known, worst = places.descriptors.reshape(-1, 4 * TRAITS), places.known, np.full(_WORST, least**2, "f4")
        unusual, rarest, excuse = self.rarity
        scales = known / np.interp(squared_lengths(rows), (unusual, rarest), (1, excuse)).reshape(known.shape)
        found = farthest(rows, scales.astype(np.float32), self.entries, self.weights, self.links, worst)
        y, x = divmod(max(found, 0), known.shape[1])
        return float(np.sqrt(worst).mean()) if found >= 0 else least, y * STEP * CELL, x * STEP * CELL


def _whitening(sample: np.ndarray, faint: float) -> tuple[np.ndarray, np.ndarray]:
    mean = sample.mean(1)
    deviation = np.sqrt(sample.var(1) + _LEAST_DEVIATION**2 * faint + (_LEAST_CHANGE * mean) ** 2)
    standard = (sample - mean[:, None]) / deviation[:, None]
    correlation = (standard @ standard.T / sample.shape[1]).round(4)
    whitening = np.linalg.inv(np.linalg.cholesky(correlation + _RIDGE * np.eye(TRAITS))).round(3)  # alike on every CPU
    return mean.astype(np.float32), (_GAIN * whitening / deviation).astype(np.float32)


def _rarity(bank: np.ndarray, distances: np.ndarray, unit: float) -> tuple[float, float, float]:
    """In an irregular texture, a place far from the mean is also far from every other, and sound all the same."""
    lengths = squared_lengths(bank).astype(np.float64)
    unusual, rarest = np.quantile(lengths, (_UNUSUAL, 0.999))
    tried = lengths[: len(distances)] - lengths[: len(distances)].mean()
    slope = (tried * distances).sum() / ((tried**2).sum() + 1)
    return float(unusual), float(rarest) + 1, float(np.clip(1 + slope * (rarest - unusual) / unit, 1, _MOST_EXCUSED))


def _aligned(rows: np.ndarray) -> np.ndarray:
    """A copy in which each row is one line of the cache."""
    memory = np.empty(rows.size + rows.shape[1], np.int8)
    out = memory[-memory.ctypes.data % rows.shape[1] :][: rows.size].reshape(rows.shape)
    out[:] = rows
    return out


def _links(known: np.ndarray) -> np.ndarray:
    """For each known place of two alignments, the four around it in the other, and those a step down and right.

    Where one is unknown, a place links to itself.
    """
    index = np.where(known, np.cumsum(known).reshape(known.shape) - 1, -1)
    other = np.stack([np.roll(index[1], (1, 1), (0, 1)), index[0]])
    around = [np.roll(other, (-y, -x), (1, 2)) for y, x in np.ndindex(2, 2)]
    links = np.stack([each[known] for each in (*around, np.roll(index, -STEP, 1), np.roll(index, -STEP, 2))], 1)
    return np.where(links < 0, index[known][:, None], links)
