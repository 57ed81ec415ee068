"""Submitting any number of tasks without the scheduler growing.

Dask keeps, for ever, a record of each group of tasks and a note for each submission. So a run has one group for each
kind of task, which an idle task keeps alive, in a span of its own, whose notes are dropped now and then.
"""

import uuid
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from texloom.pipeline.executors.watch import in_background

_ANCHOR_AFTER = 100  # a short run needs none, and so shows only its real tasks
_TRIM_EVERY = 1000


class Submitter:
    def __init__(self, client: Any) -> None:
        import dask
        from distributed import span

        self._client, self._token, self._counts = client, uuid.uuid4().hex, Counter[str]()
        self._anchors: list[Any] = []
        with span("texloom") as self._span:
            self._annotations = dask.get_annotations()

    def submit(self, kind: str, function: Callable[..., Any], *args: Any, **placing: Any) -> Any:
        import dask

        self._counts[kind] += 1
        group, number = f"{kind}-{self._token}", self._counts[kind]
        if self._counts.total() % _TRIM_EVERY == 0:
            # Its result is not asked for: a scheduler may have spans turned off, and no run should fail over that.
            in_background(partial(self._client.run_on_scheduler, _drop_notes, self._span))
        with dask.annotate(**self._annotations):
            if number == _ANCHOR_AFTER:
                self._anchors.append(self._client.submit(int, key=(group, 0)))
            return self._client.submit(function, *args, key=(group, number), **placing)

    def close(self) -> None:
        for anchor in self._anchors:
            anchor.release()


def _drop_notes(span: str, dask_scheduler: Any) -> None:
    dask_scheduler.extensions["spans"].spans[span].metadata["collections"].clear()
