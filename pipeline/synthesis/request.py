"""Everything that an output's pixels depend on, and so its id."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict

from texloom.algorithms.core.cells import CellGrid
from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.parameters import to_number
from texloom.pipeline.synthesis.recipe import Recipe

MAX_SIDE = 2**20
MAX_SEED = 2**63 - 1
MAX_WORKERS = 1024
DEFAULT_SIZE = 1024
DEFAULT_TILE = 2048
Size = tuple[int, int]  # width, height

_SIDE = re.compile(r"([+-]?\d{1,30}(?:\.\d+)?)\s*(k?)\s*(?:px)?", re.IGNORECASE)


class RequestRecord(TypedDict):
    texture: str
    method: str
    version: int
    params: dict[str, Any]
    size: list[int]
    wrap: bool
    seed: int


@dataclass(frozen=True)
class Request:
    texture: str  # its digest
    recipe: Recipe
    size: Size
    wrap: bool
    seed: int

    @classmethod
    def from_record(cls, record: RequestRecord) -> "Request":
        recipe = Recipe(record["method"], record["params"])
        return cls(record["texture"], recipe, (record["size"][0], record["size"][1]), record["wrap"], record["seed"])

    @property
    def record(self) -> RequestRecord:
        return {
            "texture": self.texture,
            "method": self.recipe.name,
            "version": self.recipe.method.version,
            "params": self.recipe.changed,
            "size": list(self.size),
            "wrap": self.wrap,
            "seed": self.seed,
        }

    @cached_property
    def id(self) -> str:
        return digest_of(self.record)

    @property
    def canvas(self) -> Canvas:
        return Canvas(self.size[1], self.size[0], self.wrap, self.wrap)

    @cached_property
    def analysis_key(self) -> str:
        return self.recipe.analysis_key(self.texture)

    @property
    def grid(self) -> CellGrid | None:
        """The output's cells, if its method has any."""
        cells = self.recipe.method.cells(self.recipe.params)
        return CellGrid(self.canvas, cells) if cells else None


def parse_size(value: Any) -> Size:
    """1024, "2048x512", "4k" (k is 1024) or a (width, height) pair."""
    sides = (
        list(value) if isinstance(value, tuple | list) else re.split(r"[xX*\u00d7]", re.sub("(?i)px", "", str(value)))
    )
    if len(sides) not in (1, 2):
        raise RequestError(f"size {value!r} is not understood. Write 1024, 2048x512 (width x height) or 4k.")
    width, height = (_parse_side(side, "size", value) for side in (sides[0], sides[-1]))
    return width, height


def parse_tile(value: Any) -> int:
    return _parse_side(value, "tile", value)


def parse_seed(value: Any) -> int:
    return parse_whole("seed", value, 0, MAX_SEED)


def parse_workers(value: Any) -> int | None:
    return None if value is None else parse_whole("workers", value, 1, MAX_WORKERS)


def parse_whole(name: str, value: Any, low: int, high: int | None = None) -> int:
    try:
        return int(to_number(value.item() if hasattr(value, "item") else value, low, high, whole=True))
    except ValueError as error:
        raise RequestError(f"{name}: {error}") from None


def _parse_side(side: Any, what: str, whole: Any) -> int:
    match = _SIDE.fullmatch(str(side).strip())
    # "1.024" is a thousand and twenty-four to some, so only "k" may follow a fraction; "512.0" is plain enough.
    if not match or (not match[2] and not re.fullmatch(r"[^.]*(\.0)?", match[1])):
        forms = "1024, 2048x512 (width x height) or 4k" if what == "size" else "one number, such as 2048 or 2k"
        raise RequestError(f"{what} {whole!r} is not understood. Write {forms}.")
    pixels = float(match[1]) * (1024 if match[2] else 1)
    if not 1 <= pixels <= MAX_SIDE or pixels != int(pixels):
        raise RequestError(f"{what} {whole!r} is out of range. Give whole pixels from 1 to {MAX_SIDE} a side.")
    return int(pixels)
