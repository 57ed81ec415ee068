"""Running work on this process's threads. The kernels release the GIL, so threads use all cores."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from texloom.pipeline.executors.tasks import SomeTask, TaskQueue

Item = TypeVar("Item")
Value = TypeVar("Value")


def run_on_threads(
    perform: Callable[[SomeTask], Value], queue: TaskQueue[SomeTask], threads: int
) -> Iterator[tuple[SomeTask, Value]]:
    """Each task with its result, as it ends. Its followers start only when the next one is asked for."""
    for task, result in _as_completed(perform, queue.take, threads):
        yield task, result
        queue.finish(task)


def map_on_threads(
    perform: Callable[[Item], Value], items: Iterable[Item], threads: int
) -> Iterator[tuple[Item, Value]]:
    """The same, for pieces of work that need nothing of each other."""
    rest = iter(items)
    return _as_completed(perform, lambda: next(rest, None), threads)


def _as_completed(
    perform: Callable[[Item], Value], take: Callable[[], Item | None], threads: int
) -> Iterator[tuple[Item, Value]]:
    pool, running = ThreadPoolExecutor(threads), dict[Future[Value], Item]()
    try:
        while True:
            while len(running) < threads and (item := take()) is not None:
                running[pool.submit(perform, item)] = item
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
