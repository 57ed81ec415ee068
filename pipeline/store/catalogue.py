"""Reading runs/: which names map to which ids, what failed, and which runs are still alive."""

import os
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from pathlib import Path
from typing import Literal

from texloom.pipeline.store import paths
from texloom.pipeline.store.buckets import batches
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import Entry, Record, RunRecord, TextureFacts
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.operation import SYNTH

THRESHOLDS = ("min_similarity", "min_novelty", "max_seam", "max_fault")
State = Literal["done", "partial", "failed"]
GC = "gc"


@cache
def process_space() -> str | None:
    """Names the boot and the container in which a process id means one process, where the system can tell."""
    with suppress(OSError):
        return f"{Path('/proc/sys/kernel/random/boot_id').read_text().strip()} {Path('/proc/self/ns/pid').readlink()}"
    return None


@dataclass(frozen=True)
class StoredRun:
    store: Store
    name: str
    record: RunRecord

    @property
    def is_gc(self) -> bool:
        return self.name.endswith(f"-{GC}")

    @property
    def is_live(self) -> bool:
        if self.record.get("lease_until", 0) < time.time():
            return False
        if process_space() and self.record.get("process_space") == process_space():
            try:
                os.kill(self.record["pid"], 0)
            except ProcessLookupError:
                return False
            except PermissionError:
                pass
        return True

    @property
    def summary(self) -> Record:
        """The run as `status --json` gives it."""
        state = self.record.get("state", "running")
        keys = ("command", "started", "finished", "host", "job_file", "versions", "counts", "timings", "error")
        facts = {key: self.record.get(key) for key in keys}
        return {"run": self.name, "state": "killed" if state == "running" and not self.is_live else state, **facts}

    def part(self, name: str) -> Record:
        return self.store.sound_record(paths.run(self.name, name)) or {}

    def parts(self, kind: str) -> Iterator[tuple[str, Record]]:
        """The numbered parts of one kind, each with its name."""
        return ((name, self.part(name)) for name in self.store.names(paths.run(self.name)) if name.startswith(kind))

    def entries(self) -> Iterator[Entry]:
        return (entry for _, part in self.parts("items-") for entry in part.get("items", ()))


def runs(store: Store, ending: str = "", but: Collection[str] = ()) -> list[StoredRun]:
    """Newest first; a name ends in the run's command. A run whose own record is lost still lists its items."""
    names = [name for name in reversed(store.names(paths.RUNS)) if name.endswith(ending) and name not in but]
    records = store.bucket.each(lambda name: store.sound_record(paths.run(name)), names)
    return [StoredRun(store, name, record or RunRecord()) for name, record in zip(names, records, strict=True)]


def with_parts(store: Store, some: Sequence[StoredRun]) -> list[StoredRun]:
    """Those that may still list items."""
    return list(compress(some, store.bucket.each(lambda run: store.names(paths.run(run.name)), some)))


@dataclass(frozen=True)
class StoredItem:
    """An item as the newest run that asked for it knew it, and what the store holds for it."""

    entry: Entry
    source: TextureFacts
    thresholds: dict[str, float]
    error: str | None
    traceback: str | None
    output: Output | None = None  # only if it is finished
    run_started: str | None = None

    @property
    def state(self) -> State:
        return "done" if self.output else "failed" if self.error else "partial"

    @property
    def scores(self) -> dict[str, float] | None:
        return self.output.provenance.get("scores") if self.output else None

    @property
    def fault_at(self) -> Record | None:
        return self.output.provenance.get("fault_at") if self.output else None

    @property
    def scores_version(self) -> int:
        return self.output.scores_version if self.output else 0

    @property
    def flags(self) -> list[str]:
        """The scores that miss the thresholds of the job that last asked for this item."""
        keeps_picture = self.entry["params"].get("operation", SYNTH) != SYNTH
        applies, flags = {"seam": self.entry["wrap"], "novelty": not keeps_picture}, []
        for threshold, limit in self.thresholds.items():
            bound, name = threshold.split("_")
            if not applies.get(name, True):
                continue
            value = (self.scores or {}).get(name)
            if value is not None and (value < limit if bound == "min" else value > limit):
                flags.append(name)
        return flags

    @property
    def summary(self) -> Record:
        """The item as `status --json` gives it."""
        output, is_whole = self.output, self.output and self.scores
        return {key: value for key, value in self.entry.items() if key not in ("analysis", "wish", "error")} | {
            "state": self.state,
            "error": None if is_whole else self.error,
            "traceback": None if is_whole else self.traceback,
            "maps": {name: output.image(name).path for name in output.provenance["maps"]} if output else {},
            "scores": self.scores,
            "fault_at": self.fault_at,
            "flags": self.flags,
        }


def listing(store: Store, run: str | None = None) -> Iterator[StoredItem]:
    """Every item of the store, or of one run, once: the newest run's first, in the order of its job."""

    def with_output(item: StoredItem) -> StoredItem:
        return replace(item, output=Output.find(store, item.entry["id"])) if item.entry["id"] else item

    for page in batches(_asked_for(store, run), 500):
        yield from store.bucket.each(with_output, page)


def _asked_for(store: Store, only: str | None) -> Iterator[StoredItem]:
    """A run that starts meanwhile takes over entries of older ones, so whatever may have grown is read once more."""
    seen, ended = set[tuple[str, str | None]](), set[str]()
    for _ in range(1 if only else 2):
        unread, lists = runs(store, only or "", but=ended), set[str | None]()
        ended |= {run.name for run in unread if "items_digest" in run.record or not run.is_live}
        for run in with_parts(store, unread):
            if (digest := run.record.get("items_digest")) in lists:  # as an older release left it, night after night
                continue
            lists |= {digest} - {None}
            errors = {id: error for _, part in run.parts("failures-") for id, error in part.items()}
            tracebacks = {of: text for _, part in run.parts("tracebacks-") for text, ids in part.items() for of in ids}
            sources, thresholds = run.part("textures"), run.record.get("thresholds", {})
            for entry in run.entries():
                name, id = entry["texture"], entry["id"]
                if (name, id or entry["wish"]) not in seen:
                    error = entry["error"] or errors.get(id or "")
                    traceback, started = tracebacks.get(id or error), run.record.get("started")
                    yield StoredItem(entry, sources.get(name, {}), thresholds, error, traceback, run_started=started)
                seen.update(((name, id), (name, entry["wish"])))
