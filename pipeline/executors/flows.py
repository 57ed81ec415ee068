"""Work as data that either executor can run: threads here, or Dask in `driver.py`.

A flow is a generator. It yields a stage, an iterable of steps that may run in any order and more than once; when all
have run it is sent their results, less those that are None, in no fixed order.
"""

import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")


class Step(NamedTuple):
    call: Callable[[], Any]  # picklable, and small: keys, never pixels
    seconds: float = 0.0  # a rough CPU time, to group small steps and to tell the time left
    pixels: int = 0  # of the output that it finishes; only a tile has any


Flow = Generator[Iterable[Step], list[Any], Result]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_threads(flow: Flow[Result], threads: int, on_step: Callable[[Step], None] = lambda _: None) -> Result:
    """Run one flow in this process. The kernels release the GIL, so threads use all cores."""
    pool = ThreadPoolExecutor(threads)
    results: Any = None
    try:
        while True:
            try:
                steps = iter(flow.send(results))
            except StopIteration as end:
                return end.value
            results = []
            running: dict[Future[Any], Step] = {}
            while True:
                running |= {pool.submit(step.call): step for step in islice(steps, threads - len(running))}
                if not running:
                    break
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    if (result := future.result()) is not None:
                        results.append(result)
                    on_step(running.pop(future))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
