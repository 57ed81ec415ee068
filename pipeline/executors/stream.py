"""Streams a queue of tasks through a Dask cluster, in batches of one kind.

Only a window of batches exists at any time, so neither the client nor the scheduler grows with the job. Tasks hand
their results on through the store, never through Dask's memory, so a lost worker costs only its running tasks. And
since any task may run twice, work that is stuck is simply sent again.
"""

import logging
import pickle
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from texloom.algorithms.core.errors import Failure, TexloomError
from texloom.pipeline import identity
from texloom.pipeline.executors.batches import Outcome, run_batch
from texloom.pipeline.executors.cluster import Cluster
from texloom.pipeline.executors.progress import duration
from texloom.pipeline.executors.tasks import LOOKAHEAD, SomeTask, TaskQueue
from texloom.pipeline.executors.watch import Step, in_background

log = logging.getLogger("texloom")

BATCH_SECONDS = 0.5  # small tasks are grouped up to this, against some milliseconds of overhead a batch
BATCH_TASKS = 100
OVERDUE_SECONDS, _OVERDUE_TIMES = 60.0, 20  # a task is far overdue past both: seconds, and times its estimate
QUIET_SECONDS, _LONGEST_QUIET = 30.0, 600.0  # before the first message of no progress, and between later ones
_SECONDS_A_THREAD = 0.008  # batches grow with the cluster, which keeps its scheduler half idle
_SHARING = 4  # a batch of tasks that load the same may be this much longer, if each thread has as many such left
_OVERRUN = 10  # a batch that takes this many times too long hands back its other tasks, for workers to share
_TRIES = 5
_KILLED = "its worker died each time it ran, also when it ran alone. It may need more memory: try a smaller `tile`."


@dataclass(eq=False)
class _Batch:
    tasks: list[Any]
    is_alone: bool = False  # a single task that is suspected of killing workers, and gets the whole cluster
    stalls: int = 0  # how often a worker got stuck while it may have been running this
    futures: list[Any] = field(default_factory=list)  # two, if it is overdue and the first to end counts
    allowed: Collection[str] = ()  # the workers that it was sent to, if not to all
    done_at: float | None = None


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
        self._watch, self._timeout = cluster.watch, timeout
        self._queue: TaskQueue[Any] = TaskQueue(())
        self._again: deque[_Batch] = deque()
        self._suspects: deque[_Batch] = deque()
        self._running: dict[Any, _Batch] = {}
        self._fetched: SimpleQueue[tuple[Any, Future[Any]]] = SimpleQueue()
        self._tries: dict[Any, int] = {}
        self._pace: dict[str, float] = {}  # for each kind, its last batch's time over its estimate
        self._batch_seconds = 0.0  # a running mean
        self._troubles: dict[str, str] = {}  # why each worker that is avoided starts nothing
        self._emptied: set[str] = set()  # those of them whose first batches have been taken away
        self._said: set[str] = set()
        self._looks, self._progressed, self._quiet_until = 0, 0.0, QUIET_SECONDS
        self.batches = 0
        self.seconds_left: Callable[[], float] = lambda: 0  # an estimate for all that the queue has yet to finish

    def run(self, queue: TaskQueue[SomeTask]) -> Iterator[tuple[SomeTask, Outcome]]:
        """Each task with its outcome, as it ends. The cluster starts only if there is a task."""
        self._queue, self._progressed = queue, self._watch.now()
        try:
            while True:
                self._fill_window()
                if not self._running:
                    return
                ended = []
                with suppress(Empty):
                    future, result = self._fetched.get(timeout=0.25)
                    ended = self._collect(future, result) if future in self._running else []
                self._cluster.tend()
                if self._looks != self._cluster.looks:
                    self._looks = self._cluster.looks
                    ended += self._review()
                for task, outcome in ended:
                    if queue.is_wanted(task):
                        yield task, outcome
                    queue.finish(task)
                if any(outcome.failure for _, outcome in ended):
                    self._withdraw_unwanted()
                self._mind_progress(bool(ended))
                self._tick()
        finally:
            for future in self._running:  # on a cluster that outlives us, what has not started never does
                future.release()
            self._running.clear()

    def _fill_window(self) -> None:
        self._queue.lookahead = LOOKAHEAD + 2 * BATCH_TASKS * self._cluster.threads
        while len(self._running) < self._cluster.window(self._batch_seconds):
            if self._running and (self._suspects or next(iter(self._running.values())).is_alone):
                return
            if held := self._suspects or self._again:
                if not self._drop_if_unwanted(batch := held.popleft()):
                    self._submit(batch)
            elif tasks := self._next_tasks():
                self._submit(_Batch(tasks))
            else:
                return

    def _drop_if_unwanted(self, batch: _Batch) -> bool:
        if is_unwanted := not any(map(self._queue.is_wanted, batch.tasks)):
            self._recall(batch)
            for task in batch.tasks:
                self._queue.finish(task)
        return is_unwanted

    def _withdraw_unwanted(self) -> None:
        """The oldest batches stay: they may have started, and only their outcome would tell of a stuck worker."""
        for batch in list(dict.fromkeys(self._running.values()))[2 * self._cluster.threads :]:
            self._drop_if_unwanted(batch)

    @property
    def _enough_seconds(self) -> float:
        return max(BATCH_SECONDS, _SECONDS_A_THREAD * self._cluster.threads)

    def _next_tasks(self) -> list[Any]:
        tasks: list[Any] = []
        seconds, enough = 0.0, self._enough_seconds
        # While there is plenty for all, a texture's outputs go to one worker, so that only it loads the analysis.
        left = self.seconds_left() * max([1, *self._pace.values()])
        most = min(_SHARING * enough, left / (_SHARING * max(self._cluster.threads, 1)))
        while len(tasks) < BATCH_TASKS:
            sharing = tasks[-1].shares if enough <= seconds < most else None
            if seconds >= enough and not sharing:
                break
            if not (task := self._queue.take(tasks[0].kind if tasks else None, sharing)):
                break
            tasks.append(task)
            seconds += task.seconds * min(self._pace.get(task.kind, 1), 1)
        return tasks

    def _submit(self, batch: _Batch, avoid: Collection[str] = ()) -> None:
        def fetch(future: Any) -> None:
            in_background(future.result).add_done_callback(lambda result: self._fetched.put((future, result)))

        # As bytes, which the scheduler need not unpack, and a worker unpacks only if it has our version.
        packed = pickle.dumps((*self._for_workers, _OVERRUN * self._enough_seconds, batch.tasks))
        kind, avoid = batch.tasks[0].kind, {*avoid, *self._troubles}
        future, batch.allowed = self._cluster.submit(kind, run_batch, identity(), packed, avoid=avoid)
        self._running[future] = batch
        batch.futures.append(future)
        future.add_done_callback(fetch)
        self.batches += 1

    def _recall(self, batch: _Batch) -> None:
        for future in batch.futures:
            del self._running[future]
            future.release()
        batch.futures, batch.done_at = [], None

    def _resend(self, batch: _Batch) -> None:
        self._recall(batch)
        (self._suspects if batch.is_alone else self._again).append(batch)

    def _collect(self, future: Any, result: Future[Any]) -> list[tuple[Any, Outcome]]:
        from distributed import KilledWorker

        batch, steps = self._running[future], self._steps() if self._running[future].futures[1:] else {}
        tasks, losers = batch.tasks, [steps[other][0] for other in batch.futures if other != future and other in steps]
        self._recall(batch)
        for address in losers:
            self._cluster.replace(address)
        try:
            worker, outcomes, warnings = result.result()
        except KilledWorker:
            # Dask blames every task that the dead worker held, so only one that dies alone is known to be guilty.
            if batch.is_alone:
                return [(tasks[0], Outcome("failed", Failure(_KILLED)))]
            for task in tasks:
                self._resend(_Batch([task], len(tasks) == 1, batch.stalls))
            return []
        except Exception as error:  # the scheduler is gone, or a worker could not even load the batch
            self._cluster.tend(now=True)
            self._tries[tasks[0]] = self._tries.get(tasks[0], 0) + 1
            if self._tries[tasks[0]] >= _TRIES:
                cause = Failure.of(error).message
                raise TexloomError(f"the cluster cannot run our tasks ({cause}). See its logs.") from error
            worker, outcomes, warnings = "", [], {}
        for kind, warning in warnings.items():
            self._say_once(logging.WARNING, warning, kind)
        if not outcomes:
            self._cluster.tend(now=True)
        elif outcomes[-1].state == "cut off":
            self._cluster.set_aside(worker, outcomes.pop().value.message)
        elif outcomes[-1].state == "overdue":
            self._cluster.restart(worker)
        rest = tasks[len(outcomes) :]
        self._again.extend(map(_Batch, filter(None, (rest[: len(rest) // 2], rest[len(rest) // 2 :]))))
        ended = list(zip(tasks, outcomes, strict=False))
        if estimate := sum(task.seconds for task, _ in ended):
            seconds = sum(outcome.seconds for outcome in outcomes)
            self._pace[tasks[0].kind] = seconds / estimate
            self._batch_seconds = 0.8 * (self._batch_seconds or seconds) + 0.2 * seconds
        return ended

    def _steps(self) -> dict[Any, tuple[str, Step]]:
        """For each future that was running at the last heartbeat, its worker and its step."""
        futures, workers = {str(future.key): future for future in self._running}, self._watch.workers.items()
        return {futures[key]: (at, step) for at, each in workers for key, step in each.steps.items() if key in futures}

    def _review(self) -> list[tuple[Any, Outcome]]:
        """After each look at the workers: send again what is stuck. Returns the tasks that are given up."""
        watch, steps, ended = self._watch, self._steps(), []
        if any(step.is_compiling for _, step in steps.values()):
            from texloom.algorithms.core.kernel_cache import COMPILING

            self._say_once(logging.INFO, COMPILING)
        overdue = {
            future: address
            for future, (address, step) in steps.items()
            # A lone worker that is computing would do no better a second time.
            if self._is_overdue(self._running[future], step) and (len(watch.workers) > 1 or not step.is_computing)
        }
        stuck = {at for at in overdue.values() if [*overdue.values()].count(at) >= watch.workers[at].threads}
        self._troubles = dict.fromkeys(stuck, "is busy with a task that is far overdue")
        self._troubles |= {address: why for address in watch.workers if (why := watch.trouble(address))}
        self._emptied &= self._troubles.keys()
        healthy = {address: count for address, count in self._cluster.accepted.items() if address not in self._troubles}
        if healthy or self._cluster.is_local:
            for address, keys in self._cluster.held_by(self._troubles).items():
                ended += self._empty(address, [future for future in self._running if future.key in keys], steps)
        for future, address in overdue.items():
            if (batch := self._running.get(future)) and not batch.stalls:
                self._run_again(batch, address, steps[future][1], healthy)
        for batch in dict.fromkeys(self._running.values()):
            if batch.done_at is None and any(future.done() for future in batch.futures):
                batch.done_at = watch.now()
            # A worker may also freeze between ending a batch and handing over its outcomes.
            is_withheld = batch.done_at is not None and watch.now() - batch.done_at > 2 * watch.patience
            is_stranded = batch.allowed and not any(address in self._cluster.accepted for address in batch.allowed)
            if is_stranded or (is_withheld and healthy and self._troubles):
                self._resend(batch)
        return ended

    def _is_overdue(self, batch: _Batch, step: Step) -> bool:
        task = batch.tasks[step.task]
        return step.seconds > max(OVERDUE_SECONDS, _OVERDUE_TIMES * task.seconds * max(self._pace.get(task.kind, 1), 1))

    def _empty(self, address: str, held: list[Any], steps: Collection[Any]) -> list[tuple[Any, Outcome]]:
        """Take from a troubled worker what it will not get to."""
        worker, ended = self._watch.workers[address], []
        is_silent = worker.silent > self._watch.patience
        started = [future for future in held if future in steps]
        if is_silent and not started and address not in self._emptied:
            started = held[: worker.threads]  # they began after its last heartbeat
        # A task that silences each worker in turn may only be slow, so it gets longer each time.
        stalls = max((self._running[future].stalls for future in started), default=0)
        patience = self._watch.patience * 4**stalls if self._timeout is None or not stalls else self._timeout
        waits = not is_silent or worker.silent <= patience
        moved = [future for future in held if not (waits and future in started)]
        if moved and address not in self._emptied:
            log.warning("worker %s %s, so its tasks go elsewhere", address, self._troubles[address])
        for future in moved:
            if not (batch := self._running.get(future)):
                continue
            self._emptied |= set() if waits and is_silent else {address}
            if len(batch.futures) > 1:
                batch.futures.remove(future)
                del self._running[future]
                future.release()
            elif future not in started:
                self._resend(batch)
            else:
                self._recall(batch)
                if batch.stalls and self._timeout is not None and len(batch.tasks) == 1:
                    cause = f"timed out: its worker was silent past the job's timeout of {self._timeout:g} s, twice."
                    ended.append((batch.tasks[0], Outcome("failed", Failure(cause))))
                else:
                    for task in batch.tasks:
                        self._resend(_Batch([task], batch.is_alone, batch.stalls + 1))
        if not waits:
            self._cluster.replace(address)
        return ended

    def _run_again(self, batch: _Batch, address: str, step: Step, healthy: dict[str, int]) -> None:
        """An overdue batch gets a second try: beside the first once a worker is idle, or else in its place."""
        others = sum(threads for at, threads in healthy.items() if at != address)
        waiting = len(self._running) - sum(len(self._watch.workers[at].steps) for at in {address, *self._troubles})
        restarts = not others and self._cluster.is_local and self._timeout is None and not step.is_computing
        if restarts or waiting < others:
            task, batch.stalls = _named(batch.tasks[step.task]), 1
            log.warning("%s has taken %s on worker %s, and is started again", task, duration(step.seconds), address)
            if restarts:
                self._resend(batch)
                self._cluster.replace(address)
            else:
                self._submit(batch, avoid=[address])

    def _mind_progress(self, has_progressed: bool) -> None:
        if has_progressed:
            self._progressed, self._quiet_until = self._watch.now(), QUIET_SECONDS
        if (quiet := self._watch.now() - self._progressed) < self._quiet_until:
            return
        self._quiet_until = quiet + min(quiet, _LONGEST_QUIET)
        causes = [f"worker {address}, which {why}" for address, why in self._troubles.items()]
        running = [each for each in self._steps().items() if self._watch.workers[each[1][0]].silent < QUIET_SECONDS / 2]
        is_blocked = not running and 0 < len(causes) == len(self._watch.workers)
        if self._cluster.is_local:  # our own silent workers are replaced, which ends the wait
            is_blocked &= all(each.silent <= self._watch.patience for each in self._watch.workers.values())
        for future, (address, step) in running:
            task = "kernels to compile" if step.is_compiling else _named(self._running[future].tasks[step.task])
            causes.append(f"{task} on worker {address}")
        awaited = "; ".join(causes[:3]) + f"; and {len(causes) - 3} more" * (len(causes) > 3)
        awaited = awaited or ("the scheduler to start a task" if self._watch.workers else "workers to join")
        message = f"no progress for {duration(quiet)}: waiting for {awaited}"
        if is_blocked and self._timeout is not None and quiet > self._timeout:
            raise TexloomError(f"{message}. That is past the job's timeout. Run again to resume.")
        log.log(logging.INFO if running and not self._troubles else logging.WARNING, "%s", message)

    def _say_once(self, level: int, message: str, kind: str = "") -> None:
        if (kind or message) not in self._said:
            self._said.add(kind or message)
            log.log(level, "%s", message)


def _named(task: Any) -> str:
    return f"the task {' '.join(map(str, task.key))}"
