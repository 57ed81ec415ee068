"""From a job to its items. Planning reads pictures and the store, writes nothing, and never holds all the items."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import product
from typing import Literal, NamedTuple

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.choices import stored_choice
from texloom.pipeline.exemplars.inputs import Inputs, Source
from texloom.pipeline.recipe import Recipe
from texloom.pipeline.request import DEFAULT_TILE, Request, Size
from texloom.pipeline.scheduling.flows import usable_cores
from texloom.pipeline.storage.outputs import Output, is_complete
from texloom.pipeline.storage.store import Record, Store

_READERS = 4  # more would hold too many large pictures at once


@dataclass(frozen=True)
class Job:
    """What to make: every combination of source, recipe, size, wrap and seed."""

    inputs: Inputs
    sources: Sequence[Source]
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


class Pairing(NamedTuple):
    """One recipe on one texture. `chosen` is `asked` with every "auto" decided, or None while that is still to do."""

    asked: Recipe
    chosen: Recipe | None
    seconds_per_pixel: float = 0.0
    error: str | None = None


@dataclass
class Subject:
    """One texture of the job, without its pixels."""

    source: Source
    pairings: list[Pairing]
    digest: str | None = None
    bytes_per_pixel: int = 0
    facts: Record = field(default_factory=dict)  # for `plan` and the catalogue
    is_repeat: bool = False  # an earlier texture has the same pixels, and so the same outputs


class Item(NamedTuple):
    subject: Subject
    pairing: Pairing
    size: Size
    wrap: bool
    seed: int
    request: Request | None  # None if the item has failed, or its recipe is still to be chosen


Need = Literal["nothing", "scores", "pixels"]


class Plan:
    def __init__(self, job: Job) -> None:
        self.job = job
        with ThreadPoolExecutor(min(_READERS, usable_cores())) as pool:
            self.subjects = list(pool.map(self._survey, job.sources))
        first_with: dict[str | None, Subject] = {}
        for subject in self.subjects:
            subject.is_repeat = first_with.setdefault(subject.digest, subject) is not subject
        errors = [pairing.error for subject in self.subjects for pairing in subject.pairings]
        if all(errors):
            others = len(set(errors)) - 1
            raise RequestError(
                f"{errors[0]}{f' (Nothing else can run either: {others} more faults.)' if others else ''}"
            )

    def undecided(self) -> list[tuple[Subject, int]]:
        """The pairings whose "auto" is still to be chosen, each as its subject and its index there."""
        return [
            (subject, index)
            for subject in self.subjects
            for index, pairing in enumerate(subject.pairings)
            if not pairing.chosen and not pairing.error
        ]

    def adopt_choices(self, store: Store) -> None:
        for subject, index in self.undecided():
            assert subject.digest is not None
            asked = subject.pairings[index].asked
            if choice := stored_choice(store, subject.digest, asked):
                subject.pairings[index] = Pairing(asked, *choice)

    def items(self) -> Iterator[Item]:
        job = self.job
        for subject in self.subjects:
            for pairing, size, wrap in product(subject.pairings, job.sizes, job.wraps):
                for seed in job.seeds:  # not in the product, which would copy a long range
                    request = None
                    if subject.digest and pairing.chosen and not pairing.error:
                        request = Request(subject.digest, pairing.chosen, size, wrap, seed)
                    yield Item(subject, pairing, size, wrap, seed, request)

    def need(self, store: Store, item: Item) -> Need:
        output = Output.find(store, item.request.id) if item.request else None
        if not (output and item.request and is_complete(output.provenance, self.job.keeps_coordinates(item.request))):
            return "pixels"
        return "scores" if self.job.scores and not output.provenance.get("scores") else "nothing"

    def _survey(self, source: Source) -> Subject:
        shown = self.job.inputs.shown
        facts: Record = {
            "paths": [shown(path) for path in source.paths],
            "maps": {name: shown(path) for name, path in source.maps.items()},
            "mask": shown(source.mask) if source.mask else None,
        }
        try:
            loaded = source.load()
        except RequestError as error:
            return Subject(source, [Pairing(r, None, error=shown(error)) for r in self.job.recipes], facts=facts)
        texture, pairings = loaded.texture, []
        for recipe in self.job.recipes:
            try:
                recipe.check(texture)
                pairings.append(
                    Pairing(recipe, recipe if recipe.is_chosen else None, recipe.seconds_per_pixel(texture))
                )
            except RequestError as error:
                pairings.append(Pairing(recipe, None, error=f"{source.name}: {error}"))
        facts |= {
            "digest": texture.digest,
            "size": list(texture.shape[::-1]),
            "is_material": loaded.is_material,
            "files": dict(loaded.files),
            "skipped": list(loaded.skipped),
        }
        return Subject(source, pairings, texture.digest, texture.bytes_per_pixel, facts)
