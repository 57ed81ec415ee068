"""The few channels on which a copying method compares pixels.

Each step is fitted to a sample of the usable pixels and then applied pixel by pixel, so masked ones have no influence.
"""

from collections.abc import Callable

import numpy as np

from texloom.pipeline.exemplars.map_names import RELIEF_ROLES
from texloom.pipeline.exemplars.normals import encoding_of, has_vectors
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.exemplars.weights import map_weights
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, has_alpha, to_float

_MOST_CHANNELS = 6
_SAMPLES = 2**16
_BAND_PIXELS = 2**16
_AMPLE_RANGE = 0.25  # a picture that spans this much of its scale is left as it is
_TAIL = 0.05  # the share of [0, 1] at each end into which outliers are squeezed
# A map that varies by less than this (standard deviation, white = 1) counts less, in proportion.
_FAINT = 0.03
_FAINT_DEEP_HEIGHT = 0.003  # heights of more than 8 bits often use little of their range
_FEATURELESS = 0.1  # the deviation of a feature, out of 1, under which it gives nothing to match on

Transform = Callable[[np.ndarray], np.ndarray]  # (h, w, c) pixels to float32 values


def matching_channels(texture: Texture, weights: str = "") -> np.ndarray:
    """float32 (h, w, c) in [0, 1]: a picture's own channels, or up to six from a material's weighted maps."""
    chosen = map_weights(texture, weights)
    main = texture.maps[texture.main].pixels
    if len(texture.maps) == 1 and main.dtype == np.uint8:
        return to_float(main)
    picks = _picks(texture)
    samples = {name: map_.pixels[picks][None] for name, map_ in texture.maps.items()}
    if len(texture.maps) == 1:
        spread = _spreading(samples[texture.main])
        return _in_bands(texture.shape, lambda rows: spread(main[rows]))
    features = {name: _feature(texture.maps[name], samples[name], weight) for name, weight in chosen.items()}
    if not weights and all(_deviation(feature(samples[name])) < _FEATURELESS for name, feature in features.items()):
        features = {name: _feature(texture.maps[name], samples[name], 1.0) for name in sorted(samples)}
    mix = _mixing(np.dstack([feature(samples[name]) for name, feature in features.items()]))

    def band(rows: slice) -> np.ndarray:
        return mix(np.dstack([feature(texture.maps[name].pixels[rows]) for name, feature in features.items()]))

    return _in_bands(texture.shape, band)


def _picks(texture: Texture) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of the usable pixels; of a large picture, a scatter that no lattice lines up with."""
    height, width = texture.shape
    usable = np.flatnonzero(texture.mask) if texture.mask is not None and texture.mask.any() else None
    count = height * width if usable is None else len(usable)
    picks = np.arange(min(count, _SAMPLES))
    if count > _SAMPLES:
        picks = np.sort((picks * 0.6180339887498949 % 1 * count).astype(int))
    return np.divmod(picks if usable is None else usable[picks], width)


def _in_bands(shape: tuple[int, int], band: Callable[[slice], np.ndarray]) -> np.ndarray:
    out, step = np.empty((*shape, band(slice(1)).shape[2]), np.float32), max(1, _BAND_PIXELS // shape[1])
    for top in range(0, shape[0], step):
        out[top : top + step] = band(slice(top, top + step))
    return out


def _deviation(values: np.ndarray) -> float:
    return float(np.sqrt(values.var(axis=(0, 1), dtype=np.float64).sum()))


def _spreading(sample: np.ndarray) -> Transform:
    """Onto [0, 1]. Pixels that are faint or out of range are stretched, all colours alike."""
    count = color_channels(sample.shape[2])
    colors = to_float(sample[..., :count]).astype(np.float64)
    in_range = colors.min() >= 0 and colors.max() <= 1
    if in_range and np.ptp(np.quantile(colors, (0.005, 0.995))) >= _AMPLE_RANGE:
        return lambda pixels: to_float(pixels).clip(0, 1).astype(np.float32)
    is_bright = colors.min() >= 0 and not in_range
    middle = np.median(colors[colors > 0]) if is_bright else 0

    def toned(pixels: np.ndarray) -> np.ndarray:
        """In high dynamic range, the bright parts must not drown the rest."""
        light = to_float(pixels[..., :count]).astype(np.float64)
        return light / (np.abs(light) + middle) if is_bright else light

    low, high = _bulk(toned(sample))
    gain = (1 - 2 * _TAIL) / (high - low) if high > low else 1

    def spread(pixels: np.ndarray) -> np.ndarray:
        alpha = to_float(pixels[..., count:]).clip(0, 1)
        return np.dstack([_squeezed(_TAIL + (toned(pixels) - low) * gain), alpha.astype(np.float32)])

    return spread


def _bulk(sample: np.ndarray) -> tuple[np.float64, np.float64]:
    """The range of all but the outliers, which may be up to a tenth of the values at each end."""
    least, low, lower, upper, high, most = np.quantile(sample, (0, 0.005, 0.1, 0.9, 0.995, 1))
    if upper > lower:
        return max(low, lower - (upper - lower)), min(high, upper + (upper - lower))
    return (low, high) if high > low else (least, most)


def _squeezed(values: np.ndarray) -> np.ndarray:
    """Values near or past the ends of [0, 1] are bent into it, keeping their order."""
    out = np.clip(values, _TAIL, 1 - _TAIL)
    outside = out != values
    excess = (values[outside] - out[outside]).astype(np.float64)
    out[outside] += _TAIL * excess / (_TAIL + np.abs(excess))
    return np.clip(out, 0, 1, out=out).astype(np.float32, copy=False)


def _informative(map_: Map, sample: np.ndarray) -> Transform:
    """The channels of a map that say something, on a scale on which white is 1."""
    count = sample.shape[2] - (has_alpha(sample.shape[2]) and not np.ptp(sample[..., -1]))
    if has_vectors(map_):
        scale = 0.5 / encoding_of(sample).unit
        return lambda pixels: pixels[..., :2].astype(np.float32) * scale
    if map_.space == "linear":
        spread = _spreading(sample[..., :count]) if sample.max() > 1 else lambda light: np.sqrt(light.clip(0, 1))
        return lambda pixels: spread(to_float(pixels[..., :count]))
    return lambda pixels: to_float(pixels[..., : 1 if map_.role in RELIEF_ROLES else count])


def _feature(map_: Map, sample: np.ndarray, weight: float) -> Transform:
    """A map, centred, with a total deviation of `weight`, or less if it is faint."""
    informative = _informative(map_, sample)
    faint = _FAINT_DEEP_HEIGHT if map_.role in RELIEF_ROLES and sample.dtype != np.uint8 else _FAINT
    values = informative(sample)
    # A lone spike in a float map would otherwise be all of its deviation.
    low, high = np.quantile(values[0], (0.001, 0.999), axis=0).astype(values.dtype)
    low, high = low - (high - low) - faint, high + (high - low) + faint
    values = values.clip(low, high)
    mean = values.mean(axis=(0, 1), dtype=np.float64).astype(values.dtype)
    gain = float(weight / np.hypot(_deviation(values), faint * np.sqrt(values.shape[2])))
    return lambda pixels: ((informative(pixels).clip(low, high) - mean) * gain).astype(np.float32, copy=False)


def _mixing(sample: np.ndarray) -> Transform:
    """From all features to few channels on [0, 1], by one gain, so that their weights stand."""
    axes = _principal_axes(sample[0].astype(np.float64)) if sample.shape[2] > _MOST_CHANNELS else None

    def reduced(values: np.ndarray) -> np.ndarray:
        return values if axes is None else np.einsum("yxc,kc->yxk", values, axes)

    gain = (0.5 - _TAIL) / max(float(np.quantile(np.abs(reduced(sample)).max(axis=2), 0.99)), 0.1)
    return lambda values: _squeezed(reduced(values) * gain + 0.5)


def _principal_axes(sample: np.ndarray) -> np.ndarray:
    """The leading axes as float32 rows. einsum sums in one order, whatever the number of BLAS threads."""
    _, vectors = np.linalg.eigh(np.einsum("ni,nj->ij", sample, sample) / len(sample))
    axes = vectors.T[::-1][:_MOST_CHANNELS]
    signs = np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])
    return (axes * signs[:, None]).round(4).astype(np.float32)
