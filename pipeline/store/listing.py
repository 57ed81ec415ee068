"""The catalogue's entries joined with what the store holds for them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from texloom.pipeline.store.buckets import batches
from texloom.pipeline.store.catalogue import entries
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.store import Record, Store

THRESHOLDS = ("min_similarity", "min_novelty", "max_seam")
State = Literal["done", "partial", "failed"]


@dataclass(frozen=True)
class StoredItem:
    entry: Record  # see `catalogue.entries`
    output: Output | None  # only if it is finished

    @property
    def state(self) -> State:
        return "done" if self.output else "failed" if self.entry["error"] else "partial"

    @property
    def scores(self) -> dict[str, float] | None:
        return self.output.provenance.get("scores") if self.output else None

    @property
    def flags(self) -> list[str]:
        """The scores that miss the thresholds of the job that last asked for this item."""
        flags = []
        for threshold, limit in self.entry["thresholds"].items():
            bound, name = threshold.split("_")
            if name == "seam" and not self.entry["wrap"]:
                continue
            if self.scores and (self.scores[name] < limit if bound == "min" else self.scores[name] > limit):
                flags.append(name)
        return flags

    @property
    def summary(self) -> Record:
        """The item as `status --json` gives it."""
        keys = ("id", "texture", "method", "params", "auto", "seed", "size", "wrap")
        maps = self.output.provenance["maps"] if self.output else ()
        return {key: self.entry[key] for key in keys} | {
            "state": self.state,
            "error": None if self.output and self.scores else self.entry["error"],
            "maps": {name: f"outputs/{self.entry['id']}/{name}/0" for name in maps},
            "scores": self.scores,
            "flags": self.flags,
        }


def listing(store: Store, run: str | None = None) -> Iterator[StoredItem]:
    """Every item of the store, or of one run: the newest run's first, in the order of its job."""

    def join(entry: Record) -> StoredItem:
        return StoredItem(entry, Output.find(store, entry["id"]) if entry["id"] else None)

    for page in batches(entries(store, run), 500):
        yield from store.bucket.each(join, page)
