"""One synthesis as a command or a call asks for it, with everything read and checked."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Constraints
from texloom.algorithms.core.parameters import to_bool
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.pipeline.executors.flows import usable_cores
from texloom.pipeline.exemplars.atlas import combine
from texloom.pipeline.exemplars.texture import LoadedTexture, Texture
from texloom.pipeline.images import map_from_array, read_mask
from texloom.pipeline.images.maps import COLOR
from texloom.pipeline.jobs.inputs import Inputs, TextureSource, check_mask, masked
from texloom.pipeline.jobs.memory import decide, synthesize_maps
from texloom.pipeline.synthesis.holes import extend_to, fill_hole
from texloom.pipeline.synthesis.model import Maps, Model
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import Request, parse_seed, parse_size, parse_workers


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def load_exemplar(exemplar: Any, inputs: Inputs) -> LoadedTexture:
    """A path, an array, or a list of either to draw on together."""
    if is_path(exemplar):
        return TextureSource("", (inputs.path(exemplar),)).load()
    if isinstance(exemplar, list | tuple) and exemplar and all(is_path(e) or np.ndim(e) >= 2 for e in exemplar):
        first, *others = (load_exemplar(each, inputs) for each in exemplar)
        texture = combine([first.texture, *(other.texture for other in others)]) if others else first.texture
        return LoadedTexture(texture, first.files, first.skipped, first.is_material)
    return LoadedTexture(Texture({COLOR: map_from_array(exemplar, "the exemplar")}))


@dataclass
class Arguments:
    loaded: LoadedTexture
    texture: Texture
    recipe: Recipe
    seed: int
    inputs: Inputs
    threads: int
    label: str  # the exemplar's file, for messages

    @classmethod
    def read(
        cls, exemplar: Any, method: str, seed: Any, params: Mapping[str, Any], workers: Any = None, mask: Any = None
    ) -> "Arguments":
        inputs = Inputs(Path())
        recipe = Recipe.parse(method, params, inputs.image_digest)
        seed, threads = parse_seed(seed), parse_workers(workers) or usable_cores()
        loaded = load_exemplar(exemplar, inputs)
        first = exemplar[0] if isinstance(exemplar, list) and len(exemplar) == 1 else exemplar
        arguments = cls(loaded, loaded.texture, recipe, seed, inputs, threads, f"{first}: " if is_path(first) else "")
        if mask is not None:
            if loaded.texture.parts:
                raise RequestError("a mask fits one exemplar, not several. Use their alpha, with alpha_mask=true.")
            arguments.texture = masked(loaded.texture, *arguments._read_mask(mask))
        return arguments

    def request(self, size: Any, wrap: Any) -> Request:
        """With every "auto" decided."""
        size, wrap = parse_size(size), to_bool(wrap)
        try:
            self.recipe.check(self.texture)
        except RequestError as error:
            raise RequestError(f"{self.label}{error}") from None
        recipe = decide(self.texture, self.recipe, self.inputs.images, self.threads)
        return Request(self.texture.digest, recipe, size, wrap, self.seed)

    def analyse(self, request: Request) -> tuple[Model, Synthesizer]:
        model = Model.analyse(self.texture, request.recipe, self.inputs.images)
        return model, model.synthesizer(request.recipe, request.canvas, request.seed, self.inputs.images)

    def fill(self, mask: Any) -> dict[str, np.ndarray]:
        hole, what = self._read_mask(mask)
        check_mask(self.texture, hole, what)
        return fill_hole(self.texture, hole, self.recipe, self._around)

    def extend(self, size: Any, wrap: Any) -> dict[str, np.ndarray]:
        width, height = parse_size(size)
        canvas = Canvas(height, width, to_bool(wrap), to_bool(wrap))
        return extend_to(self.texture, canvas, self.recipe, self._around)

    def check_fits_memory(self, size: Any, remedy: str) -> None:
        needed = self.output_bytes(size)
        if hasattr(os, "sysconf") and needed > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
            raise RequestError(f"size {size!r} needs {needed / 2**30:.0f} GiB, more than this machine has. {remedy}")

    def output_bytes(self, size: Any) -> int:
        width, height = parse_size(size)
        return width * height * self.texture.bytes_per_pixel

    def _around(self, texture: Texture, canvas: Canvas, given: Constraints) -> Maps:
        images = self.inputs.images
        recipe = decide(texture, self.recipe, images, self.threads)
        model = Model.analyse(texture, recipe, images)
        return synthesize_maps(model, model.synthesizer(recipe, canvas, self.seed, images, given), self.threads)

    def _read_mask(self, mask: Any) -> tuple[np.ndarray, str]:
        if is_path(mask):
            return read_mask(self.inputs.path(mask)), f"the mask {mask}"
        return read_mask(np.asarray(mask)), "the mask"
