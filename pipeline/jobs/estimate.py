"""What a store lacks of a plan, and its rough time and bytes."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import TypedDict

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.pipeline.executors.progress import byte_count, duration
from texloom.pipeline.jobs.choices import choice_key, stored_choice
from texloom.pipeline.jobs.costs import START_SECONDS, Cost, Weight
from texloom.pipeline.jobs.plan import Need, Plan, PlannedItem, PlannedRecipe
from texloom.pipeline.store import paths
from texloom.pipeline.store.blocks import whole_chunks
from texloom.pipeline.store.models import has_texture
from texloom.pipeline.store.records import ChoiceRecord, Record
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import Request

_BLOCK_BYTES = 3000  # that a file or folder takes on a disk beyond its length
_CELL_BYTES_PER_PIXEL = 12
_STATES = ("to_compute", "reused", "failed")


class Upgrade(TypedDict):
    """The items to compute that the store holds from an older version of one method."""

    method: str
    version: int
    items: int
    estimated_cpu_seconds: float
    estimated_bytes: int


class PlanSummary(TypedDict):
    total: int
    to_compute: int
    reused: int
    failed: int
    tiles: int
    pixels: int
    analyses_to_compute: int
    choices_to_make: int
    estimated_cpu_seconds: float
    estimated_bytes: int
    upgrades: list[Upgrade]
    textures: list[Record]
    left_out: dict[str, str]


def describe_upgrade(upgrade: Upgrade) -> str:
    return (
        f"{upgrade['method']} is now at version {upgrade['version']}, so {upgrade['items']} of the store's outputs are "
        f"made anew: about {duration(upgrade['estimated_cpu_seconds'])} of CPU time and "
        f"{byte_count(upgrade['estimated_bytes'])}. The older ones stay until `texloom gc --old-versions --delete`."
    )


def warn_of_upgrades(summary: PlanSummary) -> None:
    for upgrade in summary["upgrades"]:
        logging.getLogger("texloom").warning("%s", describe_upgrade(upgrade))


class Estimate:
    """Sums over the items that it is shown."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._by_texture: dict[str, Counter[str]] = defaultdict(Counter)
        self._totals, self._analyses = Counter[str](), dict[str, bool]()  # False if its recipe is undecided
        self._cell_bytes = 0
        self._upgrades: dict[str, Counter[str]] = defaultdict(Counter)
        self._older: dict[int, list[tuple[Recipe, int]]] = {}  # for each planned recipe
        self.most_parallel = 0  # tasks that could run at once

    def add(self, items: Sequence[PlannedItem]) -> list[Need]:
        """Returns what each item needs."""
        store = self._plan.store
        found = store.bucket.each(self._look_up, items) if store else list(map(self._look_up, items))
        for item, (need, outdated) in zip(items, found, strict=True):
            is_new = need == "pixels" and not item.texture.is_repeat
            state = "failed" if item.recipe.failure else "to_compute" if is_new else "reused"
            self._by_texture[item.texture.source.name][state] += 1
            if need == "scores":
                self.most_parallel += 1
                self._totals["microseconds"] += round(self.seconds(item, need) * 1e6)
            if state == "to_compute":
                self._add_cost(item, outdated)
        return [need for need, _ in found]

    def seconds(self, item: PlannedItem, need: Need) -> float:
        """CPU time for an item, less the part of it that the store holds."""
        if need != "pixels":
            return self._plan.scoring_seconds(item)
        return self._plan.output_cost(item.recipe, item.size).seconds * max(self._share_left(item), 0.01)

    @property
    def disk_bytes(self) -> int:
        """At the peak: in whole blocks, and with the cells of the largest output, which go when it is done."""
        size, files = (self._totals[key] + self._fixed_cost[n] for n, key in enumerate(("bytes", "files"), 1))
        return int(size + files * _BLOCK_BYTES + self._cell_bytes)

    def most_disk_bytes(self) -> int:
        """At least `disk_bytes`, from the plan's axes alone, as if the store were empty."""
        plan, costs, largest = self._plan, [self._fixed_cost], 0
        for recipe in (recipe for texture in plan.textures for recipe in texture.recipes if not recipe.failure):
            costs.append(plan.analysis_cost(recipe))
            for size, _ in recipe.canvases:
                one, count = plan.output_cost(recipe, size), len(plan.job.seeds)
                costs.append(Cost(0, count * one.bytes, count * one.files))
                largest = max(largest, math.prod(size))
        return sum(cost.bytes + cost.files * _BLOCK_BYTES for cost in costs) + largest * _CELL_BYTES_PER_PIXEL

    def summary(self) -> PlanSummary:
        states = sum(self._by_texture.values(), Counter[str]())
        seconds = self._totals["microseconds"] / 1e6 + self._fixed_cost.seconds
        return {
            "total": self._plan.item_count,
            "to_compute": states["to_compute"],
            "reused": states["reused"],
            "failed": states["failed"],
            "tiles": self._totals["tiles"],
            "pixels": self._totals["pixels"],
            "analyses_to_compute": sum(self._analyses.values()),
            "choices_to_make": len(self._plan.undecided()),
            "estimated_cpu_seconds": round(seconds and seconds + START_SECONDS, 2),
            "estimated_bytes": self._totals["bytes"] + self._fixed_cost.bytes,
            "upgrades": [
                {
                    "method": name,
                    "version": get_method(name).version,
                    "items": sums["items"],
                    "estimated_cpu_seconds": round(sums["microseconds"] / 1e6, 2),
                    "estimated_bytes": sums["bytes"],
                }
                for name, sums in self._upgrades.items()
            ],
            "left_out": {self._plan.job.inputs.shown(at): why for at, why in self._plan.job.inputs.left_out.items()},
            "textures": [
                {
                    "name": texture.source.name,
                    **texture.facts,
                    **{state: self._by_texture[texture.source.name][state] for state in _STATES},
                    "errors": list(
                        dict.fromkeys(recipe.failure.message for recipe in texture.recipes if recipe.failure)
                    ),
                }
                for texture in self._plan.textures
            ],
        }

    def _share_left(self, item: PlannedItem) -> float:
        if not ((request := item.request) and (work := self._plan.work_of(request))):
            return 1
        return 1 - (
            len(work.cells()) / grid.count if (grid := request.grid) else work.coverage(request.canvas.region).share
        )

    def _add_cost(self, item: PlannedItem, outdated: Recipe | None) -> None:
        plan, pixels, request, share = self._plan, math.prod(item.size), item.request, self._share_left(item)
        tiles, grid = math.prod(-(-side // whole_chunks(plan.job.tile)) for side in item.size), request and request.grid
        seconds, size, files = plan.output_cost(item.recipe, item.size)
        seconds, size = share * seconds, size if grid else round(share * size)
        self.most_parallel += max(tiles, grid.count if grid else 0) if request else 0
        if grid and grid.count > 1:
            self._cell_bytes = max(self._cell_bytes, round(share * pixels * _CELL_BYTES_PER_PIXEL))
        key = request.analysis_key if request else choice_key(item.texture.digest, item.recipe.asked)
        if key not in self._analyses and not (request and plan.analysis_digest(key)):
            self._analyses[key] = bool(request)
            analysis = plan.analysis_cost(item.recipe)
            seconds, size, files = seconds + analysis.seconds, size + analysis.bytes, files + analysis.files
        self._totals.update(tiles=tiles, pixels=pixels, bytes=size, files=files, microseconds=round(seconds * 1e6))
        if outdated:
            self._upgrades[outdated.name].update(items=1, bytes=size, microseconds=round(seconds * 1e6))

    @cached_property
    def _fixed_cost(self) -> Cost:
        """Of the pictures that the store lacks, and the choices that are still to make."""
        plan, store = self._plan, self._plan.store
        weights = {texture.digest: texture.weight for texture in plan.textures if texture.weight and texture.digest}
        weights |= {digest: Weight.of(image) for digest, image in plan.job.inputs.images.items()}
        held = store.bucket.each(partial(has_texture, store), weights) if store else [False] * len(weights)
        costs = [weight.stored for weight, is_held in zip(weights.values(), held, strict=True) if not is_held]
        choosing = sum(recipe.prices.choice(recipe.asked) for _, recipe in plan.undecided() if recipe.prices)
        return Cost(*map(sum, zip(Cost(choosing, 0), *costs, strict=True)))

    def _look_up(self, item: PlannedItem) -> tuple[Need, Recipe | None]:
        """What an item needs, and the recipe by which an older version of its method made it, if one did."""
        need, store, digest = self._plan.need(item), self._plan.store, item.texture.digest
        if store and need == "pixels" and not item.recipe.failure:
            if id(item.recipe) not in self._older:
                self._older[id(item.recipe)] = list(self._older_recipes(item.recipe, digest))
            for recipe, version in self._older[id(item.recipe)]:
                record = Request(digest, recipe, item.size, item.wrap, item.seed).record | {"version": version}
                if store.has(paths.output(digest_of(record))):
                    return need, recipe
        return need, None

    def _older_recipes(self, planned: PlannedRecipe, texture: str) -> Iterator[tuple[Recipe, int]]:
        """The older versions that have analysed this texture, each with its recipe, since "auto" may differ."""
        asked, recipes = planned.asked, [planned.chosen] if planned.chosen else []
        for choice in [] if asked.is_chosen else self._choices[texture]:
            if choice["asked"] == {"method": asked.name, "params": asked.changed} and choice["method"] in MODULES:
                recipes.append(Recipe(choice["method"], {**asked.given, **choice["params"]}))
        older = ((recipe, version) for recipe in recipes for version in range(1, recipe.method.version))
        return (each for each in older if self._plan.analysis_digest(each[0].analysis_key(texture, each[1])))

    @cached_property
    def _choices(self) -> dict[str, list[ChoiceRecord]]:
        """Every choice in the store, by its texture."""
        store, choices = self._plan.store, defaultdict(list)
        assert store is not None
        for choice in filter(
            None, store.bucket.each(lambda key: stored_choice(store, key), store.names(paths.CHOICES))
        ):
            choices[choice["texture"]].append(choice)
        return choices
