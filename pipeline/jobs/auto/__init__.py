"""Decides what is "auto" in a recipe, from measurements of the exemplar and from small scored pilots."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

from texloom.algorithms.core.parameters import AUTO
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.store.records import SCORES_VERSION
from texloom.pipeline.synthesis.model import Images
from texloom.pipeline.synthesis.recipe import Recipe

Trial = Callable[[Texture, Images], Any]  # picklable work on the unprepared texture; it runs where the pixels are
Value = TypeVar("Value")
# Yields the trials of one round, and is sent their results, less those that are None, in no fixed order.
Rounds = Generator[list[Trial], list[Any], Value]

_VERSION = 3  # raised by any change to the measurements, candidates, pilots or merit that could change a choice


def choice_version(asked: Recipe) -> Any:
    """Plain data that changes whenever the choice for this recipe could."""
    methods = {name: get_method(name).version for name in (MODULES if asked.name == AUTO else [asked.name])}
    return [_VERSION, SCORES_VERSION, methods]


def choose(asked: Recipe) -> Rounds[tuple[Recipe, Any]]:
    """The recipe with every "auto" decided, and plain data on why."""
    # Reading a stored choice should not load the scores' kernels.
    from texloom.pipeline.jobs.auto.methods import choose_method
    from texloom.pipeline.jobs.auto.values import choose_values

    return (choose_method if asked.name == AUTO else choose_values)(asked)
