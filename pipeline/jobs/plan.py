"""From a job to its items. Planning reads pictures and the store, writes nothing, and never holds all the items."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import product
from typing import Literal, NamedTuple

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.executors.flows import usable_cores
from texloom.pipeline.jobs.choices import stored_choice
from texloom.pipeline.jobs.inputs import Inputs, TextureSource
from texloom.pipeline.store.outputs import Output, is_complete
from texloom.pipeline.store.store import Record, Store
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import DEFAULT_TILE, Request, Size

_READERS = 4  # more would hold too many large pictures at once


@dataclass(frozen=True)
class Job:
    """What to make: every combination of source, recipe, size, wrap and seed."""

    inputs: Inputs
    sources: Sequence[TextureSource]
    recipes: Sequence[Recipe]
    sizes: Sequence[Size]
    seeds: Sequence[int]
    wraps: Sequence[bool] = (True,)
    tile: int = DEFAULT_TILE
    scores: bool = True
    thresholds: Mapping[str, float] = field(default_factory=dict)
    coordinates: bool = False
    timeout: float | None = None

    @property
    def item_count(self) -> int:
        return len(self.sources) * len(self.recipes) * len(self.sizes) * len(self.wraps) * len(self.seeds)

    def keeps_coordinates(self, request: Request) -> bool:
        return self.coordinates and request.recipe.method.copies


class PlannedRecipe(NamedTuple):
    """One recipe on one texture. `chosen` is `asked` with every "auto" decided, or None while that is still to do."""

    asked: Recipe
    chosen: Recipe | None
    seconds_per_pixel: float = 0.0
    error: str | None = None


@dataclass
class PlannedTexture:
    """One texture of the job, without its pixels."""

    source: TextureSource
    recipes: list[PlannedRecipe]
    digest: str | None = None
    bytes_per_pixel: int = 0
    facts: Record = field(default_factory=dict)  # for `plan` and the catalogue
    is_repeat: bool = False  # an earlier texture has the same pixels, and so the same outputs


class PlannedItem(NamedTuple):
    texture: PlannedTexture
    recipe: PlannedRecipe
    size: Size
    wrap: bool
    seed: int
    request: Request | None  # None if the item has failed, or its recipe is still to be chosen


Need = Literal["nothing", "scores", "pixels"]


class Plan:
    def __init__(self, job: Job) -> None:
        self.job = job
        with ThreadPoolExecutor(min(_READERS, usable_cores())) as pool:
            self.textures = list(pool.map(self._survey, job.sources))
        first_with: dict[str | None, PlannedTexture] = {}
        for planned in self.textures:
            planned.is_repeat = first_with.setdefault(planned.digest, planned) is not planned
        errors = [recipe.error for planned in self.textures for recipe in planned.recipes]
        if all(errors):
            others = len(set(errors)) - 1
            raise RequestError(
                f"{errors[0]}{f' (Nothing else can run either: {others} more faults.)' if others else ''}"
            )

    def undecided(self) -> list[tuple[PlannedTexture, int]]:
        """The recipes whose "auto" is still to be chosen, each as its texture and its index there."""
        return [
            (planned, index)
            for planned in self.textures
            for index, recipe in enumerate(planned.recipes)
            if not recipe.chosen and not recipe.error
        ]

    def adopt_choices(self, store: Store) -> None:
        for planned, index in self.undecided():
            assert planned.digest is not None
            asked = planned.recipes[index].asked
            if choice := stored_choice(store, planned.digest, asked):
                planned.recipes[index] = PlannedRecipe(asked, *choice)

    def items(self) -> Iterator[PlannedItem]:
        job = self.job
        for planned in self.textures:
            for recipe, size, wrap in product(planned.recipes, job.sizes, job.wraps):
                for seed in job.seeds:  # not in the product, which would copy a long range
                    request = None
                    if planned.digest and recipe.chosen and not recipe.error:
                        request = Request(planned.digest, recipe.chosen, size, wrap, seed)
                    yield PlannedItem(planned, recipe, size, wrap, seed, request)

    def need(self, store: Store, item: PlannedItem) -> Need:
        output = Output.find(store, item.request.id) if item.request else None
        if not (output and item.request and is_complete(output.provenance, self.job.keeps_coordinates(item.request))):
            return "pixels"
        return "scores" if self.job.scores and not output.provenance.get("scores") else "nothing"

    def _survey(self, source: TextureSource) -> PlannedTexture:
        shown = self.job.inputs.shown
        facts: Record = {
            "paths": [shown(path) for path in source.paths],
            "maps": {name: shown(path) for name, path in source.maps.items()},
            "mask": shown(source.mask) if source.mask else None,
        }
        try:
            loaded = source.load()
        except RequestError as error:
            return PlannedTexture(
                source, [PlannedRecipe(r, None, error=shown(error)) for r in self.job.recipes], facts=facts
            )
        texture, recipes = loaded.texture, []
        for recipe in self.job.recipes:
            try:
                recipe.check(texture)
                recipes.append(
                    PlannedRecipe(recipe, recipe if recipe.is_chosen else None, recipe.seconds_per_pixel(texture))
                )
            except RequestError as error:
                recipes.append(PlannedRecipe(recipe, None, error=f"{source.name}: {error}"))
        facts |= {
            "digest": texture.digest,
            "size": list(texture.shape[::-1]),
            "is_material": loaded.is_material,
            "files": dict(loaded.files),
            "skipped": list(loaded.skipped),
        }
        return PlannedTexture(source, recipes, texture.digest, texture.bytes_per_pixel, facts)
