"""The work that runs where the pixels are: measuring an exemplar, and small scored syntheses from a sample of it."""

import threading
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from statistics import fmean
from typing import Any, NamedTuple

from texloom.algorithms.core.advice import Axis, Measurements, Values
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.parameters import specs
from texloom.algorithms.filters.measurements import measure
from texloom.algorithms.scores import score
from texloom.pipeline.exemplars.atlas import part_regions, split
from texloom.pipeline.exemplars.matching import matching_channels
from texloom.pipeline.exemplars.preparation import Preparation
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.jobs.auto.samples import Sample, View, take_sample
from texloom.pipeline.synthesis.model import Images, Model, exemplar_of
from texloom.pipeline.synthesis.recipe import Recipe

_SEED = 2**62 + 1  # far from the seeds that people use, so that no output is favoured by having been the pilot
_SMALLEST_CANVAS = 128  # scores are noisy below this
_SAMPLES_KEPT = 4

_samples: dict[tuple[str, Preparation, View], Sample] = {}
_lock = threading.Lock()


class Survey(NamedTuple):
    method: str
    measured: Measurements  # in pixels of the prepared exemplar
    candidates: list[Values]  # only what was left to choose, and only what suits the exemplar
    seconds_per_pixel: float  # of the first candidate

    @property
    def is_flat(self) -> bool:
        return not any(axis.scale for axis in self.measured)


class PilotScore(NamedTuple):
    method: str
    rank: int  # its place among the candidates
    values: Values
    similarity: float
    novelty: float
    fault: float = 0.0


def survey(asked: Recipe, view: View, texture: Texture, images: Images) -> Survey | None:
    """None if the method cannot serve the texture, or the sample shows nothing of it."""
    texture, asked = exemplar_of(texture, asked, images), asked.plain
    sample = _sample(texture, asked.preparation, view)
    part = max(split(sample.texture), key=lambda part: part.mask is None or part.mask.mean())
    if part.mask is not None and not part.mask.any():
        return None
    down, across = (
        Axis(axis.length * sample.factor, axis.scale * sample.factor, axis.period * sample.factor, axis.regularity)
        for axis in measure(matching_channels(part, asked.preparation.weights), part.mask)
    )
    measured, (height, width, _) = Measurements(down, across), asked.exemplar_shape(texture)
    candidates: list[Values] = []
    for proposed in asked.method.advice.candidates(measured, (height, width)):
        values = defaults(asked) | {name: proposed[name] for name in asked.automatic if name in proposed}
        if values not in candidates and _suits(asked.with_values(**values), texture):
            candidates.append(values)
    if not candidates:
        return None
    return Survey(asked.name, measured, candidates, asked.with_values(**candidates[0]).seconds_per_pixel(texture))


def run_pilots(
    asked: Recipe, view: View, quickly: bool, ranked: Sequence[tuple[int, Values]], texture: Texture, images: Images
) -> list[PilotScore] | None:
    """Pilots of candidates that share an analysis. None if the method refuses them."""
    texture, asked = exemplar_of(texture, asked, images), asked.plain
    sample, advice = _sample(texture, asked.preparation, view), asked.method.advice
    recipes = [_for_sample(asked.with_values(**values), sample, quickly) for _, values in ranked]
    height, width = (max(2 * side, _SMALLEST_CANVAS) for side in part_regions(sample.texture)[0].shape)
    wrap = advice.wraps, advice.wraps
    canvas, pilots = Canvas(height, width, *wrap), []

    def novelty(model: Model, index: int) -> float:
        made = (model.synthesizer(recipes[index], canvas, _SEED + seed, images) for seed in range(advice.seeds))
        scores = [score(model.score_reference, model.maps(each.region(canvas.region)), wrap) for each in made]
        # The seam is left out: it comes and goes with the size, and one choice serves every size.
        means = (round(fmean(each[name] for each in scores), 4) for name in ("similarity", "novelty", "fault"))
        pilots.append(PilotScore(asked.name, *ranked[index], *means))
        return pilots[-1].novelty

    with suppress(RequestError):
        model = Model.analyse(sample.texture, recipes[0], images)
        if advice.novelty_sought is None:
            for index in range(len(recipes)):
                novelty(model, index)
        else:
            bisect_left(range(len(recipes)), advice.novelty_sought, key=lambda index: novelty(model, index))
    return pilots or None


def defaults(asked: Recipe) -> Values:
    return {name: specs(asked.method.params)[name].default for name in asked.automatic}


def _suits(recipe: Recipe, texture: Texture) -> bool:
    try:
        recipe.check_together()
        recipe.check(texture)
    except RequestError:
        return False
    return True


def _for_sample(recipe: Recipe, sample: Sample, quickly: bool) -> Recipe:
    advice = recipe.method.advice
    values: dict[str, Any] = asdict(Preparation(weights=recipe.preparation.weights))
    values |= {name: -(-getattr(recipe.params, name) // sample.factor) for name in advice.lengths}
    return recipe.with_values(**values, **(advice.quicker(recipe.params) if quickly else {}))


def _sample(texture: Texture, preparation: Preparation, view: View) -> Sample:
    """Preparing a large exemplar takes seconds and much memory, so each process does it once, for all its threads."""
    key = texture.digest, preparation, view
    with _lock:
        _samples[key] = sample = _samples.pop(key, None) or take_sample(texture, preparation, view)
        if len(_samples) > _SAMPLES_KEPT:
            del _samples[next(iter(_samples))]
    return sample
