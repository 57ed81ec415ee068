"""Decides what is "auto" in a recipe."""

from collections.abc import Callable
from typing import Any

from texloom.algorithms.parameters import AUTO
from texloom.algorithms.registry import DEFAULT_METHOD
from texloom.pipeline.loom import Images
from texloom.pipeline.recipe import Recipe, accepted
from texloom.pipeline.scheduling.flows import Flow, Step
from texloom.pipeline.texture import Texture

Trial = Callable[[Texture, Images], Any]  # picklable work on the unprepared texture; it runs where the pixels are


def tuning_version(asked: Recipe) -> Any:
    """Plain data that changes whenever the choice for this recipe could."""
    return 0


def choose(asked: Recipe, step: Callable[[Trial, float], Step]) -> Flow[tuple[Recipe, Any]]:
    """The recipe with every "auto" decided, and plain data on why. `step` makes a step of a trial and its seconds."""
    yield []
    if asked.name == AUTO:
        return Recipe(DEFAULT_METHOD, asked.given), {}
    return asked.with_values(**{name: accepted(asked.name)[name].default for name in asked.automatic}), {}
