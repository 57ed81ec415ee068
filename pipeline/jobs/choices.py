"""The tasks that decide "auto" for a texture, and what it came to, kept in the store so that it is decided once."""

from collections.abc import Iterable, Iterator
from typing import Any

from texloom.algorithms.core.digest import digest_of
from texloom.pipeline.executors.tasks import TaskQueue
from texloom.pipeline.jobs.auto import choice_version, choose
from texloom.pipeline.jobs.tasks import Choose, Pilot
from texloom.pipeline.store import paths
from texloom.pipeline.store.records import ChoiceRecord
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.recipe import Recipe

_PILOT_SECONDS = 0.5


def choice_key(texture: str, asked: Recipe) -> str:
    return digest_of(["choice", texture, asked.name, asked.changed, choice_version(asked)])


def stored_choice(store: Store, key: str) -> ChoiceRecord | None:
    return store.sound_record(paths.choice(key))


class Choices:
    """A queue of pilots that grows by a round when the one before has ended, until each choice's `Choose` task."""

    def __init__(self, wanted: Iterable[tuple[str, Recipe]]) -> None:
        self._rounds: dict[str, Any] = {}  # by the choice's key, while it is open
        self._results: dict[str, list[Any]] = {}
        self._expected: dict[str, int] = {}
        self.queue = TaskQueue(self._first_rounds(wanted), lambda task: task.name[0] in self._rounds)

    def report(self, pilot: Pilot, result: Any) -> None:
        key = str(pilot.name[0])
        self._results[key].append(result)
        if len(self._results[key]) == self._expected[key]:
            results = [each for each in self._results[key] if each is not None]
            for task in self._next_round(key, pilot.texture, pilot.asked, results):
                self.queue.add(task)

    def end(self, task: Pilot | Choose) -> None:
        for table in (self._rounds, self._results, self._expected):
            del table[str(task.name[0])]

    def _first_rounds(self, wanted: Iterable[tuple[str, Recipe]]) -> Iterator[Pilot | Choose]:
        for key, (texture, asked) in {choice_key(*each): each for each in wanted}.items():
            self._rounds[key] = choose(asked)
            yield from self._next_round(key, texture, asked, None)

    def _next_round(self, key: str, texture: str, asked: Recipe, results: list[Any] | None) -> list[Pilot | Choose]:
        try:
            while not (trials := self._rounds[key].send(results)):
                results = []
        except StopIteration as end:
            return [Choose(texture, asked, *end.value, name=(key,))]
        self._results[key], self._expected[key] = [], len(trials)
        return [Pilot(texture, asked, trial, name=(key, n), seconds=_PILOT_SECONDS) for n, trial in enumerate(trials)]
