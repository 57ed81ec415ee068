"""Rough time and bytes of a plan, for `plan` and for the time left."""

import math
from collections import Counter
from functools import partial

from texloom.pipeline.build import STEP_SECONDS, STORING_SECONDS_PER_PIXEL, cell_grid
from texloom.pipeline.plan import Item, Plan
from texloom.pipeline.request import Size
from texloom.pipeline.scheduling.flows import batches
from texloom.pipeline.storage.models import published_digest
from texloom.pipeline.storage.store import Record, Store
from texloom.pipeline.tiling import Block, Coverage, whole_chunks

ANALYSIS_SECONDS = 0.5
_WITH_MIPS = 4 / 3


def tile_count(size: Size, tile: int) -> int:
    return math.prod(-(-side // whole_chunks(tile)) for side in size)


def pixel_seconds(size: Size, seconds_per_pixel: float) -> float:
    return math.prod(size) * (seconds_per_pixel + STORING_SECONDS_PER_PIXEL)


def seconds_left(item: Item, store: Store | None) -> float:
    """CPU time for an item, less the part of it that `store` holds."""
    share = 1.0
    if store and (request := item.request):
        for attempt in (f"work/{request.id}/{name}" for name in store.names(f"work/{request.id}")):
            if grid := cell_grid(request):
                done = len(store.names(f"{attempt}/cells")) / grid.count
            else:
                done = Coverage(request.canvas.region, map(Block.named, store.names(f"{attempt}/blocks"))).share
            share = min(share, 1 - done)
    return STEP_SECONDS + share * pixel_seconds(item.size, item.pairing.seconds_per_pixel)


def forecast(plan: Plan, store: Store | None) -> Record:
    """What a run would do now."""
    if store:
        plan.adopt_choices(store)
    unfinished = set(store.names("work")) if store else set()
    by_texture: dict[str, Counter[str]] = {subject.source.name: Counter() for subject in plan.subjects}
    keys, totals, seconds = set(), Counter[str](), 0.0
    for items in batches(plan.items(), 1000):
        needs = store.bucket.each(partial(plan.need, store), items) if store else ["pixels"] * len(items)
        for item, need in zip(items, needs, strict=True):
            is_new = need == "pixels" and not item.subject.is_repeat
            state = "failed" if item.pairing.error else "to_compute" if is_new else "reused"
            by_texture[item.subject.source.name][state] += 1
            totals[state] += 1
            if state == "to_compute":
                seconds += seconds_left(item, store if item.request and item.request.id in unfinished else None)
                totals["tiles"] += tile_count(item.size, plan.job.tile)
                totals["pixels"] += math.prod(item.size)
                totals["bytes"] += round(math.prod(item.size) * item.subject.bytes_per_pixel * _WITH_MIPS)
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
                "name": subject.source.name,
                **subject.facts,
                **{state: by_texture[subject.source.name][state] for state in states},
                "errors": list(dict.fromkeys(pairing.error for pairing in subject.pairings if pairing.error)),
            }
            for subject in plan.subjects
        ],
    }
