"""What an executor knows of a task, and the queue that hands tasks out once what they need is done."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count
from typing import ClassVar, Generic, TypeVar

Key = tuple[str | int, ...]  # the task's kind comes first
LOOKAHEAD = 2000


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """A small record of one unit of work, which may run more than once. A worker function gives it its meaning."""

    kind: ClassVar[str]
    name: Key  # among the tasks of its kind
    needs: tuple[Key, ...] = ()
    seconds: float = 0.0  # a rough CPU time, to group small tasks and to tell the time left

    @property
    def key(self) -> Key:
        return self.kind, *self.name

    @property
    def shares(self) -> str | None:
        """Names what a worker must load for this task, if other tasks need the same."""
        return None


SomeTask = TypeVar("SomeTask", bound=Task)


class TaskQueue(Generic[SomeTask]):
    """Reads a bounded way ahead in tasks that come after those that they need, and hands out the oldest ready one.

    It remembers only unfinished tasks, and takes any other key as done. So it does not grow with the number of tasks.
    """

    def __init__(self, tasks: Iterable[SomeTask], is_wanted: Callable[[SomeTask], bool] = lambda _: True) -> None:
        self.is_wanted, self.lookahead = is_wanted, LOOKAHEAD
        self._source, self._numbers = iter(tasks), count()
        self._unfinished: dict[Key, SomeTask] = {}
        self._followers: dict[SomeTask, list[tuple[int, SomeTask]]] = {}
        self._waits_for: dict[SomeTask, int] = {}
        self._ready: dict[str, list[tuple[int, SomeTask]]] = defaultdict(list)  # a heap for each kind

    def add(self, task: SomeTask) -> None:
        entry, needed = (next(self._numbers), task), {self._unfinished[k] for k in task.needs if k in self._unfinished}
        self._unfinished[task.key], self._followers[task] = task, []
        for earlier in needed:
            self._followers[earlier].append(entry)
        if needed:
            self._waits_for[task] = len(needed)
        else:
            heapq.heappush(self._ready[task.kind], entry)

    def take(self, kind: str | None = None, sharing: str | None = None) -> SomeTask | None:
        """The next ready task, of any kind or of one, or None for now. Tasks that are no longer wanted are dropped.

        With `sharing`, it is taken only if it shares that.
        """
        while True:
            heaps = [heap for heap in self._ready.values() if heap]
            if not heaps and len(self._waits_for) < self.lookahead and (new := next(self._source, None)):
                self.add(new)
            elif not (heap := self._ready[kind] if kind else min(heaps, default=[])) or (
                sharing and heap[0][1].shares != sharing
            ):
                return None
            elif self.is_wanted(task := heapq.heappop(heap)[1]):
                return task
            else:
                self.finish(task)

    def finish(self, task: SomeTask) -> None:
        if self._unfinished.get(task.key) is task:
            del self._unfinished[task.key]
        for number, follower in self._followers.pop(task):
            self._waits_for[follower] -= 1
            if not self._waits_for[follower]:
                del self._waits_for[follower]
                heapq.heappush(self._ready[follower.kind], (number, follower))
