"""The three forms of a texture's colours.

*Pixels* are (h, w, c), as users have them. *Channels* are planes of mean 0 and variance 1, one for each channel of the
pixels that is neither constant nor a copy of another, so that grey stored as RGB is plain grey. *Components* are the
channels on their principal colour axes, with variance 1 and no correlation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from texloom.algorithms.filters.steerable.linear import eigen, transformed
from texloom.algorithms.filters.steerable.survey import Block

_CONSTANT = 1e-7  # a deviation this small beside the channel's mean is rounding
_EMPTY_AXIS = 1e-8  # the same for an axis's variance beside the first axis's


@dataclass(frozen=True)
class Palette:
    """The maps between the three forms."""

    mean: np.ndarray  # for each channel of the pixels
    deviation: np.ndarray  # likewise; 0 for a constant one
    source: np.ndarray  # likewise: the plane that holds it
    whiten: np.ndarray  # channels to components
    unwhiten: np.ndarray

    @classmethod
    def of(cls, mean: np.ndarray, covariance: np.ndarray) -> "Palette":
        deviation = np.sqrt(np.diag(covariance))
        deviation[deviation <= _CONSTANT * np.abs(mean)] = 0
        source = np.zeros(len(mean), np.int64)
        distinct: list[int] = []
        for i in np.flatnonzero(deviation):
            gaps = [covariance[i, i] + covariance[j, j] - 2 * covariance[i, j] for j in distinct]
            source[i] = next((n for n, gap in enumerate(gaps) if gap <= 1e-12 * covariance[i, i]), len(distinct))
            if source[i] == len(distinct):
                distinct.append(int(i))
        if not distinct:
            return cls(mean, deviation, source, np.ones((1, 1)), np.ones((1, 1)))
        unit = deviation.max()
        variances, axes = eigen(covariance[np.ix_(distinct, distinct)] / unit**2)
        kept = variances > _EMPTY_AXIS * variances[0]
        axes, lengths, scale = axes[:, kept], np.sqrt(variances[kept]), deviation[distinct, None] / unit
        axes = axes * np.where(axes.sum(axis=0) < 0, -1, 1)
        return cls(mean, deviation, source, (axes * scale / lengths).T.copy(), (axes / scale * lengths).copy())

    @classmethod
    def from_analysis(cls, analysis: Mapping[str, np.ndarray]) -> "Palette":
        return cls(*(analysis[f"palette_{field.name}"] for field in fields(cls)))

    def to_analysis(self) -> dict[str, np.ndarray]:
        return {f"palette_{field.name}": getattr(self, field.name) for field in fields(self)}

    @property
    def is_flat(self) -> bool:
        return not self.deviation.any()

    def about(self, mean: np.ndarray) -> "Palette":
        return replace(self, mean=mean)

    def flat(self, shape: tuple[int, int]) -> np.ndarray:
        """Pixels of the mean colour."""
        return np.full((*shape, len(self.mean)), self.mean, np.float32)

    def channels(self, pixels: np.ndarray) -> np.ndarray:
        planes = np.zeros((len(self.unwhiten), *pixels.shape[:2]), np.float32)
        for i in np.flatnonzero(self.deviation)[::-1]:
            planes[self.source[i]] = (pixels[..., i] - self.mean[i]) / self.deviation[i]
        return planes

    def pixels(self, channels: np.ndarray) -> np.ndarray:
        pixels = np.empty((*channels.shape[1:], len(self.mean)), np.float32)
        for i, plane in enumerate(self.source):
            pixels[..., i] = channels[plane] * self.deviation[i] + self.mean[i]
        return pixels

    def to_components(self, channels: np.ndarray) -> np.ndarray:
        return transformed(channels, self.whiten)

    def to_channels(self, components: np.ndarray) -> np.ndarray:
        return transformed(components, self.unwhiten)


def colour_moments(blocks: Sequence[Block]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the covariance of the usable pixels."""
    count = sum(block.count for block in blocks)

    def values(block: Block) -> np.ndarray:
        return block.usable(block.pixels.transpose(2, 0, 1)).astype(np.float64)

    mean = np.sum([values(block).sum(axis=1) for block in blocks], axis=0) / count
    centred = (values(block) - mean[:, None] for block in blocks)
    return mean, np.sum([np.einsum("ip,jp->ij", rows, rows) for rows in centred], axis=0) / count
