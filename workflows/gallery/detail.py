"""How many mip levels of each picture the gallery keeps."""

from collections import defaultdict
from collections.abc import Sequence

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.gallery.pictures import THUMBNAIL, Picture
from texloom.pipeline.store.outputs import at_level
from texloom.pipeline.synthesis.request import MAX_SIDE, parse_size

BUDGET_PIXELS = 2**32  # a photograph takes 0.5 to 0.8 bytes for each


def parse_detail(value: int | str | None) -> int | None:
    if value is None:
        return None
    try:
        if (side := max(parse_size(value))) >= THUMBNAIL:
            return side
    except RequestError:
        pass
    raise RequestError(f"--detail {value!r} is not a side from {THUMBNAIL} to {MAX_SIDE}. Give one like 1024 or 32k.")


def limit_detail(pictures: Sequence[Picture], detail: int | None) -> None:
    """Set each picture's `finest`: by the longest side to keep, or else by the budget."""
    if detail is None:
        _fit_budget(pictures)
        return
    for picture in pictures:
        picture.finest = sum(max(at_level(picture.region, level).shape) > detail for level in range(picture.levels))


def _fit_budget(pictures: Sequence[Picture]) -> None:
    """Halve the size that takes most room until all fit, so that neither many outputs nor one huge one costs the
    other its detail. Pictures of one size stay alike, and each size's last level goes only when all are down to it.
    """
    by_size: dict[Region, list[Picture]] = defaultdict(list)
    for picture in pictures:
        if not picture.is_small:
            by_size[picture.region].append(picture)
    layers = {region: sum(picture.weight for picture in group) for region, group in by_size.items()}

    def room(picture: Picture, level: int) -> int:
        return layers[picture.region] * at_level(picture.region, level).area

    leaders = [group[0] for group in by_size.values()]
    total = sum(room(leader, level) for leader in leaders for level in range(leader.levels))
    total += sum(p.weight * (p.region.area if p.is_small else 2 * THUMBNAIL**2) for p in pictures)
    while total > BUDGET_PIXELS and (tiled := [leader for leader in leaders if leader.finest < leader.levels]):
        largest = max(tiled, key=lambda leader: (leader.finest < leader.levels - 1, room(leader, leader.finest)))
        total -= room(largest, largest.finest)
        for picture in by_size[largest.region]:
            picture.finest += 1
