"""Streams a queue of tasks through a Dask cluster, in batches of one kind.

Only a window of batches exists at any time, so neither the client nor the scheduler grows with the job. Tasks hand
their results on through the store, never through Dask's memory, so a lost worker costs only its running tasks.
"""

import pickle
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from texloom.algorithms.core.errors import Failure, TexloomError
from texloom.pipeline import identity
from texloom.pipeline.executors.batches import Outcome, run_batch
from texloom.pipeline.executors.cluster import Cluster
from texloom.pipeline.executors.tasks import LOOKAHEAD, SomeTask, TaskQueue

BATCH_SECONDS = 0.5  # small tasks are grouped up to this, against some milliseconds of overhead a batch
BATCH_TASKS = 100
_SECONDS_A_THREAD = 0.008  # batches grow with the cluster, which keeps its scheduler half idle
_OVERRUN = 10  # a batch that takes this many times too long hands back its other tasks, for workers to share
_TRIES = 5
_KILLED = "its worker died each time it ran, also when it ran alone. It may need more memory: try a smaller `tile`."


class Stream:
    """Workers call `check` before each batch, and `perform` on each task. The client calls `tick` while it waits."""

    def __init__(
        self,
        cluster: Cluster,
        check: Callable[[], None],
        perform: Callable[[Any], Any],
        timeout: float | None,
        tick: Callable[[], None],
    ) -> None:
        self._cluster, self._for_workers, self._tick = cluster, (check, perform, timeout), tick
        self._queue: TaskQueue[Any] = TaskQueue(())
        self._again: deque[list[Any]] = deque()
        self._suspects: deque[list[Any]] = deque()  # single tasks, each of which gets the whole cluster
        self._is_alone = False
        self._running: dict[Any, list[Any]] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._tries: dict[Any, int] = {}
        self._pace: dict[str, float] = {}  # for each kind, its last batch's time over its estimate
        self._batch_seconds = 0.0  # a running mean
        self.batches = 0

    def run(self, queue: TaskQueue[SomeTask]) -> Iterator[tuple[SomeTask, Outcome]]:
        """Each task with its outcome, as it ends. The cluster starts only if there is a task."""
        self._queue = queue
        try:
            while True:
                self._fill_window()
                if not self._running:
                    return
                ended = []
                with suppress(Empty):
                    if (future := self._finished.get(timeout=0.25)) in self._running:
                        ended = self._collect(future)
                for task, outcome in ended:
                    if queue.is_wanted(task):
                        yield task, outcome
                    queue.finish(task)
                if any(outcome.failure for _, outcome in ended):
                    self._withdraw_unwanted()
                self._cluster.tend()
                self._tick()
        finally:
            for future in self._running:  # on a cluster that outlives us, what has not started never does
                future.release()
            self._running.clear()

    def _fill_window(self) -> None:
        self._queue.lookahead = LOOKAHEAD + 2 * BATCH_TASKS * self._cluster.threads
        while not self._is_alone and len(self._running) < self._cluster.window(self._batch_seconds):
            if self._suspects and self._running:
                return
            if held := self._suspects or self._again:
                if not self._drop_if_unwanted(tasks := held.popleft()):
                    self._is_alone = held is self._suspects
                    self._submit(tasks)
            elif tasks := self._next_batch():
                self._submit(tasks)
            else:
                return

    def _drop_if_unwanted(self, tasks: list[Any]) -> bool:
        if is_unwanted := not any(map(self._queue.is_wanted, tasks)):
            for task in tasks:
                self._queue.finish(task)
        return is_unwanted

    def _withdraw_unwanted(self) -> None:
        """The oldest batches stay: they may have started, and only their outcome would tell of a stuck worker."""
        for future in list(self._running)[2 * self._cluster.threads :]:
            if self._drop_if_unwanted(self._running[future]):
                del self._running[future]
                future.release()

    @property
    def _enough_seconds(self) -> float:
        return max(BATCH_SECONDS, _SECONDS_A_THREAD * self._cluster.threads)

    def _next_batch(self) -> list[Any]:
        tasks: list[Any] = []
        seconds, enough = 0.0, self._enough_seconds
        while (
            seconds < enough
            and len(tasks) < BATCH_TASKS
            and (task := self._queue.take(tasks[0].kind if tasks else None))
        ):
            tasks.append(task)
            seconds += task.seconds * min(self._pace.get(task.kind, 1), 1)
        return tasks

    def _submit(self, tasks: list[Any]) -> None:
        # As bytes, which the scheduler need not unpack, and a worker unpacks only if it has our version.
        packed = pickle.dumps((*self._for_workers, _OVERRUN * self._enough_seconds, tasks))
        future = self._cluster.submit(tasks[0].kind, run_batch, identity(), packed)
        self._running[future] = tasks
        future.add_done_callback(self._finished.put)
        self.batches += 1

    def _collect(self, future: Any) -> list[tuple[Any, Outcome]]:
        from distributed import KilledWorker

        tasks, was_alone, self._is_alone = self._running.pop(future), self._is_alone, False
        try:
            worker, outcomes = future.result()
        except KilledWorker:
            # Dask blames every task that the dead worker held, so only one that dies alone is known to be guilty.
            if was_alone:
                return [(tasks[0], Outcome("failed", Failure(_KILLED)))]
            (self._suspects if len(tasks) == 1 else self._again).extend([task] for task in tasks)
            return []
        except Exception as error:  # the scheduler is gone, or a worker could not even load the batch
            self._cluster.tend(now=True)
            self._tries[tasks[0]] = self._tries.get(tasks[0], 0) + 1
            if self._tries[tasks[0]] >= _TRIES:
                cause = Failure.of(error).message
                raise TexloomError(f"the cluster cannot run our tasks ({cause}). See its logs.") from error
            worker, outcomes = "", []
        finally:
            future.release()
        if not outcomes:
            self._cluster.tend(now=True)
        elif outcomes[-1].state == "cut off":
            self._cluster.set_aside(worker, outcomes.pop().value.message)
        elif outcomes[-1].state == "overdue":
            self._cluster.restart(worker)
        rest = tasks[len(outcomes) :]
        self._again.extend(filter(None, (rest[: len(rest) // 2], rest[len(rest) // 2 :])))
        ended = list(zip(tasks, outcomes, strict=False))
        if estimate := sum(task.seconds for task, _ in ended):
            seconds = sum(outcome.seconds for outcome in outcomes)
            self._pace[tasks[0].kind] = seconds / estimate
            self._batch_seconds = 0.8 * (self._batch_seconds or seconds) + 0.2 * seconds
        return ended
