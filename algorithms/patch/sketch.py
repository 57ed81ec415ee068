"""A first, floating-point form of the method."""
# ruff: noqa
# mypy: ignore-errors

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from texloom.algorithms.jit import fast_kernel as kernel
from texloom.algorithms.jit import inlined

PATCH, STRIDE, CHANNELS = 8, 4, 4
DIMS, GUIDE_DIMS, LEAF = 32, 4, 32


class Params(NamedTuple):
    top: int = 32  # short side of the coarsest level, in pixels
    sweeps: tuple = (1, 2, 3, 5)  # finest level first; the last one repeats
    jump: float = 1.5  # cost factor on a source that continues no neighbour
    edges: float = 1.0  # weight of the edge-energy channel
    guide: float = 0.35  # weight of the lattice phase
    pilots: int = 5  # rounds that even out the use of the exemplar
    searched: int = 1  # finest level that searches the tree


class Level(NamedTuple):
    features: np.ndarray  # (h, w * CHANNELS)
    basis: np.ndarray  # (DIMS, PATCH * PATCH * CHANNELS), principal axes
    descriptors: np.ndarray  # (rows, columns, DIMS), one for each source position
    gain: np.ndarray  # (rows, columns), cost factor against overuse
    axes: np.ndarray  # the tree: split direction ...
    cuts: np.ndarray  # ... and value of each inner node
    leaves: np.ndarray  # (leaves, DIMS, size), descriptors laid out for vector instructions
    members: np.ndarray  # (leaves, size, 2), their source positions
    guide: np.ndarray  # weight of each lattice wave


class Analysis(NamedTuple):
    exemplar: np.ndarray
    levels: list
    waves: np.ndarray  # (2, 2): cycles per pixel (y, x) of up to two lattice waves; zero rows where absent
    params: Params


# ---- analysis


def lattice_waves(grey):
    """The two strongest independent periodicities that stand clear of the spectrum around them."""
    h, w = grey.shape
    taper = np.outer(np.hanning(h), np.hanning(w))
    power = np.abs(np.fft.fft2((grey - np.average(grey, weights=taper)) * taper, (4 * h, 4 * w))) ** 2
    fy, fx = np.meshgrid(np.fft.fftfreq(4 * h), np.fft.fftfreq(4 * w), indexing="ij")
    cycles = np.hypot(fy * h, fx * w)
    ring = cycles.astype(int)
    floor = np.exp(np.bincount(ring.ravel(), np.log(power + 1e-12).ravel()) / np.bincount(ring.ravel()))[ring]
    peak = (power == ndimage.maximum_filter(power, 9, mode="wrap")) & (power > 60 * floor)
    peak &= (cycles > 2.5) & (np.hypot(fy, fx) < 1 / 6) & (power * 72 > 0.012 * power.sum())
    found = sorted(zip(power[peak] / cycles[peak], fy[peak], fx[peak]), reverse=True)
    waves = []
    for _, *wave in found:
        unit = np.array(wave) / np.hypot(*wave)
        if len(waves) < 2 and all(abs(unit @ other) / np.hypot(*other) < 0.9 for other in waves):
            waves.append(np.array(wave))
    return np.array(waves + [np.zeros(2)] * (2 - len(waves)))


def local_phase(grey, wave):
    """The wave's phase at each pixel as a unit phasor; it follows the lattice where that bends."""
    if not wave.any():
        return np.zeros(grey.shape, complex)
    y, x = np.indices(grey.shape)
    carrier = np.exp(2j * np.pi * (wave[0] * y + wave[1] * x))
    drift = ndimage.gaussian_filter((grey - grey.mean()) / carrier, 1.5 / np.hypot(*wave), mode="constant")
    return carrier * drift / (np.abs(drift) + 1e-12)


def build_tree(points, depth):
    """Median splits on the principal axis. Returns axes, cuts and the points of each leaf."""
    groups = np.resize(np.arange(len(points)), (1, -(-len(points) >> depth) << depth))
    axes, cuts = [np.zeros((0, DIMS), "f4")], [np.zeros(0, "f4")]
    for _ in range(depth):
        cloud = points[groups]
        sample = cloud[:, :: max(1, cloud.shape[1] // 128)]
        sample = sample - sample.mean(1, keepdims=True)
        axis = sample[:, :1] + 1e-6
        for _ in range(4):
            axis = (axis @ sample.mT) @ sample + 1e-9
            axis /= np.linalg.norm(axis, axis=2, keepdims=True)
        along = (cloud @ axis.mT)[..., 0]
        order = np.argsort(along, axis=1, kind="stable")
        axes.append(axis[:, 0])
        cuts.append(np.take_along_axis(along, order, 1)[:, groups.shape[1] // 2])
        groups = np.take_along_axis(groups, order, 1).reshape(2 * len(groups), -1)
    return np.concatenate(axes), np.concatenate(cuts), groups


def analyse_level(features, phases, params, is_top, is_searched):
    patches = sliding_window_view(features, (PATCH, PATCH, CHANNELS))[:, :, 0]
    rows, columns = patches.shape[:2]
    patches = patches.reshape(rows * columns, -1)
    sample = patches[:: max(1, len(patches) // 4000) | 1]
    variances, vectors = np.linalg.eigh(np.cov(sample.T))
    basis = np.zeros((DIMS, patches.shape[1]), "f4")
    basis[:-GUIDE_DIMS] = vectors[:, ::-1][:, : DIMS - GUIDE_DIMS].T
    points = patches @ basis.T
    guide = np.array([params.guide * np.sqrt(variances.sum()) * p.any() for p in phases], "f4")
    for i, phase in enumerate(phases):
        centre = guide[i] * phase[PATCH // 2 :, PATCH // 2 :][:rows, :columns].ravel()
        points[:, 2 * i - GUIDE_DIMS], points[:, 2 * i + 1 - GUIDE_DIMS] = centre.real, centre.imag
    indexed = points if is_searched else points[:1]
    axes, cuts, groups = build_tree(indexed, 0 if is_top else max(0, int(np.log2(len(indexed) / LEAF))))
    return Level(
        features.reshape(len(features), -1), basis, points.reshape(rows, columns, DIMS),
        np.ones((rows, columns), "f4"), axes, cuts, np.ascontiguousarray(points[groups].mT),
        np.stack(np.divmod(groups, columns), -1).astype("i4"), guide,
    )  # fmt: skip


def analyse(exemplar, params=Params()):
    colour = exemplar[..., np.arange(3) % exemplar.shape[2]]
    grey = colour.mean(2)
    energy = ndimage.gaussian_filter(ndimage.gaussian_gradient_magnitude(grey, 0.8), 1.5)
    energy *= params.edges * grey.std() / (energy.std() + 1e-9)
    features = np.dstack([colour, energy])
    features -= features.mean((0, 1))
    waves = lattice_waves(grey)
    phases = [local_phase(grey, wave) for wave in waves]
    count = 1 + max(0, round(np.log2(min(grey.shape) / params.top)))
    levels = []
    for i in range(count):
        levels.append(analyse_level(features, phases, params, i == count - 1, i >= params.searched or count == 1))
        features = np.ascontiguousarray(ndimage.gaussian_filter(features, (0.9, 0.9, 0))[::2, ::2])
        phases = [phase[::2, ::2] for phase in phases]
    analysis = Analysis(exemplar, levels, waves, params)
    even_out(analysis)
    return analysis


def even_out(analysis):
    """Learn on pilot canvases which sources win too often, and make them dearer."""
    for i in reversed(range(max(1, len(analysis.levels) - 2), len(analysis.levels))):
        gain, side = analysis.levels[i].gain, 160 << i
        for pilot in range(analysis.params.pilots):
            field, _, _ = solve(analysis, (side, side), (0, side), (0, side), -1 - pilot, i)
            use = np.zeros(gain.shape)
            np.add.at(use, (field[..., 0], field[..., 1]), 1)
            gain *= (ndimage.gaussian_filter(use / use.mean(), 1.5) + 0.1) ** 0.25
            gain[:] = np.clip(gain / np.exp(np.log(gain).mean()), 0.4, 2.5)


# ---- synthesis


class Axis(NamedTuple):
    """The nodes of one level that a window needs, along one axis of the canvas."""

    index: np.ndarray  # on the ring, 0 <= index < count
    position: np.ndarray  # of each patch's first pixel, unwrapped; one extra at the end
    length: int  # of the canvas at this level
    closed: bool  # all of the ring is here, so no halo is needed


def nodes_covering(span, length, halo):
    count = 2 * -(-length // (2 * STRIDE))  # even, so that the four colours close around the ring
    first = ((span[0] - PATCH) * count // length - halo) & ~1
    last = (span[1] * count // length + halo + 3) & ~1
    closed = last - first >= count
    index = np.arange(count + 1) if closed else np.arange(first, last + 1)
    return Axis(index[:-1] % count, index * length // count, length, closed)


def containing(axis, pixels):
    """For each pixel, the last node that starts at or before it, and how far before."""
    pixels = pixels % axis.length if axis.closed else pixels
    node = np.searchsorted(axis.position, pixels, "right") - 1
    return node, pixels - axis.position[node]


def reach(is_top):
    """How many nodes one sweep can carry information: the stutter radius, then one for each later colour."""
    return (3 if is_top else 1) + 3


def plan_axis(span, size, sweeps, finest):
    """For each level from `finest` up: its nodes, and each node's parent and offset from it."""
    axes, links = [], []
    for i in range(finest, len(sweeps)):
        length = -(-size >> i)
        if axes:
            child = axes[-1]
            turns, centre = np.divmod(child.position[:-1] + PATCH // 2, child.length)
            start = turns * length + centre // 2 - (PATCH - STRIDE) // 2
            span = (start[0], start[-1]) if not child.closed else (0, length)
        else:
            span = (span[0] >> i, span[1] >> i)
        axes.append(nodes_covering(span, length, sweeps[i] * reach(i == len(sweeps) - 1)))
        if len(axes) > 1:
            parent, past = containing(axes[-1], start)
            links.append((parent, 2 * past + centre % 2 + (PATCH - STRIDE) - PATCH // 2))
    return axes, links


def scramble(x):
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def solve(analysis, size, span_y, span_x, seed, finest=0):
    """The source position of every node that touches the window, coarse to fine."""
    levels, params = analysis.levels, analysis.params
    sweeps = [params.sweeps[min(i, len(params.sweeps) - 1)] for i in range(len(levels))]
    (axes_y, links_y), (axes_x, links_x) = (plan_axis(s, n, sweeps, finest) for s, n in zip((span_y, span_x), size))
    key = scramble(np.array([seed], "i8").view("u8") + np.uint64(0x9E3779B97F4A7C15))
    turns = np.round(analysis.waves * size)  # whole cycles around the canvas
    shift = scramble(key + np.arange(2, dtype="u8")) % 4096 / 4096
    for i in reversed(range(finest, len(levels))):
        level, ay, ax, is_top = levels[i], axes_y[i - finest], axes_x[i - finest], i == len(levels) - 1
        limit = np.array(level.gain.shape)
        if is_top:
            bits = scramble(scramble(key ^ ay.index.astype("u8"))[:, None] + ax.index.astype("u8")) >> np.uint64(1)
            field = np.stack(np.divmod(bits.astype("i8") % limit.prod(), limit[1]), -1).astype("i4")
        else:
            field = descend(field, *links_y[i - finest], *links_x[i - finest], limit[0], limit[1])
        wave_y, wave_x = (
            np.exp(2j * np.pi * np.outer((a.position[:-1] + PATCH // 2) % a.length / a.length, turns[:, k]))
            for k, a in enumerate((ay, ax))
        )
        wave_y = (wave_y * level.guide * np.exp(2j * np.pi * shift)).astype("c8")
        for done in range(sweeps[i]):
            margin_y, margin_x = (0 if a.closed else done * reach(is_top) for a in (ay, ax))
            sweep(
                level, field, np.diff(ay.position), np.diff(ax.position), wave_y, wave_x.astype("c8"),
                margin_y, margin_x, reach(is_top) - 3, np.float32(params.jump), i >= params.searched or is_top,
            )  # fmt: skip
    return field, ay, ax


@kernel
def descend(parents, parent_y, offset_y, parent_x, offset_x, rows, columns):
    field = np.empty((len(parent_y), len(parent_x), 2), np.int32)
    for i in range(len(parent_y)):
        for j in range(len(parent_x)):
            field[i, j, 0] = min(max(2 * parents[parent_y[i], parent_x[j], 0] + offset_y[i], 0), rows - 1)
            field[i, j, 1] = min(max(2 * parents[parent_y[i], parent_x[j], 1] + offset_x[j], 0), columns - 1)
    return field


def neighbour_weights():
    """Each neighbour's say over each value of a patch, by sin^2 windows; they sum to one."""
    window = np.pad(np.sin((np.arange(PATCH) + 0.5) * np.pi / PATCH) ** 2, STRIDE)
    shifted = [window[STRIDE - d * STRIDE :][:PATCH] for d in (-1, 0, 1)]
    weights = np.array([np.outer(a, b) for a in shifted for b in shifted])
    weights[4] = 0
    return np.repeat(weights / weights.sum(0), CHANNELS, axis=2).astype("f4")


WEIGHTS = neighbour_weights()
HALF_ROW = STRIDE * CHANNELS


@inlined
def around(i, count):
    return i + count if i < 0 else i - count if i >= count else i


@inlined
def cost(descriptors, gain, query, y, x):
    total = np.float32(0)
    for d in range(DIMS):
        total += (descriptors[np.uint32(y), np.uint32(x), d] - query[d]) ** 2
    return total * gain[np.uint32(y), np.uint32(x)]


@inlined
def stutters(before, i, j, y, x, radius):
    """Whether a node nearby already shows this very source."""
    for di in range(-radius, radius + 1):
        for dj in range(-radius, radius + 1):
            a, b = around(i + di, before.shape[0]), around(j + dj, before.shape[1])
            if (di != 0 or dj != 0) and abs(before[a, b, 0] - y) < 2 and abs(before[a, b, 1] - x) < 2:
                return True
    return False


@kernel
def sweep(level, field, gap_y, gap_x, wave_y, wave_x, margin_y, margin_x, radius, jump, search):
    """Let every node choose its source again. Nodes of one colour never overlap, so their order is free."""
    features, basis, descriptors, gain, axes, cuts, leaves, members, _ = level
    flat, pitch = features.ravel(), features.shape[1]
    ny, nx, rows, columns = field.shape[0], field.shape[1], gain.shape[0], gain.shape[1]
    radius = min(radius, (min(ny, nx) - 1) // 2)
    before = field.copy()
    target, query = np.empty(PATCH * PATCH * CHANNELS, np.float32), np.empty(DIMS, np.float32)
    offers, distances = np.empty((9, 2), np.int32), np.empty(leaves.shape[2], np.float32)
    for colour in range(4):
        for i in range(margin_y + (margin_y + colour // 2) % 2, ny - margin_y, 2):
            for j in range(margin_x + (margin_x + colour) % 2, nx - margin_x, 2):
                agreeing = 0
                for n in range(9):  # the source that would continue each neighbour
                    di, dj = n // 3 - 1, n % 3 - 1
                    a, b = around(i + di, ny), around(j + dj, nx)
                    offers[n, 0] = field[a, b, 0] - di * gap_y[a if di < 0 else i]
                    offers[n, 1] = field[a, b, 1] - dj * gap_x[b if dj < 0 else j]
                    agreeing += offers[n, 0] == field[i, j, 0] and offers[n, 1] == field[i, j, 1]
                if agreeing == 9:
                    continue

                target[:] = 0
                for quarter in range(4):  # each quarter of the patch lies under three neighbours
                    top, left = quarter // 2 * STRIDE, quarter % 2 * STRIDE
                    di, dj = quarter // 2 * 2 - 1, quarter % 2 * 2 - 1
                    for n in (4 + dj, 4 + 3 * di, 4 + 3 * di + dj):
                        y = min(max(offers[n, 0] + top, 0), rows + STRIDE - 1)
                        x = min(max(offers[n, 1] + left, 0), columns + STRIDE - 1)
                        for r in range(STRIDE):
                            source = np.uint64((y + r) * pitch + x * CHANNELS)
                            at = np.uint64(((top + r) * PATCH + left) * CHANNELS)
                            for k in range(HALF_ROW):
                                weight = WEIGHTS[np.uint64(n), np.uint64(top + r), np.uint64(left * CHANNELS + k)]
                                target[at + np.uint64(k)] += weight * flat[source + np.uint64(k)]
                for d in range(DIMS - GUIDE_DIMS):
                    total = np.float32(0)
                    for k in range(PATCH * PATCH * CHANNELS):
                        total += basis[d, k] * target[k]
                    query[d] = total
                for k in range(2):
                    phase = wave_y[i, k] * wave_x[j, k]
                    query[DIMS - GUIDE_DIMS + 2 * k], query[DIMS - GUIDE_DIMS + 2 * k + 1] = phase.real, phase.imag

                best, best_y, best_x = np.float32(1e30), field[i, j, 0], field[i, j, 1]
                for n in range(9):
                    y, x = offers[n, 0], offers[n, 1]
                    if 0 <= y < rows and 0 <= x < columns:
                        c = cost(descriptors, gain, query, y, x) * (jump if n == 4 else np.float32(1))
                        if c < best and not (radius > 1 and stutters(before, i, j, y, x, radius)):
                            best, best_y, best_x = c, y, x
                from_y, from_x = best_y, best_x
                for dy, dx in ((-1, 0), (1, 0), (0, -1), (0, 1)):
                    y, x = from_y + dy, from_x + dx
                    if 0 <= y < rows and 0 <= x < columns:
                        c = cost(descriptors, gain, query, y, x) * jump
                        if c < best and not (radius > 1 and stutters(before, i, j, y, x, radius)):
                            best, best_y, best_x = c, y, x
                if search:
                    node = 0
                    while node < len(cuts):
                        total = np.float32(0)
                        for d in range(DIMS):
                            total += axes[np.uint64(node), d] * query[d]
                        node = 2 * node + 1 + (total >= cuts[node])
                    leaf = np.uint64(node - len(cuts))
                    distances[:] = 0
                    for d in range(DIMS):
                        value = query[d]
                        for m in range(len(distances)):
                            distances[m] += (leaves[leaf, d, m] - value) ** 2
                    for m in range(len(distances)):
                        y, x = members[leaf, m, 0], members[leaf, m, 1]
                        c = distances[m] * gain[np.uint32(y), np.uint32(x)] * jump
                        if c < best and not stutters(before, i, j, y, x, radius):
                            best, best_y, best_x = c, y, x
                field[i, j, 0], field[i, j, 1] = best_y, best_x
