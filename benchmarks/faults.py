"""Known ways to spoil a good uint8 RGB output, for checking that the scores notice. Each keeps the size."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage


def blurred(image: np.ndarray) -> np.ndarray:
    return _bytes(ndimage.gaussian_filter(image.astype(float), (1, 1, 0), mode="wrap"))


def blotchy(image: np.ndarray) -> np.ndarray:
    """Lighter and darker clouds, about 40 pixels across and as strong as the texture's own contrast."""
    clouds = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=image.shape[:2]), 12, mode="wrap")
    return _bytes(image + ((clouds - clouds.mean()) / clouds.std() * image.mean(2).std())[..., None])


def block_shuffled(image: np.ndarray, side: int = 16) -> np.ndarray:
    rows, columns = image.shape[0] // side, image.shape[1] // side
    out, part = image.copy(), (slice(rows * side), slice(columns * side))
    blocks = image[part].reshape(rows, side, columns, side, 3).swapaxes(1, 2).reshape(-1, side, side, 3)
    blocks = np.random.default_rng(0).permutation(blocks).reshape(rows, columns, side, side, 3)
    out[part] = blocks.swapaxes(1, 2).reshape(out[part].shape)
    return out


def colour_shifted(image: np.ndarray) -> np.ndarray:
    return _bytes(image + np.array([10, 0, -10]))


def garbage_grown(image: np.ndarray) -> np.ndarray:
    """As a pixel-by-pixel method fails: past a ragged front, a third of the picture churns one small spot."""
    random, (height, width, _) = np.random.default_rng(0), image.shape
    y, x = np.indices((height, width))
    lost = y > height * (2 / 3 + 0.1 * np.sin(2 * np.pi * x / width))
    wander = random.integers(0, 2, (2, height, width))
    return np.where(lost[..., None], image[height // 2 + y % 5 + wander[0], width // 2 + x % 7 + wander[1]], image)


def phase_scrambled(image: np.ndarray) -> np.ndarray:
    """The same spectrum and mean colour, without any structure."""
    turn = np.fft.rfft2(np.random.default_rng(0).normal(size=image.shape[:2]))
    turn[0, 0] = 1
    spectrum = np.fft.rfft2(image, axes=(0, 1)) * (turn / np.abs(turn))[..., None]
    return _bytes(np.fft.irfft2(spectrum, image.shape[:2], (0, 1)))


def _bytes(values: np.ndarray) -> np.ndarray:
    return values.round().clip(0, 255).astype(np.uint8)


FAULTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    fault.__name__.replace("_", "-"): fault
    for fault in (blurred, blotchy, block_shuffled, colour_shifted, garbage_grown, phase_scrambled)
}
