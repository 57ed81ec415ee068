"""Streams flows through a Dask cluster.

Only a window of tasks exists at any time, so neither the client nor the scheduler grows with the job. Steps hand their
results on through the store, never through Dask's memory, so losing a worker loses no more than its running tasks.
"""

import pickle
import queue
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from texloom.algorithms.core.errors import StoreError, TexloomError
from texloom.pipeline import identity
from texloom.pipeline.executors.cluster import Cluster
from texloom.pipeline.executors.flows import Flow, Step
from texloom.pipeline.executors.tasks import Outcome, explain, run_steps
from texloom.pipeline.store.store import Store

TASK_SECONDS = 0.5  # small steps are grouped up to this, against some milliseconds of overhead a task
TASK_STEPS = 100
_SECONDS_A_SLOT = 0.004  # tasks grow with the cluster, which keeps its scheduler half idle
_LOOKAHEAD = 2000
_TRIES = 5
_KILLED = "its worker died each time it ran, also when it ran alone. It may need more memory: try a smaller `tile`."


@dataclass(eq=False)
class Work:
    """A flow, and the state of its current stage. It starts once `after` has ended well, and fails if that fails."""

    start: Callable[[], Flow[Any]]
    on_end: Callable[["Work"], None] = lambda _: None
    on_step: Callable[[Step, Outcome], None] = lambda *_: None
    after: "Work | None" = None
    ended: bool = False
    result: Any = None
    error: str | None = None
    waiting: list["Work"] = field(default_factory=list)
    flow: Flow[Any] | None = None
    steps: Iterator[Step] | None = None  # None once all of the stage are handed out
    outstanding: int = 0
    results: list[Any] = field(default_factory=list)


@dataclass(eq=False)
class _Ticket:
    work: Work
    step: Step
    tries: int = 0


class Driver:
    def __init__(self, cluster: Cluster, store: Store, timeout: float | None, tick: Callable[[], None]) -> None:
        self._cluster, self._store, self._timeout, self._tick = cluster, store, timeout, tick
        self._works: Iterator[Work] = iter(())
        self._open = 0
        self._ready: deque[Work] = deque()
        self._again: deque[_Ticket] = deque()  # each gets a task of its own
        self._suspects: deque[_Ticket] = deque()  # each gets the whole cluster
        self._alone: _Ticket | None = None
        self._running: dict[Any, list[_Ticket]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.tasks = 0

    def drive(self, works: Iterator[Work]) -> None:
        """Run every work to its end. The cluster starts only if some step needs it."""
        self._works = works
        try:
            while True:
                self._fill_window()
                if not self._running:
                    return
                with suppress(queue.Empty):
                    self._collect(self._finished.get(timeout=0.25))
                self._cluster.tend()
                self._tick()
        finally:
            for future in self._running:  # on a cluster that outlives us, what has not started never does
                future.release()
            self._running.clear()

    def _fill_window(self) -> None:
        while not self._alone and len(self._running) < self._cluster.window:
            if self._suspects and self._suspects[0].work.ended:
                self._suspects.popleft()
            elif self._suspects:
                if not self._running:
                    self._alone = self._suspects.popleft()
                    self._submit([self._alone])
                return
            elif self._again:
                if not (ticket := self._again.popleft()).work.ended:
                    self._submit([ticket])
            elif tickets := self._next_batch():
                self._submit(tickets)
            else:
                return

    def _next_batch(self) -> list[_Ticket]:
        tickets: list[_Ticket] = []
        seconds, enough = 0.0, max(TASK_SECONDS, _SECONDS_A_SLOT * self._cluster.window)
        while seconds < enough and len(tickets) < TASK_STEPS and (self._ready or self._admit()):
            if not self._ready:
                continue
            work = self._ready[0]
            if work.steps is not None and not work.ended and (step := next(work.steps, None)):
                tickets.append(_Ticket(work, step))
                work.outstanding += 1
                seconds += step.seconds
            else:
                self._ready.popleft()
                work.steps = None
                self._advance(work)
        return tickets

    def _admit(self) -> bool:
        if self._open >= _LOOKAHEAD + TASK_STEPS * self._cluster.window or (work := next(self._works, None)) is None:
            return False
        self._open += 1
        if work.after and not work.after.ended:
            work.after.waiting.append(work)
        else:
            self._begin(work)
        return True

    def _begin(self, work: Work) -> None:
        if work.after and work.after.error:
            self._end(work, error=work.after.error)
        else:
            self._advance(work)

    def _advance(self, work: Work) -> None:
        """Go on to the next stage, if this one is over. Work under way comes before new work."""
        if work.ended or work.steps is not None or work.outstanding:
            return
        is_new, results, work.results = work.flow is None, work.results, []
        try:
            work.flow = work.flow or work.start()
            work.steps = iter(next(work.flow) if is_new else work.flow.send(results))
        except StopIteration as end:
            self._end(work, result=end.value)
        except StoreError:
            raise
        except Exception as error:
            self._end(work, error=explain(error))
        else:
            (self._ready.append if is_new else self._ready.appendleft)(work)

    def _end(self, work: Work, result: Any = None, error: str | None = None) -> None:
        if work.ended:
            return
        work.ended, work.result, work.error, work.flow = True, result, error, None
        self._open -= 1
        work.on_end(work)
        waiting, work.waiting = work.waiting, []
        for follower in waiting:
            self._begin(follower)

    def _submit(self, tickets: list[_Ticket]) -> None:
        # As bytes, which the scheduler need not unpack, and a worker unpacks only if it has our version.
        packed = pickle.dumps((self._store, self._timeout, [ticket.step.call for ticket in tickets]))
        future = self._cluster.submit(run_steps, identity(), packed)
        self._running[future] = tickets
        future.add_done_callback(self._finished.put)
        self.tasks += 1

    def _collect(self, future: Any) -> None:
        from distributed import KilledWorker

        tickets, alone, self._alone = self._running.pop(future), self._alone, None
        try:
            outcomes = future.result()
        except KilledWorker:
            # Dask blames every task that the dead worker held, so only a step that dies alone is known to be guilty.
            if alone:
                self._end(alone.work, error=_KILLED)
            else:
                (self._suspects if len(tickets) == 1 else self._again).extend(tickets)
            return
        except Exception as error:  # the scheduler is gone, or a worker could not even load the task
            self._cluster.tend(now=True)
            tickets[0].tries += 1
            if tickets[0].tries >= _TRIES:
                raise TexloomError(f"the cluster cannot run our tasks ({explain(error)}). See its logs.") from error
            outcomes = []
        finally:
            future.release()
        if not outcomes:
            self._cluster.tend(now=True)
        self._again.extend(tickets[len(outcomes) :])
        for ticket, outcome in zip(tickets, outcomes, strict=False):
            self._settle(ticket, outcome)

    def _settle(self, ticket: _Ticket, outcome: Outcome) -> None:
        work = ticket.work
        if outcome.state == "cut off":
            self._cluster.set_aside(outcome.worker, outcome.value)
            self._again.append(ticket)
            return
        work.outstanding -= 1
        if outcome.state == "overdue":
            self._cluster.restart(outcome.worker)
        if outcome.state != "done":
            self._end(work, error=outcome.value)
        elif not work.ended:
            if outcome.value is not None:
                work.results.append(outcome.value)
            work.on_step(ticket.step, outcome)
            self._advance(work)
