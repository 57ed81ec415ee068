"""The kept layout before any splice: the exemplar repeated. Several pictures lie in bands along their lines."""

from collections.abc import Sequence

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.layout import Axis, Solution
from texloom.algorithms.methods.patch.levels import pack
from texloom.algorithms.methods.patch.loops import NO_SLIDE, Loops, Route, find_route
from texloom.algorithms.methods.patch.parts import START
from texloom.algorithms.methods.patch.splicing.features import Features
from texloom.algorithms.methods.patch.splicing.rounds import key_of
from texloom.algorithms.methods.patch.splicing.window import FIXED


class Repeater:
    """The canvas includes a `margin` at each end of each axis."""

    def __init__(
        self,
        features: Features,
        loops: Sequence[Sequence[Loops]],
        canvas: Canvas,
        margin: Sequence[int],
        seed: int | None,
        slide: bool,
        held: int = -1,
    ) -> None:
        """`loops` has both axes of each picture. With a `seed` the exemplar is moved along its lines, and if `slide`,
        each band between two lines by another amount. The lines stay, so that variants line up.

        Along a `held` axis the canvas shows the first picture once, as it is."""
        banded = int(features.rows[:, 1].sum() > features.rows[:, 0].sum())  # the axis that crosses the lines
        self._corners = features.parts[:: len(features.parts) // len(loops), START : START + 2]
        if held >= 0:
            banded, loops = held, loops[:1]
        self._banded, self._seed, self._routes = banded, seed, []
        self._slides = [each[banded].slides for each in loops] if slide else []
        for k, (length, wrap) in enumerate(((canvas.height, canvas.wrap_y), (canvas.width, canvas.wrap_x))):
            # One stretch must serve all, so the first picture sets it, and it is of no use across bands.
            first = find_route(loops[0][k], k, length, wrap, margin[k], None if k != banded or len(loops) == 1 else 0)
            if k == held:
                first = Route(Axis(k, length, wrap), np.array([0, first.size]), np.array([0]), first.size, margin[k])
            others = (find_route(each[k], k, length, wrap, margin[k], first.axis.drift[k]) for each in loops[1:])
            self._routes.append([first, *(route._replace(axis=first.axis) for route in others)])
        self.axes, self._margin = (self._routes[0][0].axis, self._routes[1][0].axis), margin[banded]
        self._gap = features.gap
        self._ends, self.borders = self._picture_ends(loops, features.gap)

    def holds(self, *both: range) -> np.ndarray:
        """No splice can improve on a line as the border between two pictures, so the nodes beside it stay."""
        k, gap = self._banded, self._gap
        axis = self.axes[k]
        at, borders = axis.pixel(np.array(both[k]), gap) - self._margin, self.borders
        if axis.wrap:
            at, borders = at % axis.length, np.concatenate([borders + turn * axis.length for turn in (-1, 0, 1)])
        is_near = np.searchsorted(borders, at + 3 * gap, "right") > np.searchsorted(borders, at - 2 * gap)
        return np.broadcast_to(np.expand_dims(FIXED * is_near, 1 - k), (len(both[0]), len(both[1])))

    def solve(self, region: Region, finest: int) -> Solution:
        gap, nodes, k = STRIDE << finest, [], self._banded
        for axis in self.axes:
            low, last = axis.node(np.array([region[axis.number], region[axis.number + 2] - 1]), gap).tolist()
            nodes.append(low + np.arange(min(last - low + 2, axis.count(gap))))
        crossing, along = self.axes[k].pixel(nodes[k], gap), self.axes[1 - k].pixel(nodes[1 - k], gap)
        corners = self._corners
        pictures, bands = self._pictures(crossing), self._bands(nodes[k], gap)
        field = np.empty((len(crossing), len(along)), np.int64)
        for picture, band in set(zip(pictures.tolist(), bands.tolist(), strict=True)):
            lines, route = (pictures == picture) & (bands == band), self._routes[1 - k][picture]
            shift = 0 if self._seed is None else key_of(self._seed, band) % route.size
            rows = self._routes[k][picture].rows_at(crossing[lines])[:, None] + corners[picture, k]
            field[lines] = rows * pack(1 - k, k) + (route.rows_at(along, shift) + corners[picture, 1 - k]) * pack(
                k, 1 - k
            )
        return Solution(np.ascontiguousarray(field.T) if k else field, self.axes, (int(nodes[0][0]), int(nodes[1][0])))

    def _bands(self, nodes: np.ndarray, gap: int) -> np.ndarray:
        """The number of the band that each line of nodes lies in. One ends where a line hides a slide best."""
        if not any((slides < NO_SLIDE).any() for slides in self._slides):
            return np.zeros(len(nodes), np.int64)
        axis, routes = self.axes[self._banded], self._routes[self._banded]
        pixels = axis.pixel(np.arange(axis.count(gap)), gap)
        pictures, costs = self._pictures(pixels), np.empty(len(pixels), np.int64)
        for picture, (route, slides) in enumerate(zip(routes, self._slides, strict=True)):
            costs[pictures == picture] = slides[(route.rows_at(pixels[pictures == picture]) + gap // 2) % route.size]
        ends = costs < NO_SLIDE
        for step in range(1, 4):
            ends &= (costs < np.roll(costs, step)) & (costs <= np.roll(costs, -step))
        return ((ends.cumsum() - ends) % max(int(ends.sum()), 1))[nodes % len(ends)]

    def _pictures(self, pixels: np.ndarray) -> np.ndarray:
        """Which picture each line shows."""
        length, count = self.axes[self._banded].length - 2 * self._margin, len(self._routes[0])
        return np.searchsorted(self._ends, (pixels - self._margin) % length, "right") % count

    def _picture_ends(self, loops: Sequence[Sequence[Loops]], gap: int) -> tuple[np.ndarray, np.ndarray]:
        """Bands are about as wide as their pictures, and each picture has as many. Also the ends that lie on a line."""
        routes, length = self._routes[self._banded], self.axes[self._banded].length - 2 * self._margin
        sizes = np.array([route.size for route in routes])
        turns = max(round(length / sizes.sum()), 1)
        ends = np.tile(sizes, turns).cumsum() * length // (turns * sizes.sum())
        if len(routes) == 1:
            return ends[-1:], ends[:0]
        reach = int(np.diff(ends, prepend=0).min()) // (3 * gap)
        steps = gap * np.array(sorted(range(-reach, reach + 1), key=abs))
        is_lined = np.zeros(len(ends), bool)
        for number, (route, each) in enumerate(zip(routes, loops, strict=True)):
            own = np.s_[number :: len(routes)]
            near = np.minimum(ends[own, None] // gap * gap + steps, length)
            costs = each[self._banded].slides[(route.rows_at(near + self._margin) - gap // 2) % route.size]
            ends[own], is_lined[own] = near[np.arange(len(near)), costs.argmin(1)], costs.min(1) < NO_SLIDE
        if not self.axes[self._banded].wrap:
            ends[-1], is_lined[-1] = length + self._margin, False
        return ends, ends[is_lined]
