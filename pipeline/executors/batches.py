"""What a Dask worker runs: a batch of tasks, each of which fails alone."""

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


def run_batch(expected: str, packed: bytes) -> tuple[str, list[Outcome]]:
    """This worker's address, and the outcomes of the first tasks, usually of all. The client sends the others again."""
    from distributed import get_worker

    address, outcomes = get_worker().address, list[Outcome]()
    if identity() != expected:  # a worker that joined since the client last looked
        return address, []
    check, perform, timeout, longest, tasks = pickle.loads(packed)
    if (checked := attempt(check)).failure:
        return address, [checked]
    end = time.monotonic() + longest
    for task in tasks:
        outcomes.append(attempt(perform, task) if timeout is None else _attempt_within(timeout, partial(perform, task)))
        if outcomes[-1].state in ("overdue", "cut off") or time.monotonic() > end:
            break
    return address, outcomes


def attempt(call: Callable[..., Any], *args: Any) -> Outcome:
    start = time.perf_counter()
    try:
        return Outcome("done", call(*args), time.perf_counter() - start)
    except (Exception, SystemExit) as error:
        is_cut_off = isinstance(error, StoreError) and not isinstance(error, DamageError)
        return Outcome("cut off" if is_cut_off else "failed", Failure.of(error), time.perf_counter() - start)


def _attempt_within(timeout: float, call: Callable[[], Any]) -> Outcome:
    """A kernel cannot be interrupted, so an overdue task's thread is left behind until its worker is restarted."""
    from texloom.algorithms.core.kernel_cache import is_compiling  # here, since the scheduler loads this module too

    outcomes: list[Outcome] = []
    thread = threading.Thread(target=lambda: outcomes.append(attempt(call)), daemon=True)
    thread.start()
    spent = 0.0
    while thread.is_alive() and spent < timeout:
        start = time.monotonic()
        thread.join(min(0.1, timeout))
        spent += 0 if is_compiling() else time.monotonic() - start  # a cold cache is no item's fault
    frame = sys._current_frames().get(thread.ident or 0)
    if outcomes:
        return outcomes[0]
    stack = "".join(["It was here (most recent call last):\n", *traceback.format_stack(frame)])
    return Outcome(
        "overdue", Failure(f"timed out: one task ran past the job's timeout of {timeout:g} s.", stack), spent
    )
