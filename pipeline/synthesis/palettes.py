"""The colours that a picture of labels was painted in, whatever antialiasing, JPEG or resizing has added to them."""

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Readable
from texloom.pipeline.images.values import to_channels, to_float

MOST_KINDS = 16
_SURVEYED = 384  # lines each way
_BLOCK = 512  # of a picture that is read by region
_SAME = 0.08  # of the distance between its most different colours
_LEAST_SHARE = 0.0005
_CLEARLY, _FAR = 0.4, 200.0  # the nearest label against the next; and at most, in 8-bit steps


def take(image: Readable, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Some rows and columns, each in rising order."""
    if isinstance(image, np.ndarray):
        return image[np.ix_(rows, columns)]
    down, across = (np.split(at, np.flatnonzero(np.diff(at // _BLOCK)) + 1) for at in (rows, columns))
    blocks = (
        [np.asarray(image[y[0] : y[-1] + 1, x[0] : x[-1] + 1])[np.ix_(y - y[0], x - x[0])] for x in across]
        for y in down
    )
    return np.vstack([np.hstack(row) for row in blocks])


def survey(image: Readable) -> np.ndarray:
    """(3, 3, n, c): some pixels from all over a picture, in the middle of those around each."""
    lines = []
    for length in image.shape[:2]:
        count = min(length, _SURVEYED)
        lines.append(
            np.clip((2 * np.arange(count) + 1) * length // (2 * count) + np.arange(-1, 2)[:, None], 0, length - 1)
        )
    (rows, down), (columns, across) = (np.unique(at, return_inverse=True) for at in lines)
    pixels = take(image, rows, columns)[down.reshape(3, 1, -1, 1), across.reshape(1, 3, 1, -1)]
    return pixels.reshape(3, 3, -1, image.shape[2])


def colours_of(pixels: np.ndarray) -> np.ndarray:
    """Float32 (..., 4) in 8-bit steps. All clear pixels are one colour."""
    values = to_float(to_channels(pixels.reshape(1, -1, pixels.shape[-1]), 4)).astype(np.float32)
    values[..., :3] *= values[..., 3:]
    return np.rint(255 * values).reshape(*pixels.shape[:-1], 4)


def find_palette(image: Readable, name: str) -> np.ndarray:
    """Float32 (n, 4), the most used first."""
    around = colours_of(survey(image))
    colours = around[1, 1]
    extent = float(np.linalg.norm(np.ptp(colours, axis=0)))
    # Numbers from 0 up are exact, while any other faint difference is noise.
    same = _SAME * extent if extent > 24 or colours[:, :3].max() <= MOST_KINDS else 2 * extent + 1
    is_flat = (np.linalg.norm(around - colours, axis=3) <= same / 2).all((0, 1))
    if min(image.shape[:2]) > 32 and is_flat.mean() > 0.3:
        colours = colours[is_flat]
    distinct, counts = np.unique(colours, axis=0, return_counts=True)
    found: list[np.ndarray] = []
    while counts.any() and len(found) <= MOST_KINDS:
        first = counts.argmax()
        is_near = np.linalg.norm(distinct - distinct[first], axis=1) <= same
        total = counts[is_near].sum()
        is_mixed = 2 * counts[first] < total and _lies_between(distinct[first], found)
        if total >= _LEAST_SHARE * len(colours) and not is_mixed:
            found.append(distinct[first])
        counts[is_near] = 0
    if len(found) > MOST_KINDS:
        raise RequestError(f"{name} has over {MOST_KINDS} colours. Paint each kind of area in one flat colour.")
    return np.array(found or [distinct[0]], np.float32)


def nearest(pixels: np.ndarray, palette: np.ndarray) -> np.ndarray:
    """Uint8 (h, w): the number of the colour that each pixel is nearest to."""
    out = np.empty(pixels.shape[:2], np.uint8)
    for top in range(0, len(pixels), 256):
        colours = colours_of(pixels[top : top + 256])
        out[top : top + 256] = np.argmin([np.square(colours - each).sum(2) for each in palette], 0)
    return out


def match(painted: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each of a guide's colours, the label that is clearly nearest."""
    distances = np.linalg.norm(painted[:, None] - labels, axis=2)
    for colour, (first, second, *_) in zip(
        painted, np.sort(np.pad(distances, ((0, 0), (0, 1)), constant_values=250)), strict=True
    ):
        if first > min(_CLEARLY * second, _FAR):
            raise RequestError(
                f"the guide's colour {_named(colour)} is near none of the labels, {', '.join(map(_named, labels))}. "
                "Paint it in one of those."
            )
    return distances.argmin(1).astype(np.uint8)


def _lies_between(colour: np.ndarray, others: list[np.ndarray]) -> bool:
    for number, one in enumerate(others):
        for other in others[:number]:
            step = other - one
            along = np.clip((colour - one) @ step / (step @ step), 0, 1)
            if np.linalg.norm(one + along * step - colour) < 0.25 * np.linalg.norm(step):
                return True
    return False


def _named(colour: np.ndarray) -> str:
    return "clear" if not colour[3] else "({:.0f},{:.0f},{:.0f})".format(*colour[:3])
