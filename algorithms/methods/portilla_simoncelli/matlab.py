"""The statistics of one grey image, in the layout and units of the authors' MATLAB code."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.parameters import specs
from texloom.algorithms.filters.steerable.linear import moments
from texloom.algorithms.filters.steerable.palette import Palette, colour_moments
from texloom.algorithms.filters.steerable.pyramid import Pyramid, to_planes
from texloom.algorithms.filters.steerable.survey import blocks_of
from texloom.algorithms.methods.portilla_simoncelli.autocorrelation import cut
from texloom.algorithms.methods.portilla_simoncelli.bands import SHIFTS
from texloom.algorithms.methods.portilla_simoncelli.marginals import skew_and_kurtosis
from texloom.algorithms.methods.portilla_simoncelli.method import Params
from texloom.algorithms.methods.portilla_simoncelli.model import Statistics, measure


@dataclass(frozen=True)
class GreyStatistics:
    """The result of `statistics`."""

    _model: Statistics
    _mean: float
    _deviation: float
    _pixel_count: int
    _residual_means: tuple[float, float]  # of the magnitudes of the high-pass and the low-pass residual
    _stand_ins: np.ndarray  # the covariance of the coarsest real bands and, after them, the stand-ins for their parents

    def to_matlab(self) -> dict[str, Any]:
        """The fields of the authors' `textureAnalysis`, as float64 arrays indexed in their order, padding included."""
        model, deviation = self._model, self._deviation
        scales, bands = model.magnitude_means.shape
        amplitudes = deviation * 4.0 ** np.arange(scales + 1)  # the authors' subsampling gains 4 at each scale
        high, low = self._residual_means
        band_means = model.magnitude_means * amplitudes[:-1, None]

        def field(by_scale: np.ndarray, *shape: int) -> np.ndarray:
            out = np.zeros(shape)
            out[: by_scale.shape[1], : by_scale.shape[2], : len(by_scale)] = by_scale.transpose(1, 2, 0)
            return out * amplitudes[: shape[2]] ** 2

        wide = max(2 * bands, len(SHIFTS))
        cousins, parents = (
            field(model.real_cousins, wide, wide, scales + 1),
            field(model.phase, 2 * bands, wide, scales),
        )
        cousins[: len(SHIFTS), : len(SHIFTS), -1] = 4 * self._stand_ins[bands:, bands:] * amplitudes[-2] ** 2
        parents[:bands, : len(SHIFTS), -1] = self._stand_ins[:bands, bands:] * amplitudes[-2] ** 2
        faint = model.lowpass_moments[:, 0, :1] * 16.0 ** np.arange(scales + 1)[:, None] <= 1e-6
        return {
            "pixelStats": self._pixel_statistics(),
            "pixelLPStats": np.where(faint, (0.0, 3.0), skew_and_kurtosis(model.lowpass_moments[:, 0])),
            "autoCorrReal": self._lags(model.autocorrelation, amplitudes)[..., 0],
            "autoCorrMag": self._lags(model.magnitude_autocorrelation, amplitudes),
            "magMeans": np.concatenate([[high * deviation], band_means.ravel(), [low * amplitudes[-1]]]),
            "cousinMagCorr": field(model.magnitude_cousins, bands, bands, scales + 1),
            "parentMagCorr": field(model.magnitude_parents, bands, bands, scales),
            "cousinRealCorr": cousins,
            "parentRealCorr": parents,
            "varianceHPR": float(model.highpass[0, 0] * deviation**2),
        }

    def _pixel_statistics(self) -> np.ndarray:
        unbiased = self._model.channel_moments[0] * (self._pixel_count / (self._pixel_count - 1), 1, 1)
        limits = self._mean + self._deviation * self._model.limits[0]
        return np.array([self._mean, unbiased[0] * self._deviation**2, *skew_and_kurtosis(unbiased), *limits])

    def _lags(self, by_scale: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        out = np.full(by_scale.shape, np.nan)  # the authors' mark for a lag that a level is too small for
        for scale, values in enumerate(by_scale):
            reach = self._model.reach[scale]
            cut(out[scale], reach)[...] = cut(values, reach) * amplitudes[scale] ** 2
        return out.transpose(2, 3, 0, 1).copy()


def statistics(grey: Any, scales: int | None = None, orientations: int = 4, neighborhood: int = 7) -> GreyStatistics:
    """The Portilla-Simoncelli statistics of a grey (h, w) image, whose values are taken as they are, e.g. 0 to 255.

    `scales` defaults to 4, or to as many as fit an image under 128 pixels a side.
    """
    pixels = _one_channel(grey)
    params = _checked(
        scales=Params.scales if scales is None else scales, orientations=orientations, neighborhood=neighborhood
    )
    pyramid = Pyramid(pixels.shape[:2], params.scales_for(pixels.shape, "the image"), params.orientations)
    palette = Palette.of(*colour_moments(blocks_of(pixels)))
    channels = palette.channels(pixels)
    model = measure(channels, palette, pyramid, params.neighborhood)

    high, bodies = pyramid.split(channels)
    coarsest, residual = pyramid.levels[-2], bodies[-1][0]
    residual[0, 0] = 0
    upsampled = to_planes(residual.copy(), coarsest.shape)
    stand_ins = [np.roll(upsampled, shift, axis=(0, 1)) for shift in SHIFTS]
    planes = np.concatenate([to_planes(bodies[-2] * coarsest.filters, coarsest.shape), stand_ins])
    high_mean, low_mean = (
        float(np.abs(to_planes(spectrum, level.shape)).mean(dtype=np.float64))
        for spectrum, level in ((high, pyramid.image), (residual, pyramid.levels[-1]))
    )
    mean, deviation = float(palette.mean[0]), float(palette.deviation[0])
    return GreyStatistics(model, mean, deviation, pixels.size, (high_mean, low_mean), moments(planes)[1])


def _one_channel(grey: Any) -> np.ndarray:
    pixels = np.asarray(grey)
    if pixels.dtype.kind not in "biuf" or pixels.ndim not in (2, 3) or not pixels.size:
        raise RequestError(
            f"the image is {pixels.dtype} of shape {pixels.shape}. Give an (h, w) array of real numbers."
        )
    if not np.isfinite(pixels).all():
        raise RequestError("the image holds NaN or infinity. Replace those pixels.")
    pixels = np.atleast_3d(pixels)
    if (pixels != pixels[..., :1]).any():
        raise RequestError("the image has channels that differ, and these statistics are for grey. Give one channel.")
    return pixels[..., :1]


def _checked(**values: Any) -> Params:
    for name, value in values.items():
        try:
            values[name] = specs(Params)[name].convert(value)
        except RequestError as error:
            raise RequestError(f"{name}: {error}") from None
    return Params(**values)
