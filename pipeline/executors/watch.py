"""What the client knows of its workers' health, from the heartbeats that they send to the scheduler."""

import json
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from texloom.pipeline.executors.batches import METRIC

Value = TypeVar("Value")

SILENT_SECONDS = 5.0  # ten heartbeats; on a large cluster they are rarer, and this grows with them
_BUSY_PATIENCE = 12  # a silent worker that uses its CPU is likely in a call that holds the GIL
_LONGEST_STEP = 2.0


class Clock:
    """Seconds for which this process was awake. Time that it spent stopped or suspended is nobody else's delay."""

    def __init__(self) -> None:
        self._read, self._seconds = time.monotonic(), 0.0

    def __call__(self) -> float:
        self._read, before = time.monotonic(), self._read
        self._seconds += min(self._read - before, _LONGEST_STEP)
        return self._seconds


def in_background(call: Callable[[], Value]) -> "Future[Value]":
    """On a thread of its own, which may be left behind: Dask's calls wait for ever on a frozen process."""

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    future: Future[Value] = Future()
    threading.Thread(target=run, daemon=True).start()
    return future


class Step(NamedTuple):
    """Where a worker is in a batch."""

    task: int  # its place in the batch
    seconds: float  # since it began, or since it last compiled
    is_compiling: bool
    is_computing: bool  # its process has used the CPU for a good part of that time


@dataclass
class WorkerState:
    threads: int = 1
    steps: dict[str, Step] = field(default_factory=dict)  # by the batch's key
    silent: float = 0.0  # for how long, in seconds
    paused: float = 0.0
    heard: Any = None


class Watch:
    def __init__(self) -> None:
        self.workers: dict[str, WorkerState] = {}
        self.now, self._updated = Clock(), 0.0

    @property
    def patience(self) -> float:
        return SILENT_SECONDS + len(self.workers) / 50

    def update(self, described: Mapping[str, Mapping[str, Any]], is_computing: Callable[[str], bool]) -> None:
        """`described` are the workers as the scheduler describes them."""
        before, self._updated = self._updated, self.now()
        passed = self._updated - before
        self.workers = {address: self.workers.get(address) or WorkerState() for address in described}
        for address, worker in self.workers.items():
            facts = described[address]
            worker.paused = worker.paused + passed if facts.get("status") == "paused" else 0
            if worker.heard == facts["last_seen"]:
                worker.silent += passed / (_BUSY_PATIENCE if is_computing(address) else 1)
            else:
                worker.heard, worker.silent, worker.threads = facts["last_seen"], 0, facts["nthreads"]
                steps = json.loads(facts["metrics"].get(METRIC, "{}"))
                worker.steps = {key: Step(*step) for key, step in steps.items()}

    def trouble(self, address: str) -> str | None:
        """Why a worker will start no task for now, if that is so."""
        worker = self.workers[address]
        if worker.silent > self.patience:
            return "does not answer"
        return "is paused by Dask's memory limit" if worker.paused > self.patience else None
