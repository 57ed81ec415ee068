"""The arguments of one synthesis, from a command or a call, with everything read and checked."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.executors.machine import check_memory, usable_cores
from texloom.pipeline.exemplars.corners import find_corners
from texloom.pipeline.exemplars.sources import TextureSource
from texloom.pipeline.exemplars.texture import LoadedTexture
from texloom.pipeline.jobs.inputs import Inputs, is_path
from texloom.pipeline.jobs.memory import MemoryWorker, decide
from texloom.pipeline.synthesis.checks import check_canvas, check_inputs, warn_of_idle_parameters
from texloom.pipeline.synthesis.makers import describe_notes
from texloom.pipeline.synthesis.model import Maps
from texloom.pipeline.synthesis.operation import SYNTH
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import (
    Request,
    Size,
    canvas_of,
    parse_any_size,
    parse_seed,
    parse_workers,
    parse_wrap,
    size_for,
)

log = logging.getLogger("texloom")


def parts_of(exemplar: Any) -> list[Any]:
    """The pictures of a list to draw on together, or the one picture, which may itself be a list of rows."""
    is_list = isinstance(exemplar, list | tuple) and exemplar
    if is_list and all(is_path(each) or isinstance(each, Mapping) or np.ndim(each) >= 2 for each in exemplar):
        return list(exemplar)
    return [exemplar]


def source_of(exemplar: Any, inputs: Inputs, **pictures: Any) -> TextureSource:
    parts = tuple(part for given in parts_of(exemplar) for part in inputs.expand(given))
    return TextureSource("", parts, **inputs.locate(pictures))


def load_exemplar(exemplar: Any, inputs: Inputs) -> LoadedTexture:
    source = exemplar if isinstance(exemplar, TextureSource) else source_of(exemplar, inputs)
    loaded = source.load()
    inputs.announce([("", loaded.skipped, loaded.notes)])
    return loaded


class Arguments:
    def __init__(
        self,
        exemplar: Any,
        method: str,
        seed: Any,
        params: Mapping[str, Any],
        workers: Any = None,
        mask: Any = None,
        *,
        operation: str = SYNTH,
        hole: Any = None,
        guide: Any = None,
        labels: Any = None,
    ) -> None:
        self.inputs = inputs = Inputs(Path())
        if labels is not None and guide is None:
            raise RequestError("labels only say where a guide's colours lie in the exemplar. Give a guide as well.")
        recipe = Recipe.parse(method, params, inputs.image_digest)
        self.seed, self.threads = parse_seed(seed), parse_workers(workers) or usable_cores()
        source = source_of(exemplar, inputs, mask=mask, hole=hole, labels=labels)
        self.loaded = load_exemplar(source, inputs)
        task = {} if guide is None else {"guide": inputs.image_digest(guide, by_region=True)}
        self.recipe = recipe.with_values(operation=operation, **task, **inputs.pictures_of(source, self.loaded))
        self.recipe.check_together()
        warn_of_idle_parameters([self.recipe])
        self.texture = self.loaded.texture
        first, *others = parts_of(exemplar)
        self._name = str(first) if is_path(first) and not others else ""
        self.recipe = self.recipe.with_corners(self._find_corners)

    def size(self, size: Any) -> Size:
        return size_for(parse_any_size(size), self.texture, self.recipe)

    def request(self, size: Any, wrap: Any) -> Request:
        """With every "auto" decided."""
        size, wrap, texture, images = self.size(size), parse_wrap(wrap), self.texture, self.inputs.images
        try:
            check_inputs(texture, self.recipe, images, self.inputs.image_names)
            check_canvas(texture, self.recipe, canvas_of(size, wrap), self._name)
        except RequestError as error:
            raise RequestError(f"{self._label}{error}") from None
        return Request(texture.digest, decide(texture, self.recipe, images, self.threads), size, wrap, self.seed)

    def analyse(self, request: Request) -> MemoryWorker:
        return MemoryWorker(self.texture, request, self.inputs.images)

    def make(self, request: Request, tile: int | None = None) -> Maps:
        """All of an output, in memory."""
        worker = self.analyse(request)
        maps = worker.whole(self.threads, tile)
        self.announce(worker.notes)
        return maps

    def announce(self, notes: dict[str, Any]) -> None:
        for note in describe_notes(notes):
            log.warning("%s%s.", self._label or "the image: ", note)

    def check_fits_memory(self, size: Any, remedy: str) -> None:
        check_memory(self.output_bytes(size), f"size {size!r}", remedy)

    def output_bytes(self, size: Any) -> int:
        width, height = self.size(size)
        return width * height * self.texture.bytes_per_pixel

    def _find_corners(self) -> str:
        corners = find_corners(self.texture)
        nothing = "found no perspective to correct. If there is some, give corners as four points."
        log.info("%s%s", self._label, f'found corners="{corners}"' if corners else nothing)
        return corners

    @property
    def _label(self) -> str:
        return f"{self._name}: " if self._name else ""
