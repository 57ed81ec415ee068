"""Heeger and Bergen (SIGGRAPH 1995): noise whose pixels and subbands are given the exemplar's histograms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.method import Analysis, Constraints, Costs, Exemplar, Synthesis
from texloom.algorithms.core.parameters import param
from texloom.algorithms.filters.steerable.board import Board
from texloom.algorithms.filters.steerable.palette import Palette, colour_moments
from texloom.algorithms.filters.steerable.pyramid import Pyramid, to_planes
from texloom.algorithms.filters.steerable.settings import PyramidMethod, PyramidParams
from texloom.algorithms.filters.steerable.spreading import periodic_part
from texloom.algorithms.filters.steerable.survey import Block, blocks_of, sampled

_QUANTILES = 2048  # a histogram is kept as the values at this many even steps of rank
_BINS = 4096


@dataclass(frozen=True)
class Params(PyramidParams):
    iterations: int = param(5, "Rounds of histogram matching.", low=1, high=100)


class HeegerBergen(PyramidMethod[Params]):
    name = "heeger-bergen"
    summary = "Noise given the exemplar's histograms at every scale and orientation. For textures without structure."
    params = Params

    def seconds_per_pixel(self, shape: tuple[int, int, int], params: Params) -> float:
        return 3e-8 * params.iterations * params.orientations * shape[2]

    def costs(self, shape: tuple[int, int, int], params: Params) -> Costs:
        histograms = shape[2] * (params.scales_for(shape) * params.orientations + 6)
        seconds = 4e-8 * params.orientations * math.prod(shape)
        return Costs(
            1.5 * self.seconds_per_pixel(shape, params), 0.002 * params.iterations, seconds, 4 * _QUANTILES * histograms
        )

    def analyse(self, exemplar: Exemplar, params: Params) -> Analysis:
        scales, blocks = params.scales_for(exemplar.pixels.shape), blocks_of(exemplar.pixels, exemplar.mask)
        palette = Palette.of(*colour_moments(blocks))
        if palette.is_flat:
            return palette.to_analysis()
        surveys = [dict(_histograms(block, palette, scales, params.orientations)) for block in blocks]
        counts = [block.count for block in blocks]
        return palette.to_analysis() | {name: _pooled([s[name] for s in surveys], counts) for name in surveys[0]}

    def synthesize(
        self,
        analysis: Analysis,
        params: Params,
        canvas: Canvas,
        region: Region,
        seed: int,
        constraints: Constraints | None = None,
    ) -> Synthesis:
        palette = Palette.from_analysis(analysis)
        if palette.is_flat:
            return Synthesis(pixels=palette.flat(region.shape))
        board = Board(canvas, analysis["bands"].shape[1], palette, constraints)
        pyramid = Pyramid(board.shape, board.scales, params.orientations, quick=True)
        components = board.noise(len(palette.whiten), seed)
        match_histograms(components, analysis["components"])
        for _ in range(params.iterations):
            _match_subbands(components, pyramid, analysis)
        channels = palette.to_channels(components)
        if board.holds:  # only now: beside finished texture, noise would be left with the finest detail alone
            channels = board.aligned(channels)
            board.hold(channels, hints=True)
            components = palette.to_components(channels)
            _match_subbands(components, pyramid, analysis)
            channels = palette.to_channels(components)
        match_ranks(channels, analysis["channels"])
        board.hold(channels)
        return Synthesis(pixels=board.pixels(channels, analysis["channels"][:, [0, -1]])[region.slices])


def _match_subbands(components: np.ndarray, pyramid: Pyramid, analysis: Analysis) -> None:
    """One round, in place."""
    for i, plane in enumerate(components):
        subbands, scales = pyramid.decompose(plane), pyramid.scales
        targets = analysis["highpass"][i], *analysis["bands"][i, :scales], analysis["lowpass"][i, scales - 1]
        for planes, quantiles in zip(subbands, targets, strict=True):
            match_histograms(planes, quantiles)
        plane[...] = pyramid.reconstruct(subbands)
    match_histograms(components, analysis["components"])


def quantiles_of(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """For each plane, its values at even steps of rank. `weights` has the shape of one plane."""
    rows, steps = values.reshape(len(values), -1), (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    if weights is None:
        return np.ascontiguousarray(np.sort(rows)[:, (steps * rows.shape[1]).astype(int)])
    return np.stack([np.quantile(row, steps, weights=weights.ravel(), method="inverted_cdf") for row in rows])


def match_histograms(planes: np.ndarray, quantiles: np.ndarray) -> None:
    """Give each plane the distribution of its row of `quantiles`, in place, without sorting."""
    for plane, row in zip(planes, quantiles, strict=True):
        _remap(plane.reshape(-1), float(plane.min()), float(plane.max()), np.array(row))


def match_ranks(planes: np.ndarray, quantiles: np.ndarray) -> None:
    """As `match_histograms`, but exact: it gives only values that the exemplar has."""
    for plane, row in zip(planes, quantiles, strict=True):
        ranks = (2 * np.arange(plane.size) + 1) * len(row) // (2 * plane.size)
        plane.reshape(-1)[np.argsort(plane, axis=None)] = row[ranks]


def _histograms(block: Block, palette: Palette, scales: int, orientations: int) -> Iterator[tuple[str, np.ndarray]]:
    channels = block.patched(palette.channels(block.pixels))
    components = palette.to_components(channels)
    yield "channels", quantiles_of(block.usable(channels))
    yield "components", quantiles_of(block.usable(components))
    pyramid = Pyramid(block.shape, scales, orientations)
    weights = [block.weights(level) for level in pyramid.levels]
    periodic = periodic_part(components)
    high, bodies = pyramid.split(periodic)
    shading = components - periodic  # the pixels' histogram includes it, so that of the low-pass residual must
    yield "highpass", quantiles_of(to_planes(high, block.shape), weights[0])[:, None]
    bands, lowpass = [], []
    for scale, (level, body) in enumerate(zip(pyramid.levels, bodies, strict=True)):
        if scale < scales:
            bands.append([quantiles_of(to_planes(one * level.filters, level.shape), weights[scale]) for one in body])
        if scale:  # a canvas too small for all the scales ends at a finer one
            residual = to_planes(body, level.shape) + sampled(shading, level)
            lowpass.append(quantiles_of(residual, weights[scale])[:, None])
    yield "bands", np.stack(bands, axis=1)
    yield "lowpass", np.stack(lowpass, axis=1)


def _pooled(tables: Sequence[np.ndarray], counts: Sequence[int]) -> np.ndarray:
    if len(tables) == 1:
        return np.ascontiguousarray(tables[0])
    joined = np.concatenate(tables, axis=-1)
    return quantiles_of(joined.reshape(-1, joined.shape[-1]), np.repeat(counts, _QUANTILES)).reshape(tables[0].shape)


@kernel
def _remap(values: np.ndarray, least: float, greatest: float, quantiles: np.ndarray) -> None:
    """Ranks come from a fine histogram, and the map is linear within each of its bins."""
    scale = (_BINS - 0.01) / max(greatest - least, 1e-30)
    counts = np.zeros(_BINS + 1, np.int32)
    for i in range(len(values)):
        counts[np.uint32((values[i] - least) * scale)] += 1
    edges = np.empty(_BINS + 1)
    below, last = 0, len(quantiles) - 1
    for edge in range(_BINS + 1):
        rank = min(max(below * len(quantiles) / len(values) - 0.5, 0.0), last)
        step = min(int(rank), last - 1)
        edges[edge] = quantiles[step] + (rank - step) * (quantiles[step + 1] - quantiles[step])
        below += counts[edge]
    for i in range(len(values)):
        place = (values[i] - least) * scale
        bin_ = np.uint32(place)
        values[i] = edges[bin_] + (place - bin_) * (edges[bin_ + 1] - edges[bin_])


METHOD = HeegerBergen()
