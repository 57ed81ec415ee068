"""Decides what is "auto" in a recipe, from measurements of the exemplar and from small scored pilots."""

from collections.abc import Callable
from typing import Any

from texloom.algorithms.core.parameters import AUTO
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.pipeline.executors.flows import Flow, Step
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.synthesis.model import Images
from texloom.pipeline.synthesis.recipe import Recipe

Trial = Callable[[Texture, Images], Any]  # picklable work on the unprepared texture; it runs where the pixels are
MakeStep = Callable[[Trial, float], Step]  # from a trial and its rough CPU seconds

_VERSION = 1  # raised by any change to the measurements, candidates, pilots or scores that could change a choice


def tuning_version(asked: Recipe) -> Any:
    """Plain data that changes whenever the choice for this recipe could."""
    return [_VERSION, {name: get_method(name).version for name in (MODULES if asked.name == AUTO else [asked.name])}]


def choose(asked: Recipe, step: MakeStep) -> Flow[tuple[Recipe, Any]]:
    """The recipe with every "auto" decided, and plain data on why."""
    # Reading a stored choice should not load the scores' kernels.
    from texloom.pipeline.jobs.auto.methods import choose_method
    from texloom.pipeline.jobs.auto.values import choose_values

    return (choose_method if asked.name == AUTO else choose_values)(asked, step)
