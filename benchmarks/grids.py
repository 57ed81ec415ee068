"""Full grids of parameters, scored as a run would score them, and kept in a file so that each is computed once."""

import json
import time
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.scores import merit, score
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.synthesis.model import Model
from texloom.pipeline.synthesis.recipe import Recipe


class Grid(NamedTuple):
    side: int  # exemplars are reduced to this, and outputs are twice as large
    seeds: int
    points: Sequence[dict[str, Any]]


def _every(**axes: Iterable[Any]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


_ALPHAS = (0.02, 0.03, 0.045, 0.06, 0.08, 0.1, 0.125, 0.16, 0.2, 0.25, 0.32, 0.4, 0.5, 0.7, 1.0)
_SIDES = (5, 7, 11, 15, 21)
GRIDS = {
    "patch": Grid(256, 4, _every(feature_size=(8, 16, 32, 64, 128))),
    "debonet": Grid(256, 4, _every(alpha=_ALPHAS)),
    "efros-leung": Grid(64, 2, _every(window=[w if w == h else f"{w}x{h}" for w in _SIDES for h in _SIDES])),
    "wei": Grid(128, 2, _every(codewords=(256, 1024, 4096, 16384), neighborhood=(3, 5, 7, 9))),
}


class Judge:
    """The merit and the cost of recipes on one texture, on seeds that no pilot and no other texture uses."""

    def __init__(self, texture: Texture, seeds: int, cache: Path | None) -> None:
        first = int(texture.digest[:8], 16)
        self._texture, self._seeds = texture, range(first, first + seeds)
        self._file = cache / f"{texture.digest}-{seeds}.json" if cache else None
        self._known = json.loads(self._file.read_text()) if self._file and self._file.exists() else {}
        self._model: Model | None = None
        self._analysis_seconds = 0.0
        self._reference = None

    def merit(self, recipe: Recipe) -> float:
        return mean([merit(scores) for scores in self.record(recipe)["scores"]] or [0])

    def similarity(self, recipe: Recipe) -> float:
        return mean([scores["similarity"] for scores in self.record(recipe)["scores"]] or [0])

    def seconds(self, recipes: Sequence[Recipe]) -> float:
        """Each analysis counts once."""
        analyses = {recipe.analysis_key(""): self.record(recipe)["analysis"] for recipe in recipes}
        return sum(analyses.values()) + sum(self.record(recipe)["outputs"] for recipe in recipes)

    def record(self, recipe: Recipe) -> dict[str, Any]:
        key = digest_of([recipe.name, recipe.method.version, recipe.complete])
        if key not in self._known:
            try:
                self._known[key] = self._measure(recipe)
            except RequestError:
                self._known[key] = {"scores": [], "analysis": 0.0, "outputs": 0.0}
            if self._file:
                self._file.parent.mkdir(parents=True, exist_ok=True)
                self._file.write_text(json.dumps(self._known))
        return self._known[key]

    def _measure(self, recipe: Recipe) -> dict[str, Any]:
        if self._model is None or self._model.recipe.analysis_key("") != recipe.analysis_key(""):
            start = time.process_time()
            self._model = Model.analyse(self._texture, recipe, {})
            self._analysis_seconds = time.process_time() - start
        reference = self._reference = self._reference or self._model.score_reference
        canvas, start = Canvas(*(2 * side for side in self._texture.shape)), time.process_time()
        outputs = (self._model.synthesizer(recipe, canvas, seed, {}).region(canvas.region) for seed in self._seeds)
        scores = [score(reference, self._model.maps(output)[self._texture.main]) for output in outputs]
        return {"scores": scores, "analysis": self._analysis_seconds, "outputs": time.process_time() - start}
