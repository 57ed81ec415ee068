"""Everything that an output's pixels depend on, and so its id."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypedDict

from texloom.algorithms.core.cells import CellGrid
from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.parameters import to_bool, to_number
from texloom.pipeline.exemplars.preparation import LARGEST_SIDE
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.synthesis.operation import FILL, TILEABLE
from texloom.pipeline.synthesis.recipe import Recipe

MAX_SIDE = 2**20
MAX_SEED = 2**63 - 1
MAX_WORKERS = 1024
DEFAULT_SIZE = 1024
DEFAULT_TILE = 2048
Size = tuple[int, int]  # width, height
Wrap = bool | Literal["x", "y"]  # both axes, neither, or one

_SIDE = re.compile(r"([+-]?\d{1,30}(?:\.\d+)?)\s*(k?)\s*(?:px)?", re.IGNORECASE)
_PERCENT = re.compile(r"(\d{1,9}(?:\.\d+)?)\s*%")


class Percent(NamedTuple):
    """A size that follows the exemplar's."""

    percent: float


class RequestRecord(TypedDict):
    texture: str
    method: str
    version: int
    params: dict[str, Any]
    size: list[int]
    wrap: Wrap
    seed: int


@dataclass(frozen=True)
class Request:
    texture: str  # its digest
    recipe: Recipe
    size: Size
    wrap: Wrap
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
        return canvas_of(self.size, self.wrap)

    @cached_property
    def analysis_key(self) -> str:
        return self.recipe.analysis_key(self.texture)

    @property
    def grid(self) -> CellGrid | None:
        """The output's cells, if its method has any."""
        cells = self.recipe.method.cells(self.recipe.params)
        return CellGrid(self.canvas, cells) if cells and self.recipe.task.operation != FILL else None

    @property
    def is_one_piece(self) -> bool:
        """Whether any tile would have to compute all of it."""
        return self.recipe.task.operation in (TILEABLE, FILL) and max(self.size) <= LARGEST_SIDE


def canvas_of(size: Size, wrap: Wrap) -> Canvas:
    return Canvas(size[1], size[0], wrap in (True, "y"), wrap in (True, "x"))


def parse_wrap(value: Any) -> Wrap:
    axes: dict[str, Wrap] = {"x": "x", "y": "y", "xy": True, "yx": True, "both": True, "none": False}
    try:
        return axes[word] if (word := str(value).strip().lower()) in axes else to_bool(value)
    except RequestError:
        raise RequestError(f"wrap {value!r} is not understood. Write x, y, xy or none; or true or false.") from None


def parse_any_size(value: Any) -> Size | Percent:
    """As `parse_size`, or "same", or "200%" of the exemplar's sides."""
    text = value.strip().lower() if isinstance(value, str) else ""
    if match := _PERCENT.fullmatch("100%" if text == "same" else text):
        if not float(match[1]):
            raise RequestError(f"size {value!r} is out of range. Give more than 0%.")
        return Percent(float(match[1]))
    return parse_size(value)


def size_for(size: Size | Percent, texture: Texture, recipe: Recipe) -> Size:
    if not isinstance(size, Percent):
        return size
    return parse_size([max(round(side * size.percent / 100), 1) for side in recipe.picture_shape(texture)[::-1]])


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
        forms = (
            "1024, 2048x512 (width x height), 4k, same or 200%" if what == "size" else "one number, such as 2048 or 2k"
        )
        raise RequestError(f"{what} {whole!r} is not understood. Write {forms}.")
    pixels = float(match[1]) * (1024 if match[2] else 1)
    if not 1 <= pixels <= MAX_SIDE or pixels != int(pixels):
        raise RequestError(f"{what} {whole!r} is out of range. Give whole pixels from 1 to {MAX_SIDE} a side.")
    return int(pixels)
