"""From a job to its items and their tasks. Planning writes nothing, and never holds all the items."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import product
from typing import Literal, NamedTuple

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import Failure, RequestError
from texloom.algorithms.core.parameters import AUTO
from texloom.pipeline.executors.machine import usable_cores
from texloom.pipeline.exemplars.corners import find_corners
from texloom.pipeline.exemplars.sources import TextureSource
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.jobs.choices import choice_key, stored_choice
from texloom.pipeline.jobs.costs import Cost, Prices, Weight
from texloom.pipeline.jobs.inputs import Inputs
from texloom.pipeline.jobs.tasks import (
    Analyse,
    OutputTask,
    Score,
    Target,
    output_tasks,
)
from texloom.pipeline.store import paths
from texloom.pipeline.store.blocks import whole_chunks
from texloom.pipeline.store.buckets import batches
from texloom.pipeline.store.chunks import Codec
from texloom.pipeline.store.models import published_digest
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import SCORES_VERSION, Entry, TextureFacts
from texloom.pipeline.store.store import Store
from texloom.pipeline.store.work import WorkFolder
from texloom.pipeline.synthesis.checks import check_canvas, check_inputs
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import Percent, Request, Size, Wrap, canvas_of, size_for

_PAGE = 1000
_READERS = 4  # more would hold too many large pictures at once


@dataclass(frozen=True)
class Job:
    """What to make: every combination of source, recipe, size, wrap and seed."""

    inputs: Inputs
    sources: Sequence[TextureSource]
    recipes: Sequence[Recipe]
    sizes: Sequence[Size | Percent]
    seeds: Sequence[int]
    wraps: Sequence[Wrap]
    tile: int
    scores: bool
    coordinates: bool
    timeout: float | None
    max_pixels: float = math.inf
    codec: Codec = None


@dataclass
class PlannedRecipe:
    """One recipe on one texture. `chosen` is `asked` with every "auto" decided, or None until then and on failure."""

    asked: Recipe
    chosen: Recipe | None = None
    prices: Prices | None = None  # None only on failure
    failure: Failure | None = None
    canvases: dict[tuple[Size, Wrap], Failure | None] = field(default_factory=dict)  # and why one cannot be made
    finds_corners: bool = False  # the job says "auto", and `asked` has what was found


@dataclass
class PlannedTexture:
    """One texture of the job, without its pixels."""

    source: TextureSource
    recipes: list[PlannedRecipe]
    facts: TextureFacts
    digest: str = ""  # empty if it cannot be read
    bytes_per_pixel: int = 0
    weight: Weight | None = None
    is_repeat: bool = False  # an earlier texture has the same pixels, and so the same outputs

    def fail(self, failure: Failure) -> None:
        self.recipes = [replace(recipe, chosen=None, failure=failure) for recipe in self.recipes]


class PlannedItem(NamedTuple):
    texture: PlannedTexture
    recipe: PlannedRecipe
    size: Size
    wrap: Wrap
    seed: int
    request: Request | None  # None if the item has failed, or its recipe is still to be chosen


Need = Literal["nothing", "scores", "pixels"]


class Plan:
    """Until `look_at` is called, the store counts as empty."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.store: Store | None = None
        self._unfinished: set[str] = set()
        self._digests: dict[str, str | None] = {}
        self._last_cost: tuple[Recipe | None, Size, Cost] = None, (0, 0), Cost(0, 0)
        self._analysed: set[str] = set()  # the keys whose task has been given out
        with ThreadPoolExecutor(min(_READERS, usable_cores())) as pool:
            self.textures = list(pool.map(self._survey, job.sources))
        first_with: dict[str, PlannedTexture] = {}
        for texture in self.textures:
            key = digest_of([texture.digest, [recipe.asked.changed for recipe in texture.recipes]])
            texture.is_repeat = first_with.setdefault(key, texture) is not texture
        recipes = [recipe for texture in self.textures for recipe in texture.recipes]
        self.item_count = len(job.seeds) * sum(len(recipe.canvases) for recipe in recipes)
        pixels = len(job.seeds) * sum(math.prod(size) for recipe in recipes for size, _ in recipe.canvases)
        if pixels > job.max_pixels:
            raise RequestError(
                f"the job has {pixels} pixels, over the limit of {job.max_pixels}. If that is meant, raise max_pixels."
            )
        failures = [recipe.failure or failure for recipe in recipes for failure in recipe.canvases.values()]
        if all(failures):
            first, *others = dict.fromkeys(failure.message for failure in failures if failure)
            raise RequestError(f"{first}{f' (Nothing else can run either: {len(others)} more faults.)' * bool(others)}")

    def look_at(self, store: Store | None) -> "Plan":
        """Take over the choices and the unfinished work that a store holds now."""
        if store:
            self.store, self._unfinished, self._digests = store, set(store.names(paths.WORK)), {}
            for texture, recipe in self.undecided():
                if choice := stored_choice(store, choice_key(texture.digest, recipe.asked)):
                    recipe.chosen = Recipe(choice["method"], {**recipe.asked.given, **choice["params"]})
        return self

    def undecided(self) -> list[tuple[PlannedTexture, PlannedRecipe]]:
        return [(texture, r) for texture in self.textures for r in texture.recipes if not r.chosen and not r.failure]

    def digests(self) -> list[str]:
        """Of every picture that the job draws on."""
        return [texture.digest for texture in self.textures if texture.digest] + list(self.job.inputs.images)

    def items(self) -> Iterator[PlannedItem]:
        job = self.job
        for texture in self.textures:
            for planned in texture.recipes:
                for (size, wrap), failure in planned.canvases.items():
                    recipe = replace(planned, chosen=None, failure=failure) if failure else planned
                    for seed in job.seeds:
                        request = Request(texture.digest, recipe.chosen, size, wrap, seed) if recipe.chosen else None
                        yield PlannedItem(texture, recipe, size, wrap, seed, request)

    def pages(self) -> Iterator[list[PlannedItem]]:
        return batches(self.items(), _PAGE)

    def need(self, item: PlannedItem) -> Need:
        output = Output.find(self.store, item.request.id) if self.store and item.request else None
        if not (output and item.request) or (self._keeps_coordinates(item.request) and not output.coordinates()):
            return "pixels"
        return "scores" if self.job.scores and output.scores_version != SCORES_VERSION else "nothing"

    def analysis_cost(self, planned: PlannedRecipe) -> Cost:
        assert planned.prices is not None
        return planned.prices.analysis(planned.chosen or planned.asked, self.job.scores)

    def output_cost(self, planned: PlannedRecipe, size: Size) -> Cost:
        """With its scores. The last answer is kept, since seeds follow each other."""
        recipe, job = planned.chosen or planned.asked, self.job
        if self._last_cost[0] is not recipe or self._last_cost[1] != size:
            assert planned.prices is not None
            cost = planned.prices.output(recipe, size, whole_chunks(job.tile), job.codec, job.coordinates)
            seconds = cost.seconds + job.scores * planned.prices.scores(size)
            self._last_cost = recipe, size, cost._replace(seconds=seconds)
        return self._last_cost[2]

    def scoring_seconds(self, item: PlannedItem) -> float:
        return item.recipe.prices.scores(item.size) if item.recipe.prices else 0

    def analysis_digest(self, key: str) -> str | None:
        """As the store had it when this was first asked."""
        if key not in self._digests:
            self._digests[key] = published_digest(self.store, key) if self.store else None
        return self._digests[key]

    def work_of(self, request: Request) -> WorkFolder | None:
        """What an earlier run left of this output."""
        if self.store and request.id in self._unfinished and (digest := self.analysis_digest(request.analysis_key)):
            return WorkFolder(self.store, request.id, digest, self._keeps_coordinates(request))
        return None

    def tasks(self, item: PlannedItem, need: Need) -> Iterator[Analyse | OutputTask]:
        """The first item that lacks an analysis brings its task."""
        request = item.request
        assert request is not None
        key, digest = request.analysis_key, self.analysis_digest(request.analysis_key)
        if not digest and key not in self._analysed:
            self._analysed.add(key)
            yield Analyse(request, name=(key,), seconds=self.analysis_cost(item.recipe).seconds)
        coordinates = self._keeps_coordinates(request)
        pace = self.output_cost(item.recipe, item.size).seconds / math.prod(item.size)
        target = Target(request, pace, digest, self.job.scores, coordinates, self.job.codec)
        if need == "scores":
            yield Score(
                target,
                is_last=True,
                name=(request.id,),
                needs=target.after_analysis,
                seconds=self.scoring_seconds(item),
            )
        elif work := self.work_of(request):
            yield from output_tasks(target, self.job.tile, work.coverage(request.canvas.region), work.cells())
        else:
            yield from output_tasks(target, self.job.tile)

    def entry(self, item: PlannedItem) -> Entry:
        asked, request, failure = item.recipe.asked, item.request, item.recipe.failure
        recipe, names = item.recipe.chosen or asked, self.job.inputs.image_names
        found = {"corners": AUTO} if item.recipe.finds_corners else {}
        return {
            "id": request.id if request else None,
            "texture": item.texture.source.name,
            "method": recipe.name,
            "params": {name: names[value] if name in recipe.images else value for name, value in recipe.given.items()},
            "auto": [*asked.automatic, *(found.keys() & asked.given.keys())],
            "seed": item.seed,
            "size": list(item.size),
            "wrap": item.wrap,
            "analysis": request.analysis_key if request else None,
            "wish": digest_of([asked.name, asked.changed | found, item.size, item.wrap, item.seed])[:16],
            "error": failure.message if failure else None,
        }

    def _keeps_coordinates(self, request: Request) -> bool:
        return self.job.coordinates and request.recipe.method.copies

    def _survey(self, source: TextureSource) -> PlannedTexture:
        shown = self.job.inputs.shown
        facts: TextureFacts = {
            "paths": [shown(path) for path in source.paths],
            "maps": {name: shown(path) for name, path in source.maps.items()},
            "mask": None if source.mask is None else shown(source.mask),
        }
        sizes = ((0, 0) if isinstance(size, Percent) else size for size in self.job.sizes)  # until the texture is read
        canvases = dict.fromkeys(product(sizes, self.job.wraps))
        planned = PlannedTexture(source, [PlannedRecipe(each, canvases=canvases) for each in self.job.recipes], facts)
        try:
            loaded = source.load()
            own = self.job.inputs.pictures_of(source, loaded)
        except RequestError as error:
            planned.fail(Failure.of(error)._replace(message=shown(error)))
            return planned
        texture, own = loaded.texture, own | ({} if source.corners is None else {"corners": source.corners})
        found, planned.weight = cache(partial(find_corners, texture)), Weight.of(texture, self.job.codec)
        for recipe in planned.recipes:
            try:
                recipe.asked = recipe.asked.with_values(**own)
                recipe.finds_corners = recipe.asked.given.get("corners") == AUTO
                recipe.asked = recipe.asked.with_corners(found)
                check_inputs(texture, recipe.asked, self.job.inputs.images, self.job.inputs.image_names)
                recipe.canvases = self._canvases(source.name, texture, recipe.asked)
                recipe.prices = Prices.of(texture, planned.weight, recipe.asked, self.job.inputs.images)
                recipe.chosen = recipe.asked if recipe.asked.is_chosen else None
            except RequestError as error:
                recipe.failure = Failure.of(error)._replace(message=f"{source.name}: {error}")
        planned.digest, planned.bytes_per_pixel = texture.digest, texture.bytes_per_pixel
        planned.facts |= {
            "digest": texture.digest,
            "size": list(texture.shape[::-1]),
            "is_material": loaded.is_material,
            "files": dict(loaded.files),
            "skipped": list(loaded.skipped),
            "notes": list(map(shown, loaded.notes)),
        }
        return planned

    def _canvases(self, name: str, texture: Texture, recipe: Recipe) -> dict[tuple[Size, Wrap], Failure | None]:
        sizes = [size_for(size, texture, recipe) for size in self.job.sizes]
        canvases: dict[tuple[Size, Wrap], Failure | None] = dict.fromkeys(product(sizes, self.job.wraps))
        for size, wrap in canvases:
            try:
                check_canvas(texture, recipe, canvas_of(size, wrap), name)
            except RequestError as error:
                canvases[size, wrap] = Failure.of(error)._replace(message=f"{name}: {error}")
        return canvases
