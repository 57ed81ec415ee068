"""Two yardsticks that owe nothing to texloom's own scores. Both take uint8 RGB arrays; lower is better.

    python benchmarks/feature_distance.py EXEMPLAR OUTPUT...

`distance` needs torch, safetensors and huggingface_hub, and downloads 47 MB of weights once.
"""

import argparse
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from harness import print_table, read_rgb
from scipy import fft, ndimage

MODEL = "timm/resnet18.a1_in1k"
NEEDS = ("torch", "safetensors", "huggingface_hub")
DIRECTIONS, QUANTILES = 96, 128
STRIDE = 16  # pixels between the features of the deepest layer used
OFFSETS_TRIED = 12

Features = list[tuple[np.ndarray, float]]  # for each layer: (direction, quantile) values, and their typical size


def has_network() -> bool:
    return all(find_spec(name) for name in NEEDS)


def features(*views: np.ndarray) -> Features:
    """The distribution of the network's features along fixed random directions, over all these pictures."""
    result = []
    for layer in map(np.hstack, zip(*map(_activations, views), strict=True)):
        axes = np.random.default_rng(0).normal(size=(DIRECTIONS, len(layer))).astype(np.float32)
        along = np.sort(axes / np.linalg.norm(axes, axis=1, keepdims=True) @ layer, axis=1)
        ranks = ((np.arange(QUANTILES) + 0.5) / QUANTILES * along.shape[1]).astype(int)
        result.append((along[:, ranks], float(np.sqrt(np.mean(layer**2)))))
    return result


def shifted_features(image: np.ndarray, count: int) -> Features:
    """As `features`, pooled over `count` alignments with the network's strides, which would favour some copies."""
    if min(image.shape[:2]) < 4 * STRIDE:
        return features(image)
    height, width = (side - STRIDE for side in image.shape[:2])
    shifts = [(k * 5 % STRIDE, (k * 7 + 3) % STRIDE) for k in range(count)]
    return features(*(image[y : y + height, x : x + width] for y, x in shifts))


def distance(wanted: Features, found: Features) -> float:
    """Sliced Wasserstein distance, relative to the exemplar's features and averaged over four depths of ResNet-18."""
    pairs = zip(wanted, found, strict=True)
    return float(np.mean([np.abs(ours - theirs).mean() / size for (ours, size), (theirs, _) in pairs]))


def largest_copy(exemplar: np.ndarray, output: np.ndarray) -> float:
    """The largest share of the exemplar that appears unmoved in one piece, which may cross the output's wrap."""
    source, canvas = _detail(exemplar, "reflect"), _detail(output, "wrap")
    canvas = np.pad(canvas, [(0, max(0, a - b)) for a, b in zip(source.shape, canvas.shape, strict=True)])
    cross = fft.rfft2(canvas) * np.conj(fft.rfft2(source, canvas.shape))
    votes = fft.irfft2(cross / (np.abs(cross) + 1e-6), canvas.shape)  # whitened, so that a lattice makes no peaks
    energy = ndimage.uniform_filter(source**2, 5)
    largest = 0
    for offset in np.argpartition(-votes, min(OFFSETS_TRIED, votes.size - 1), axis=None)[:OFFSETS_TRIED]:
        top, left = divmod(offset, canvas.shape[1])
        shown = np.roll(canvas, (-top, -left), (0, 1))[: source.shape[0], : source.shape[1]]
        # Blending or a change of brightness leaves most of the detail; other content leaves twice its energy.
        pieces, _ = ndimage.label(ndimage.uniform_filter((shown - source) ** 2, 5) < 0.25 * energy + 0.05)
        largest = max(largest, np.bincount(pieces.ravel())[1:].max(initial=0))
    return float(largest / source.size)


def _detail(image: np.ndarray, edges: str) -> np.ndarray:
    grey = image.mean(2, dtype=np.float32)
    return grey - ndimage.uniform_filter(grey, 3, mode=edges)


@cache
def _weights() -> dict[str, Any]:
    import torch
    from huggingface_hub import hf_hub_download
    from safetensors.torch import load_file

    torch.set_num_threads(1)
    return load_file(hf_hub_download(MODEL, "model.safetensors"))


def stages(image: np.ndarray, count: int, wrap: bool = False) -> list[Any]:
    """The network's (1, channel, h, w) features of a picture in [0, 1]: after its stem, and after `count` stages."""
    import torch
    from torch.nn import functional

    weights = _weights()

    def padded(x: Any, width: int) -> Any:
        return functional.pad(x, (width,) * 4, "circular" if wrap else "constant")

    def convolve(x: Any, conv: str, norm: str, stride: int = 1) -> Any:
        kernel = weights[f"{conv}.weight"]
        x = functional.conv2d(padded(x, kernel.shape[-1] // 2), kernel, stride=stride)
        return functional.batch_norm(
            x, *(weights[f"{norm}.{k}"] for k in ("running_mean", "running_var", "weight", "bias"))
        )

    def block(x: Any, name: str) -> Any:
        halves = f"{name}.downsample.0.weight" in weights
        y = convolve(x, f"{name}.conv1", f"{name}.bn1", 1 + halves).relu_()
        shortcut = convolve(x, f"{name}.downsample.0", f"{name}.downsample.1", 2) if halves else x
        return (convolve(y, f"{name}.conv2", f"{name}.bn2") + shortcut).relu_()

    with torch.inference_mode():
        x = convolve(torch.from_numpy(image[None].astype(np.float32)).permute(0, 3, 1, 2), "conv1", "bn1", 2).relu_()
        layers = [x := functional.max_pool2d(padded(x, 1), 3, 2)]
        for stage in range(1, count + 1):
            layers.append(x := block(block(x, f"layer{stage}.0"), f"layer{stage}.1"))
        return layers


def _activations(image: np.ndarray) -> list[np.ndarray]:
    """(channel, position) after the stem and the first three stages, without the rim that sees the padding."""
    layers = stages((image / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225), 3)
    inner = [layer[0, :, 2:-2, 2:-2] if min(layer.shape[2:]) > 6 else layer[0] for layer in layers]
    return [layer.flatten(1).numpy() for layer in inner]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exemplar", type=Path)
    parser.add_argument("outputs", type=Path, nargs="+")
    arguments = parser.parse_args()
    if not has_network():
        parser.error(f"the distance needs: pip install {' '.join(NEEDS)}")
    exemplar = read_rgb(arguments.exemplar)
    wanted = features(exemplar)
    outputs = ((path, read_rgb(path)) for path in arguments.outputs)
    rows = ((path, distance(wanted, features(output)), largest_copy(exemplar, output)) for path, output in outputs)
    print_table(("output", "distance", "largest copy"), rows)


if __name__ == "__main__":
    main()
