"""Rough time and bytes of a plan, for `plan` and for the time left."""

import math
from collections import Counter
from functools import partial

from texloom.pipeline.jobs.build import STEP_SECONDS, STORING_SECONDS_PER_PIXEL, cell_grid
from texloom.pipeline.jobs.plan import Plan, PlannedItem
from texloom.pipeline.store.blocks import Block, Coverage, whole_chunks
from texloom.pipeline.store.buckets import batches
from texloom.pipeline.store.models import published_digest
from texloom.pipeline.store.store import Record, Store
from texloom.pipeline.synthesis.request import Size

ANALYSIS_SECONDS = 0.5
_WITH_MIPS = 4 / 3


def tile_count(size: Size, tile: int) -> int:
    return math.prod(-(-side // whole_chunks(tile)) for side in size)


def pixel_seconds(size: Size, seconds_per_pixel: float) -> float:
    return math.prod(size) * (seconds_per_pixel + STORING_SECONDS_PER_PIXEL)


def seconds_left(item: PlannedItem, store: Store | None) -> float:
    """CPU time for an item, less the part of it that `store` holds."""
    share = 1.0
    if store and (request := item.request):
        for attempt in (f"work/{request.id}/{name}" for name in store.names(f"work/{request.id}")):
            if grid := cell_grid(request):
                done = len(store.names(f"{attempt}/cells")) / grid.count
            else:
                done = Coverage(request.canvas.region, map(Block.named, store.names(f"{attempt}/blocks"))).share
            share = min(share, 1 - done)
    return STEP_SECONDS + share * pixel_seconds(item.size, item.recipe.seconds_per_pixel)


def forecast(plan: Plan, store: Store | None) -> Record:
    """What a run would do now."""
    if store:
        plan.adopt_choices(store)
    unfinished = set(store.names("work")) if store else set()
    by_texture: dict[str, Counter[str]] = {planned.source.name: Counter() for planned in plan.textures}
    keys, totals, seconds = set(), Counter[str](), 0.0
    for items in batches(plan.items(), 1000):
        needs = store.bucket.each(partial(plan.need, store), items) if store else ["pixels"] * len(items)
        for item, need in zip(items, needs, strict=True):
            is_new = need == "pixels" and not item.texture.is_repeat
            state = "failed" if item.recipe.error else "to_compute" if is_new else "reused"
            by_texture[item.texture.source.name][state] += 1
            totals[state] += 1
            if state == "to_compute":
                seconds += seconds_left(item, store if item.request and item.request.id in unfinished else None)
                totals["tiles"] += tile_count(item.size, plan.job.tile)
                totals["pixels"] += math.prod(item.size)
                totals["bytes"] += round(math.prod(item.size) * item.texture.bytes_per_pixel * _WITH_MIPS)
                if item.request:
                    keys.add(item.request.recipe.analysis_key(item.request.texture))
    analyses = sum(not (store and published_digest(store, key)) for key in keys)
    states = ("to_compute", "reused", "failed")
    return {
        "total": plan.job.item_count,
        **{name: totals[name] for name in (*states, "tiles", "pixels")},
        "analyses_to_compute": analyses,
        "choices_to_make": len(plan.undecided()),
        "estimated_cpu_seconds": round(seconds + analyses * ANALYSIS_SECONDS, 2),
        "estimated_bytes": totals["bytes"],
        "textures": [
            {
                "name": planned.source.name,
                **planned.facts,
                **{state: by_texture[planned.source.name][state] for state in states},
                "errors": list(dict.fromkeys(recipe.error for recipe in planned.recipes if recipe.error)),
            }
            for planned in plan.textures
        ],
    }
