"""What "auto" came to for each texture, kept in the store so that it is decided once."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from texloom.algorithms.core.digest import digest_of
from texloom.pipeline.executors.flows import Flow, Step
from texloom.pipeline.jobs.auto import Trial, choose, tuning_version
from texloom.pipeline.store.models import get_images, get_texture
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.recipe import Recipe


def stored_choice(store: Store, texture: str, asked: Recipe) -> tuple[Recipe, float] | None:
    """The chosen recipe and its CPU seconds per pixel."""
    record = store.sound_record(_path(texture, asked))
    return (
        (Recipe(record["method"], {**asked.given, **record["params"]}), record["seconds_per_pixel"]) if record else None
    )


def choice_flow(store: Store, texture: str, asked: Recipe) -> Flow[None]:
    def step(trial: Trial, seconds: float) -> Step:
        return Step(partial(_try, store, texture, asked, trial), seconds)

    chosen, evidence = yield from choose(asked, step)
    keep: Iterable[Step] = [Step(partial(_keep, store, texture, asked, chosen, evidence))]
    yield keep


def choice_key(texture: str, asked: Recipe) -> str:
    return digest_of(["choice", texture, asked.name, asked.changed, tuning_version(asked)])


def _path(texture: str, asked: Recipe) -> str:
    return f"choices/{choice_key(texture, asked)}"


def _try(store: Store, texture: str, asked: Recipe, trial: Trial) -> Any:
    return trial(get_texture(store, texture), get_images(store, asked))


def _keep(store: Store, texture: str, asked: Recipe, chosen: Recipe, evidence: Any) -> None:
    record = {
        "texture": texture,
        "asked": {"method": asked.name, "params": asked.changed},
        "method": chosen.name,
        "params": {name: value for name, value in chosen.given.items() if asked.given.get(name) != value},
        "seconds_per_pixel": chosen.seconds_per_pixel(get_texture(store, texture)),
        "evidence": evidence,
    }
    store.publish_record(_path(texture, asked), record)
