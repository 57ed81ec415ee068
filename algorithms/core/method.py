"""What a synthesis method is. The pipeline knows methods through this interface alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from texloom.algorithms.core.advice import Advice
from texloom.algorithms.core.geometry import Canvas, Region

if TYPE_CHECKING:
    from texloom.algorithms.core.joins import Joins

Params = TypeVar("Params")

# Named, C-contiguous numeric arrays of at least one dimension. Names are lower-case letters, digits and "_".
# The pipeline stores them and shares them between threads, so synthesis must not write to them.
Analysis = Mapping[str, np.ndarray]

BRIGHTNESS = "brightness"


def nest(analyses: Mapping[int, Analysis], name: str) -> dict[str, np.ndarray]:
    """Several numbered analyses as one."""
    return {f"{name}_{number}_{key}": array for number, each in analyses.items() for key, array in each.items()}


def unnest(analysis: Analysis, name: str) -> dict[int, Analysis]:
    found: dict[int, Any] = {}
    for whole, array in analysis.items():
        if whole.startswith(f"{name}_"):
            number, key = whole.removeprefix(f"{name}_").split("_", 1)
            found.setdefault(int(number), {})[key] = array
    return found


@dataclass(frozen=True)
class Exemplar:
    """What a method learns from.

    `pixels` is float32 (h, w, c) in [0, 1]. A method that computes values gets the image's own 1 to 4 channels. A
    method that copies gets up to 12 channels to match on, already weighted: it must not rescale them one by one.
    """

    pixels: np.ndarray
    mask: np.ndarray | None = None  # bool (h, w), True where pixels may be used; the others must have no influence
    parts: tuple[Region, ...] = ()  # separate pictures packed into `pixels`; empty for a single one
    companions: Mapping[str, np.ndarray] = field(default_factory=dict)  # image parameters of the analysis, as `pixels`
    variants: int = 1  # each picture is this many parts in a row: itself, then its flips and turns
    labels: np.ndarray | None = None  # uint8 (h, w): kinds of area, numbered from 0, which a guide will place
    tones: np.ndarray | None = None  # float32 (h, w) in [0, 1]: what a guide without labels will be matched to
    to_tile: bool = False  # it will only be made tileable
    to_fill: bool = True  # it may have to meet known pixels


class Guide(Protocol):
    """A picture stretched over the canvas. Equal ones hash alike."""

    def __hash__(self) -> int: ...

    @property
    def coarseness(self) -> int:
        """About how many pixels of the canvas one of its own spans."""
        ...

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Uint8 (rows, columns, c) at some pixels, also past the canvas: a tone, or the share of each kind."""
        ...


class Guiding(NamedTuple):
    transition: int  # the width in pixels over which blended exemplars give way; 0 to suit their size
    by: str  # BRIGHTNESS, or the name of a map
    parameters: tuple[str, ...] = ()  # the names of those that do nothing without a guide


@dataclass(frozen=True)
class Constraints:
    """What is given in advance. Arrays have the exemplar's channels and scale. In a cell, they cover the canvas."""

    pixels: np.ndarray | None = None  # float32 (h, w, c); meaningless outside `known` and `hinted`
    known: np.ndarray | None = None  # bool (h, w): the caller keeps these pixels, and the rest must continue them
    hinted: np.ndarray | None = None  # bool (h, w): how a finished cell would have gone on; free to use or ignore
    start: np.ndarray | None = None  # float32 (h, w, c): an image parameter outside the analysis, fitted to the canvas
    exemplar_at: tuple[int, int] | None = None  # where the exemplar's corner lies, if it stays on the canvas
    corner: tuple[int, int] = (0, 0)  # and that of `pixels` and `known`
    guide: Guide | None = None


class Sources(Protocol):
    """Where in the exemplar each pixel of a region comes from."""

    @property
    def joins(self) -> "Joins | None":
        """What a gathered map is mended by; None if it stays as it is."""
        ...

    def unblended(self) -> "Sources":
        """The sources for a map of classes."""
        ...

    def gather(self, image: np.ndarray) -> np.ndarray:
        """The region, from any (h, w, c) uint8, uint16, float32 or float64 image aligned with the exemplar."""
        ...

    def taps(self) -> tuple[np.ndarray, np.ndarray]:
        """The same as (index, weight) arrays, as `sources.PixelSources` defines them."""
        ...


@dataclass(frozen=True)
class Synthesis:
    """One region's result: `sources` from a method that copies, otherwise `pixels`."""

    pixels: np.ndarray | None = None  # float32 (h, w, c) on the exemplar's scale; the pipeline clips and rounds
    sources: Sources | None = None
    notes: Mapping[str, Any] = field(default_factory=dict)  # plain JSON data for the provenance


class Cells(NamedTuple):
    """How a sequential or global method is cut up; see `cells.py`. `side` is at least four times `margin`."""

    side: int
    margin: int


class Costs(NamedTuple):
    """Rough CPU time and stored bytes, for estimates and for sizing tasks. benchmarks/estimates.py checks them."""

    seconds_per_pixel: float
    seconds_per_piece: float = 0.0  # for each tile or cell, whatever its size
    analysis_seconds: float = 0.0
    analysis_bytes: float = 0.0
    seconds_beside_known: float = 0.0  # more for each pixel, new or not, of a canvas that has known ones


class Method(ABC, Generic[Params]):
    """Pure functions and their parameters. Wrong input raises `RequestError`."""

    name: ClassVar[str]
    summary: ClassVar[str]  # one line for `texloom methods`
    version: ClassVar[int] = 1  # raised by any change to pixels or defaults
    params: type[Params]  # a frozen dataclass of `param` fields; __post_init__ checks them against each other
    copies: ClassVar[bool] = False  # returns sources, and so keeps a material's maps aligned
    fills: ClassVar[bool] = False  # honours a mask and known pixels, and so serves `fill` and `extend`
    uses_parts: ClassVar[bool] = False  # can draw on several pictures
    mends: ClassVar[bool] = False  # its sources have joins to mend, and never blend a map of classes
    makes_tileable: ClassVar[bool] = False  # with `exemplar_at` alone, changes only what lies near the wrap
    taps: ClassVar[int] = 1  # how many sources a copied pixel may blend
    advice: ClassVar[Advice] = Advice()  # for parameters that are "auto"; without any, they keep their defaults

    def check(self, shape: tuple[int, int, int], params: Params) -> None:
        """Refuse, before any work, parameters that cannot suit an exemplar of this (h, w, c)."""

    def check_canvas(self, shape: tuple[int, int], params: Params, canvas: Canvas) -> None:
        """Likewise, for a canvas and the (h, w) of the first picture."""

    def neighbours(self, params: Params, seed: int) -> tuple[int, int] | None:
        """For a member of a set, the seeds of one that may lie below it and of one that may lie to its right."""
        return None

    def guiding(self, params: Params) -> Guiding | None:
        """None if it cannot follow a guide."""
        return None

    def whole_repeats(self, analysis: Analysis) -> Region:
        """For a method that `makes_tileable`: the part of the exemplar in which its courses go around."""
        raise NotImplementedError

    def cells(self, params: Params) -> Cells | None:
        """None for a window method, which computes any region of any canvas alone.

        Otherwise `synthesize` only ever gets whole canvases of at most side + 2 * margin, wrapped on either axis or
        both or neither, with the finished neighbours as known pixels.
        """
        return None

    @abstractmethod
    def seconds_per_pixel(self, shape: tuple[int, int, int], params: Params) -> float:
        """The pace by which "auto" weighs one method against another, so a change to it can change a choice."""

    def costs(self, shape: tuple[int, int, int], params: Params) -> Costs:
        """For an exemplar of this (h, w, c)."""
        return Costs(self.seconds_per_pixel(shape, params), analysis_bytes=4 * math.prod(shape))

    @abstractmethod
    def analyse(self, exemplar: Exemplar, params: Params) -> Analysis:
        """All that synthesis needs. It may depend only on the parameters marked `analysis`."""

    @abstractmethod
    def synthesize(
        self,
        analysis: Analysis,
        params: Params,
        canvas: Canvas,
        region: Region,
        seed: int,
        constraints: Constraints | None = None,
    ) -> Synthesis:
        """One region inside the canvas, for a seed in [0, 2**63)."""
