"""Reading runs/: which names map to which ids, what failed, and which runs are still alive."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from texloom.pipeline.store.store import Record, Store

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
    record: Record

    @property
    def path(self) -> str:
        return f"runs/{self.name}"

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
        return self.store.sound_record(f"{self.path}/{name}") or {}

    def part_names(self, kind: str) -> list[str]:
        return [name for name in self.store.names(self.path) if name.startswith(f"{kind}-")]

    def entries(self) -> Iterator[Record]:
        for name in self.part_names("items"):
            yield from self.part(name).get("items", ())

    def failures(self) -> dict[str, str]:
        return {id: error for name in self.part_names("failures") for id, error in self.part(name).items()}


def runs(store: Store, command: str = "") -> list[StoredRun]:
    """All, or those of one command, newest first. A run whose own record is lost still lists its items."""
    names = [name for name in reversed(store.names("runs")) if name.endswith(command)]
    records = store.bucket.each(lambda name: store.sound_record(f"runs/{name}") or {}, names)
    return [StoredRun(store, name, record) for name, record in zip(names, records, strict=True)]


def entries(store: Store, only: str | None = None) -> Iterator[Record]:
    """Each item that some run (or just `only`) asked for, once, as the newest such run knew it.

    Beside the stored keys an entry has its run's `thresholds`, its texture's facts as `source`, and any `error`.
    """
    seen_lists, seen = set[str](), set[tuple[str, str]]()
    for run in runs(store):
        listed = run.record.get("items_digest") or run.name
        if (only and run.name != only) or listed in seen_lists:  # a nightly job lists the same items every night
            continue
        seen_lists.add(listed)
        failures, textures = run.failures(), run.part("textures")
        for entry in run.entries():
            key, wish = (entry["texture"], entry["id"]), (entry["texture"], entry["wish"])
            if (key if entry["id"] else wish) not in seen:
                yield entry | {
                    "error": entry["error"] or failures.get(entry["id"]),
                    "source": textures.get(entry["texture"], {}),
                    "thresholds": run.record.get("thresholds", {}),
                }
            seen.update((key, wish))
