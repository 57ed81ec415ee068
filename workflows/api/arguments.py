"""The arguments of one synthesis, from a command or a call, with everything read and checked."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Constraints
from texloom.algorithms.core.parameters import to_bool
from texloom.pipeline.executors.threads import usable_cores
from texloom.pipeline.exemplars.sources import TextureSource, mask_for
from texloom.pipeline.exemplars.texture import LoadedTexture, Texture
from texloom.pipeline.jobs.inputs import Inputs, is_path
from texloom.pipeline.jobs.memory import MemoryWorker, decide
from texloom.pipeline.synthesis.holes import extend_to, fill_hole
from texloom.pipeline.synthesis.model import Maps
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import Request, parse_seed, parse_size, parse_workers


def parts_of(exemplar: Any) -> list[Any]:
    """The pictures of a list to draw on together, or the one picture, which may itself be a list of rows."""
    is_list = isinstance(exemplar, list | tuple) and exemplar
    if is_list and all(is_path(each) or isinstance(each, Mapping) or np.ndim(each) >= 2 for each in exemplar):
        return list(exemplar)
    return [exemplar]


def load_exemplar(exemplar: Any, inputs: Inputs, mask: Any = None, hole: Any = None) -> LoadedTexture:
    parts = tuple(part for given in parts_of(exemplar) for part in inputs.expand(given))
    loaded = TextureSource("", parts, inputs.locate(mask)).load(inputs.locate(hole))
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
        hole: Any = None,
    ) -> None:
        self.inputs = Inputs(Path())
        self.recipe = Recipe.parse(method, params, self.inputs.image_digest)
        self.seed, self.threads = parse_seed(seed), parse_workers(workers) or usable_cores()
        self.loaded = load_exemplar(exemplar, self.inputs, mask, hole)
        self.texture = self.loaded.texture
        first, *others = parts_of(exemplar)
        self._label = f"{first}: " if is_path(first) and not others else ""

    def request(self, size: Any, wrap: Any) -> Request:
        """With every "auto" decided."""
        size, wrap = parse_size(size), to_bool(wrap)
        try:
            self.recipe.check(self.texture)
        except RequestError as error:
            raise RequestError(f"{self._label}{error}") from None
        return self._request(self.texture, size, wrap)

    def analyse(self, request: Request) -> MemoryWorker:
        return MemoryWorker(self.texture, request, self.inputs.images)

    def fill(self, mask: Any) -> Maps:
        hole = mask_for(self.texture, self.inputs.locate(mask))
        hole = hole if self.texture.mask is None else hole | ~self.texture.mask  # where the file has no data
        return fill_hole(self.texture, hole, self.recipe, self._around)

    def extend(self, size: Any, wrap: Any) -> Maps:
        width, height = parse_size(size)
        return extend_to(self.texture, Canvas(height, width, to_bool(wrap), to_bool(wrap)), self.recipe, self._around)

    def check_fits_memory(self, size: Any, remedy: str) -> None:
        needed = self.output_bytes(size)
        if hasattr(os, "sysconf") and needed > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
            raise RequestError(f"size {size!r} needs {needed / 2**30:.0f} GiB, more than this machine has. {remedy}")

    def output_bytes(self, size: Any) -> int:
        width, height = parse_size(size)
        return width * height * self.texture.bytes_per_pixel

    def _request(self, texture: Texture, size: tuple[int, int], wrap: bool) -> Request:
        recipe = decide(texture, self.recipe, self.inputs.images, self.threads)
        return Request(texture.digest, recipe, size, wrap, self.seed)

    def _around(self, texture: Texture, canvas: Canvas, given: Constraints) -> Maps:
        request = self._request(texture, (canvas.width, canvas.height), canvas.wrap_x)
        return MemoryWorker(texture, request, self.inputs.images, given).whole(self.threads)
