"""Four figures for an output of a whole, tiling material, which owe nothing to texloom's scores. Lower is better.

fault  How foreign the worst places are. As in PatchCore (Roth et al. 2022) each place's ResNet-18 features are compared
       with their nearest in the exemplar. The unit is the distance at which the exemplar's more unusual places find
       their nearest elsewhere in it. By eye, a fault shows from about 1.3.
lost   The share of the exemplar's places that have no close match in the output.
cliff  The sharpest creases of the height map, over those of the exemplar's.
copy   The share of the output that is one unmoved copy of the repeated exemplar. Plain tiling gives 1, and no fault.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from feature_distance import stages
from PIL import Image
from scipy import fft, ndimage
from torch.nn import functional

SIDE, STRIDE, APART = 512, 8, 6  # the exemplar's long side as judged; pixels between places; places to an elsewhere
ALIGNMENTS = [(y, x) for y in (0, 3, 5) for x in (0, 3, 5)]
CLOSE = 0.75


class Figures(NamedTuple):
    fault: float
    lost: float
    cliff: float  # NaN without a height map
    copy: float


class Yardstick:
    def __init__(self, exemplar: Mapping[str, np.ndarray]) -> None:
        self._exemplar, self._scale = exemplar, SIDE / max(exemplar["color"].shape[:2])
        image = self._shrunk(exemplar["color"])
        self._bank = torch.cat([_places(np.roll(image, shift, (0, 1))) for shift in ALIGNMENTS])
        shape = torch.tensor([-(-side // STRIDE) for side in image.shape[:2]])
        grid, own = torch.cartesian_prod(*map(torch.arange, shape)), _places(np.roll(image, 1, (0, 1)))
        gaps = (grid[::3, None] - grid).abs()
        near = (torch.minimum(gaps, shape - gaps).amax(2) < APART).repeat(1, len(ALIGNMENTS))
        self._unit = torch.cdist(own[::3], self._bank).masked_fill(near, torch.inf).amin(1).quantile(0.9)

    def distances(self, color: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From each place of an output to the exemplar, as a map, and from each of the exemplar's back."""
        image, there, back = self._shrunk(color), [], torch.full((len(self._bank),), torch.inf)
        for part in _places(image).split(2048):
            distances = torch.cdist(part, self._bank) / self._unit
            there.append(distances.amin(1))
            back = torch.minimum(back, distances.amin(0))
        rows = -(-len(image) // STRIDE)
        return torch.cat(there).reshape(rows, -1).numpy(), back.reshape(len(ALIGNMENTS), -1).amin(0).numpy()

    def measure(self, output: Mapping[str, np.ndarray]) -> Figures:
        there, back = self.distances(output["color"])
        cliff = _creases(output["height"]) / _creases(self._exemplar["height"]) if "height" in output else np.nan
        copy = _copy(self._exemplar["color"], output["color"])
        return Figures(worst(there), float((back > CLOSE).mean()), cliff, copy)

    def _shrunk(self, pixels: np.ndarray) -> np.ndarray:
        image = Image.fromarray(pixels.squeeze()).convert("RGB")
        return np.asarray(image.resize([round(side * self._scale) for side in image.size], Image.BOX), "f4") / 255


def worst(distances: np.ndarray) -> float:
    """The mean of the worst one in 500."""
    return float(np.sort(distances, axis=None)[-max(distances.size // 500, 1) :].mean())


def _places(image: np.ndarray) -> Any:
    """(places, 128), of a picture that wraps."""
    features = stages((image - 0.45) / 0.225, 2, wrap=True)[-1]
    return functional.avg_pool2d(functional.pad(features, (1,) * 4, "circular"), 3, 1)[0].flatten(1).T


def _creases(height: np.ndarray) -> float:
    return float(np.quantile(np.abs(ndimage.gaussian_laplace(height[..., 0].astype("f4"), 1, mode="wrap")), 0.9995))


def _copy(exemplar: np.ndarray, output: np.ndarray) -> float:
    greys = (image.mean(2, dtype="f4") for image in (exemplar, output))
    a, b = (np.sign(grey - ndimage.gaussian_filter(grey, 1, mode="wrap")) for grey in greys)
    folded = np.pad(b, [(0, -n % m) for n, m in zip(b.shape, a.shape, strict=True)])
    folded = folded.reshape(-1, a.shape[0], folded.shape[1] // a.shape[1], a.shape[1]).sum((0, 2))
    return float(fft.irfft2(fft.rfft2(folded) * fft.rfft2(a).conj(), a.shape).max() / np.square(b).sum())
