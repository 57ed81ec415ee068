"""Submitting any number of tasks without the scheduler growing.

Dask keeps, for ever, a record of each group of tasks and a note for each submission. So a run's tasks form one group,
which an idle task keeps alive, in a span of their own, whose notes are dropped now and then.
"""

import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_TRIM_EVERY = 1000


class Submitter:
    def __init__(self, client: Any) -> None:
        from distributed import span

        self._client, self._group, self._count = client, f"texloom-{uuid.uuid4().hex}", 0
        with span("texloom") as self._span:
            self._anchor = client.submit(int, key=(self._group, 0))

    def submit(self, function: Callable[..., Any], *args: Any, **placing: Any) -> Any:
        self._count += 1
        if self._count % _TRIM_EVERY == 0:
            with suppress(Exception):  # it touches Dask's insides, and no run should fail over some megabytes
                self._client.run_on_scheduler(_drop_notes, self._span)
        return self._client.submit(function, *args, key=(self._group, self._count), **placing)

    def close(self) -> None:
        self._anchor.release()


def _drop_notes(span: str, dask_scheduler: Any) -> None:
    dask_scheduler.extensions["spans"].spans[span]._metadata = None
