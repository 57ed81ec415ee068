"""Reading a store from Python."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from texloom.pipeline.store.listing import listing
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.store import Store, store_url


@dataclass(frozen=True)
class Item:
    """One output that a job asked for. The fields are those of `texloom status --json`."""

    id: str | None
    texture: str
    method: str
    params: dict[str, Any]
    auto: list[str]
    seed: int
    size: tuple[int, int]
    wrap: bool
    state: str
    error: str | None
    scores: dict[str, float] | None
    flags: list[str]
    _output: Output | None = field(repr=False, compare=False)

    @property
    def provenance(self) -> dict[str, Any] | None:
        return self._output.provenance if self._output else None

    @property
    def maps(self) -> dict[str, Any]:
        """Each map as an (h, w, c) Dask array; empty unless the item is done. Damaged chunks raise `DamageError`."""
        return {name: self.mips(name)[0] for name in self._output.provenance["maps"]} if self._output else {}

    def mips(self, name: str = "color") -> list[Any]:
        """Every level of one map, full size first."""
        from texloom.pipeline.jobs.lazy import stored_map

        if not self._output or name not in self._output.provenance["maps"]:
            raise KeyError(f"this {self.state} item has no map {name!r}")
        return [stored_map(self._output.image(name, level)) for level in range(self._output.levels)]


@dataclass(frozen=True)
class Library:
    """A store's items at the moment that it was opened. It is also a sequence of them."""

    url: str
    items: list[Item] = field(repr=False)

    def __iter__(self) -> Iterator[Item]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, index: int) -> Item:
        return self.items[index]


def open_store(url: str | os.PathLike[str]) -> Library:
    """Open a store, on a disk or at s3://, for reading."""
    store, items = Store.open(store_url(url)), []
    for listed in listing(store):
        fields: dict[str, Any] = listed.summary | {"size": tuple(listed.entry["size"])}
        del fields["maps"]
        items.append(Item(**fields, _output=listed.output))
    return Library(store.url, items)
