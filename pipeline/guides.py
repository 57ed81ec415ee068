"""The few channels on which a copying method compares pixels."""

import numpy as np

from texloom.pipeline.images.values import color_channels, has_alpha, to_float
from texloom.pipeline.normals import encoding_of, has_vectors
from texloom.pipeline.texture import Map, Texture
from texloom.pipeline.weights import map_weights

_MOST_CHANNELS = 6
_SAMPLES = 2**16
_AMPLE_RANGE = 0.25  # a picture that spans this much of its scale is left as it is
_TAIL = 0.05  # the share of [0, 1] at each end into which outliers are squeezed
# A map that varies by less than this (standard deviation, white = 1) counts less, in proportion.
_FAINT = 0.03
_FAINT_DEEP_HEIGHT = 0.003  # heights of more than 8 bits often use little of their range


def guide(texture: Texture, weights: str = "") -> np.ndarray:
    """float32 (h, w, c) in [0, 1]: a picture's own channels, or up to six from a material's weighted maps."""
    chosen = map_weights(texture, weights)
    if len(texture.maps) == 1:
        return _spread_out(texture.maps[texture.main].pixels, texture.mask)
    features = [_feature(texture.maps[name], weight, texture.mask) for name, weight in chosen.items()]
    if not weights and max(_deviation(_sample(feature, texture.mask)) for feature in features) < 0.1:
        features = [_feature(map_, 1.0, texture.mask) for _, map_ in sorted(texture.maps.items())]
    values = np.concatenate(features, axis=2)
    if values.shape[2] > _MOST_CHANNELS:
        values = np.einsum("yxc,kc->yxk", values, _principal_axes(_sample(values, texture.mask)))
    reach = float(np.quantile(np.abs(_sample(values, texture.mask)).max(axis=1), 0.99))
    values *= (0.5 - _TAIL) / max(reach, 1e-3)
    values += 0.5
    return _squeezed(values)


def _sample(values: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """Usable pixels as float64 (n, c); of a large picture, a scatter that no lattice lines up with."""
    flat = values.reshape(-1, values.shape[2])
    index = np.flatnonzero(mask) if mask is not None and mask.any() else None
    count = len(flat if index is None else index)
    picks = (
        np.arange(count) if count <= _SAMPLES else (np.arange(_SAMPLES) * 0.6180339887498949 % 1 * count).astype(int)
    )
    return flat[picks if index is None else index[picks]].astype(np.float64)


def _deviation(sample: np.ndarray) -> float:
    return float(np.sqrt(sample.var(axis=0).sum()))


def _spread_out(pixels: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """Pixels on [0, 1]. Deep ones that are faint or out of range are stretched, all colours alike."""
    values = to_float(pixels)
    if pixels.dtype == np.uint8:
        return values
    colors = values[..., : color_channels(values.shape[2])]
    sample = _sample(colors, mask)
    bright = sample.min() >= 0 and sample.max() > 1
    if bright:  # high dynamic range: bright parts must not drown the rest
        middle = float(np.median(sample[sample > 0]))
        light = np.maximum(colors, 0, dtype=np.float64)
        colors = light / (light + middle)
        sample = _sample(colors, mask)
    ample = not bright and sample.min() >= 0 and sample.max() <= 1
    ample = ample and np.ptp(np.quantile(sample, (0.005, 0.995))) >= _AMPLE_RANGE
    low, high = _bulk(sample)
    if high > low and not ample:
        colors = _squeezed(_TAIL + (colors - low) * ((1 - 2 * _TAIL) / (high - low)))
    values[..., : colors.shape[2]] = colors
    return np.clip(values, 0, 1).astype(np.float32, copy=False)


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


def _feature(map_: Map, weight: float, mask: np.ndarray | None) -> np.ndarray:
    """A map's informative channels, centred, with a total deviation of `weight`, or less if the map is faint."""
    pixels, faint = map_.pixels, _FAINT
    if has_vectors(map_):
        values = to_float(pixels[..., :2])
        if pixels.dtype.kind == "f":
            values /= 2 * encoding_of(_sample(pixels, mask)[None]).unit
    elif map_.space == "linear":
        values = _spread_out(pixels, mask) if _sample(pixels, mask).max() > 1 else np.sqrt(to_float(pixels).clip(0, 1))
    elif map_.role in ("height", "bump"):
        values = to_float(pixels[..., :1])
        faint = _FAINT if pixels.dtype == np.uint8 else _FAINT_DEEP_HEIGHT
    else:
        values = to_float(pixels)
    sample = _sample(values, mask)
    if has_alpha(pixels.shape[2]) and values.shape[2] == pixels.shape[2] and not np.ptp(sample[:, -1]):
        values, sample = values[..., :-1], sample[:, :-1]
    # A lone spike in a float map would otherwise be all of its deviation.
    low, high = np.quantile(sample, (0.001, 0.999), axis=0)
    low, high = low - (high - low) - faint, high + (high - low) + faint
    sample = sample.clip(low, high)
    gain = weight / np.hypot(_deviation(sample), faint * np.sqrt(values.shape[2]))
    centred = values.clip(low.astype(values.dtype), high.astype(values.dtype))
    centred -= sample.mean(axis=0).astype(values.dtype)
    return (centred * float(gain)).astype(np.float32, copy=False)


def _principal_axes(sample: np.ndarray) -> np.ndarray:
    """The leading axes as float32 rows. einsum sums in one order, whatever the number of BLAS threads."""
    _, vectors = np.linalg.eigh(np.einsum("ni,nj->ij", sample, sample) / len(sample))
    axes = vectors.T[::-1][:_MOST_CHANNELS]
    signs = np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])
    return (axes * signs[:, None]).round(4).astype(np.float32)
