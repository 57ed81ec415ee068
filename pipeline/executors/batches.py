"""What a Dask worker runs: a batch of tasks, each of which fails alone."""

import json
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple

from texloom.algorithms.core.errors import DamageError, Failure, StoreError
from texloom.pipeline import identity


class Outcome(NamedTuple):
    """`value` is the result if done, and otherwise a `Failure`. "cut off" is a worker that cannot use the store."""

    state: Literal["done", "failed", "overdue", "cut off"]
    value: Any
    seconds: float = 0.0

    @property
    def failure(self) -> Failure | None:
        return None if self.state == "done" else self.value


_LONGEST_STEP = 2.0
_BUSY_SHARE = 0.1  # of a core; heartbeats alone take less
METRIC = "texloom"  # under which a worker's heartbeats tell the client where it is in each batch
_steps: dict[tuple[str, str], tuple[int, float, float]] = {}  # by worker and batch: the task's place, and both clocks


def run_batch(expected: str, packed: bytes) -> tuple[str, list[Outcome], dict[str, str]]:
    """This worker's address, its first tasks' outcomes, and its warnings. The client sends any other tasks again."""
    from distributed import get_worker

    worker, outcomes = get_worker(), list[Outcome]()
    if identity() != expected:  # a worker that joined since the client last looked
        return worker.address, [], {}
    from texloom.algorithms.core.kernel_cache import troubles  # here, since the scheduler loads this module too

    worker.metrics[METRIC], key = _describe_steps, (worker.address, str(worker.get_current_task()))
    try:
        _steps[key] = 0, time.monotonic(), time.process_time()
        check, perform, timeout, longest, tasks = pickle.loads(packed)
        if (checked := attempt(check)).failure:
            return worker.address, [checked], {}
        end = time.monotonic() + longest
        for place, task in enumerate(tasks):
            _steps[key], call = (place, time.monotonic(), time.process_time()), partial(perform, task)
            outcomes.append(attempt(call) if timeout is None else _attempt_within(timeout, call))
            if outcomes[-1].state in ("overdue", "cut off") or time.monotonic() > end:
                break
    finally:
        del _steps[key]
    return worker.address, outcomes, dict(troubles)


def _describe_steps(worker: Any) -> str:
    from texloom.algorithms.core.kernel_cache import is_compiling, last_compiled

    now, cpu, compiled = time.monotonic(), time.process_time(), last_compiled()
    return json.dumps({
        key: (place, round(now - max(start, compiled), 1), is_compiling(), (cpu - used) > _BUSY_SHARE * (now - start))
        for (address, key), (place, start, used) in _steps.copy().items()
        if address == worker.address
    })  # fmt: skip


def attempt(call: Callable[..., Any], *args: Any) -> Outcome:
    start = time.perf_counter()
    try:
        return Outcome("done", call(*args), time.perf_counter() - start)
    except (Exception, SystemExit) as error:
        is_cut_off = isinstance(error, StoreError) and not isinstance(error, DamageError)
        return Outcome("cut off" if is_cut_off else "failed", Failure.of(error), time.perf_counter() - start)


def _attempt_within(timeout: float, call: Callable[[], Any]) -> Outcome:
    """A kernel cannot be interrupted, so an overdue task's thread is left behind until its worker is restarted."""
    from texloom.algorithms.core.kernel_cache import is_loading

    outcomes: list[Outcome] = []
    thread = threading.Thread(target=lambda: outcomes.append(attempt(call)), daemon=True)
    thread.start()
    spent = 0.0
    while thread.is_alive() and spent < timeout:
        start = time.monotonic()
        thread.join(min(0.1, timeout))
        # Neither a new worker's kernels nor a process that was stopped is an item's fault.
        spent += 0 if is_loading() else min(time.monotonic() - start, _LONGEST_STEP)
    frame = sys._current_frames().get(thread.ident or 0)
    if outcomes:
        return outcomes[0]
    stack = "".join(["It was here (most recent call last):\n", *traceback.format_stack(frame)])
    return Outcome(
        "overdue", Failure(f"timed out: one task ran past the job's timeout of {timeout:g} s.", stack), spent
    )
