"""What a store lacks of a plan, and its rough time and bytes."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypedDict

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.pipeline.executors.progress import byte_count, duration
from texloom.pipeline.jobs.choices import stored_choice
from texloom.pipeline.jobs.plan import Need, Plan, PlannedItem, PlannedRecipe
from texloom.pipeline.jobs.tasks import ANALYSIS_SECONDS, COMMIT_SECONDS, STORING_SECONDS_PER_PIXEL
from texloom.pipeline.store import paths
from texloom.pipeline.store.blocks import whole_chunks
from texloom.pipeline.store.records import ChoiceRecord, Record
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import Request

_WITH_MIPS = 4 / 3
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
        self._totals, self._analyses = Counter[str](), set[str]()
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
            self.most_parallel += need == "scores"
            if state == "to_compute":
                self._add_cost(item, outdated)
        return [need for need, _ in found]

    def seconds(self, item: PlannedItem, need: Need) -> float:
        """CPU time for an item, less the part of it that the store holds."""
        share = float(need == "pixels")
        if share and (request := item.request) and (work := self._plan.work_of(request)):
            grid = request.grid
            share -= len(work.cells()) / grid.count if grid else work.coverage(request.canvas.region).share
        return COMMIT_SECONDS + share * math.prod(item.size) * (
            item.recipe.seconds_per_pixel + STORING_SECONDS_PER_PIXEL
        )

    def summary(self) -> PlanSummary:
        states = sum(self._by_texture.values(), Counter[str]())
        return {
            "total": self._plan.item_count,
            "to_compute": states["to_compute"],
            "reused": states["reused"],
            "failed": states["failed"],
            "tiles": self._totals["tiles"],
            "pixels": self._totals["pixels"],
            "analyses_to_compute": len(self._analyses),
            "choices_to_make": len(self._plan.undecided()),
            "estimated_cpu_seconds": round(self._totals["milliseconds"] / 1e3, 2),
            "estimated_bytes": self._totals["bytes"],
            "upgrades": [
                {
                    "method": name,
                    "version": get_method(name).version,
                    "items": sums["items"],
                    "estimated_cpu_seconds": round(sums["milliseconds"] / 1e3, 2),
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

    def _add_cost(self, item: PlannedItem, outdated: Recipe | None) -> None:
        seconds, pixels, request = self.seconds(item, "pixels"), math.prod(item.size), item.request
        tiles = math.prod(-(-side // whole_chunks(self._plan.job.tile)) for side in item.size)
        size = round(pixels * item.texture.bytes_per_pixel * _WITH_MIPS)
        if request:
            self.most_parallel += max(tiles, grid.count if (grid := request.grid) else 0)
            if (key := request.analysis_key) not in self._analyses and not self._plan.analysis_digest(key):
                self._analyses.add(key)
                seconds += ANALYSIS_SECONDS
        self._totals.update(tiles=tiles, pixels=pixels, bytes=size, milliseconds=round(seconds * 1e3))
        if outdated:
            self._upgrades[outdated.name].update(items=1, bytes=size, milliseconds=round(seconds * 1e3))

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
