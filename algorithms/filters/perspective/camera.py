"""A rectangle on a plane, seen by a pinhole camera whose axis meets the middle of the picture."""

import math
from collections.abc import Sequence

import numpy as np

Point = tuple[float, float]  # x and y in pixels, from the picture's top left corner
Quad = Sequence[Point]  # clockwise from the rectangle's top left
Vector = Sequence[float] | np.ndarray
USUAL_FOCAL = 1.0  # in long sides of the picture: a 36 mm lens on 35 mm film

_FOCALS = [USUAL_FOCAL * 2 ** (step / 32) for step in range(-56, 81)]
_SKEW_ERROR, _FOCAL_SPREAD = math.radians(0.5), 0.5  # how far a right angle, and the logarithm of the focal, may be off


def from_unit_square(quad: Quad) -> np.ndarray:
    """The homography from (u, v, 1) to the picture, in the closed form of Heckbert (1989): the same on every CPU."""
    (x0, y0), (x1, y1), (x2, y2), (x3, y3) = quad
    across, down = x0 - x1 + x2 - x3, y0 - y1 + y2 - y3
    area = (x1 - x2) * (y3 - y2) - (x3 - x2) * (y1 - y2)
    g, h = (across * (y3 - y2) - down * (x3 - x2)) / area, (down * (x1 - x2) - across * (y1 - y2)) / area
    return np.array([[x1 - x0 + g * x1, x3 - x0 + h * x3, x0], [y1 - y0 + g * y1, y3 - y0 + h * y3, y0], [g, h, 1]])


def is_clockwise(quad: Quad) -> bool:
    """Whether it turns right at every corner, with y downwards."""
    sides = [(quad[k][0] - quad[k - 1][0], quad[k][1] - quad[k - 1][1]) for k in range(4)]
    return all(sides[k - 1][0] * sides[k][1] - sides[k - 1][1] * sides[k][0] > 0 for k in range(4))


def true_shape(quad: Quad, picture: tuple[int, int]) -> tuple[int, int]:
    """The rectangle's (h, w) in its true proportions, with as many pixels as it covers in a picture of that (h, w).

    Its sides meet at a right angle, which gives the focal length (Zhang and He 2007), except where two of them stay
    parallel. There the usual one decides.
    """
    (height, width), side = picture, max(picture)
    centred = from_unit_square([((x - width / 2) / side, (y - height / 2) / side) for x, y in quad])
    first, second = centred[:, 0].tolist(), centred[:, 1].tolist()
    focal = likeliest_focal(first, second)
    ratio = math.hypot(*in_space(first, focal)) / math.hypot(*in_space(second, focal))
    area = sum(quad[k - 1][0] * quad[k][1] - quad[k][0] * quad[k - 1][1] for k in range(4)) / 2
    return max(1, round(math.sqrt(area / ratio))), max(1, round(math.sqrt(area * ratio)))


def in_space(vanishing: Vector, focal: float) -> tuple[float, float, float]:
    """The direction of the lines that meet at a point, which is homogeneous, centred and in long sides."""
    return vanishing[0], vanishing[1], vanishing[2] * focal


def skew(first: Vector, second: Vector, focal: float) -> float:
    """By how much two families of lines miss a right angle, in radians."""
    one, other = in_space(first, focal), in_space(second, focal)
    cosine = sum(a * b for a, b in zip(one, other, strict=True)) / math.hypot(*one) / math.hypot(*other)
    return math.asin(min(abs(cosine), 1))


def likeliest_focal(first: Vector, second: Vector) -> float:
    """Given that two families of lines cross at a right angle."""
    return min(_FOCALS, key=lambda focal: surprise(first, second, focal))


def surprise(first: Vector, second: Vector, focal: float) -> float:
    """How unlikely that lens and right angle are. A skew that no lens explains counts for little."""
    unusual = math.log(focal / USUAL_FOCAL) / _FOCAL_SPREAD
    return 4 * math.log1p((skew(first, second, focal) / _SKEW_ERROR) ** 2 / 3) + unusual**2
