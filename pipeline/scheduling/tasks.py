"""What a Dask worker runs: a batch of steps, each of which fails alone."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from texloom.algorithms.errors import DamageError, StoreError, TexloomError
from texloom.algorithms.jit import is_compiling
from texloom.pipeline.storage.store import Store
from texloom.pipeline.version import identity

log = logging.getLogger("texloom")


class Outcome(NamedTuple):
    """`value` is the result if done, the message if failed or fatal, and the worker's address if overdue."""

    state: Literal["done", "failed", "overdue", "fatal"]
    value: Any
    seconds: float = 0.0


def run_steps(expected: str, store: Store, timeout: float | None, calls: Sequence[Callable[[], Any]]) -> list[Outcome]:
    """The outcomes of the first steps, usually of all. The client sends the others again."""
    if identity() != expected:  # a worker that joined since the client last looked
        return []
    if (seen := _attempt(store.check_visible)).state != "done":
        return [seen]
    outcomes = []
    for call in calls:
        outcomes.append(_attempt(call) if timeout is None else _attempt_within(timeout, call))
        if outcomes[-1].state in ("overdue", "fatal"):
            break
    return outcomes


def explain(error: BaseException) -> str:
    return str(error) if isinstance(error, TexloomError) else f"{type(error).__name__}: {error}"


def _attempt(call: Callable[[], Any]) -> Outcome:
    start = time.perf_counter()
    try:
        return Outcome("done", call(), time.perf_counter() - start)
    except (Exception, SystemExit) as error:
        if not isinstance(error, TexloomError):
            log.debug("a step raised", exc_info=True)
        stops_all = isinstance(error, StoreError) and not isinstance(error, DamageError)
        return Outcome("fatal" if stops_all else "failed", explain(error), time.perf_counter() - start)


def _attempt_within(timeout: float, call: Callable[[], Any]) -> Outcome:
    """A kernel cannot be interrupted, so an overdue step's thread is left behind until its worker is restarted."""
    from distributed import get_worker

    outcomes: list[Outcome] = []
    thread = threading.Thread(target=lambda: outcomes.append(_attempt(call)), daemon=True)
    thread.start()
    spent = 0.0
    while thread.is_alive() and spent < timeout:
        start = time.monotonic()
        thread.join(min(0.1, timeout))
        spent += 0 if is_compiling() else time.monotonic() - start  # a cold cache is no item's fault
    return outcomes[0] if outcomes else Outcome("overdue", get_worker().address, spent)
