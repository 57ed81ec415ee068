"""Writing runs/<run>/: the run's items, its failures, its record, and a lease that it renews while it lives."""

import logging
import os
import platform
import secrets
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from importlib import metadata
from typing import Unpack

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import Failure, StoreError
from texloom.pipeline import identity
from texloom.pipeline.store import paths
from texloom.pipeline.store.catalogue import GC, StoredRun, process_space, runs, with_parts
from texloom.pipeline.store.compacting import Listed, trim
from texloom.pipeline.store.records import Entry, Record, RunRecord, TextureFacts
from texloom.pipeline.store.store import Store

log = logging.getLogger("texloom")

LEASE_SECONDS = 300
_RENEW_SECONDS = 30
_FLUSH_SECONDS = 2
_GC_POLL_SECONDS = 0.5


@contextmanager
def open_run(url: str, **record: Unpack[RunRecord]) -> Iterator["RunLog"]:
    """A context in which a run, or another command, may write to the store."""
    run = RunLog(url, **record)
    with run.closing(), run.leased():
        run.wait_for_gc()
        yield run


class RunLog:
    def __init__(self, url: str, **record: Unpack[RunRecord]) -> None:
        now = datetime.now(UTC)
        libraries = {name: metadata.version(name) for name in ("numpy", "numba", "dask", "zarr")}
        self.record: RunRecord = {
            "command": "run",
            "state": "running",
            "started": now.isoformat(timespec="seconds"),
            "host": platform.node(),
            "pid": os.getpid(),
            "process_space": process_space(),
            "versions": {"texloom": identity(), "python": platform.python_version(), **libraries},
            **record,
        }
        self.name = f"{now:%Y%m%dT%H%M%S.%f}Z-{secrets.token_hex(3)}-{self.record['command']}"
        self.store = Store.for_run(url, self.name)
        self._parts, self._items_digest, self._flushed = 0, "", 0.0
        self._errors: dict[str, str] = {}
        self._tracebacks: dict[str, dict[str, None]] = {}  # each text once, with the ids or errors that have it
        self._unbroken_until, self._listed = 0.0, Listed()
        self._remove_dead_runs_drafts()

    @contextmanager
    def leased(self) -> Iterator[None]:
        """Hold the lease, which makes gc spare what this run lists."""

        def keep() -> None:
            while not ending.wait(_RENEW_SECONDS):
                with suppress(StoreError):  # the run's own writes report a failing store
                    self._renew()

        ending, keeper = threading.Event(), threading.Thread(target=keep, daemon=True)
        self._unbroken_until = time.time() + LEASE_SECONDS
        self._renew()
        keeper.start()
        try:
            yield
        finally:
            ending.set()
        keeper.join()

    @contextmanager
    def closing(self) -> Iterator[None]:
        """Write the last record, which has no lease, however the block ends."""
        try:
            yield
        except BaseException as error:
            # The store itself may be what failed, and the first error is the one to show.
            closer = threading.Thread(target=self._close, args=(error,), daemon=True)
            closer.start()
            closer.join(3)
            raise
        self._close(None)

    def check_lease(self) -> None:
        if time.time() > self._unbroken_until:
            raise StoreError(f"the lease on {self.store.url} ran out, so a run may have started. Try again.")

    def wait_for_gc(self) -> None:
        """Each side takes its lease before it looks for the other's, so at least one of them sees the other."""
        has_said = False
        while self.record["command"] != GC and any(run.is_live for run in runs(self.store, GC)):
            if not has_said:
                log.info("waiting for `texloom gc` to finish on this store")
            has_said = True
            time.sleep(_GC_POLL_SECONDS)

    def list_textures(self, facts: Mapping[str, TextureFacts]) -> None:
        self.store.put_record(paths.run(self.name, "textures"), facts)

    def list_items(self, entries: Sequence[Entry]) -> None:
        self._items_digest = digest_of([self._items_digest, entries])
        self._put_part("items", {"items": entries})
        self._listed.add(entries)

    def end_list(self) -> None:
        self.record = self.record | {"items_digest": self._items_digest}
        self._renew()
        self._trim_earlier_runs()

    def fail(self, id: str | None, failure: Failure) -> None:
        """An item without an id has its message in its entry, and its traceback is found by that."""
        if id:
            self._errors[id] = failure.message
        if failure.traceback:
            self._tracebacks.setdefault(failure.traceback, {})[id or failure.message] = None

    def flush(self, now: bool = False) -> None:
        if now or time.monotonic() - self._flushed > _FLUSH_SECONDS:
            self._put_part("failures", self._errors)
            self._put_part("tracebacks", {text: list(some) for text, some in self._tracebacks.items()})
            self._errors, self._tracebacks, self._flushed = {}, {}, time.monotonic()

    def _close(self, error: BaseException | None) -> None:
        state = "finished" if error is None else "error" if isinstance(error, Exception) else "interrupted"
        finished = datetime.now(UTC).isoformat(timespec="seconds")
        self.record |= {"state": state, "finished": finished, "error": str(error) if state == "error" else None}
        with suppress(StoreError) if error else nullcontext():
            self.flush(now=True)
            self.store.put_record(paths.run(self.name), self.record)
            self.store.bucket.remove(paths.scratch(self.name))

    def _put_part(self, kind: str, record: Record) -> None:
        if record:
            self._parts += 1
            self.store.put_record(paths.run(self.name, f"{kind}-{self._parts:06}"), record)

    def _renew(self) -> None:
        until = time.time() + LEASE_SECONDS
        self.store.put_record(paths.run(self.name), self.record | {"lease_until": until})
        if time.time() <= self._unbroken_until:
            self._unbroken_until = until

    def _trim_earlier_runs(self) -> None:
        """Only those that have said that they ended: one that is merely stopped will need its list for its export."""
        listed, self._listed, textures = self._listed, Listed(), set(self.record.get("textures", ()))
        earlier = [
            run
            for run in runs(self.store)
            if run.name < self.name and "finished" in run.record and textures & {*run.record.get("textures", ())}
        ]
        with suppress(StoreError):  # they may be another user's
            for run in with_parts(self.store, earlier):
                trim(run, listed.lacking, lambda: True)

    def _remove_dead_runs_drafts(self) -> None:
        for folder in self.store.names(paths.WORK):
            name = folder.removeprefix(paths.SCRATCH)
            record = self.store.sound_record(paths.run(name)) if name != folder else None
            if record is not None and not StoredRun(self.store, name, record).is_live:
                self.store.bucket.remove(paths.scratch(name))
