"""Keeping runs/ as small as its items: an entry that a newer run lists again is never read, and can go."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np

from texloom.pipeline.store import paths
from texloom.pipeline.store.catalogue import StoredRun
from texloom.pipeline.store.records import Entry
from texloom.pipeline.store.store import group_json


class Listed:
    """The entries that some newer entries make needless, as 64-bit hashes, since there may be millions."""

    def __init__(self) -> None:
        self._sorted, self._added = np.empty(0, np.int64), array("q")

    def add(self, entries: Sequence[Entry]) -> None:
        for entry in entries:  # a success also replaces a failure that had no id
            self._added.extend(hash((entry["texture"], entry["wish"], id)) for id in (entry["id"], None))

    def lacking(self, entries: Sequence[Entry]) -> list[Entry]:
        if self._added:
            self._sorted, self._added = np.sort(np.concatenate([self._sorted, self._added]), kind="stable"), array("q")
        if not self._sorted.size:
            return list(entries)
        keys = np.array([hash((entry["texture"], entry["wish"], entry["id"])) for entry in entries], np.int64)
        found = self._sorted.take(self._sorted.searchsorted(keys), mode="clip") == keys
        return [entry for entry, is_found in zip(entries, found, strict=True) if not is_found]


def trim(run: StoredRun, keep: Callable[[list[Entry]], list[Entry]], may_write: Callable[[], bool]) -> tuple[int, int]:
    """Cut an ended run down to the entries to keep. Returns how many those are, and the bytes that this frees."""
    store, count, freed, names = run.store, 0, 0, set[str]()

    def replace(name: str, old: dict, new: dict) -> None:
        nonlocal freed
        if new and new == old:
            return
        freed += len(group_json(old)) - (len(group_json(new)) if new else 0)
        if may_write():
            store.put_record(paths.run(run.name, name), new) if new else store.discard(paths.run(run.name, name))

    parts = store.names(paths.run(run.name))
    for name in (name for name in parts if name.startswith("items-")):
        kept = keep((part := run.part(name)).get("items", []))
        replace(name, part, {"items": kept} if kept else {})
        count += len(kept)
        names.update(entry["texture"] for entry in kept)
    for name in (name for name in parts if not name.startswith("items-") and (freed or not count)):
        if name == "textures" or not count:
            part = run.part(name)
            replace(name, part, {key: facts for key, facts in part.items() if key in names and name == "textures"})
    return count, freed
