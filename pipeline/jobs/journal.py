"""Writing runs/<run>/: the run's items, its failures, its record, and a lease that it renews while it lives."""

import logging
import os
import platform
import secrets
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from itertools import count
from typing import Any

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import StoreError
from texloom.pipeline import identity
from texloom.pipeline.jobs.plan import Plan, PlannedItem
from texloom.pipeline.store.catalogue import GC, StoredRun, process_space, runs
from texloom.pipeline.store.store import Record, Store, scratch_of

log = logging.getLogger("texloom")

LEASE_SECONDS = 300
_RENEW_SECONDS = 30
_FLUSH_SECONDS = 2
_GC_POLL_SECONDS = 0.5


class Journal:
    """A context in which a run may write to the store."""

    def __init__(self, url: str, command: str = "run", **record: Any) -> None:
        now = datetime.now(UTC)
        self.name = f"{now:%Y%m%dT%H%M%S.%f}Z-{secrets.token_hex(3)}-{command}"
        self.store = Store.for_run(url, self.name)
        self.record: Record = {
            "command": command,
            "state": "running",
            "started": now.isoformat(timespec="seconds"),
            "host": platform.node(),
            "pid": os.getpid(),
            "process_space": process_space(),
            "versions": {"texloom": identity(), "python": platform.python_version()}
            | {name: metadata.version(name) for name in ("numpy", "numba", "dask", "zarr")},
            **record,
        }
        self._path = f"runs/{self.name}"
        self._parts = 0
        self._items_digest = ""
        self._failures: dict[str, str] = {}
        self._flushed = 0.0
        self._ending = threading.Event()
        self._keeper = threading.Thread(target=self._keep_lease, daemon=True)

    def __enter__(self) -> "Journal":
        self._renew()
        self._keeper.start()
        try:
            self._sweep_dead_runs()
            if self.record["command"] != GC:
                self._wait_for_gc()
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: object) -> None:
        self._ending.set()
        state = "finished" if kind is None else "error" if isinstance(error, Exception) else "interrupted"
        finished = datetime.now(UTC).isoformat(timespec="seconds")
        self.record |= {"state": state, "finished": finished, "error": str(error) if state == "error" else None}
        if error is None:
            self._close()
            return
        # The store itself may be what failed, and the first error is the one to show.
        closer = threading.Thread(target=self._close_if_possible, daemon=True)
        closer.start()
        closer.join(3)

    def list_textures(self, plan: Plan) -> None:
        self.store.put_record(f"{self._path}/textures", {s.source.name: s.facts for s in plan.textures})

    def list_items(self, plan: Plan, items: Sequence[PlannedItem]) -> None:
        listed = [_entry(plan, item) for item in items]
        self._items_digest = digest_of([self._items_digest, listed])
        self._put_part("items", {"items": listed})

    def end_list(self) -> None:
        self.record = self.record | {"items_digest": self._items_digest}
        self._renew()

    def fail(self, id: str, error: str) -> None:
        self._failures[id] = error

    def flush(self, now: bool = False) -> None:
        if self._failures and (now or time.monotonic() - self._flushed > _FLUSH_SECONDS):
            self._put_part("failures", self._failures)
            self._failures, self._flushed = {}, time.monotonic()

    def _put_part(self, kind: str, record: Record) -> None:
        self._parts += 1
        self.store.put_record(f"{self._path}/{kind}-{self._parts:06}", record)

    def _renew(self) -> None:
        self.store.put_record(self._path, self.record | {"lease_until": time.time() + LEASE_SECONDS})

    def _keep_lease(self) -> None:
        while not self._ending.wait(_RENEW_SECONDS):
            with suppress(StoreError):  # the run's own writes report a failing store
                self._renew()

    def _close(self) -> None:
        self._keeper.join()
        self.flush(now=True)
        self.store.put_record(self._path, self.record)
        self.store.bucket.remove(scratch_of(self.name))

    def _close_if_possible(self) -> None:
        with suppress(StoreError):
            self._close()

    def _wait_for_gc(self) -> None:
        """Each side takes its lease before it looks for the other's, so at least one of them sees the other."""
        for turn in count():
            if not any(run.is_live for run in runs(self.store, GC)):
                return
            if not turn:
                log.info("waiting for `texloom gc` to finish on this store")
            time.sleep(_GC_POLL_SECONDS)

    def _sweep_dead_runs(self) -> None:
        """Remove the drafts that killed runs left."""
        prefix = scratch_of("").removeprefix("work/")
        for name in (folder.removeprefix(prefix) for folder in self.store.names("work") if folder.startswith(prefix)):
            record = self.store.sound_record(f"runs/{name}")
            if record is not None and not StoredRun(self.store, name, record).is_live:
                self.store.bucket.remove(scratch_of(name))


def _entry(plan: Plan, item: PlannedItem) -> Record:
    asked, request = item.recipe.asked, item.request
    recipe, names = item.recipe.chosen or asked, plan.job.inputs.image_names
    return {
        "id": request.id if request else None,
        "texture": item.texture.source.name,
        "method": recipe.name,
        "params": {name: names[value] if name in recipe.images else value for name, value in recipe.given.items()},
        "auto": asked.automatic,
        "seed": item.seed,
        "size": list(item.size),
        "wrap": item.wrap,
        "analysis": recipe.analysis_key(request.texture) if request else None,
        # What was asked of this name, so that a later success replaces a failure that never had an id.
        "wish": digest_of([asked.name, asked.changed, item.size, item.wrap, item.seed])[:16],
        "error": item.recipe.error,
    }
