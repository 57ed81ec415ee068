"""What the store must hold before a plan's items have ids and tasks: its pictures, and its automatic choices."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from texloom.algorithms.core.errors import Failure, RequestError
from texloom.pipeline.executors.batches import Outcome
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.executors.tasks import TaskQueue
from texloom.pipeline.jobs.choices import Choices, choice_key
from texloom.pipeline.jobs.plan import Plan, PlannedTexture
from texloom.pipeline.jobs.tasks import Pilot
from texloom.pipeline.store.buckets import batches
from texloom.pipeline.store.models import has_texture, put_texture
from texloom.pipeline.store.store import Store


def store_pictures(plan: Plan, store: Store) -> None:
    for digest, image in plan.job.inputs.images.items():
        if not has_texture(store, digest):
            put_texture(store, image)
    progress = Progress(len(plan.textures), len(plan.textures), "textures stored")
    for textures in batches(plan.textures, 4):
        store.bucket.each(partial(_store_texture, store), textures)
        progress.advance(len(textures), count=len(textures))


def make_choices(
    plan: Plan, store: Store, execute: Callable[[TaskQueue[Any]], Iterator[tuple[Any, Outcome]]], progress: Progress
) -> None:
    """Afterwards each of the plan's recipes is chosen, or has failed."""
    choices = Choices((texture.digest, recipe.asked) for texture, recipe in plan.undecided())
    failures = {}
    for task, outcome in execute(choices.queue):
        if isinstance(task, Pilot) and not outcome.failure:
            choices.report(task, outcome.value)
        else:
            choices.end(task)
            failures[task.name[0]] = outcome.failure
            progress.advance(1, count=1)
    for texture, recipe in plan.look_at(store).undecided():
        lost = Failure("no choice was stored. Run the job again.")
        recipe.failure = failures.get(choice_key(texture.digest, recipe.asked)) or lost


def _store_texture(store: Store, planned: PlannedTexture) -> None:
    if not planned.digest or has_texture(store, planned.digest):
        return
    try:
        texture = planned.source.load().texture
        if texture.digest != planned.digest:
            raise RequestError(f"{planned.source.name} changed while the run started. Run the job again.")
    except RequestError as error:
        planned.fail(Failure.of(error))
    else:
        put_texture(store, texture)
