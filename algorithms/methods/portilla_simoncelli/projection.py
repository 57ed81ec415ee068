"""One iteration of the synthesis: every statistic imposed in turn, from the coarsest scale to the pixels."""

from collections.abc import Collection

import numpy as np

from texloom.algorithms.filters.steerable.palette import Palette
from texloom.algorithms.filters.steerable.pyramid import Pyramid, to_planes, to_spectrum
from texloom.algorithms.methods.portilla_simoncelli.autocorrelation import Lags, cut
from texloom.algorithms.methods.portilla_simoncelli.bands import Bands
from texloom.algorithms.methods.portilla_simoncelli.correlations import (
    impose_covariance,
    impose_covariance_on_spectra,
    impose_parents,
)
from texloom.algorithms.methods.portilla_simoncelli.marginals import impose_moments, skew_and_kurtosis
from texloom.algorithms.methods.portilla_simoncelli.model import Statistics, measure

# The paper's four groups, and the sets of statistics whose errors go unrecorded when one is left out.
GROUPS = {
    "marginals": ("pixels", "lowpass_shape"),
    "autocorrelation": ("autocorrelation", "real_cousins"),
    "magnitude": ("magnitude_means", "magnitude_autocorrelation", "magnitude_cousins", "magnitude_parents"),
    "phase": ("phase",),
}
_SWEPT_TWICE = 2  # the coarsest scales have few samples for their statistics: they settle slowly, but cost little
# Rebuilding the image undoes much of a change of phase, so that projection aims past its target by this share of the
# way. With the momentum, more than about a third would make the iteration swing.
_PHASE_PUSH = 0.3


class Projector:
    """Imposes a target on channels of one shape. `found` holds what each projection of the last iteration met."""

    def __init__(self, target: Statistics, palette: Palette, pyramid: Pyramid, omitted: Collection[str] = ()) -> None:
        self.target = target.on(palette, pyramid)
        self.found = Statistics.empty(palette, pyramid, target.neighborhood)
        self.palette, self._pyramid, self._omitted = palette, pyramid, omitted
        self._lags = [Lags(level, reach) for level, reach in zip(pyramid.levels, self.target.reach, strict=True)]
        self._bands = Bands(len(target.color), pyramid)
        self._lowpass_shapes = skew_and_kurtosis(self.target.lowpass_moments)
        self._has_all_scales = pyramid.scales == target.scales
        self._in_color = len(target.color) > 1

    def errors(self, found: Statistics) -> dict[str, float]:
        """The relative error of each set of statistics that is imposed."""
        left_out = {name for group in self._omitted for name in GROUPS.get(group, ())}
        return {name: error for name, error in found.errors(self.target).items() if name not in left_out}

    def measure(self, channels: np.ndarray) -> Statistics:
        """The statistics of channels, as far as the target has them."""
        found = measure(channels, self.palette, self._pyramid, self.target.neighborhood, bands=self._bands)
        np.minimum(found.reach, self.target.reach, out=found.reach)
        found.residual_phase[...] *= self._has_all_scales
        return found.on(self.palette, self._pyramid)

    def project(self, channels: np.ndarray) -> np.ndarray:
        pyramid = self._pyramid
        high, bodies = pyramid.split(self.palette.to_components(channels))
        if pyramid.scales > 1:
            finest = max(pyramid.scales - _SWEPT_TWICE, 1)
            pyramid.replace_lowpass(bodies, finest, self._sweep(bodies, finest))
        low = self._sweep(bodies, 0)
        del bodies
        self.found.highpass[...] = impose_covariance_on_spectra(high, pyramid.image, self.target.highpass)
        return self._impose_pixels(pyramid.joined(high, low))

    def _sweep(self, bodies: list[np.ndarray], finest: int) -> np.ndarray:
        """Adjust the scales from the coarsest to `finest`, and return the spectra of that one's low-pass images."""
        levels, bands = self._pyramid.levels, self._bands
        low = self._impose_lowpass(self._pyramid.scales, bodies[-1] * levels[-1].low)
        bands.load_coarsest(bodies[-2], bodies[-1])
        for scale in reversed(range(finest, self._pyramid.scales)):
            if "magnitude" not in self._omitted:
                self._impose_magnitudes(scale)
            planes = bands.real_parts()
            self._impose_phases(scale, planes)
            low, parents = levels[scale].fitted(low), []
            for component, real in enumerate(planes[: bands.count].reshape(len(low), -1, *levels[scale].shape)):
                spectra = to_spectrum(real)
                low[component] += levels[scale].merged(spectra)
                if scale > finest:
                    parents.append(spectra)
            low = self._impose_lowpass(scale, low)
            if parents:
                bands.load(scale - 1, bodies[scale - 1], parents)
        return low

    def _impose_lowpass(self, scale: int, spectra: np.ndarray) -> np.ndarray:
        lags = self._lags[scale]
        if "autocorrelation" not in self._omitted:
            cut(self.found.autocorrelation[scale], lags.reach)[...] = lags.impose(
                spectra, self.target.autocorrelation[scale]
            )
        planes = to_planes(spectra, self._pyramid.levels[scale].shape)
        self.found.lowpass_moments[scale] = self._impose_marginals(
            planes, self.target.lowpass_moments[scale], self._lowpass_shapes[scale]
        )
        return to_spectrum(planes)

    def _impose_magnitudes(self, scale: int) -> None:
        target, found, lags = self.target, self.found, self._lags[scale]
        planes, count = self._bands.magnitudes, self._bands.count
        parents = target.magnitude_parents[scale] if len(planes) > count else None
        found.magnitude_means[scale], met = impose_covariance(planes, target.magnitude_cousins[scale], parents)
        found.magnitude_cousins[scale] = met[:, :count]
        if parents is not None:
            found.magnitude_parents[scale] = met[:, count:]
        for first in range(0, count, self._pyramid.image.orientations):
            own = slice(first, first + self._pyramid.image.orientations)
            spectra = to_spectrum(planes[own])
            met = lags.impose(spectra, target.magnitude_autocorrelation[scale, own])
            cut(found.magnitude_autocorrelation[scale, own], lags.reach)[...] = met
            spectra[:, 0, 0] = target.magnitude_means[scale, own]
            np.maximum(to_planes(spectra, planes.shape[1:]), 0, out=planes[own])

    def _impose_phases(self, scale: int, planes: np.ndarray) -> None:
        count = self._bands.count
        has_target = self._has_all_scales or scale < self.target.scales - 1
        parents = self.target.phase_at(scale) if has_target and "phase" not in self._omitted else None
        if self._in_color and "autocorrelation" not in self._omitted:
            involved = planes[:count] if parents is None else planes
            _, met = impose_covariance(involved, self.target.real_cousins[scale], parents)
        elif parents is not None:
            met = impose_parents(planes, parents, _PHASE_PUSH)
        else:
            return
        self.found.real_cousins[scale] = met[:, :count]
        if parents is not None:
            self.found.phase_at(scale)[...] = met[:, count:]

    def _impose_pixels(self, components: np.ndarray) -> np.ndarray:
        target, found = self.target, self.found
        if self._in_color:
            self._impose_marginals(components, target.component_moments, skew_and_kurtosis(target.component_moments))
            _, found.color[...] = impose_covariance(components, target.color)
        channels = self.palette.to_channels(components)
        found.channel_moments[...] = self._impose_marginals(
            channels, target.channel_moments, skew_and_kurtosis(target.channel_moments)
        )
        if "marginals" not in self._omitted:
            for plane, (least, greatest) in zip(channels, target.limits.tolist(), strict=True):
                np.clip(plane, least, greatest, out=plane)
        return channels

    def _impose_marginals(self, planes: np.ndarray, moments: np.ndarray, shapes: np.ndarray) -> list[np.ndarray]:
        shaped = "marginals" not in self._omitted
        return [impose_moments(plane, moments[i, 0], shapes[i] if shaped else None) for i, plane in enumerate(planes)]
