"""The analysis pyramid (section 4.2): Laplacian bands, and at each position the features that constrain sampling."""

import numpy as np
from scipy import ndimage

from texloom.algorithms.core.method import Analysis
from texloom.algorithms.filters.pyramids import expand, gaussian_pyramid, laplacian_pyramid

FEATURES = 8
UNIT = 512  # a stored feature is F / sqrt(Z) in steps of 1 / UNIT
FEATURE_RANGE = 2**14  # stored features are below this, which leaves `sampling` two spare bits in sixteen

_DERIVATIVES = ((0, 1), (1, 0), (0, 2), (1, 1), (2, 0))
_FILTER_RADIUS = 2
_SPREAD_IN_DEVIATIONS = 1.5  # puts the useful thresholds where the paper has them, between 0.05 and 0.3
_LEAST_COLOUR_SPREAD = 0.5  # of the main component's, or faint colour noise would forbid every exchange
_LEAST_SPREAD = 1e-5  # above rounding noise, so that a flat exemplar has flat features
_FEW_POSITIONS = 16
_SAMPLE = 512  # the side of the corner that the grain is measured on


def analyse(pixels: np.ndarray) -> Analysis:
    """Each `band_<level>`, the (n, FEATURES) `features` of levels 1 and up end to end, and the exemplar's `size`."""
    size = pixels.shape[:2]
    halvings = max((min(size) - 1).bit_length(), 2)
    # The mirrored margin gives every position four children.
    padded = np.pad(pixels, [*((0, -side % 2**halvings) for side in size), (0, 0)], "symmetric")
    gaussian = gaussian_pyramid(padded, halvings)
    bands = laplacian_pyramid(gaussian)
    axes = _colour_axes(gaussian[1])
    responses = [_responses(low @ axes[:, 0], band @ axes) for low, band in zip(gaussian[1:], bands[1:], strict=True)]
    return {
        **{f"band_{level}": np.ascontiguousarray(band) for level, band in enumerate(bands)},
        "features": _normalised(responses),
        "feather": _feather_shares(bands),
        "size": np.array(size, np.int64),
    }


def bands_of(analysis: Analysis) -> list[np.ndarray]:
    return [analysis[f"band_{level}"] for level in range(sum(name.startswith("band_") for name in analysis))]


def _feather_shares(bands: list[np.ndarray]) -> np.ndarray:
    """For `collapse.feather`, down and across: the mix at which two unrelated sides differ as neighbours do."""
    fine = bands[0][:_SAMPLE, :_SAMPLE]
    fine = fine + expand(bands[1][:_SAMPLE, :_SAMPLE], fine.shape)
    variance = max(float(np.mean(fine**2)), _LEAST_SPREAD**2)
    correlation = np.clip([1 - np.mean(np.diff(fine, axis=axis) ** 2) / (2 * variance) for axis in (0, 1)], 0, 1)
    return ((1 - np.sqrt((1 - correlation) / (1 + correlation))) / 2).astype(np.float32)


def _colour_axes(image: np.ndarray) -> np.ndarray:
    """The (c, 3) principal axes of the colours, strongest first; zero where there are fewer channels."""
    colours = image.reshape(-1, image.shape[2])
    colours = colours - colours.mean(axis=0, dtype=np.float64)
    axes = np.linalg.eigh(colours.T @ colours)[1][:, ::-1]
    return np.pad(axes, ((0, 0), (0, 2)))[:, :3].astype(np.float32)


def _responses(main: np.ndarray, band: np.ndarray) -> np.ndarray:
    """Equation 7: the band's three colour components, then edge and line filters on the main one."""
    responses = np.zeros((FEATURES, *main.shape), np.float32)
    responses[:3] = band.transpose(2, 0, 1)
    if min(main.shape) > 2 * _FILTER_RADIUS:
        main = main - main.mean()
        for response, order in zip(responses[3:], _DERIVATIVES, strict=True):
            ndimage.gaussian_filter(main, 0.8, order, output=response, radius=_FILTER_RADIUS)
    return responses.reshape(FEATURES, -1)


def _normalised(responses: list[np.ndarray]) -> np.ndarray:
    """Divide each feature by its spread on its level, which is the square root of the paper's Z."""
    spread = np.zeros(FEATURES, np.float32)
    levels = []
    for response in responses:
        # A handful of positions always differ by about their own spread, so the level below sets a floor for them.
        spread = np.maximum(response.std(axis=1), spread if response.shape[1] <= _FEW_POSITIONS else 0)
        spread = np.maximum(spread, _LEAST_SPREAD)
        spread[1:3] = np.maximum(spread[1:3], _LEAST_COLOUR_SPREAD * spread[0])
        steps = (response.T - response.mean(axis=1)) * (UNIT / _SPREAD_IN_DEVIATIONS / spread)
        levels.append(np.clip(np.rint(steps) + FEATURE_RANGE // 2, 0, FEATURE_RANGE - 1).astype(np.uint16))
    return np.ascontiguousarray(np.concatenate(levels))
