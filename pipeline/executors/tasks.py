"""What a Dask worker runs: a batch of steps, each of which fails alone."""

import logging
import pickle
import threading
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from texloom.algorithms.core.errors import DamageError, StoreError, TexloomError
from texloom.pipeline import identity

log = logging.getLogger("texloom")


class Outcome(NamedTuple):
    """`value` is the result if done, and otherwise the message. "cut off" is a worker that cannot use the store."""

    state: Literal["done", "failed", "overdue", "cut off"]
    value: Any
    seconds: float = 0.0
    worker: str = ""


def run_steps(expected: str, packed: bytes) -> list[Outcome]:
    """The outcomes of the first steps, usually of all. The client sends the others again."""
    if identity() != expected:  # a worker that joined since the client last looked
        return []
    store, timeout, calls = pickle.loads(packed)
    if (seen := _attempt(store.check_visible)).state != "done":
        return [_signed(seen)]
    outcomes = []
    for call in calls:
        outcomes.append(_attempt(call) if timeout is None else _attempt_within(timeout, call))
        if outcomes[-1].state in ("overdue", "cut off"):
            return [*outcomes[:-1], _signed(outcomes[-1])]
    return outcomes


def explain(error: BaseException) -> str:
    return str(error) if isinstance(error, TexloomError) else f"{type(error).__name__}: {error}"


def _signed(outcome: Outcome) -> Outcome:
    from distributed import get_worker

    return outcome._replace(worker=get_worker().address)


def _attempt(call: Callable[[], Any]) -> Outcome:
    start = time.perf_counter()
    try:
        return Outcome("done", call(), time.perf_counter() - start)
    except (Exception, SystemExit) as error:
        if not isinstance(error, TexloomError):
            log.debug("a step raised", exc_info=True)
        is_cut_off = isinstance(error, StoreError) and not isinstance(error, DamageError)
        return Outcome("cut off" if is_cut_off else "failed", explain(error), time.perf_counter() - start)


def _attempt_within(timeout: float, call: Callable[[], Any]) -> Outcome:
    """A kernel cannot be interrupted, so an overdue step's thread is left behind until its worker is restarted."""
    from texloom.algorithms.core.jit import is_compiling  # here, since the scheduler loads this module too

    outcomes: list[Outcome] = []
    thread = threading.Thread(target=lambda: outcomes.append(_attempt(call)), daemon=True)
    thread.start()
    spent = 0.0
    while thread.is_alive() and spent < timeout:
        start = time.monotonic()
        thread.join(min(0.1, timeout))
        spent += 0 if is_compiling() else time.monotonic() - start  # a cold cache is no item's fault
    message = f"timed out: one step ran past the job's timeout of {timeout:g} s."
    return outcomes[0] if outcomes else Outcome("overdue", message, spent)
