"""The statistics of the model, how they are measured, and how far one set lies from another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from texloom.algorithms.filters.steerable.linear import mean_products, moments
from texloom.algorithms.filters.steerable.palette import Palette
from texloom.algorithms.filters.steerable.pyramid import Pyramid, to_planes, to_spectrum
from texloom.algorithms.filters.steerable.spreading import periodic_part, seam_share
from texloom.algorithms.filters.steerable.survey import Block, sampled
from texloom.algorithms.methods.portilla_simoncelli.autocorrelation import Lags, cut, reach_on
from texloom.algorithms.methods.portilla_simoncelli.bands import SHIFTS, Bands
from texloom.algorithms.methods.portilla_simoncelli.marginals import central_moments, skew_and_kurtosis

_GROSS_SEAM = 0.4  # with more of its finest detail in the seam, a smooth exemplar would give outputs full of scratches


@dataclass(frozen=True)
class Statistics:
    """Those of an image's channels and components (see `Palette`), so free of its mean and contrast.

    Shapes are in D channels, C components, N scales, B = C x orientations bands and a neighbourhood of A.
    """

    reach: np.ndarray  # (N + 1): the longest lag measured on each level; longer ones are left at 0
    limits: np.ndarray  # (D, 2)
    channel_moments: np.ndarray  # (D, 3): the second to the fourth
    component_moments: np.ndarray  # (C, 3)
    color: np.ndarray  # (C, C)
    highpass: np.ndarray  # (C, C)
    lowpass_moments: np.ndarray  # (N + 1, C, 3)
    autocorrelation: np.ndarray  # (N + 1, C, A, A)
    magnitude_means: np.ndarray  # (N, B)
    magnitude_autocorrelation: np.ndarray  # (N, B, A, A)
    magnitude_cousins: np.ndarray  # (N, B, B)
    magnitude_parents: np.ndarray  # (N, B, B); 0 at the coarsest scale, which has no parents
    real_cousins: np.ndarray  # (N, B, B)
    phase: np.ndarray  # (N, B, 2B); likewise
    residual_phase: np.ndarray  # (1, B, 5C): the coarsest real bands with the stand-ins for their parents

    @classmethod
    def empty(cls, palette: Palette, pyramid: Pyramid, neighborhood: int) -> "Statistics":
        (components, channels), scales = palette.whiten.shape, pyramid.scales
        bands, lags = components * pyramid.image.orientations, (neighborhood, neighborhood)
        return cls(
            reach=np.array([reach_on(level, neighborhood) for level in pyramid.levels]),
            limits=np.zeros((channels, 2)),
            channel_moments=np.zeros((channels, 3)),
            component_moments=np.zeros((components, 3)),
            color=np.zeros((components, components)),
            highpass=np.zeros((components, components)),
            lowpass_moments=np.zeros((scales + 1, components, 3)),
            autocorrelation=np.zeros((scales + 1, components, *lags)),
            magnitude_means=np.zeros((scales, bands)),
            magnitude_autocorrelation=np.zeros((scales, bands, *lags)),
            magnitude_cousins=np.zeros((scales, bands, bands)),
            magnitude_parents=np.zeros((scales, bands, bands)),
            real_cousins=np.zeros((scales, bands, bands)),
            phase=np.zeros((scales, bands, 2 * bands)),
            residual_phase=np.zeros((1, bands, len(SHIFTS) * components)),
        )

    @classmethod
    def from_analysis(cls, analysis: Mapping[str, np.ndarray]) -> "Statistics":
        return cls(**{field.name: analysis[field.name] for field in fields(cls)})

    def to_analysis(self) -> dict[str, np.ndarray]:
        return dict(vars(self))

    @property
    def scales(self) -> int:
        return len(self.magnitude_means)

    @property
    def neighborhood(self) -> int:
        return self.autocorrelation.shape[-1]

    def phase_at(self, scale: int) -> np.ndarray:
        return self.phase[scale] if scale < self.scales - 1 else self.residual_phase[0]

    def on(self, palette: Palette, pyramid: Pyramid) -> "Statistics":
        """A copy with only the scales and lags that a pyramid has."""
        part = Statistics.empty(palette, pyramid, self.neighborhood)
        for name, array in vars(part).items():
            whole = getattr(self, name)[: len(array)]
            array[...] = np.minimum(array, whole) if name == "reach" else whole
        part.magnitude_parents[-1] = part.phase[-1] = 0
        part.residual_phase[...] *= part.scales == self.scales
        lag = np.abs(np.arange(self.neighborhood) - self.neighborhood // 2)
        within = np.maximum.outer(lag, lag) <= part.reach[:, None, None, None]
        part.autocorrelation[...] *= within
        part.magnitude_autocorrelation[...] *= within[:-1]
        return part

    def errors(self, target: "Statistics") -> dict[str, float]:
        """For each set of statistics, the norm of its difference from the target over the target's norm."""
        found, wanted = self._sets(), target._sets()
        return {
            name: float(np.sqrt(np.sum((found[name] - values) ** 2) / (np.sum(values**2) + 1e-14)))
            for name, values in wanted.items()
        }

    def _sets(self) -> dict[str, np.ndarray]:
        sets = {
            "pixels": np.column_stack([self.channel_moments[:, 0], skew_and_kurtosis(self.channel_moments)]),
            "lowpass_shape": skew_and_kurtosis(self.lowpass_moments),
        }
        for name in (
            "highpass",
            "autocorrelation",
            "magnitude_means",
            "magnitude_autocorrelation",
            "magnitude_cousins",
        ):
            sets[name] = getattr(self, name)
        if self.scales > 1:
            sets["magnitude_parents"] = self.magnitude_parents
        sets["phase"] = np.concatenate([self.phase.ravel(), self.residual_phase.ravel()])
        if len(self.color) > 1:
            sets |= {"color": self.color, "real_cousins": self.real_cousins}
        return sets


def blend(parts: Sequence[Statistics], shares: Sequence[float]) -> Statistics:
    """The weighted mean of sets of statistics, at the lags that they all have."""
    arrays = {
        name: sum(share * getattr(part, name) for part, share in zip(parts, shares, strict=True)) / sum(shares)
        for name in vars(parts[0])
    }
    return Statistics(**{**arrays, "reach": np.min([part.reach for part in parts], axis=0)})


def measure_exemplar(
    blocks: Sequence[Block], palette: Palette, scales: int, orientations: int, neighborhood: int
) -> Statistics:
    """Pooled over the blocks. A single, whole block is taken to wrap, seam and all, as the authors take it."""
    parts = []
    for block in blocks:
        pyramid = Pyramid(block.shape, scales, orientations)
        channels = block.patched(palette.channels(block.pixels))
        as_it_is = len(blocks) == 1 and block.mask is None and seam_share(channels) < _GROSS_SEAM
        parts.append(measure(channels, palette, pyramid, neighborhood, None if as_it_is else block))
    pooled = blend(parts, [block.count for block in blocks])
    pooled.limits[:, 0] = np.min([part.limits[:, 0] for part in parts], axis=0)
    pooled.limits[:, 1] = np.max([part.limits[:, 1] for part in parts], axis=0)
    return pooled


def measure(
    channels: np.ndarray,
    palette: Palette,
    pyramid: Pyramid,
    neighborhood: int,
    block: Block | None = None,
    bands: Bands | None = None,
) -> Statistics:
    """The statistics of channels; if they are a `block`, without its seam and its holes. `bands` is room to work in."""
    found = Statistics.empty(palette, pyramid, neighborhood)
    components = palette.to_components(channels)
    values, rotated = (block.usable(planes) if block else planes for planes in (channels, components))
    found.limits[...] = [(plane.min(), plane.max()) for plane in values]
    found.channel_moments[...], found.component_moments[...] = central_moments(values), central_moments(rotated)
    found.color[...] = mean_products(rotated)[1]

    periodic = periodic_part(components) if block else components
    high, bodies = pyramid.split(periodic)
    found.highpass[...] = moments(to_planes(high, pyramid.shape), block.weights(pyramid.image) if block else None)[1]
    bands = bands or Bands(len(components), pyramid)
    for scale, level in enumerate(pyramid.levels):
        weights, lags = block.weights(level) if block else None, Lags(level, found.reach[scale])
        low = to_planes(bodies[scale] * level.low, level.shape)
        shading = sampled(components, level) - sampled(periodic, level) if block else 0
        _measure_lowpass(found, scale, low, shading, weights, lags)
        if scale < pyramid.scales - 1:
            parents = (body * pyramid.levels[scale + 1].filters for body in bodies[scale + 1])
            bands.load(scale, bodies[scale], parents)
        elif scale < pyramid.scales:
            bands.load_coarsest(*bodies[-2:])
        if scale < pyramid.scales:
            _measure_bands(found, scale, bands, weights, lags)
    return found


def _measure_lowpass(
    found: Statistics, scale: int, low: np.ndarray, shading: np.ndarray | int, weights: np.ndarray | None, lags: Lags
) -> None:
    """`shading` is what went with a block's seam. The pixels' variance includes it, so the low-pass images must."""
    found.lowpass_moments[scale] = central_moments(low + shading, weights)
    for i, (plane, mean) in enumerate(zip(low, moments(low, weights)[0], strict=True)):
        values = _autocorrelation(plane - np.float32(mean), weights, lags)
        gap = found.lowpass_moments[scale, i, 0] - values[lags.reach, lags.reach]
        cut(found.autocorrelation[scale, i], lags.reach)[...] = values + max(gap, 0)  # shading is the same at every lag


def _measure_bands(found: Statistics, scale: int, bands: Bands, weights: np.ndarray | None, lags: Lags) -> None:
    count = bands.count
    means, magnitudes = moments(bands.magnitudes, weights)
    found.magnitude_means[scale] = means[:count]
    cut(found.magnitude_autocorrelation[scale], lags.reach)[...] = [
        _autocorrelation(bands.magnitudes[band] - np.float32(means[band]), weights, lags) for band in range(count)
    ]
    real = moments(bands.real_parts(), weights)[1]
    found.magnitude_cousins[scale], found.real_cousins[scale] = magnitudes[:count, :count], real[:count, :count]
    found.phase_at(scale)[...] = real[:count, count:]
    if len(magnitudes) > count:
        found.magnitude_parents[scale] = magnitudes[:count, count:]


def _autocorrelation(centred: np.ndarray, weights: np.ndarray | None, lags: Lags) -> np.ndarray:
    return lags.measure(to_spectrum(centred if weights is None else centred * np.sqrt(weights)))
