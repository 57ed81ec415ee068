"""The parameters that both methods on the pyramid take, and what follows from them."""

from dataclasses import dataclass
from typing import Any, TypeVar

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.method import Cells, Method
from texloom.algorithms.core.parameters import AUTO, canonical_name, param, to_number
from texloom.algorithms.filters.steerable.pyramid import scales_that_fit, smallest_side

FIT = "fit"
_DEFAULT_SCALES, _MOST_SCALES = 4, 6
_WIDEST_MARGIN = 48


def parse_scales(value: Any) -> int | str:
    if isinstance(value, str) and canonical_name(value) in (FIT, AUTO):
        return FIT
    return to_number(value, 1, _MOST_SCALES, whole=True)


@dataclass(frozen=True)
class PyramidParams:
    scales: int | str = param(
        FIT,
        f"Scales of the pyramid; more capture larger features. `{FIT}` is as many as fit, up to {_DEFAULT_SCALES}.",
        low=1,
        high=_MOST_SCALES,
        parse=parse_scales,
        analysis=True,
    )
    orientations: int = param(4, "Orientations at each scale.", low=2, high=8, analysis=True)
    cell: int = param(1024, "Side in pixels of the cells in which a larger output is made.", low=64, high=4096)

    def scales_for(self, shape: tuple[int, ...], picture: str = "the exemplar") -> int:
        """The number of scales for a picture of this shape; an error if the user chose more than fit."""
        fitting = scales_that_fit(shape)
        scales = max(min(fitting, _DEFAULT_SCALES), 1) if self.scales == FIT else int(self.scales)
        if scales <= fitting:
            return scales
        size = f"{picture} is {shape[1]}x{shape[0]}"
        if not fitting:
            raise RequestError(f"{size}, which is too small. Give one of at least {smallest_side(1)} pixels a side.")
        raise RequestError(
            f"{size}, too small for scales={scales}, which needs {smallest_side(scales)} pixels a side. "
            f"Give at most scales={fitting}, leave scales out, or use a larger picture."
        )


Params = TypeVar("Params", bound=PyramidParams)


class PyramidMethod(Method[Params]):
    def check(self, shape: tuple[int, int, int], params: Params) -> None:
        params.scales_for(shape)

    def cells(self, params: Params) -> Cells:
        return Cells(params.cell, min(params.cell // 4, _WIDEST_MARGIN))
